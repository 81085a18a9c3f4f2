//! How the entries of a timeline are shown.

use crate::domain::{
    EventType, FailureReason, Localize, OperatorAction, Source, StepKind, localized,
};
use crate::http::Lang;
use crate::store::{Attempt, TimelineEntry, TimelineItem};

pub struct Line<'a> {
    pub title: String,
    pub detail: String,
    /// The name of a colour in the style sheet, or empty.
    pub tone: &'static str,
    /// The operator who acted, if they have a name.
    pub operator: Option<&'a str>,
}

pub fn line(lang: Lang, entry: &TimelineEntry) -> Line<'_> {
    let plain = |title: &dyn Localize, detail: String, tone| Line {
        title: title.localize(lang),
        detail,
        tone,
        operator: None,
    };
    match &entry.item {
        TimelineItem::Step(step) => {
            let detail = step.cause.as_ref().map_or(step.detail.clone(), |why| why.localize(lang));
            let has_failed = matches!(
                step.kind,
                StepKind::SendFailed | StepKind::ScanRefused | StepKind::RefundTried
            );
            plain(&step.kind, detail, if has_failed { "red" } else { "" })
        }
        TimelineItem::Action { action, operator, failure } => {
            let (detail, tone) = match action {
                OperatorAction::Failed { why } => (why.localize(lang), "red"),
                OperatorAction::Apply { code } | OperatorAction::Resolve { code } => {
                    (code.localize(lang), "")
                }
                _ => (action.object(), ""),
            };
            let line = Line { operator: operator.as_deref(), ..plain(action, detail, tone) };
            let Some(why) = failure else { return line };
            let (title, tone) = match why {
                FailureReason::Unfinished => {
                    (Attempted::Unfinished { action: line.title }, "amber")
                }
                _ => (Attempted::Failed { action: line.title }, "red"),
            };
            let parts = [line.detail, why.localize(lang)].into_iter().filter(|it| !it.is_empty());
            let detail = Vec::from_iter(parts).join(" · ");
            Line { operator: line.operator, ..plain(&title, detail, tone) }
        }
        TimelineItem::Message { source, fields, .. } => {
            let field = |name| fields.as_ref()?.get(name).cloned();
            plain(
                source,
                field("trade_status").or(field("refund_status")).unwrap_or_default(),
                "blue",
            )
        }
        TimelineItem::Anomaly(anomaly) => {
            let detail = match anomaly.resolved_at {
                None => anomaly.explanation(lang),
                Some(_) => anomaly.what_happened(lang),
            };
            plain(&anomaly.code, detail, "red")
        }
        TimelineItem::Event { kind, .. } => plain(kind, String::new(), "green"),
        TimelineItem::Attempt { event, attempt } => {
            let (title, tone) = match (attempt.is_callback, attempt.succeeded()) {
                (false, true) => (Delivery::Delivered, ""),
                (false, false) => (Delivery::Undelivered, "red"),
                (true, true) => (Delivery::CalledBack, "green"),
                (true, false) => (Delivery::CallbackFailed, "red"),
            };
            plain(&title, describe_attempt(lang, *event, attempt), tone)
        }
    }
}

fn describe_attempt(lang: Lang, event: EventType, attempt: &Attempt) -> String {
    let outcome = match &attempt.error {
        Some(english) => Some(attempt.cause.localize_or(lang, english)),
        None => attempt.status.map(|status| format!("HTTP {status}")),
    };
    let event = (!attempt.is_callback).then(|| event.to_string());
    Vec::from_iter([event, Some(attempt.url.clone()), outcome].into_iter().flatten()).join(" · ")
}

localized! {
    impl StepKind {
        Self::Sent => "买家前往支付宝", "The buyer was sent to Alipay";
        Self::SendFailed => "未能取得支付链接", "Alipay gave no link";
        Self::Restarted => "买家重新开始支付", "The buyer started over";
        Self::Replaced => "商店用同一个订单号发起了新的支付", "Replaced by a newer order with this number";
        Self::Returned => "买家从支付宝返回", "The buyer came back";
        Self::Queried => "向支付宝查询，未取得交易", "Asked Alipay, and got no trade";
        Self::CloseSent => "请求支付宝关闭交易", "Asked Alipay to close the trade";
        Self::Scanned => "扫了顾客的付款码", "The buyer’s code was scanned";
        Self::ScanRefused => "扫码没有扣款", "The scan charged nothing";
        Self::ScanUnanswered => "扫码结果不明，开始查询", "The scan’s outcome is unknown, so Alipay will be asked";
        Self::CancelSent => "请求支付宝撤销交易", "Asked Alipay to cancel the trade";
        Self::ScanGivenBack => "已撤销，钱已退回顾客", "Cancelled, and the money went back";
        Self::RefundRequested => "发起退款", "Refund requested";
        Self::RefundTried => "退款未完成", "The refund did not go through";
        Self::Operator => "操作员的操作", "An operator’s action";
    }
}

