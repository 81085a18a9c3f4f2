//! Why an EPay request is refused. A buyer or a shop's owner reads it, in either language.

use serde_json::{Value, json};

use crate::domain::{FailureReason, Lang, Localize, localized};

localized! {
    pub enum EpayError {
        // Reading the request.
        Unreadable { why: String } => "无法读取请求内容。", "It cannot be read: {why}.";
        NoFields =>
            "没有收到任何参数。这个地址供商店程序调用，请从商店发起支付。",
            "No fields came. This address is for shop software: start the payment from the shop.";
        TooManyFields { max: usize } => "参数超过 {max} 个。", "There are more than {max} fields.";
        BadFieldName =>
            "参数名只能包含字母、数字、_ 和 -。请用表单提交，不要用 JSON，也不要把 & 写成 &amp;。",
            "A field's name may hold only letters, digits, _ and -. Send a form, not JSON, and do \
             not write & as &amp;.";
        RepeatedField => "同一个参数出现了两次，且取值不同。", "A field is given twice, with different values.";
        Missing { field: &'static str } => "缺少参数 {field}。", "The field {field} is missing.";
        VersionTwo =>
            "不支持 V2（RSA）接口。请在商店后台改用 V1（MD5）。",
            "V2 (RSA) is not spoken here. Choose V1 (MD5) in the shop's settings.";

        // Proving which shop it is from.
        MissingCredential { field: &'static str } => "缺少参数 {field}。", "The field {field} is missing.";
        UnknownPid =>
            "商户 ID（pid）不存在。请商家核对商户 ID；刚写进配置文件的商店，要让 daozhang 重新读取配置才会生效。",
            "No shop has this pid. The shop's owner should check it. A shop that has just been added to \
             the config file works once daozhang is reloaded.";
        WrongSignature =>
            "签名校验失败。请商家核对商户密钥，控制台的“验签失败”页有详细诊断。",
            "The signature does not match. The shop's owner should check the key: the console's \
             Refused page has a diagnosis.";
        WrongKey => "商户密钥不正确。", "The key is not this pid's.";

        // A payment.
        BadNumber { field: &'static str, max: usize } =>
            "{field} 只能包含字母、数字和 . _ - |，且不超过 {max} 个字符。",
            "{field} must be at most {max} letters, digits, . _ - or |.";
        BadAmount =>
            "金额（money）必须在 0.01 到 100000000 元之间，且精确到分。",
            "money must be from 0.01 to 100000000 yuan, in whole fen.";
        Ambiguous { field: String } =>
            "{field} 中含有形如“&名称=”的内容，可能被拆成别的参数，因此不能接受。",
            "{field} holds something like \"&word=\", which could be cut into another field under \
             the same signature.";
        OtherChannel { kind: String } =>
            "这里只能用支付宝付款，不支持微信等其他方式（type={kind}）。请返回商店，改选支付宝。",
            "Only Alipay is taken here, not WeChat Pay or any other way (type={kind}). Go back to \
             the shop, and choose Alipay.";
        BadParam { max_bytes: usize } =>
            "param 不能超过 {max_bytes} 字节，也不能含有 NUL 字符。",
            "param must be at most {max_bytes} bytes, none of them NUL.";
        BadUrl { field: &'static str, max_bytes: usize } =>
            "{field} 必须是以 http:// 或 https:// 开头的完整网址，且不超过 {max_bytes} 字节。请商家检查商店后台的站点地址。",
            "{field} must be a whole http or https URL of at most {max_bytes} bytes. The shop's \
             owner should check its site address.";
        HostNotListed { field: &'static str, host: String, shop: String } =>
            "{field} 指向 {host}，它不在这家商店允许的域名之内。请商家改正商店后台的站点地址，或在控制台的“设置”里，把它添加到商店 {shop} 的“商店的域名”中。",
            "{field} leads to {host}, which is not among this shop's hosts. Its owner should \
             correct the shop's site address, or add the host to shops.{shop}.epay.hosts.";
        AlreadyPaid =>
            "这笔订单已经支付过了，请勿重复付款。如果商店还没有显示到账，请联系商家。如果已经退款，请重新下单。",
            "This order has already been paid, so do not pay again. If the shop does not show that, \
             contact its owner. If it has been refunded, place a new order.";
        NumberTaken =>
            "这个订单号已被这家商店通过 API 创建的订单占用。",
            "This out_trade_no belongs to an order that the shop made through the API.";
        SentTooOften =>
            "这个订单号提交得太频繁，请一分钟后再试。",
            "This number has been sent too often. Try again in a minute.";

        // api.php
        UnknownAct =>
            "act 只能是 order、orders、query 或 refund。款项直接进入商家的支付宝账户，因此没有结算。",
            "act must be order, orders, query or refund. Money goes straight to the merchant's \
             Alipay account, so there are no settlements.";
        BadPaging { max_offset: u32 } =>
            "status、limit、offset 和 page 必须是整数，且最多跳过 {max_offset} 条。",
            "status, limit, offset and page must be whole numbers, and skip at most {max_offset} orders.";
        RefundsOff { shop: String } =>
            "未开启接口退款。请在 daozhang 控制台退款，或在 shops.{shop}.epay 中设置 refunds = true。",
            "Refunds are off. Refund in daozhang's console, or set refunds = true in shops.{shop}.epay.";
        RefundNeedsPost => "退款必须用 POST 提交。", "A refund must be sent by POST.";
        SameAmountRefunded =>
            "这笔订单已经退过一笔金额相同、但没有编号的退款，钱已退给买家。为避免重复退款，这次没有再退。确实要再退一笔，请在 daozhang 控制台操作。",
            "A refund of this amount that has no number has already been paid to the buyer, so \
             nothing more was refunded now. If you do mean a second refund, make it in daozhang's console.";
        SameAmountUnderWay =>
            "这笔订单有一笔金额相同、但没有编号的退款正在进行，请不要重复退款。结果可以在 daozhang 控制台查看。",
            "A refund of this amount that has no number is still under way, so do not refund it \
             again. The order's page in daozhang's console shows how it ends.";
        RefundPending { why: Option<Box<FailureReason>> } =>
            "退款已受理，但支付宝尚未确认，系统会继续重试。请稍后原样再提交一次查看结果，不会重复退款。",
            "The refund is under way, and is tried until Alipay confirms it. Send the same request \
             again later to see: it will not be paid twice. {why}";
        RefundFailed { why: Option<Box<FailureReason>> } =>
            "退款失败。如需重试，请在 daozhang 控制台操作。",
            "The refund failed, and can be tried again in daozhang's console. {why}";

        // What a use case refused.
        NoSuchOrder { why: Box<FailureReason> } => "订单不存在。", "That did not work: {why}.";
        NotPaid { why: Box<FailureReason> } => "订单尚未支付，无法退款。", "That did not work: {why}.";
        OverRemainder { why: Box<FailureReason> } => "超出可退金额。", "That did not work: {why}.";
        RefundNumberTaken { why: Box<FailureReason> } =>
            "这个退款单号已用于另一笔退款。",
            "That did not work: {why}.";
        Finished { why: Box<FailureReason> } => "交易已完结，无法退款，请改用转账。", "That did not work: {why}.";
        RefundsNotSupported { why: Box<FailureReason> } =>
            "这个账户没有退款接口，请在支付宝商家平台退款。",
            "That did not work: {why}.";
        AccountMissing { why: Box<FailureReason> } => "{why}", "That did not work: {why}.";
        Unavailable { why: Box<FailureReason> } => "服务暂时不可用，请稍后重试。", "That did not work: {why}.";
        Other { why: Box<FailureReason> } => "操作未成功。", "That did not work: {why}.";
    }
}

/// The protocol's `code`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    General = -1,
    Channel = -2,
    Credentials = -3,
    NoParameters = -4,
    UnknownAct = -5,
}

impl EpayError {
    pub fn code(&self) -> Code {
        match self {
            Self::OtherChannel { .. } => Code::Channel,
            Self::MissingCredential { .. }
            | Self::UnknownPid
            | Self::WrongSignature
            | Self::WrongKey => Code::Credentials,
            Self::NoFields => Code::NoParameters,
            Self::UnknownAct => Code::UnknownAct,
            _ => Code::General,
        }
    }

    pub fn to_json(&self) -> Value {
        json!({ "code": self.code() as i8, "msg": in_both_languages(self) })
    }
}

/// A shop shows `msg` as it is, to whoever is there, so it has both languages.
pub(super) fn in_both_languages(text: &impl Localize) -> String {
    let both = format!("{} {}", text.localize(Lang::Chinese), text.localize(Lang::English));
    both.trim_end().to_owned()
}
