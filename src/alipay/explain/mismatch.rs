//! The reasons why a signature fails, and what to do about each.

use crate::domain::localized;

localized! {
    pub enum Mismatch {
        Unsigned =>
            "没有可验证的签名。请提供完整的通知、同步返回链接或响应；支付宝的部分错误响应本身不带签名。",
            "There is no signature to check. Paste a whole notification, return URL or reply. \
             Some of Alipay's error replies are unsigned.";
        WrongKey =>
            "密钥不对：签名与所配置的支付宝公钥不匹配。请复制本应用的“支付宝公钥”，并注意沙箱与正式环境的公钥不同。",
            "Not this key at all: the signature was not made with the configured Alipay key. Copy \
             the \"支付宝公钥\" of this very application, and mind that sandbox and production \
             differ.";
        WrongPrivateKey =>
            "签名密钥正确，但 private_key_file 无法解密。支付宝保存的商户公钥与之不配对，或内容已损坏。",
            "The right key signed it, but private_key_file cannot decrypt it. Alipay has another \
             public key on file for you, or the content was damaged.";
        Altered =>
            "密钥正确，但内容被改动过。请检查代理或框架是否裁剪、丢弃或改写了参数。",
            "The right key, but altered content: Alipay signed something other than this text. \
             Look for a proxy or framework that trims, drops or rewrites values.";
        /// An MD5 cannot tell these two apart.
        KeyOrContent =>
            "密钥不对，或内容被改动过，MD5 签名无法区分两者。如果所有消息都验签失败，请核对 md5_key 与“安全校验码”。",
            "Not this key, or altered content: an MD5 signature cannot tell which. If no message \
             verifies, compare md5_key with the \"安全校验码\".";
        OtherAccount { name: String } =>
            "这是另一个账户的消息：用账户 {name} 可以验签通过。请检查 notify_url。",
            "Another account's key: it verifies for account {name}. Check which notify_url or \
             --account it was meant for.";
        OtherApp =>
            "签名有效，但这条同步返回属于另一个 app_id。",
            "The signature is good, but the return is for another app_id.";
        /// The algorithm that the message does use.
        OtherAlgorithm { name: &'static str } =>
            "签名算法不符：消息使用的是 {name}。请对照合约检查 protocol 和 sign_type。",
            "The other algorithm: it is signed with {name}. Check this account's protocol and \
             sign_type against your contract.";
        DecodedTwice =>
            "重复解码：消息此前已被 URL 解码过。请原样转发和记录请求体。",
            "Decoded twice: it had already been URL-decoded. Pass on, and log, the raw body.";
        EncodedTwice =>
            "重复编码：消息在途中又被 URL 编码了一次。",
            "Encoded twice: something URL-encoded it again on the way.";
        PlusToSpace =>
            "加号变成了空格，通常是因为重复解码，或转发时没有重新编码。",
            "A + was turned into a space, as happens when a value is decoded twice or passed on \
             without being encoded.";
        HtmlEscaped =>
            "引号或 & 被 HTML 转义（如 &quot;），多由 XSS 过滤器或日志查看器造成。",
            "HTML-escaped quotes or ampersands, such as &quot;. An XSS filter or a log viewer has \
             rewritten it.";
        Transcoded =>
            "签名之后，消息在 GBK 与 UTF-8 之间被转码。签名针对的是原始字节。",
            "GBK transcoded: it was converted between GBK and UTF-8 after signing. The signature \
             covers the original bytes.";
        Reformatted =>
            "JSON 被解析后重新序列化。签名针对的是原始字节。",
            "The JSON was parsed and written again. The signature covers the original bytes.";
        ParameterAdded { name: String } =>
            "途中多了一个参数：去掉 {name} 即可验签通过。",
            "A parameter was added on the way: it verifies without {name}.";
    }
}
