//! The accept loop, with the limits that `axum::serve` lacks.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{AcquireError, OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use super::request::client_ip::Peer;

const BACKLOG: u32 = 4096;
/// For each port.
const MAX_CONNECTIONS: usize = 2048;
const MAX_HEAD_BYTES: usize = 32 * 1024;
/// Also how long an idle connection is kept.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a client may leave a reply unread.
const WRITE_TIMEOUT: Duration = Duration::from_secs(20);
/// Longer than any request takes.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(20);

/// Gives the router for each request, so that a connection which is kept open keeps no old one.
pub trait Routes: Clone + Send + Sync + 'static {
    fn router_for(&self, path: &str) -> impl Future<Output = Router> + Send;
}

impl Routes for Router {
    async fn router_for(&self, _: &str) -> Router {
        self.clone()
    }
}

/// Serves until `stop` is cancelled, then finishes the requests in flight.
pub async fn serve(listener: TcpListener, routes: impl Routes, stop: CancellationToken) {
    serve_with(listener, None, routes, stop).await;
}

/// A handshake counts as a connection, and has as long as a request's head.
pub async fn serve_with(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    routes: impl Routes,
    stop: CancellationToken,
) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let connections = GracefulShutdown::new();

    let accept = async || (Arc::clone(&permits).acquire_owned().await, listener.accept().await);
    loop {
        // Once stopped it takes no connection that is waiting: the setup leaves those to the service.
        let (permit, accepted) = tokio::select! {
            biased;
            () = stop.cancelled() => break,
            next = accept() => next,
        };
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(WRITE_TIMEOUT));
        let stream = Box::pin(stream);
        let connection = Connection {
            peer: Peer(peer.ip()),
            routes: routes.clone(),
            watcher: connections.watcher(),
            permit,
        };
        match &tls {
            None => tokio::spawn(connection.serve(stream)),
            Some(tls) => {
                let handshake = timeout(HEAD_TIMEOUT, tls.accept(stream));
                let handshake = stop.clone().run_until_cancelled_owned(handshake);
                tokio::spawn(async move {
                    if let Some(Ok(Ok(stream))) = handshake.await {
                        connection.serve(stream).await;
                    }
                })
            }
        };
    }
    drop(listener);
    let _ = timeout(DRAIN_TIMEOUT, connections.shutdown()).await;
}

struct Connection<R> {
    peer: Peer,
    routes: R,
    watcher: Watcher,
    permit: Result<OwnedSemaphorePermit, AcquireError>,
}

impl<R: Routes> Connection<R> {
    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) {
        let Self { peer, routes, watcher, permit } = self;
        let service = service_fn(move |mut request: hyper::Request<_>| {
            request.extensions_mut().insert(peer);
            let routes = routes.clone();
            async move {
                let router = routes.router_for(request.uri().path()).await;
                TowerToHyperService::new(router).call(request).await
            }
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .max_buf_size(MAX_HEAD_BYTES);
        let _ = watcher.watch(http.serve_connection(TokioIo::new(stream), service)).await;
        drop(permit);
    }
}

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
