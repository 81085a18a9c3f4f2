//! Why a request that is well formed does not fit the state of things.

use serde::{Deserialize, Serialize};

use crate::domain::AnomalyCause;
use crate::domain::{Money, Status};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum Conflict {
        NumberTaken { field: String } =>
            "已有订单使用这个订单号，而且 {field} 不同。",
            "an order with this out_trade_no exists, and its {field} differs";
        NotClosable { status: Status } =>
            "订单的状态是“{status}”，无法关闭。",
            "the order is {status}, so it cannot be closed";
        NotPayable { status: Status } =>
            "订单的状态是“{status}”，无法付款。",
            "the order cannot be paid: it is {status}";
        NoTimeToPay =>
            "订单已经或即将过期，无法付款。",
            "the order cannot be paid: its time is up, or nearly";
        NoTradeLeft =>
            "订单的交易笔数已达上限，无法付款。",
            "the order cannot be paid: it has had all the trades that an order may have";
        ShopDisabled => "这家商店已停用，不能创建新订单。", "the shop is disabled, so it can make no new orders";
        TradeReplaced =>
            "另一笔交易刚刚取代了这一笔。",
            "another trade has just taken this one's place. Ask again if it is still wanted";
        CannotQuery { account: String } =>
            "账户 {account} 不能向支付宝查询，请设置 query = true。",
            "account {account} cannot query Alipay: set query = true";
        NothingToReport =>
            "只有已支付的易支付订单才能发送回调。",
            "a callback is sent only for an EPay order that is paid";

        ScanInProgress =>
            "这个订单有一次扫码还没有结果。请等它结束，或先停止它。",
            "a scan of this order has no outcome yet. Wait for it, or close the order to stop it";
        SearchInProgress =>
            "数据刚从备份恢复，还在向支付宝核对这个订单是否已经付过款。请稍后再试。",
            "the books have been restored, and Alipay is still being asked whether this order was paid. \
             Try again later";
        ScanNotInDoubt => "这次扫码已经有结果了。", "this scan is not in doubt";
        ScanNotShownPaid =>
            "支付宝从未确认过这笔付款，所以不能记为已到账。请先让账户恢复查询，或者在支付宝商家平台把钱退给顾客。",
            "Alipay has never signed for this payment, so it cannot count as paid. Get the account’s \
             queries working again, or refund the buyer in Alipay’s merchant console";
        LinkInactive => "这个收款码已停用或已过期。", "the link is turned off, or has expired";

        RefundsNotSupported =>
            "WAP 协议没有退款接口。请在支付宝商家平台退款，支付宝通知后订单会随之更新。",
            "the WAP protocol has no refunds. Refund the trade in Alipay's merchant console (商家平台); \
             the order follows when Alipay reports it";
        RefundNumberTaken =>
            "已有退款使用这个退款单号，而且金额或原因不同。",
            "a refund with this out_request_no exists, and its amount or reason differs";
        AlreadyPaidOut =>
            "支付宝已经按这个退款单号退过款，已退款金额里包含了它。",
            "Alipay has already paid out a refund under this out_request_no, and amount_refunded includes it";
        NotPaid { status: Status } =>
            "订单的状态是“{status}”，没有可退的款。",
            "the order is {status}, so there is nothing to refund";
        Finished =>
            "这笔交易已经完结，支付宝不再允许退款。请改用转账把钱还给买家。",
            "Alipay has made this trade final, so it cannot be refunded. Send the buyer the money as \
             a transfer (转账) instead";
        OverRemainder { left: Money } => "最多还能退 {left} 元。", "only {left} can still be refunded";
        Overtaken => "这个订单刚刚有过另一笔退款。", "the order has just had another refund";
        NoCallInDoubt => "这笔退款没有结果不明的请求。", "no call for this refund is in doubt";
        NotGivenUp =>
            "请先放弃这笔退款，以免你查过之后它又退款成功。",
            "give the refund up first, so that no call pays it out after you have looked";

        AlipayAnswered =>
            "支付宝刚刚答复了这笔交易的状态，订单已按它的答复更新。",
            "Alipay has just answered about this trade, and the order shows its answer";
        NotHeld => "这笔交易没有被暂扣。", "this trade is not held";
        MustBeSettled =>
            "只有排除了原因，这个异常才会结束。请使用它自带的操作。",
            "this anomaly ends only when its cause does. Its own action sees to that";
        RefundsUndecided =>
            "还有暂停的退款没有处理。每一笔都要先放弃，或勾选确认没有用别的方式退过。",
            "some paused refunds are not dealt with. Give each up, or tick that the buyer has not been \
             repaid in another way";
        NotForeign => "只有“别人的交易”才能认领。", "only a foreign_trade can be overruled";
        NoMessage => "这个异常里没有可以重新处理的消息。", "this anomaly holds no message that could be applied";
        StillRejected { cause: Box<AnomalyCause> } => "{cause}", "{cause}";
    }
}

impl Conflict {
    /// The API's code for it.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NumberTaken { .. } => "out_trade_no_taken",
            Self::NotClosable { .. } => "order_not_closable",
            Self::NotPayable { .. } | Self::NoTimeToPay | Self::NoTradeLeft => "order_not_payable",
            Self::ShopDisabled => "shop_disabled",
            Self::TradeReplaced => "trade_replaced",
            Self::CannotQuery { .. } => "cannot_query",
            Self::NothingToReport => "nothing_to_report",
            Self::ScanInProgress | Self::SearchInProgress => "scan_in_progress",
            Self::ScanNotInDoubt | Self::ScanNotShownPaid => "not_yours_to_decide",
            Self::LinkInactive => "link_inactive",
            Self::RefundsNotSupported => "refund_not_supported",
            Self::RefundNumberTaken | Self::AlreadyPaidOut => "out_request_no_taken",
            Self::NotPaid { .. } => "order_not_paid",
            Self::Finished => "order_finished",
            Self::OverRemainder { .. } => "over_remainder",
            Self::Overtaken => "overtaken",
            Self::NoCallInDoubt | Self::NotGivenUp => "not_yours_to_decide",
            Self::AlipayAnswered => "alipay_answered",
            Self::NotHeld => "not_held",
            Self::MustBeSettled => "must_be_settled",
            Self::RefundsUndecided => "refunds_undecided",
            Self::NotForeign => "not_foreign",
            Self::NoMessage => "no_message",
            Self::StillRejected { .. } => "still_rejected",
        }
    }

    /// The field of the request that is at fault.
    pub fn field(&self) -> Option<&'static str> {
        match self {
            Self::NumberTaken { .. } => Some("out_trade_no"),
            Self::RefundNumberTaken | Self::AlreadyPaidOut => Some("out_request_no"),
            Self::OverRemainder { .. } => Some("amount"),
            _ => None,
        }
    }
}

impl std::error::Error for Conflict {}
