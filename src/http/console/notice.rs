//! What a page says that the last action did. The redirect to the page names it, and says when.

use crate::domain::{clock, localized, string_enum};
use crate::wire::form::Form;

/// A page that is opened again later, from the history or a bookmark, says nothing.
const LIFE_SECONDS: u64 = 15;

string_enum! {
    pub enum Notice {
        Asked = "asked",
        NoTrade = "no_trade",
        Closed = "closed",
        RefundRepeated = "refund_repeated",
        AlreadyDone = "already_done",
        TradeElsewhere = "trade_elsewhere",
        TradeUnknown = "trade_unknown",
        TradeNotFoundSoFar = "trade_not_found_so_far",
        ResentAll = "resent_all",
        ResentSome = "resent_some",
        GivenUp = "given_up",
        GivingUp = "giving_up",
        Recorded = "recorded",
        HandedOver = "handed_over",
        PaidOut = "paid_out",
        CallingBack = "calling_back",
        WoundUp = "wound_up",
        Resent = "resent",
        NoEndpoint = "no_endpoint",
        Applied = "applied",
        Repeat = "repeat",
        Resolved = "resolved",
        NoneResolved = "none_resolved",
        LinkMade = "link_made",
        StandingLinkMade = "standing_link_made",
        LinkSaved = "link_saved",
        EarlierSale = "earlier_sale",
        Reconciled = "reconciled",
        Saved = "saved",
        SavedUntested = "saved_untested",
        Removed = "removed",
        Confirmed = "confirmed",
        TestTaken = "test_taken",
        PasswordSet = "password_set",
        BucketWorks = "bucket_works",
        RecoveryEnded = "recovery_ended",
    }
}

impl Notice {
    pub fn in_query(query: &Form) -> Option<Self> {
        let age = clock::now().unix_timestamp().abs_diff(query.text("at")?.parse().ok()?);
        query.text("done")?.parse().ok().filter(|_| age <= LIFE_SECONDS)
    }

    /// Whether the action turned out to change nothing.
    pub fn is_of_a_repeat(self) -> bool {
        matches!(self, Self::AlreadyDone | Self::Repeat)
    }

    /// Whether the action has left work to a job, whose result the page should wait for.
    pub fn has_a_sequel(self) -> bool {
        matches!(self, Self::Asked | Self::Resent | Self::CallingBack)
    }
}

localized! {
    impl Notice {
        Self::Asked =>
            "已向支付宝查询，下面是最新状态。",
            "Alipay has answered. This is the order as it now stands.";
        Self::NoTrade =>
            "没有入账：支付宝查无此交易，或其答复与订单不符。详见订单记录。",
            "Nothing was applied: Alipay has no trade, or one that does not match. The timeline says \
             which.";
        Self::Closed => "订单已关闭。", "The order is closed.";
        Self::RefundRepeated =>
            "这笔退款之前已经提交过，没有再退一次。如果确实要再退一笔，请在这一页重新发起。",
            "That refund had been sent before, and was not made again. For another one, start again from this page.";
        Self::AlreadyDone => "这一步之前已经做过，未作更改。", "That had been done before, so nothing changed.";
        Self::TradeElsewhere =>
            "支付宝有这笔交易，但它不属于你能查看的任何订单，所以没有入账。",
            "Alipay has this trade, but it is of no order that you can see, so nothing was applied.";
        Self::TradeUnknown =>
            "支付宝答复：你的收款账户里没有这笔交易。请和顾客核对单号和收款方。",
            "Alipay says that your accounts have no such trade. Check the number and the payee with the buyer.";
        Self::TradeNotFoundSoFar =>
            "能查询的账户里没有这笔交易，但还有账户不能查询。请到支付宝商家平台再找一找。",
            "The accounts that can query have no such trade, but some cannot be asked. Look in Alipay’s \
             merchant console.";
        Self::ResentAll => "已经全部重发。送达的会从这一页消失，又失败的会留在下面。", "All have been sent again. Those that arrive leave this page, and those that fail again stay.";
        Self::ResentSome =>
            "正在重发。有些事件的商店已经没有配置接收地址，所以发不出去。",
            "They are being sent again, except those whose shops have no endpoint any more.";
        Self::GivenUp => "已放弃这笔退款。", "The refund has been given up.";
        Self::GivingUp =>
            "已停止重试。之前的请求可能已经成功，十几秒后会向支付宝确认。",
            "It is no longer being tried. An earlier call may have paid out, so Alipay will be \
             asked in a few seconds.";
        Self::Recorded => "已记录。", "That has been recorded.";
        Self::HandedOver => "订单已转交。", "The orders have been handed over.";
        Self::PaidOut =>
            "支付宝其实已经退款，这笔退款已记为成功。",
            "Alipay had paid it out after all, so it has succeeded.";
        Self::CallingBack =>
            "正在发送回调，结果会自动显示。",
            "The callback is being sent. This page will show how it went.";
        Self::WoundUp => "已清理这家商店。", "The shop has been wound up.";
        Self::Resent => "正在重发，结果会自动显示。", "It is being sent again. This page will show how it went.";
        Self::NoEndpoint => "尚未配置 Webhook 地址。", "No webhook endpoint is configured.";
        Self::Applied => "消息已处理。", "The message has been applied.";
        Self::Repeat =>
            "这个通知 ID 已处理过，未作更改。",
            "That notify_id was already used, so nothing changed.";
        Self::Resolved => "已标记为已处理。", "Marked as dealt with.";
        Self::NoneResolved => "这些异常都已经处理过了。", "None of those was still open.";
        Self::LinkMade => "收款链接已生成。", "The payment link has been created.";
        Self::StandingLinkMade => "收款码已生成。", "The standing link has been created.";
        Self::LinkSaved => "已保存。印好的收款码不用换。", "Saved. Printed codes need no change.";
        Self::EarlierSale =>
            "刚才那一笔没有提交，也没有扣款。下面是更早的一笔，它当时还没有结果。",
            "That last sale was not sent, and charged nothing. This is the sale before it, which had no outcome yet.";
        Self::Reconciled => "对账完成。", "The bill has been reconciled.";
        Self::Saved => "已保存，两秒内生效。", "Saved. It is in force within two seconds.";
        Self::SavedUntested => "已保存，两秒内生效。请测试一下。", "Saved. It is in force within two seconds. Now test it.";
        Self::Removed => "已删除。", "It has been removed.";
        Self::Confirmed =>
            "已验证身份。接下来的十分钟内，可以查看密钥和修改设置。",
            "That was you. For ten minutes you can see secrets and change settings.";
        Self::TestTaken => "测试消息已送达。", "The test message was taken.";
        Self::PasswordSet => "密码已设置。", "Your password is set.";
        Self::BucketWorks =>
            "对象存储可以使用：上传、读回、列出和删除都成功了。",
            "The bucket works: a test file was put, read back, listed and deleted.";
        Self::RecoveryEnded => "恢复已经结束。", "The recovery has ended.";
    }
}
