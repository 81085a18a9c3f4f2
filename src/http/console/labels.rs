//! The console's words for stored codes, in Chinese and English.

use crate::alipay::explain::Kind;
use crate::domain::{Localize, Outcome, RefundStatus, RowKind, Status, TradeState, guidance};
use crate::http::Lang;
use crate::store::TimelineEntry;

/// A code, and its Chinese and English.
type Table = [(&'static str, &'static str, &'static str)];

const TIMELINE: &Table = &[
    ("sent", "买家前往支付宝", "The buyer was sent to Alipay"),
    ("send_failed", "未能取得支付链接", "Alipay gave no link"),
    ("restarted", "买家重新开始支付", "The buyer started over"),
    ("replaced", "商店用同一个订单号发起了新的支付", "Replaced by a newer order with this number"),
    ("returned", "买家从支付宝返回", "The buyer came back"),
    ("queried", "向支付宝查询，未取得交易", "Asked Alipay, and got no trade"),
    ("close_sent", "请求支付宝关闭交易", "Asked Alipay to close the trade"),
    ("refund_requested", "发起退款", "Refund requested"),
    ("refund_tried", "退款未完成", "The refund did not go through"),
    ("notification", "收到通知，已处理", "Notification applied"),
    ("query", "查询结果，已处理", "Query reply applied"),
    ("refund", "退款结果，已处理", "Refund reply applied"),
    ("order.paid", "事件：已支付", "Event: paid"),
    ("order.held", "事件：款项暂扣", "Event: held"),
    ("order.closed", "事件：已关闭", "Event: closed"),
    ("order.refunded", "事件：已全额退款", "Event: refunded in full"),
    ("refund.succeeded", "事件：退款成功", "Event: refund succeeded"),
    ("refund.failed", "事件：退款失败", "Event: refund failed"),
    ("delivered", "Webhook 已送达", "Webhook delivered"),
    ("undelivered", "Webhook 发送失败", "Webhook failed"),
    ("called_back", "回调成功，商店回复了 success", "Callback answered success"),
    ("callback_failed", "回调失败", "Callback failed"),
];

const ACTIONS: &Table = &[
    ("login", "操作员登录", "Operator logged in"),
    ("export", "操作员导出订单", "Operator exported orders"),
    ("export_figures", "操作员导出报表", "Operator exported figures"),
    ("collect", "操作员发起收款", "Operator made a link to pay"),
    ("upload", "操作员上传账单", "Operator uploaded a bill"),
    ("ask", "操作员向支付宝查询", "Operator asked Alipay"),
    ("close", "操作员关闭订单", "Operator closed the order"),
    ("refund", "操作员发起退款", "Operator asked for a refund"),
    ("give_up", "操作员放弃退款", "Operator gave up a refund"),
    ("paid_out", "操作员确认退款已成功", "Operator says a refund was paid out"),
    ("not_paid_out", "操作员确认退款没有成功", "Operator says a refund was not paid out"),
    ("refund_second", "操作员退回重复的付款", "Operator refunded a second payment"),
    ("refund_total", "操作员录入累计退款", "Operator entered the total refunded"),
    ("released", "操作员确认暂扣的款项已到账", "Operator says the held money arrived"),
    ("returned", "操作员确认暂扣的款项已退回买家", "Operator says the held money went back"),
    ("claim", "操作员认领交易", "Operator claimed a trade for this order"),
    ("hand_over", "操作员转交账户的订单", "Operator handed an account’s orders over"),
    ("resend", "操作员重发 Webhook", "Operator sent a webhook again"),
    ("call_back", "操作员重发回调", "Operator sent the callback"),
    ("wind_up", "操作员清理已移除的商店", "Operator wound up a shop"),
    ("apply", "操作员重新处理消息", "Operator applied a message again"),
    ("resolve", "操作员标记为已处理", "Operator marked an anomaly as dealt with"),
    ("failed", "该操作未成功", "That action failed"),
];

const NOTICES: &Table = &[
    (
        "asked",
        "已向支付宝查询，下面是最新状态。",
        "Alipay has answered. This is the order as it now stands.",
    ),
    (
        "no_trade",
        "没有入账：支付宝查无此交易，或其答复与订单不符。详见订单记录。",
        "Nothing was applied: Alipay has no trade, or one that does not match. The story says which.",
    ),
    ("closed", "订单已关闭。", "The order is closed."),
    (
        "refund",
        "退款已提交，稍后刷新可查看结果。",
        "The refund is on its way. Reload to see how it went.",
    ),
    ("given_up", "已放弃这笔退款。", "The refund has been given up."),
    (
        "giving_up",
        "已停止重试。之前的请求可能已经成功，十几秒后会向支付宝确认，请稍后刷新。",
        "It is no longer being tried. An earlier call may have paid out, so Alipay will be asked in a few seconds. Reload to see.",
    ),
    ("recorded", "已记录。", "That has been recorded."),
    ("handed_over", "订单已转交。", "The orders have been handed over."),
    (
        "paid_out",
        "支付宝其实已经退款，这笔退款已记为成功。",
        "Alipay had paid it out after all, so it has succeeded.",
    ),
    (
        "calling_back",
        "回调已排队，稍后刷新可查看结果。",
        "The callback is queued. Reload to see how it went.",
    ),
    ("wound_up", "已清理这家商店。", "The shop has been wound up."),
    ("resent", "已重新排队，稍后刷新可查看结果。", "The webhook is queued again."),
    ("no_endpoint", "尚未配置 Webhook 地址。", "No webhook endpoint is configured."),
    ("applied", "消息已处理。", "The message has been applied."),
    (
        "repeat",
        "这个通知 ID 已处理过，未作更改。",
        "That notify_id was already used, so nothing changed.",
    ),
    ("resolved", "已标记为已处理。", "Marked as dealt with."),
    ("none_resolved", "这些异常都已经处理过了。", "None of those was still open."),
    ("link_made", "收款链接已生成。", "The payment link has been created."),
    ("reconciled", "对账完成。", "The bill has been reconciled."),
];

const PROBLEMS: &Table = &[
    ("console_off", "控制台未启用", "The console is off"),
    ("logged_out", "登录已过期，请重新登录", "Please log in again"),
    ("csrf", "页面已过期，请返回后重试", "That page was stale. Go back and try again"),
    ("read_only", "你只有查看权限", "You can look, but not change anything"),
    ("other_shops", "这一页涉及所有商店，你无权查看", "This page is for operators of all shops"),
    ("not_found", "没有找到", "Not found"),
    ("invalid", "填写有误", "Something was filled in wrongly"),
    ("over_remainder", "超出可退金额", "That is more than can be refunded"),
    ("order_not_closable", "订单已付款，无法关闭", "The order cannot be closed"),
    ("order_finished", "交易已完结，请改用转账退款", "The trade is final"),
    ("refund_not_supported", "请在支付宝商家平台退款", "Refund it in Alipay’s merchant console"),
    ("seller_changed", "账户已换了收款方", "The account has another seller now"),
    ("alipay_answered", "以支付宝的答复为准", "Alipay has answered"),
    ("must_be_settled", "这个异常需要实际解决", "This cannot just be marked"),
    ("nothing_to_report", "只有已支付的订单才能回调", "There is no payment to report"),
    ("still_rejected", "消息仍然无法处理", "The message is still rejected"),
    ("alipay_failed", "支付宝未能正常响应", "Alipay failed"),
    ("bill_too_large", "文件太大", "The file is too large"),
    ("unreadable", "请求无法读取", "The request cannot be read"),
    ("too_large", "填写的内容太多", "That is too much to send"),
    ("bad_bill", "无法使用这份账单", "This bill cannot be used"),
    ("database_unavailable", "数据库暂时不可用", "The database is not answering"),
];

/// For problems that arise before any use case is called.
const PROBLEM_DETAILS: &Table = &[
    (
        "console_off",
        "请运行 daozhang hash-password，并把结果填到 console_password_hash。",
        "Run `daozhang hash-password`, and set console_password_hash.",
    ),
    (
        "bill_too_large",
        "文件超过了 256 MiB，请上传压缩包。",
        "The file is larger than 256 MiB. Upload the zip.",
    ),
    (
        "unreadable",
        "内容没有完整送达，或格式不对。请返回后重试。",
        "It did not arrive whole, or is malformed. Go back and try again.",
    ),
    ("too_large", "请缩短后重试。", "Shorten it, and try again."),
];

fn find(table: &Table, lang: Lang, code: &str) -> Option<&'static str> {
    table
        .iter()
        .find(|(known, ..)| *known == code)
        .map(|(_, chinese, english)| lang.of(*chinese, *english))
}

pub fn notice(lang: Lang, done: &str) -> Option<&'static str> {
    find(NOTICES, lang, done)
}

