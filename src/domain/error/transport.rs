//! What was wrong with one exchange over HTTP, with Alipay, a shop or a robot.

use serde::{Deserialize, Serialize};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum TransportError {
        TimedOut => "超时", "timed out";
        ConnectionRefused { why: String } => "连接被拒绝", "{why}";
        UnknownHost { why: String } => "域名无法解析", "{why}";
        Certificate { why: String } => "HTTPS 证书无效（{why}）", "{why}";
        Network { why: String } => "网络出错（{why}）", "{why}";
        Status { status: String } => "HTTP {status}", "HTTP {status}";
        NotSuccess { status: String } =>
            "HTTP {status}，但商店回复的不是 success",
            "HTTP {status}, but the answer is not success";
        HostNotListed =>
            "未发送：这个域名不在商店的 hosts 中",
            "not sent: this host is not among the shop's hosts";
        BeingRefunded => "未发送：订单正在全额退款", "not sent: a refund of the whole amount is under way";
        CannotSign => "无法签名", "it could not be signed";
        NotARobot =>
            "对方的答复不像是机器人的，请检查 kind 和 url",
            "the answer is not a robot's; check kind and url";
        NotSaved { why: String } => "下载的文件无法保存（{why}）", "the download cannot be saved: {why}";
        TooLarge => "内容太大", "it is too large";
        Malformed { why: String } => "内容无法解析（{why}）", "{why}";
        NotTheGateway => "它不是支付宝网关的答复，请检查 gateway_url", "it is not the gateway's; check gateway_url";
        BadSignature { settings: String } =>
            "签名不匹配，请检查 {settings}",
            "its signature does not match; check {settings}";
        BadWapSignature =>
            "签名不匹配，请检查 md5_key，或 alipay_public_key_file 是不是 WAP 网关的公钥",
            "its signature does not match; check md5_key, or alipay_public_key_file, which must be \
             the WAP gateway's key";
        Lacks { field: String } => "其中缺少 {field}", "it has no {field}";
        NeitherTrueNorFalse => "既不是 true 也不是 false", "it is neither true nor false";
        AnotherRequest => "它答复的是另一个请求", "it answers another request";
        AnotherTrade => "它说的是另一笔交易", "it is about another trade";
        AnotherRefund => "它说的是另一笔退款", "it is about another refund";
    }
}

impl TransportError {
    pub fn malformed(why: impl ToString) -> Self {
        Self::Malformed { why: why.to_string() }
    }

    pub fn lacks(field: &str) -> Self {
        Self::Lacks { field: field.to_owned() }
    }
}
