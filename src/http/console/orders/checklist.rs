//! What an order has proven of an installation, step by step, as read from the order's timeline.

use crate::domain::{EventType, Money, Order, Source, Status, StepKind, localized, string_enum};
use crate::store::{TimelineEntry, TimelineItem};

string_enum! {
    pub enum Stage {
        Cashier = "cashier",
        Notification = "notification",
        Query = "query",
        Webhook = "webhook",
        Refund = "refund",
    }
}

string_enum! {
    pub enum Standing {
        Proven = "proven",
        /// The first that is not proven.
        Missing = "missing",
        Waiting = "waiting",
        /// The settings leave nothing to prove.
        Skipped = "skipped",
    }
}

pub struct Checklist<'a> {
    pub order: &'a Order,
    pub timeline: &'a [TimelineEntry],
    pub can_query: bool,
    pub can_refund: bool,
    /// Whether there is a webhook or a callback to send.
    pub tells_the_shop: bool,
}

impl Checklist<'_> {
    pub fn standing(&self, stage: &Stage) -> Standing {
        match stage {
            _ if self.is_proven(stage) => Standing::Proven,
            _ if self.is_skipped(stage) => Standing::Skipped,
            _ if self.missing() == Some(stage) => Standing::Missing,
            _ => Standing::Waiting,
        }
    }

    pub fn missing(&self) -> Option<&'static Stage> {
        Stage::ALL.iter().find(|stage| !self.is_proven(stage) && !self.is_skipped(stage))
    }

    pub fn skipped(&self) -> usize {
        Stage::ALL.iter().filter(|stage| self.standing(stage) == Standing::Skipped).count()
    }

    fn is_proven(&self, stage: &Stage) -> bool {
        match stage {
            // Sending the buyer there proves nothing. Alipay has to show a trade, or send them back.
            Stage::Cashier => {
                self.was_rejected()
                    || self
                        .order
                        .trades
                        .iter()
                        .any(|it| it.trade_no.is_some() || it.returned_at.is_some())
            }
            Stage::Notification => self.has_message(Source::Notification),
            Stage::Query => self.has_message(Source::Query),
            Stage::Webhook => self.has(|item| {
                matches!(item, TimelineItem::Attempt { event: EventType::OrderPaid, attempt } if attempt.succeeded())
                    || item.confirms_callback()
            }),
            Stage::Refund => self.order.amount_refunded() > Money::ZERO,
        }
    }

    fn is_skipped(&self, stage: &Stage) -> bool {
        match stage {
            Stage::Query => !self.can_query,
            Stage::Webhook => !self.tells_the_shop,
            _ => false,
        }
    }

    fn has(&self, is_it: impl Fn(&TimelineItem) -> bool) -> bool {
        self.timeline.iter().any(|entry| is_it(&entry.item))
    }

    fn has_message(&self, wanted: Source) -> bool {
        self.has(|item| matches!(item, TimelineItem::Message { source, .. } if *source == wanted))
    }

    fn has_step(&self, kind: StepKind) -> bool {
        self.has(|item| matches!(item, TimelineItem::Step(step) if step.kind == kind))
    }

    fn was_rejected(&self) -> bool {
        let source = Some(Source::Notification);
        self.has(|item| matches!(item, TimelineItem::Anomaly(anomaly) if anomaly.source == source))
    }

    /// What to do about a stage that is missing, or why it is skipped.
    pub fn hint(&self, stage: &Stage) -> Hint {
        let has_paid = self.order.paid_by.is_some() || self.has_step(StepKind::Returned);
        let has_failed_delivery = self.has(
            |item| matches!(item, TimelineItem::Attempt { attempt, .. } if !attempt.succeeded()),
        );
        match stage {
            Stage::Cashier | Stage::Notification if self.order.status() == Status::Closed => {
                Hint::ClosedUnpaid
            }
            Stage::Cashier if self.has_step(StepKind::SendFailed) => Hint::NoLink,
            Stage::Cashier if self.has_step(StepKind::Sent) => Hint::NoTradeSeen,
            Stage::Cashier => Hint::OpenTheLink,
            Stage::Notification if self.was_rejected() => Hint::NotApplied,
            Stage::Notification if has_paid => Hint::NotArrived,
            Stage::Notification => Hint::FinishPaying,
            Stage::Query if !self.can_query => Hint::CannotQuery,
            Stage::Query => Hint::PressAsk,
            Stage::Webhook if !self.tells_the_shop => Hint::NoWebhook,
            Stage::Webhook if has_failed_delivery => Hint::NotConfirmed,
            Stage::Webhook => Hint::SentOncePaid,
            Stage::Refund if !self.order.refunds().is_empty() => Hint::RefundUnderWay,
            Stage::Refund if self.can_refund => Hint::RefundHere,
            Stage::Refund if self.can_query => Hint::RefundAtAlipay,
            Stage::Refund => Hint::RefundAtAlipayAndEnter,
        }
    }
}

