//! The columns of the exports, and what each holds. CSV files and the statement share them.

use crate::domain::{Figures, Localize, Money, RefundOrigin, Timestamp, localized};
use crate::http::console::PageContext;
use crate::store::{ListedOrder, ListedRefund};

pub enum Cell {
    /// What someone else wrote, or a number that a spreadsheet must not round.
    Text(String),
    /// Our own words.
    Plain(String),
    Count(i64),
    Amount(Money),
    Time(Timestamp),
    Empty,
}

impl Cell {
    pub fn text(text: &str) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text.to_owned()) }
    }

    pub fn amount(amount: Option<Money>) -> Self {
        amount.map_or(Self::Empty, Self::Amount)
    }
}

localized! {
    #[derive(Copy)]
    pub enum Heading {
        OrderNumber => "商户订单号", "Order number";
        Subject => "商品", "Subject";
        Status => "状态", "Status";
        Amount => "金额（元）", "Amount (yuan)";
        Refunded => "已退款（元）", "Refunded (yuan)";
        TradeNumber => "支付宝交易号", "Alipay trade number";
        Created => "创建时间（北京时间）", "Created (UTC+8)";
        Paid => "支付时间（北京时间）", "Paid (UTC+8)";
        Account => "账户", "Account";
        Id => "ID", "ID";
        Shop => "商店", "Shop";
        ShopName => "商店名称", "Shop’s name";
        Link => "收款码", "Link";
        Note => "顾客的备注", "Buyer’s note";
        Fee => "服务费（元）", "Fee (yuan)";
        RefundedAt => "退款时间（北京时间）", "Refunded (UTC+8)";
        RefundNumber => "退款单号", "Refund number";
        Reason => "退款原因", "Reason";
        MadeIn => "发起方", "Made in";
        OrderId => "订单 ID", "Order ID";
        Day => "日期（北京时间）", "Day (UTC+8)";
        Payments => "收款笔数", "Payments";
        Takings => "收款（元）", "Takings (yuan)";
        Refunds => "退款（元）", "Refunds (yuan)";
        Net => "净额（元）", "Net (yuan)";
        Fees => "服务费（元）", "Fees (yuan)";
        AfterFees => "扣除服务费后（元）", "After fees (yuan)";
    }
}

localized! {
    impl RefundOrigin {
        Self::Api => "本服务", "daozhang";
        Self::Alipay => "支付宝", "Alipay";
    }
}

pub type Column<Row> = (Heading, fn(&PageContext, &Row) -> Cell);

/// Programs read these files, so a new column goes at the end.
pub const ORDERS: &[Column<ListedOrder>] = &[
    (Heading::OrderNumber, |_, it| Cell::text(&it.terms.out_trade_no)),
    (Heading::Subject, |_, it| Cell::text(&it.terms.subject)),
    (Heading::Status, |context, it| Cell::Plain(context.label(&it.status()))),
    (Heading::Amount, |_, it| Cell::Amount(it.terms.amount)),
    (Heading::Refunded, |_, it| Cell::Amount(it.amount_refunded())),
    (Heading::TradeNumber, |_, it| Cell::text(it.trade_no().unwrap_or_default())),
    (Heading::Created, |_, it| Cell::Time(it.created_at)),
    (Heading::Paid, |_, it| it.counted_at().map_or(Cell::Empty, Cell::Time)),
    (Heading::Account, |_, it| Cell::text(&it.account)),
    (Heading::Id, |_, it| Cell::Plain(it.id.clone())),
    (Heading::Shop, |_, it| Cell::text(&it.shop)),
    (Heading::Link, |_, it| {
        it.terms.link.as_ref().map_or(Cell::Empty, |link| Cell::Plain(link.id.clone()))
    }),
    (Heading::Note, |_, it| Cell::text(it.note().unwrap_or_default())),
    (Heading::Fee, |_, it| Cell::amount(it.fee)),
    (Heading::ShopName, |context, it| Cell::text(&context.shop_title(&it.shop))),
];

/// Of those, what a statement has. How an order stands today is no part of a month's accounts.
pub const PAYMENTS: [Heading; 9] = [
    Heading::Paid,
    Heading::Amount,
    Heading::Fee,
    Heading::OrderNumber,
    Heading::Subject,
    Heading::TradeNumber,
    Heading::ShopName,
    Heading::Account,
    Heading::Note,
];

pub const REFUNDS: &[Column<ListedRefund>] = &[
    (Heading::RefundedAt, |_, it| Cell::Time(it.at)),
    (Heading::Amount, |_, it| Cell::Amount(it.amount)),
    (Heading::Fee, |_, it| Cell::amount(it.fee)),
    (Heading::OrderNumber, |_, it| Cell::text(&it.out_trade_no)),
    (Heading::Subject, |_, it| Cell::text(&it.subject)),
    (Heading::TradeNumber, |_, it| Cell::text(&it.trade_no)),
    (Heading::ShopName, |context, it| Cell::text(&context.shop_title(&it.shop))),
    (Heading::Account, |_, it| Cell::text(&it.account)),
    (Heading::Reason, |_, it| Cell::text(it.reason.as_deref().unwrap_or_default())),
    (Heading::RefundNumber, |_, it| Cell::text(it.out_request_no.as_deref().unwrap_or_default())),
    (Heading::MadeIn, |context, it| Cell::Plain(it.origin.localize(context.lang))),
    (Heading::Shop, |_, it| Cell::text(&it.shop)),
    (Heading::OrderId, |_, it| Cell::Plain(it.order_id.clone())),
];

pub const FIGURES: &[Column<Figures>] = &[
    (Heading::Payments, |_, it| Cell::Count(it.payments)),
    (Heading::Takings, |_, it| Cell::Amount(it.paid)),
    (Heading::Refunds, |_, it| Cell::Amount(it.refunded)),
    (Heading::Net, |_, it| Cell::Amount(it.net())),
    (Heading::Fees, |_, it| Cell::amount(it.fees)),
    (Heading::AfterFees, |_, it| Cell::amount(it.after_fees())),
];

pub fn headings<Row>(columns: &[Column<Row>]) -> Vec<Heading> {
    columns.iter().map(|(heading, _)| *heading).collect()
}

pub fn cells<Row>(context: &PageContext, columns: &[Column<Row>], row: &Row) -> Vec<Cell> {
    columns.iter().map(|(_, cell)| cell(context, row)).collect()
}