pub fn problem(lang: Lang, code: &str) -> &'static str {
    find(PROBLEMS, lang, code).unwrap_or(lang.of("操作未成功", "That did not work"))
}

pub fn problem_detail(lang: Lang, code: &str) -> Option<&'static str> {
    find(PROBLEM_DETAILS, lang, code)
}

/// How a line of a story is shown.
pub struct Line<'a> {
    pub title: &'a str,
    pub detail: String,
    pub tone: &'static str,
}

pub fn line(lang: Lang, entry: &TimelineEntry) -> Line<'_> {
    let reason = entry.reason.0.as_ref().map(|reason| reason.localize(lang));
    let (table, code, detail) = match (entry.table.as_str(), entry.name.as_str()) {
        ("anomaly", code) => {
            let cause = entry.cause.localize_or(lang, &entry.detail);
            let detail =
                if entry.is_open { guidance::with_advice(lang, code, &cause) } else { cause };
            return Line { title: guidance::heading(lang, code), detail, tone: "red" };
        }
        (_, "operator") => {
            let (action, rest) = entry.detail.split_once(' ').unwrap_or((&entry.detail, ""));
            (ACTIONS, action, reason.unwrap_or_else(|| guidance::heading(lang, rest).to_owned()))
        }
        ("message", source) => {
            let field = |name| entry.fields.as_ref()?.get(name).cloned();
            (TIMELINE, source, field("trade_status").or(field("refund_status")).unwrap_or_default())
        }
        ("attempt", code) => (
            TIMELINE,
            code,
            Vec::from_iter([entry.detail.clone()].into_iter().chain(reason)).join(" · "),
        ),
        (_, code) => (TIMELINE, code, reason.unwrap_or_else(|| entry.detail.clone())),
    };
    let tone = match (entry.table.as_str(), code) {
        (_, "undelivered" | "callback_failed" | "send_failed" | "refund_tried" | "failed") => "red",
        ("event", _) | (_, "called_back") => "green",
        ("message", _) => "blue",
        _ => "",
    };
    Line { title: find(table, lang, code).unwrap_or(code), detail, tone }
}

