//! The two listeners of `[https]`, and the service's own if another program had it at the start.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs;
use rustls::server::ResolvesServerCert;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;

use crate::config::Server;
use crate::domain::SystemError;
use crate::http::server::{self, Routes};
use crate::runtime::Runtime;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Port {
    Tls(SocketAddr),
    /// For challenges and redirects.
    Plain(SocketAddr),
    Own(SocketAddr),
}

pub struct Ports {
    runtime: Arc<Runtime>,
    tls: TlsAcceptor,
    stop: CancellationToken,
    /// Dropping a guard closes its port.
    open: HashMap<Port, DropGuard>,
    servers: TaskTracker,
    lacks_own: bool,
}

#[derive(Clone)]
struct PlainRoutes(Arc<Runtime>);

impl Routes for PlainRoutes {
    async fn router_for(&self, _: &str) -> Router {
        self.0.snapshot.borrow().plain_router.clone()
    }
}

impl Ports {
    pub fn new(
        runtime: &Arc<Runtime>,
        certificates: Arc<dyn ResolvesServerCert>,
        lacks_own: bool,
        stop: &CancellationToken,
    ) -> Self {
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .expect("the default provider has ciphers for the default versions")
            .with_no_client_auth()
            .with_cert_resolver(certificates);
        Self {
            runtime: Arc::clone(runtime),
            tls: Arc::new(config).into(),
            stop: stop.clone(),
            open: HashMap::new(),
            servers: TaskTracker::new(),
            lacks_own,
        }
    }

    /// Opens the ports that the settings name, and closes all others. It gives those that would not open,
    /// the most important first.
    pub fn follow(&mut self, server: &Server) -> Vec<(SocketAddr, SystemError)> {
        let https = server.https.as_ref();
        // The service's own port answers challenges too.
        let plain =
            https.and_then(|it| it.http_listen).filter(|it| it.port() != server.listen.port());
        let own = self.lacks_own.then_some(Port::Own(server.listen));
        let wanted = [https.map(|it| Port::Tls(it.listen)), plain.map(Port::Plain), own];
        self.open.retain(|port, _| wanted.contains(&Some(*port)));
        wanted.into_iter().flatten().filter_map(|port| self.ensure_open(port).err()).collect()
    }

    fn ensure_open(&mut self, port: Port) -> Result<(), (SocketAddr, SystemError)> {
        if self.open.contains_key(&port) {
            return Ok(());
        }
        let (Port::Tls(address) | Port::Plain(address) | Port::Own(address)) = port;
        let listener = server::listen(address).map_err(|error| (address, error.into()))?;
        let stop = self.stop.child_token();
        self.open.insert(port, stop.clone().drop_guard());
        let runtime = Arc::clone(&self.runtime);
        match port {
            Port::Tls(_) => {
                tracing::info!("listening for HTTPS on {address}");
                self.servers.spawn(server::serve_with(
                    listener,
                    Some(self.tls.clone()),
                    runtime,
                    stop,
                ))
            }
            Port::Plain(_) => {
                self.servers.spawn(server::serve(listener, PlainRoutes(runtime), stop))
            }
            Port::Own(_) => self.servers.spawn(server::serve(listener, runtime, stop)),
        };
        Ok(())
    }

    /// Waits for the requests in flight.
    pub async fn drain(self) {
        self.servers.close();
        self.servers.wait().await;
    }
}
