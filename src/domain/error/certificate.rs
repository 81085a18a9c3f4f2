//! Why the service has no new certificate for HTTPS. It is stored as JSON.

use serde::{Deserialize, Serialize};

use crate::domain::{Translated, TransportError};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum CertificateFailure {
        IssuerUnreachable { why: TransportError } =>
            "这台服务器连不上证书颁发机构（{why}）。请确认它能访问外网。",
            "This server cannot reach the issuer ({why}). See that it can reach the internet.";
        Dns =>
            "证书颁发机构查不到这个域名。请在域名的 DNS 解析里添加一条 A 记录，指向这台服务器的公网 IP。",
            "The issuer cannot find the domain. In its DNS, add an A record with this server's \
             public IP address.";
        Connection =>
            "证书颁发机构连不上这个域名的 80 端口。请确认域名指向这台服务器，并在云服务器的防火墙（安全组）里对所有地址放行 80 和 443 端口。",
            "The issuer cannot connect to the domain on port 80. See that the domain leads to this \
             server, and open ports 80 and 443 to everyone in the cloud's firewall.";
        WrongAnswer =>
            "证书颁发机构访问这个域名时，回应它的不是本服务。可能是域名指向了别的服务器，也可能是中国大陆的服务器拦截了没有 ICP 备案的域名。",
            "Something else answered the issuer at this domain. It may lead to another server, or a \
             host in mainland China may be blocking it for want of an ICP filing.";
        NameRefused =>
            "证书颁发机构不给这个域名发证书。请检查拼写，以及域名的 CAA 记录。",
            "The issuer gives no certificate for this domain. Check its spelling, and its CAA records.";
        RateLimited =>
            "申请的次数超过了证书颁发机构的限制，只能等限制解除。",
            "The issuer's rate limit has been reached, and has to be waited out.";
        TooOften =>
            "刚才已经连续试了几次。为了不被证书颁发机构限制，要等一刻钟才能再试。",
            "There have been several tries in a row. The next has to wait a quarter of an hour, to \
             stay within the issuer's limits.";
        TimedOut => "证书颁发机构迟迟没有给出结果。", "The issuer took too long.";
        NotAnIssuer =>
            "证书颁发机构的答复无法理解，它可能暂时出了故障。如果改过“高级”里它的地址，请核对一下。",
            "The issuer's answer could not be read. It may be out of order. If you have changed its \
             URL, check that.";
        /// On this side, such as a file that cannot be read.
        Local { why: Translated } => "{why}", "{why}";
        Other { said: String } => "证书颁发机构的答复出乎意料（{said}）。", "The issuer's answer was unexpected: {said}.";
    }
}

impl CertificateFailure {
    /// Whether an owner may have it tried again at once.
    pub fn can_be_retried(&self) -> bool {
        !matches!(self, Self::RateLimited | Self::TooOften)
    }
}
