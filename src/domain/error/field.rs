//! A field of a request or a form that was filled in wrongly.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::domain::{FailureReason, Money};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field} {problem}")]
pub struct InvalidField {
    pub field: Field,
    pub problem: FieldProblem,
}

localized! {
    /// A field of a request. The English text is the field's name in the API, or in the console's form.
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum Field {
        Account => "账户", "account";
        After => "翻页位置", "after";
        Amount => "金额", "amount";
        Anomalies => "要标记的异常", "anomalies";
        AuthCode => "授权码", "auth_code";
        Barcode => "付款码", "barcode";
        By => "日期类型", "by";
        BuyerId => "买家的支付宝用户号", "buyer_id";
        BuyerIp => "买家的 IP 地址", "buyer_ip";
        BuyerOpenId => "买家的 open_id ", "buyer_open_id";
        CancelUrl => "取消后的返回地址", "cancel_url";
        Date => "日期", "date";
        ExpiresAt => "截止时间", "expires_at";
        ExpiresIn => "有效期", "expires_in";
        From => "起始日期", "from";
        Limit => "每页条数", "limit";
        Link => "收款码", "link";
        MaxAmount => "最高金额", "max_amount";
        Metadata => "附加数据", "metadata";
        MinAmount => "最低金额", "min_amount";
        Month => "月份", "month";
        Note => "备注", "note";
        NoteLabel => "备注的提示", "note_label";
        Order => "订单", "order";
        Outcome => "处理结果", "outcome";
        OutRequestNo => "退款单号", "out_request_no";
        OutTradeNo => "商户订单号", "out_trade_no";
        OutUser => "买家在商店的用户名", "out_user";
        Product => "支付产品", "product";
        Reason => "退款原因", "reason";
        Redirect => "是否跳转", "redirect";
        Resolved => "是否已处理", "resolved";
        Search => "搜索内容", "q";
        Shop => "商店", "shop";
        Status => "状态", "status";
        Subject => "收款事由", "subject";
        SuccessUrl => "付款后的返回地址", "success_url";
        To => "截止日期", "to";
        Total => "累计退款", "total";
        TradeNo => "支付宝交易号", "trade_no";
        /// A field that the request should not have.
        Unknown { name: String } => "{name} ", "{name}";
    }
}

impl Field {
    pub fn invalid(self, problem: FieldProblem) -> InvalidField {
        InvalidField { field: self, problem }
    }

    pub fn parse<T: FromStr<Err = FieldProblem>>(self, text: &str) -> Result<T, InvalidField> {
        text.parse().map_err(|problem| self.invalid(problem))
    }
}

