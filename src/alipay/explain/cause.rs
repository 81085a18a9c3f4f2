//! The reasons why a signature fails, and what to do about each.

#[derive(Clone, Debug, PartialEq)]
pub enum Mismatch {
    Unsigned,
    WrongKey,
    WrongPrivateKey,
    Altered,
    /// An MD5 cannot tell these two apart.
    KeyOrContent,
    OtherAccount(String),
    OtherApp,
    /// The algorithm that the message does use.
    OtherAlgorithm(&'static str),
    DecodedTwice,
    EncodedTwice,
    PlusToSpace,
    HtmlEscaped,
    Transcoded,
    Reformatted,
    ParameterAdded(String),
}

impl Mismatch {
    pub fn in_english(&self) -> String {
        match self {
            Self::Unsigned => "There is no signature to check. Paste a whole notification, return URL or reply. Some of Alipay's error replies are unsigned.".into(),
            Self::WrongKey => "Not this key at all: the signature was not made with the configured Alipay key. Copy the \"支付宝公钥\" of this very application, and mind that sandbox and production differ.".into(),
            Self::WrongPrivateKey => "The right key signed it, but private_key_file cannot decrypt it. Alipay has another public key on file for you, or the content was damaged.".into(),
            Self::Altered => "The right key, but altered content: Alipay signed something other than this text. Look for a proxy or framework that trims, drops or rewrites values.".into(),
            Self::KeyOrContent => "Not this key, or altered content: an MD5 signature cannot tell which. If no message verifies, compare md5_key with the \"安全校验码\".".into(),
            Self::OtherAccount(name) => format!("Another account's key: it verifies for account {name}. Check which notify_url or --account it was meant for."),
            Self::OtherApp => "The signature is good, but the return is for another app_id.".into(),
            Self::OtherAlgorithm(name) => format!("The other algorithm: it is signed with {name}. Check this account's protocol and sign_type against your contract."),
            Self::DecodedTwice => "Decoded twice: it had already been URL-decoded. Pass on, and log, the raw body.".into(),
            Self::EncodedTwice => "Encoded twice: something URL-encoded it again on the way.".into(),
            Self::PlusToSpace => "A + was turned into a space, as happens when a value is decoded twice or passed on without being encoded.".into(),
            Self::HtmlEscaped => "HTML-escaped quotes or ampersands, such as &quot;. An XSS filter or a log viewer has rewritten it.".into(),
            Self::Transcoded => "GBK transcoded: it was converted between GBK and UTF-8 after signing. The signature covers the original bytes.".into(),
            Self::Reformatted => "The JSON was parsed and written again. The signature covers the original bytes.".into(),
            Self::ParameterAdded(name) => format!("A parameter was added on the way: it verifies without {name}."),
        }
    }

    pub fn in_chinese(&self) -> String {
        match self {
            Self::Unsigned => "没有可验证的签名。请提供完整的通知、同步返回链接或响应；支付宝的部分错误响应本身不带签名。".into(),
            Self::WrongKey => "密钥不对：签名与所配置的支付宝公钥不匹配。请复制本应用的“支付宝公钥”，并注意沙箱与正式环境的公钥不同。".into(),
            Self::WrongPrivateKey => "签名密钥正确，但 private_key_file 无法解密。支付宝保存的商户公钥与之不配对，或内容已损坏。".into(),
            Self::Altered => "密钥正确，但内容被改动过。请检查代理或框架是否裁剪、丢弃或改写了参数。".into(),
            Self::KeyOrContent => "密钥不对，或内容被改动过，MD5 签名无法区分两者。如果所有消息都验签失败，请核对 md5_key 与“安全校验码”。".into(),
            Self::OtherAccount(name) => format!("这是另一个账户的消息：用账户 {name} 可以验签通过。请检查 notify_url。"),
            Self::OtherApp => "签名有效，但这条同步返回属于另一个 app_id。".into(),
            Self::OtherAlgorithm(name) => format!("签名算法不符：消息使用的是 {name}。请对照合约检查 protocol 和 sign_type。"),
            Self::DecodedTwice => "重复解码：消息此前已被 URL 解码过。请原样转发和记录请求体。".into(),
            Self::EncodedTwice => "重复编码：消息在途中又被 URL 编码了一次。".into(),
            Self::PlusToSpace => "加号变成了空格，通常是因为重复解码，或转发时没有重新编码。".into(),
            Self::HtmlEscaped => "引号或 & 被 HTML 转义（如 &quot;），多由 XSS 过滤器或日志查看器造成。".into(),
            Self::Transcoded => "签名之后，消息在 GBK 与 UTF-8 之间被转码。签名针对的是原始字节。".into(),
            Self::Reformatted => "JSON 被解析后重新序列化。签名针对的是原始字节。".into(),
            Self::ParameterAdded(name) => format!("途中多了一个参数：去掉 {name} 即可验签通过。"),
        }
    }
}
