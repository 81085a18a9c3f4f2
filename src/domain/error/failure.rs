//! Why a call, a refund, a delivery or an operator's action did not go through.

use serde::{Deserialize, Serialize};

use crate::domain::Money;
use crate::domain::{Advice, BillError, Conflict, Locale, Localize, Quote};

localized! {
    pub enum FailureReason {
        /// For what has no other words: a code, or text that the first release stored.
        Verbatim { text: String } => "{text}", "{text}";

        // Calls to Alipay.
        NotSent { why: TransportError } => "连不上支付宝：{why}。", "Alipay cannot be reached: {why}";
        Unanswered { why: TransportError } => "支付宝没有正常答复：{why}。", "Alipay did not answer: {why}";
        BadReply { why: TransportError } => "支付宝的答复不可信：{why}。", "Alipay's reply cannot be trusted: {why}";
        Refused { refusal: GatewayError } => "支付宝返回 {refusal}", "Alipay answered {refusal}";
        Unsigned { refusal: GatewayError } =>
            "支付宝的答复没有签名，仅供参考：{refusal}",
            "Alipay's reply cannot be trusted: it is unsigned, and says {refusal}";
        UnknownCertificate { serial: String } =>
            "支付宝改用了尚未配置的证书（{serial}）。请下载新的“支付宝公钥证书”，加到 alipay_cert_file 中。",
            "Alipay signs with a certificate that is not configured ({serial}). Download the new \
             \"支付宝公钥证书\" and add it to alipay_cert_file";
        CannotSign => "无法为请求签名。", "the request could not be signed";
        QueriesAreOff => "这个账户没有开启查询（query = false）。", "this account has query = false";
        NotInOpenapi => "OpenAPI 没有 notify_verify。", "the OpenAPI has no notify_verify";
        NotInWap =>
            "WAP 协议没有这个接口。请在支付宝商家平台退款或下载账单。",
            "the WAP protocol has no such call. Refunds are made, and bills for --file downloaded, in \
             Alipay's merchant console";
        AboutTrade { number: String, outcome: Box<FailureReason> } => "{number}：{outcome}", "{number}: {outcome}";
        NoSuchTrade => "支付宝查无此交易。买家还没有登录支付宝时，这是正常的。", "TRADE_NOT_EXIST";
        TradeClosed => "已关闭", "closed";
        NoBill => "支付宝没有这一天的账单。", "Alipay has none";

        // Refunds.
        CannotCall { why: Box<FailureReason> } => "无法调用支付宝：{why}", "Alipay cannot be called: {why}.";
        NotYetReached => "还没能联系上支付宝。", "Alipay has not been reached.";
        NotSaidPaidOut =>
            "支付宝受理了退款，但没有确认钱已退出。",
            "Alipay accepted the refund, but has not said that it paid out.";
        RefundNumberTaken { amount: Money } =>
            "支付宝在这个退款单号下已有一笔 {amount} 元的退款。",
            "Alipay already has a refund of {amount} under this out_request_no.";
        RecordWithoutStatus =>
            "支付宝有这笔退款的记录，但没有给出状态。",
            "Alipay has a record of this refund, but no status for it.";
        MayHavePaidOut => "之前的某次请求可能已经退款成功。", "An earlier try may have paid out.";
        GivenUp => "操作员放弃了这笔退款。", "The operator gave it up.";
        ListedByItself => "它所包含的退款现在已单独列出。", "It held a refund that is now listed by itself.";
        Both { first: Box<FailureReason>, second: Box<FailureReason> } => "{first}{second}", "{first} {second}";

        // Webhooks, callbacks and alerts.
        Undelivered { why: TransportError, answer: Quote } => "{why}{answer}", "{why}{answer}";
        RobotRefused { code: i64, advice: Advice } =>
            "机器人返回错误码 {code}。{advice}",
            "the robot answered with code {code}. {advice}";

        // Requests.
        NotFound { what: String } => "它不存在，或者你无权查看。", "there is no such {what}";
        Invalid { field: FieldName, problem: String } => "{field}", "{field} {problem}";
        Conflict { conflict: Box<Conflict> } => "{conflict}", "{conflict}";
        Bill { error: BillError } => "{error}", "{error}";
        AccountGone { account: String } =>
            "订单所属的账户 {account} 已不在配置中。",
            "the order's account, {account}, is not in the configuration";
        SellerChanged { account: String, seller_id: String } =>
            "这笔交易的收款方是 {seller_id}，而账户 {account} 现在属于另一个收款方。如果只是 seller_id 填错过，请在订单页向支付宝查询一次。",
            "the trade is with seller {seller_id}, and account {account} is now another seller's. If \
             seller_id was only mistyped, ask Alipay from the order's page in the console";
        Throttled => "刚才调用支付宝太频繁，请稍后再试。", "Alipay has been called too often just now";
        Overloaded => "服务繁忙，请稍后再试。", "the service is overloaded; try again";
        DatabaseDown => "数据库没有响应，请稍后再试。", "the database is not answering; try again";
        Internal => "服务出错了，原因见日志。", "the service failed; see its log";
    }
}

impl FailureReason {
    pub fn verbatim(text: impl ToString) -> Self {
        Self::Verbatim { text: text.to_string() }
    }

    pub fn about_trade(self, number: &str) -> Self {
        Self::AboutTrade { number: number.to_owned(), outcome: self.into() }
    }

    pub fn and(self, second: Self) -> Self {
        Self::Both { first: self.into(), second: second.into() }
    }
}

localized! {
    /// An error that Alipay answered with.
    pub enum GatewayError {
        Plain { code: String, said: Quote } => "{code}{said}。", "{code}{said}.";
        Explained { code: String, advice: Advice } => "{code}：{advice}", "{code}: {advice}";
        Advised { code: String, said: Quote, advice: Advice } =>
            "{code}{said}。{advice}",
            "{code}{said}. {advice}";
    }
}

impl GatewayError {
    pub fn new(code: &str, said: &str, advice: Option<Advice>) -> Self {
        let (code, said) = (code.to_owned(), Quote(said.trim_end_matches(['.', '。']).to_owned()));
        match advice {
            Some(advice) if said.0.is_empty() => Self::Explained { code, advice },
            Some(advice) => Self::Advised { code, said, advice },
            None => Self::Plain { code, said },
        }
    }
}

localized! {
    /// What was wrong with one exchange over HTTP.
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

/// A field that was filled in wrongly. In Chinese, the rule for it stands in for the problem.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FieldName(pub String);

impl Localize for FieldName {
    fn localize_for(&self, locale: Locale) -> String {
        let rule = match self.0.as_str() {
            "amount" => "金额须在 0.01 到 100000000.00 元之间，最多两位小数。",
            "subject" => "请填写收款事由，最多 256 个字。",
            "reason" => "退款原因最多 256 个字。",
            "total" => {
                "累计退款不能低于已记录的金额，也不能超过订单金额。支付宝可能刚通知了新的退款，请重新查看。"
            }
            "account" => {
                "不能用这个账户。请选择这家商店可用的账户；转交订单时，请选择买家当初付款所用的应用。"
            }
            "from" | "to" => "日期请写成 2026-01-31 的样子。",
            "month" => "月份请写成 2026-01 的样子。",
            "q" => "以此开头的订单超过一万个，请多输入几位。",
            "shop" => "请选择一家商店。",
            "anomalies" => "请先勾选要标记的异常。",
            _ => "页面上的选项已经失效，请刷新后重试。",
        };
        locale.lang.of(rule, &self.0).to_owned()
    }
}
