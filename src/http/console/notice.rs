//! What a page says that the last action did. The redirect to the page names it, as `?done=`.

use crate::domain::{localized, string_enum};

string_enum! {
    pub enum Notice {
        Asked = "asked",
        NoTrade = "no_trade",
        Closed = "closed",
        Refund = "refund",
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
        Self::Refund => "退款已提交，稍后刷新可查看结果。", "The refund is on its way. Reload to see how it went.";
        Self::GivenUp => "已放弃这笔退款。", "The refund has been given up.";
        Self::GivingUp =>
            "已停止重试。之前的请求可能已经成功，十几秒后会向支付宝确认，请稍后刷新。",
            "It is no longer being tried. An earlier call may have paid out, so Alipay will be \
             asked in a few seconds. Reload to see.";
        Self::Recorded => "已记录。", "That has been recorded.";
        Self::HandedOver => "订单已转交。", "The orders have been handed over.";
        Self::PaidOut =>
            "支付宝其实已经退款，这笔退款已记为成功。",
            "Alipay had paid it out after all, so it has succeeded.";
        Self::CallingBack =>
            "回调已排队，稍后刷新可查看结果。",
            "The callback is queued. Reload to see how it went.";
        Self::WoundUp => "已清理这家商店。", "The shop has been wound up.";
        Self::Resent => "已重新排队，稍后刷新可查看结果。", "The webhook is queued again.";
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
