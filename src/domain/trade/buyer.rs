//! What Alipay is told of a buyer. It is never logged, and retention erases it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Buyer {
    /// Alipay refuses some merchants' payments without it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ip: Option<IpAddr>,
    /// In a mini-program, the only one who can pay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<BuyerId>,
    /// The digest of the `auth_code` that identified the buyer. A code works only once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code_digest: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BuyerId {
    /// An id that is valid for one application only.
    OpenId(String),
    /// 16 digits, which only old applications get.
    UserId(String),
}

/// The address, unless it means nothing outside one machine or network.
pub fn public_address(address: IpAddr) -> Option<IpAddr> {
    let address = address.to_canonical();
    let is_local = match address {
        IpAddr::V4(ip) => {
            let is_carriers_own = matches!(ip.octets(), [100, 64..128, ..]);
            ip.is_private() || ip.is_link_local() || ip.is_broadcast() || is_carriers_own
        }
        IpAddr::V6(ip) => ip.is_unique_local() || ip.is_unicast_link_local(),
    };
    let is_nobodys = address.is_loopback() || address.is_unspecified() || address.is_multicast();
    (!is_local && !is_nobodys).then_some(address)
}

#[cfg(test)]
mod tests {
    use super::public_address;

    #[test]
    fn only_an_address_on_the_internet_is_passed_on() {
        let passed = |text: &str| public_address(text.parse().unwrap()).map(|ip| ip.to_string());
        for local in [
            "127.0.0.1",
            "10.1.1.1",
            "172.16.0.1",
            "192.168.1.1",
            "100.64.0.1",
            "169.254.0.1",
            "0.0.0.0",
            "::1",
            "fd00::1",
            "fe80::1",
            "::ffff:10.0.0.1",
        ] {
            assert_eq!(passed(local), None, "{local}");
        }
        assert_eq!(passed("::ffff:203.0.113.7").as_deref(), Some("203.0.113.7"));
        assert_eq!(passed("2001:db8::7").as_deref(), Some("2001:db8::7"));
    }
}
