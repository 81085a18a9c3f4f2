//! The address that a request comes from, as far as proxies can be believed.

use std::net::{IpAddr, SocketAddr};

use axum::http::request::Parts;
use ipnet::IpNet;

/// The other end of a request's connection.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// Each proxy adds whom it heard from to the end of `X-Forwarded-For`. What stands before the
/// first that is not ours was written by a stranger.
pub fn of(parts: &Parts, trusted: &[IpNet]) -> Option<IpAddr> {
    let lines = parts.headers.get_all("x-forwarded-for").into_iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|b| *b == b','));
    let mut address = parts.extensions.get::<Peer>()?.0.to_canonical();
    while trusted.iter().any(|network| network.contains(&address)) {
        let Some(hop) = hops.next() else { break };
        address = read(str::from_utf8(hop).ok()?.trim())?.to_canonical();
    }
    Some(address)
}

/// Some proxies add the port.
fn read(hop: &str) -> Option<IpAddr> {
    let with_port = || hop.parse().ok().map(|address: SocketAddr| address.ip());
    hop.trim_matches(['[', ']']).parse().ok().or_else(with_port)
}

#[cfg(test)]
mod tests {
    use axum::http::Request;

    use super::*;

    #[test]
    fn only_what_a_trusted_proxy_has_written_is_believed() {
        let trusted = ["127.0.0.0/8", "10.0.0.0/8"].map(|network| network.parse().unwrap());
        for (peer, lines, expected) in [
            ("192.0.2.1", &["203.0.113.9"][..], "192.0.2.1"),
            ("127.0.0.1", &[], "127.0.0.1"),
            ("::ffff:127.0.0.1", &["203.0.113.9, 192.0.2.1:5000 , 10.0.0.2"], "192.0.2.1"),
            ("127.0.0.1", &["junk", "[2001:db8::1]:443", "10.0.0.2"], "2001:db8::1"),
            ("127.0.0.1", &["192.0.2.1, unknown"], ""),
        ] {
            let request = Request::builder().extension(Peer(peer.parse().unwrap()));
            let request =
                lines.iter().fold(request, |it, line| it.header("x-forwarded-for", *line));
            let parts = request.body(()).unwrap().into_parts().0;
            assert_eq!(of(&parts, &trusted), expected.parse().ok(), "{lines:?}");
        }
    }
}
