//! Why a scan charged nothing, in words for the cashier. It is stored with its trade, so the names are
//! part of the format.

use serde::{Deserialize, Serialize};

use crate::domain::FailureReason;

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum ScanRefusal {
        // Refused here.
        NotACode =>
            "这不是支付宝的付款码。请顾客在支付宝里点“收付款”，再扫一次。",
            "That is not an Alipay payment code. Have the buyer tap Pay in Alipay, and scan again.";
        CodeForCollecting =>
            "这是收款码或网址，不是付款码。请顾客在支付宝里点“收付款”，再扫一次。",
            "That is a code for collecting money, or a link. Have the buyer tap Pay in Alipay, and scan again.";
        OtherWallet { wallet: Wallet } =>
            "这是{wallet}的付款码。请顾客改用支付宝。",
            "That code is from {wallet}. Ask the buyer to use Alipay.";

        // Refused by Alipay.
        StaleCode =>
            "付款码已过期或已用过。如果刚才扫过，请先看上一笔是否已成功；否则请顾客刷新付款码，再扫一次。",
            "The code is stale or used. If it was just scanned, see whether that sale was paid. Otherwise have the buyer refresh it, and scan again.";
        NoFunds =>
            "顾客余额不足。请顾客在支付宝里换一种付款方式，再扫一次。",
            "The buyer’s funds are short. Have them choose another card or balance, and scan again.";
        BuyerRestricted =>
            "顾客的支付宝账户现在不能付款。请顾客看手机上的提示。",
            "This Alipay account cannot pay now. The buyer’s phone says why.";
        OwnAccount =>
            "不能用收款的支付宝账户付给自己。请换一个人的付款码。",
            "The seller’s own Alipay account cannot pay. Scan someone else’s code.";
        ScanAgain => "没有扣款，请再扫一次。", "Nothing was charged. Scan again.";
        Unreachable =>
            "连不上支付宝，没有扣款。请稍后再扫一次。",
            "Alipay cannot be reached, and nothing was charged. Scan again in a moment.";
        OverLimit { why: Box<FailureReason> } =>
            "超出了金额或收款方的限额，请联系店主。{why}",
            "It is over a limit on the amount or on the seller. Call the owner. {why}";
        Settings { why: Box<FailureReason> } =>
            "收款账户的设置或签约有问题，请联系店主。{why}",
            "The account’s settings or its contract are at fault. Call the owner. {why}";
        Other { why: Box<FailureReason> } => "没有扣款。{why}", "Nothing was charged. {why}";
    }
}

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum Wallet {
        WeChat => "微信", "WeChat Pay";
        UnionPay => "银联云闪付", "UnionPay";
        Qq => " QQ 钱包", "QQ Wallet";
        DigitalYuan => "数字人民币", "e-CNY";
    }
}