localized! {
    /// What is wrong with a value. The text continues a sentence that starts with the name of a field
    /// or a setting.
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum FieldProblem {
        // The request's shape.
        Required => "不能为空", "is required";
        UnknownField => "不是已知的字段", "is not a known field";
        UnknownParameter => "不是已知的参数", "is not a known parameter";
        UnknownCursor => "已经失效，请回到第一页", "is not an id in this list";
        NotAString => "须是字符串", "must be a string";
        NotAnObject => "须是 JSON 对象", "must be a JSON object";
        NotABoolean => "只能是 true 或 false", "must be true or false";

        // One value.
        NothingForBrowsers =>
            "没有开通顾客能在浏览器里使用的产品。请在账户的设置里勾选当面付、手机网站支付或电脑网站支付",
            "has no product that a buyer can use in a browser: it needs wap, page or precreate";
        NeedsMiniProgram { account: String } =>
            "jsapi 还不能使用：账户 {account} 设置了 app_auth_token，所以须把 op_app_id 设为商家小程序的 APPID",
            "jsapi cannot be used yet: account {account} has an app_auth_token, so its op_app_id must \
             be set to the APPID of the seller's mini-program";
        NotOneOf { choices: Vec<String> } => "只能是以下之一：{choices}", "must be one of {choices}";
        NotBetween { min: u32, max: u32 } => "须在 {min} 到 {max} 之间", "must be from {min} to {max}";
        NotPlain { max: usize } =>
            "须是 1 到 {max} 个字母、数字、_ 或 -",
            "must be 1 to {max} letters, digits, _ or -";
        TextLength { max: usize } => "须是 1 到 {max} 个字", "must be 1 to {max} characters";
        HoldsNul => "不能含有字符 U+0000", "must not hold the character U+0000";
        TooLong { max_bytes: usize } => "最多 {max_bytes} 字节", "must be at most {max_bytes} bytes";
        JsonTooLong { max_bytes: usize } =>
            "最多 {max_bytes} 字节的 JSON",
            "must be at most {max_bytes} bytes of JSON";
        NotAnAmount =>
            "须在 0.01 到 100000000.00 元之间，最多两位小数",
            "must be yuan in plain digits with at most two decimals, such as \"19.99\"";
        AmountOutOfRange => "须在 0.01 到 100000000.00 元之间", "must be from 0.01 to 100000000.00 yuan";
        AmountNotAString =>
            "须写成以元为单位的字符串，例如 \"19.99\"",
            "must be yuan as a string, such as \"19.99\": a JSON number could be yuan or fen";
        NotAnExpiry =>
            "须是 60 到 1296000（15 天）之间的整数秒",
            "must be a whole number of seconds from 60 to 1296000 (15 days)";
        NotADay => "请写成 2026-01-31 的样子", "must be like 2026-01-31";
        NotATime => "请写成 2026-01-31T18:30:00+08:00 的样子", "must be like 2026-01-31T18:30:00+08:00";
        NotInTheFuture => "须晚于现在", "must be in the future";
        NotAMonth => "请写成 2026-01 的样子", "must be like 2026-01";
        NotAWebUrl => "须是 http 或 https 网址", "must be an http or https URL";
        NotAnIpAddress => "须是一个 IP 地址", "must be one IP address";
        NotAnAlipayUser =>
            "须是以 2088 开头的 16 位数字，其他 ID 请填在 buyer_open_id 中",
            "must be 16 digits that start with 2088. Any other id is a buyer_open_id";

        // Starting a trade.
        PayerRequired =>
            "、buyer_open_id 和 buyer_id 三者中，jsapi 需要且只能填一个",
            "or buyer_open_id or buyer_id is required for jsapi, and only one of them";
        PayerOnlyForJsapi =>
            "、buyer_open_id 和 buyer_id 都只用于 jsapi",
            "is only for jsapi, as are buyer_open_id and buyer_id";
        OnlyForBarcode => "只用于 barcode", "is only for the product barcode";
        ProductNotOffered { account: String, products: Vec<String> } =>
            "须是账户 {account} 已有的：{products}",
            "must be one that account {account} has: {products}";
        RefusedByAlipay { why: Box<FailureReason> } => "被拒绝了。{why}", "was refused. {why}";

        // Links.
        OnlyWithoutAmount => "只在由顾客输入金额时才能设置", "is only for a link that has no amount";
        AmountBelow { min: Money } => "不能低于 {min} 元", "must be at least {min}";
        AmountAbove { max: Money } => "不能超过 {max} 元", "must be at most {max}";
        AmountIsFixed { amount: Money } => "是固定的 {amount} 元", "is fixed at {amount}";

        // An operator's actions.
        NoneTicked => "还没有勾选，请先勾选", "have to be ticked first";
        NotRefundable { max: Money } =>
            "请用数字填写，在 0.01 到 {max} 元之间，最多两位小数",
            "must be yuan in digits, from 0.01 to {max}, with at most two decimals";
        BeforeTheStart => "不能早于起始日期", "must not be before the first day";
        NotATradeNo => "须是支付宝账单详情里的那一串数字，通常有 28 位", "must be Alipay’s number for the trade, usually 28 digits";
        TooManyRows { max: u32 } =>
            "内的收款和退款超过了 {max} 笔，放不进一个 Excel 文件。请按商店分别导出，或改用 CSV",
            "has over {max} payments and refunds, which is too many for one statement. Export each shop by \
             itself, or use CSV";
        NotAPaidTrade => "不是一笔已付款的交易", "is not a paid trade";
        AmountNotBetween { min: Money, max: Money } =>
            "不能低于已记录的 {min} 元，也不能超过订单金额 {max} 元",
            "must be from {min} to {max}";
        TotalOutdated =>
            "可能已经过时：支付宝刚通知了新的退款，请重新查看",
            "may be out of date: Alipay has just reported another refund. Look again";
        AccountStillConfigured { account: String } =>
            " {account} 仍在配置中，不需要转交",
            "{account} is in the configuration";
        NotTheBuyersAccount { account: String } =>
            "请选择 {account}，买家当初付款用的是它的应用",
            "must be {account}, to whose application the buyers were sent";
    }
}

impl FieldProblem {
    pub fn not_one_of(choices: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::NotOneOf { choices: choices.into_iter().map(|choice| choice.to_string()).collect() }
    }
}

impl std::error::Error for FieldProblem {}