localized! {
    impl Source {
        Self::Notification => "收到通知，已处理", "Notification applied";
        Self::Query => "查询结果，已处理", "Query reply applied";
        Self::Scan => "扫码结果，已处理", "The scan’s reply applied";
        Self::Refund => "退款结果，已处理", "Refund reply applied";
    }
}

localized! {
    impl EventType {
        Self::OrderPaid => "事件：已支付", "Event: paid";
        Self::OrderHeld => "事件：款项暂扣", "Event: held";
        Self::OrderClosed => "事件：已关闭", "Event: closed";
        Self::OrderRefunded => "事件：已全额退款", "Event: refunded in full";
        Self::RefundSucceeded => "事件：退款成功", "Event: refund succeeded";
        Self::RefundFailed => "事件：退款失败", "Event: refund failed";
    }
}

localized! {
    enum Delivery {
        Delivered => "Webhook 已送达", "Webhook delivered";
        Undelivered => "Webhook 发送失败", "Webhook failed";
        CalledBack => "回调成功，商店已确认", "Callback confirmed";
        CallbackFailed => "回调失败", "Callback failed";
    }
}

localized! {
    enum Attempted {
        Failed { action: String } => "未成功：{action}", "Not done: {action}";
        Unfinished { action: String } => "结果未知：{action}", "Outcome unknown: {action}";
    }
}

localized! {
    impl OperatorAction {
        Self::ExportRefunds => "操作员导出退款", "Operator exported refunds";
        Self::ExportStatement { .. } => "操作员导出月度对账单", "Operator exported a statement";
        Self::CompareBill { .. } => "操作员重新对账", "Operator compared a bill again";
        Self::AskForTrade { .. } => "操作员按交易号向支付宝查询", "Operator asked Alipay for a trade";
        Self::ResendAll { .. } => "操作员重发全部未送达的事件", "Operator sent all undelivered events again";
        Self::Login => "操作员登录", "Operator logged in";
        Self::Export => "操作员导出订单", "Operator exported orders";
        Self::ExportFigures { .. } => "操作员导出报表", "Operator exported figures";
        Self::Collect { .. } => "操作员发起收款", "Operator made a link to pay";
        Self::Sell { .. } => "操作员在收银台收款", "Operator made a sale at the till";
        Self::ScanPaid { .. } => "操作员确认扫码的款项已到账", "Operator says a scan’s money arrived";
        Self::ScanNotPaid { .. } => "操作员确认扫码没有收到钱", "Operator says a scan brought no money";
        Self::MakeLink { .. } => "操作员创建收款码", "Operator made a standing link";
        Self::EditLink { .. } => "操作员修改收款码", "Operator edited a standing link";
        Self::ActivateLink { .. } => "操作员启用收款码", "Operator turned a standing link on";
        Self::DeactivateLink { .. } => "操作员停用收款码", "Operator turned a standing link off";
        Self::Upload { .. } => "操作员上传账单", "Operator uploaded a bill";
        Self::Ask => "操作员向支付宝查询", "Operator asked Alipay";
        Self::Close => "操作员关闭订单", "Operator closed the order";
        Self::Refund { .. } => "操作员发起退款", "Operator asked for a refund";
        Self::GiveUp { .. } => "操作员放弃退款", "Operator gave up a refund";
        Self::PaidOut { .. } => "操作员确认退款已成功", "Operator says a refund was paid out";
        Self::NotPaidOut { .. } => "操作员确认退款没有成功", "Operator says a refund was not paid out";
        Self::RefundSecond { .. } => "操作员退回重复的付款", "Operator refunded a duplicate payment";
        Self::RefundTotal { .. } => "操作员录入累计退款", "Operator entered the total refunded";
        Self::Released { .. } => "操作员确认暂扣的款项已到账", "Operator says the held money arrived";
        Self::Returned { .. } => "操作员确认暂扣的款项已退回买家", "Operator says the held money went back";
        Self::Claim => "操作员认领交易", "Operator claimed a trade for this order";
        Self::HandOver { .. } => "操作员转交账户的订单", "Operator handed an account’s orders over";
        Self::Resend { .. } => "操作员重发 Webhook", "Operator sent a webhook again";
        Self::ConfirmCallback => "操作员确认商店已收到回调", "Operator says the shop has had the callback";
        Self::CallBack => "操作员重发回调", "Operator sent the callback";
        Self::WindUp { .. } => "操作员清理已移除的商店", "Operator wound up a shop";
        Self::Apply { .. } => "操作员重新处理消息", "Operator applied a message again";
        Self::Resolve { .. } => "操作员标记为已处理", "Operator marked an anomaly as dealt with";
        Self::DownloadBackup { .. } => "操作员下载备份", "Operator downloaded a backup";
        Self::Failed { .. } => "该操作未成功", "That action failed";
    }
}
