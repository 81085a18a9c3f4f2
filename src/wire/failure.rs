//! Sorting a failed request by the type of the error that caused it.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};

use crate::domain::TransportError;

/// The system's resolver. Its errors have no kind of their own, so this gives them a type.
pub(super) struct Resolver;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UnknownHost(io::Error);

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let host = name.as_str().to_owned();
        Box::pin(async move {
            let addresses = resolve(&host).await.map_err(UnknownHost)?;
            Ok(Box::new(addresses.into_iter().map(|ip| SocketAddr::new(ip, 0))) as Addrs)
        })
    }
}

/// Every name under `localhost` is this machine (RFC 6761), as it is to a browser.
pub async fn resolve(host: &str) -> io::Result<Vec<IpAddr>> {
    let host = if host.ends_with(".localhost") { "localhost" } else { host };
    Ok(tokio::net::lookup_host((host, 0)).await?.map(|address| address.ip()).collect())
}

/// An error and all that lie beneath it. `source` alone would skip the one that an `io::Error` wraps.
pub fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| {
        match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Some(wrapped),
            None => error.source(),
        }
    })
}

/// The root cause of a failed request, without the URL, which holds signatures or secrets.
pub fn describe(error: reqwest::Error) -> TransportError {
    if error.is_timeout() {
        return TransportError::TimedOut;
    }
    if let Some(status) = error.status() {
        return TransportError::Status { status: status.to_string() };
    }
    let error = error.without_url();
    let root = causes(&error).last().unwrap_or(&error);
    let why = root.to_string();
    if root.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == ErrorKind::ConnectionRefused)
    {
        TransportError::ConnectionRefused { why }
    } else if root.is::<UnknownHost>() {
        TransportError::UnknownHost { why }
    } else if let Some(rustls::Error::InvalidCertificate(_)) = root.downcast_ref() {
        TransportError::Certificate { why }
    } else {
        TransportError::Network { why }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::net::TcpListener;
    use std::sync::Arc;

    use rustls::crypto::aws_lc_rs;
    use rustls::pki_types::PrivatePkcs8KeyDer;
    use rustls::{ServerConfig, ServerConnection};

    use super::*;
    use crate::wire::client;

    async fn failure_of(url: &str) -> TransportError {
        describe(client::without_proxy().unwrap().get(url).send().await.unwrap_err())
    }

    /// Takes one connection, and gives the port.
    fn serve_once(answer: impl FnOnce(std::net::TcpStream) + Send + 'static) -> u16 {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        std::thread::spawn(move || answer(listener.accept().unwrap().0));
        port
    }

    #[tokio::test]
    async fn each_kind_of_failure_is_told_from_the_others() {
        let self_signed = serve_once(|mut stream| {
            let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
            let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
            let config =
                ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
            let config =
                config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
            let config =
                config.with_single_cert(vec![made.cert.der().clone()], key.into()).unwrap();
            let _ = ServerConnection::new(Arc::new(config)).unwrap().complete_io(&mut stream);
        });
        let hangs_up = serve_once(|mut stream| drop(stream.read(&mut [0; 1024])));
        // A label of over 63 bytes fails in the resolver, before any name server is asked.
        let nameless = format!("http://{}.localhost.invalid/", "x".repeat(70));

        let failures = [
            failure_of("http://127.0.0.1:9/").await,
            failure_of(&nameless).await,
            failure_of(&format!("https://127.0.0.1:{self_signed}/")).await,
            failure_of(&format!("http://127.0.0.1:{hangs_up}/")).await,
        ];

        use TransportError::{Certificate, ConnectionRefused, Network, UnknownHost};
        assert!(
            matches!(
                failures,
                [ConnectionRefused { .. }, UnknownHost { .. }, Certificate { .. }, Network { .. }]
            ),
            "{failures:?}"
        );
    }
}
