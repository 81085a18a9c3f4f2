//! What an order has proven of an installation, step by step. It is read off the order's story.

use crate::domain::{EventType, Money, Order, Source, Status, StepKind, string_enum};
use crate::http::Lang;
use crate::store::TimelineEntry;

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
            Stage::Notification => self.has("message", Source::Notification.as_str()),
            Stage::Query => self.has("message", Source::Query.as_str()),
            Stage::Webhook => {
                let is_payment = |entry: &TimelineEntry| {
                    entry.name == "delivered"
                        && entry.detail.starts_with(EventType::OrderPaid.as_str())
                };
                self.timeline.iter().any(is_payment) || self.has("attempt", "called_back")
            }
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

    fn has(&self, table: &str, name: &str) -> bool {
        self.timeline.iter().any(|entry| entry.table == table && entry.name == name)
    }

    fn was_rejected(&self) -> bool {
        let source = Some(Source::Notification.as_str());
        self.timeline
            .iter()
            .any(|entry| entry.table == "anomaly" && entry.source.as_deref() == source)
    }

    /// What to do about a stage that is missing, or why it is skipped.
    pub fn hint(&self, lang: Lang, stage: &Stage) -> &'static str {
        let step = |kind: StepKind| self.has("step", kind.as_str());
        let has_paid = self.order.paid_by.is_some() || step(StepKind::Returned);
        let (chinese, english) = match stage {
            Stage::Cashier | Stage::Notification if self.order.status() == Status::Closed => (
                "这个订单没有付款就关闭了，请重新生成一个链接。",
                "This order was closed unpaid. Make a new link.",
            ),
            Stage::Cashier if step(StepKind::SendFailed) => (
                "支付宝没有给出支付链接，原因见订单记录。",
                "Alipay gave no link. The order’s story says why.",
            ),
            Stage::Cashier if step(StepKind::Sent) => (
                "已跳转到支付宝，但还没有看到交易。请完成付款；如果支付宝报错，请核对 products 是否都已签约，以及应用公钥是否已上传。",
                "The buyer has left for Alipay, but no trade has been seen. Finish paying. If \
                 Alipay showed an error, check products against your contract, and that Alipay \
                 has your public key.",
            ),
            Stage::Cashier => (
                "请用手机打开链接或扫码，并用收款账户以外的支付宝账户付款。",
                "Open the link on a phone, and pay from an Alipay account that is not the seller’s.",
            ),
            Stage::Notification if self.was_rejected() => (
                "通知到了，但没有入账，原因见订单记录。",
                "It came, but was not applied. The order’s story says why.",
            ),
            Stage::Notification if has_paid => (
                "支付宝的通知还没有到。如果一分钟后仍然没有，请确认外网能访问 public_url、HTTPS 证书有效，并查看“验签失败”页。",
                "It has not come. If that is still so in a minute, check that public_url can be \
                 reached from outside with a valid certificate, and look at the Refused page.",
            ),
            Stage::Notification => ("请完成付款。", "Finish paying."),
            Stage::Query if !self.can_query => (
                "这个账户没有开启查询，通知一旦丢失就无法补救。",
                "This account cannot query, so nothing makes up for a lost notification.",
            ),
            Stage::Query => (
                "请点“立即向支付宝查询”。如果失败，原因见订单记录。",
                "Press “Ask Alipay now”. If that fails, the order’s story says why.",
            ),
            Stage::Webhook if !self.tells_the_shop => (
                "这家商店没有配置 Webhook。易支付回调请在商店里下一笔一分钱的订单来验证。",
                "This shop has no webhook. To prove an EPay callback, order one fen in the shop \
                 itself.",
            ),
            Stage::Webhook
                if self.has("attempt", "undelivered") || self.has("attempt", "callback_failed") =>
            {
                (
                    "商店没有确认收到，它的答复见订单记录。修好后可以重发。",
                    "The shop has not confirmed it, and the order’s story has its answer. Mend \
                     that, and send it again.",
                )
            }
            Stage::Webhook => (
                "付款到账后就会发送，请稍后刷新。",
                "It is sent once the order is paid. Reload in a moment.",
            ),
            Stage::Refund if !self.order.refunds().is_empty() => (
                "退款还没有成功，进展见“退款”一栏。",
                "The refund has not succeeded yet. See how it stands under Refunds.",
            ),
            Stage::Refund if self.can_refund => {
                ("请在“退款”一栏把这笔钱退回去。", "Give the money back, under Refunds.")
            }
            Stage::Refund => (
                "请在支付宝商家平台退款，支付宝通知后这里会更新。",
                "Refund it in Alipay’s merchant console. This page follows when Alipay reports it.",
            ),
        };
        lang.of(chinese, english)
    }
}

impl Stage {
    pub fn name(self, lang: Lang) -> &'static str {
        match self {
            Self::Cashier => lang.of("打开支付宝收银台", "Alipay’s cashier opens"),
            Self::Notification => lang.of("收到支付宝的通知", "Alipay’s notification arrives"),
            Self::Query => lang.of("向支付宝查询", "Alipay answers a query"),
            Self::Webhook => lang.of("通知商店（Webhook）", "The shop gets its webhook"),
            Self::Refund => lang.of("退款", "A refund goes through"),
        }
    }
}
