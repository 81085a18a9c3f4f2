//! Why a call, a refund, a delivery or an operator's action did not go through, in the form that is
//! stored and shown. The other errors turn into this one.

use serde::{Deserialize, Serialize};

use crate::domain::{
    Advice, BillError, Conflict, Field, FieldProblem, GatewayError, Money, Quote, ScanRefusal,
    TransportError,
};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum FailureReason {
        /// For what has no other words: a code, or English that format 1 stored.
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

        // Scans.
        ScanRefused { why: ScanRefusal } => "{why}", "{why}";
        NothingToCancel => "支付宝查无此交易。", "Alipay has no such trade.";
        CancelUnfinished => "支付宝还没有撤销完成。", "Alipay has not finished cancelling it.";
        GivenBack { amount: Money } =>
            "顾客付的 {amount} 元已原路退回，不计入收款，也不计入退款。",
            "The buyer’s {amount} has gone back. It counts as neither takings nor a refund.";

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
        PausedAfterRestore =>
            "从备份恢复后已暂停，本服务还没有把这笔钱退给买家。如果你在支付宝里手动退过，这里要到第二天才看得到。",
            "It is paused since the restore. Alipay has no record of it, but a refund that you made by hand \
             may not show here until the next day.";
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
        Invalid { field: Field, problem: FieldProblem } => "{field}{problem}。", "{field} {problem}";
        Conflict { conflict: Box<Conflict> } => "{conflict}", "{conflict}";
        Bill { error: BillError } => "{error}", "{error}";
        AccountGone { account: String } =>
            "订单所属的账户 {account} 已不在配置中。",
            "the order's account, {account}, is not in the configuration";
        SellerChanged { account: String, seller_id: String } =>
            "这笔交易的收款方是 {seller_id}，而账户 {account} 现在属于另一个收款方。如果只是 seller_id 填错过，请在订单页向支付宝查询一次。",
            "the trade is with seller {seller_id}, and account {account} is now another seller's. If \
             seller_id was only mistyped, ask Alipay from the order's page in the console";
        Unfinished => "结果还没有记录：它可能仍在进行，或者被中断了。", "its outcome is not on record: it is under way, or was broken off";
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