localized! {
    impl Stage {
        Self::Cashier => "打开支付宝收银台", "Alipay’s cashier opens";
        Self::Notification => "收到支付宝的通知", "Alipay’s notification arrives";
        Self::Query => "向支付宝查询", "Alipay answers a query";
        Self::Webhook => "通知商店（Webhook）", "The shop gets its webhook";
        Self::Refund => "退款", "A refund goes through";
    }
}

localized! {
    pub enum Hint {
        ClosedUnpaid =>
            "这个订单没有付款就关闭了，请重新生成一个链接。",
            "This order was closed unpaid. Make a new link.";
        NoLink => "支付宝没有给出支付链接，原因见订单记录。", "Alipay gave no link. The order’s timeline says why.";
        NoTradeSeen =>
            "已跳转到支付宝，但还没有看到交易。请完成付款；如果支付宝报错，请核对 products 是否都已签约，以及应用公钥是否已上传。",
            "The buyer has left for Alipay, but no trade has been seen. Finish paying. If Alipay \
             showed an error, check products against your contract, and that Alipay has your \
             public key.";
        OpenTheLink =>
            "请用手机打开链接或扫码，并用收款账户以外的支付宝账户付款。",
            "Open the link on a phone, and pay from an Alipay account that is not the seller’s.";
        NotApplied =>
            "通知到了，但没有入账，原因见订单记录。",
            "It came, but was not applied. The order’s timeline says why.";
        NotArrived =>
            "支付宝的通知还没有到。如果一分钟后仍然没有，请确认外网能访问 public_url、HTTPS 证书有效，并查看“验签失败”页。",
            "It has not come. If that is still so in a minute, check that public_url can be \
             reached from outside with a valid certificate, and look at the Refused page.";
        FinishPaying => "请完成付款。", "Finish paying.";
        CannotQuery =>
            "这个账户没有开启查询，通知一旦丢失就无法补救。",
            "This account cannot query, so nothing makes up for a lost notification.";
        PressAsk =>
            "请点“立即向支付宝查询”。如果失败，原因见订单记录。",
            "Press “Ask Alipay now”. If that fails, the order’s timeline says why.";
        NoWebhook =>
            "这家商店没有配置 Webhook。易支付回调请在商店里下一笔一分钱的订单来验证。",
            "This shop has no webhook. To prove an EPay callback, order one fen in the shop itself.";
        NotConfirmed =>
            "商店没有确认收到，它的答复见订单记录。修好后可以重发。",
            "The shop has not confirmed it, and the order’s timeline has its answer. Fix that, and \
             send it again.";
        SentOncePaid =>
            "付款到账后就会发送，请稍后刷新。",
            "It is sent once the order is paid. Reload in a moment.";
        RefundUnderWay =>
            "退款还没有成功，进展见“退款”一栏。",
            "The refund has not succeeded yet. See how it stands under Refunds.";
        RefundHere => "请在“退款”一栏把这笔钱退回去。", "Give the money back, under Refunds.";
        RefundAtAlipay =>
            "请在支付宝商家平台退款，然后回到这里点“立即向支付宝查询”。支付宝不一定会通知这种退款。",
            "Refund it in Alipay’s merchant console, and then press “Ask Alipay now” here. Alipay may not \
             report such a refund by itself.";
        RefundAtAlipayAndEnter =>
            "请在支付宝商家平台退款。如果这里没有更新，请在“退款”一栏录入。",
            "Refund it in Alipay’s merchant console. If this page does not follow, enter it under Refunds.";
    }
}