/// A word that has to stand alone.
fn capitalised(word: String) -> String {
    word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
}

pub fn status(lang: Lang, status: Status) -> String {
    capitalised(status.localize(lang))
}

pub fn trade_state(lang: Lang, state: TradeState) -> String {
    match state {
        TradeState::Pending => status(lang, Status::Pending),
        TradeState::Held => status(lang, Status::Held),
        TradeState::Paid => status(lang, Status::Paid),
        TradeState::Refunded => status(lang, Status::Refunded),
        TradeState::Closed => status(lang, Status::Closed),
        TradeState::Rejected => lang.of("他人的交易", "Someone else’s").to_owned(),
    }
}

pub fn refund_status(lang: Lang, status: &RefundStatus) -> String {
    capitalised(status.localize(lang))
}

pub fn message_kind(lang: Lang, kind: Kind) -> &'static str {
    let chinese = match kind {
        Kind::WapNotification => "WAP 异步通知",
        Kind::WapReturn => "WAP 同步返回",
        Kind::WapTokenReply => "WAP 授权接口的答复",
        Kind::WapQueryReply => "WAP 查询的答复",
        Kind::Notification => "OpenAPI 异步通知",
        Kind::Return => "OpenAPI 同步返回",
        Kind::Reply => "OpenAPI 答复",
        Kind::Unknown => "无法识别",
    };
    lang.of(chinese, kind.as_str())
}

pub fn outcome(lang: Lang, outcome: &Outcome) -> &'static str {
    match outcome {
        Outcome::Matched => lang.of("一致", "Matched"),
        Outcome::OnlyAtAlipay => lang.of("仅支付宝有", "Only at Alipay"),
        Outcome::OnlyHere => lang.of("仅本地有", "Only here"),
        Outcome::Differing => lang.of("不一致", "Differing"),
    }
}

pub fn row_kind(lang: Lang, kind: &RowKind) -> String {
    capitalised(kind.localize(lang))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{EventType, Source, StepKind};

    #[test]
    fn every_code_has_its_words() {
        let steps = StepKind::ALL
            .iter()
            .filter(|kind| **kind != StepKind::Operator)
            .map(|kind| kind.as_str());
        let timeline = steps
            .chain(EventType::ALL.iter().map(|kind| kind.as_str()))
            .chain(Source::ALL.iter().map(|source| source.as_str()));
        for code in timeline {
            assert!(find(TIMELINE, Lang::Chinese, code).is_some(), "{code}");
        }
    }
}
