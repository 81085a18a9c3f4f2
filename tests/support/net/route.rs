use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

/// A name that leads to one port of this machine, and can be moved to another.
pub struct Route {
    pub port: u16,
    target: watch::Sender<u16>,
    cut: watch::Sender<()>,
}

impl Route {
    pub async fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let ((target, targets), cut) = (watch::channel(target), watch::Sender::new(()));
        let cuts = cut.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, *targets.borrow(), cuts.subscribe()));
            }
        });
        Self { port, target, cut }
    }

    /// As with DNS, connections that are open stay where they are.
    pub fn move_to(&self, target: u16) {
        self.target.send_replace(target);
    }

    pub fn cut_connections(&self) {
        self.cut.send_replace(());
    }
}

async fn relay(mut client: TcpStream, port: u16, mut cut: watch::Receiver<()>) {
    let Ok(mut server) = TcpStream::connect(("127.0.0.1", port)).await else { return };
    let _ = (client.set_nodelay(true), server.set_nodelay(true));
    tokio::select! {
        _ = cut.changed() => {}
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => {}
    }
}
