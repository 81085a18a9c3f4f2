//! Orders and figures as CSV files that Excel opens unharmed.

use axum::body::Body;
use axum::extract::RawQuery;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::Response;
use futures_util::{StreamExt, stream};

use super::figures::Month;
use crate::domain::{
    Field, FieldProblem, Figures, Localize, Money, OperatorAction, Order, clock, localized,
};
use crate::http::console::PageContext;
use crate::http::console::orders::Filters;
use crate::http::console::{PageResult, Session};
use crate::http::{Lang, page};
use crate::store::Cursor;

const BATCH_ROWS: u16 = 1000;
const ORDER_COLUMNS: [Column; 13] = [
    Column::OrderNumber,
    Column::Subject,
    Column::Status,
    Column::Amount,
    Column::Refunded,
    Column::TradeNumber,
    Column::Created,
    Column::Paid,
    Column::Account,
    Column::Id,
    Column::Shop,
    Column::Link,
    Column::Note,
];
const FIGURE_COLUMNS: [Column; 8] = [
    Column::Day,
    Column::Shop,
    Column::Payments,
    Column::Takings,
    Column::Refunds,
    Column::Net,
    Column::Fees,
    Column::AfterFees,
];

localized! {
    enum Column {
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
        Link => "收款码", "Link";
        Note => "顾客的备注", "Buyer’s note";
        Day => "日期（北京时间）", "Day (UTC+8)";
        Payments => "收款笔数", "Payments";
        Takings => "收款（元）", "Takings (yuan)";
        Refunds => "退款（元）", "Refunds (yuan)";
        Net => "净额（元）", "Net (yuan)";
        Fees => "服务费（元）", "Fees (yuan)";
        AfterFees => "扣除服务费后（元）", "After fees (yuan)";
    }
}

/// One row for each day and shop, and none of totals, so that a column can be summed.
pub async fn figures(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let month = Month::read(&context, query)?;
    let takings = month.takings(&context, &access).await?;
    access
        .record(None, &OperatorAction::ExportFigures { month: month.to_string() })
        .await
        .map_err(context.fail())?;
    let rows = takings.0.iter().map(|((day, shop), figures)| {
        let Figures { payments, paid, refunded, fees } = figures;
        let if_billed = |amount: Option<Money>| amount.map(|it| it.to_string()).unwrap_or_default();
        [
            day.to_string(),
            as_text(shop),
            payments.to_string(),
            paid.to_string(),
            refunded.to_string(),
            figures.net().to_string(),
            if_billed(*fees),
            if_billed(figures.after_fees()),
        ]
    });
    let parts = stream::iter([head(context.lang, FIGURE_COLUMNS), csv(rows)]);
    Ok(attachment(&format!("figures-{month}"), Body::from_stream(parts)))
}

pub async fn orders(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let lang = context.lang;
    let search = Filters::read(&context, query)?.search;
    if access.search_orders(&search, &Cursor::FIRST).await.map_err(context.fail())?.is_too_broad {
        return Err(context.refuse(Field::Search.invalid(FieldProblem::PrefixTooCommon), "/orders"));
    }
    access.record(None, &OperatorAction::Export).await.map_err(context.fail())?;

    let batches = stream::try_unfold(Some(None), move |next: Option<Option<String>>| {
        let access = access.clone();
        let context = context.clone();
        let search = search.clone();
        async move {
            let Some(after) = next else { return anyhow::Ok(None) };
            let found = access.search_orders(&search, &Cursor { after, limit: BATCH_ROWS }).await?;
            anyhow::ensure!(!found.is_too_broad, "too many orders have come to match");
            let found = found.page;
            let next = found.has_more.then(|| found.items.last().map(|order| order.id.clone()));
            Ok(Some((csv(found.items.iter().map(|order| row(&context, order)))?, next)))
        }
    });
    let parts = stream::iter([head(lang, ORDER_COLUMNS)]).chain(batches);
    Ok(attachment(&format!("orders-{}", clock::day_of(clock::now())), Body::from_stream(parts)))
}

fn attachment(name: &str, body: Body) -> Response {
    let name = format!("attachment; filename=\"{name}.csv\"");
    page::private((
        [(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, name.as_str())],
        body,
    ))
}

/// Without the byte-order mark, Excel takes UTF-8 for the local code page.
fn head<const N: usize>(lang: Lang, columns: [Column; N]) -> anyhow::Result<Vec<u8>> {
    let line = csv([columns.map(|column| column.localize(lang))])?;
    Ok(["\u{feff}".as_bytes(), &line].concat())
}

fn csv<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> anyhow::Result<Vec<u8>> {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF);
    let mut writer = builder.from_writer(Vec::new());
    for row in rows {
        writer.write_record(row)?;
    }
    Ok(writer.into_inner()?)
}

fn row(context: &PageContext, order: &Order) -> [String; ORDER_COLUMNS.len()] {
    [
        as_text(&order.terms.out_trade_no),
        as_text(&order.terms.subject),
        context.label(&order.status()),
        order.terms.amount.to_string(),
        order.amount_refunded().to_string(),
        as_text(order.trade_no().unwrap_or_default()),
        clock::to_beijing(order.created_at),
        order.paid_at().map(clock::to_beijing).unwrap_or_default(),
        as_text(&order.account),
        order.id.clone(),
        as_text(&order.shop),
        order.terms.link.as_ref().map(|link| link.id.clone()).unwrap_or_default(),
        as_text(order.note().unwrap_or_default()),
    ]
}

/// A leading `'` keeps text from being a formula. A trailing tab, as in Alipay's own bills, keeps it
/// from being rounded as a number or taken for a date.
fn as_text(text: &str) -> String {
    if text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(|c| "=+-@＝＋－＠".contains(c))
    {
        format!("'{text}")
    } else if text.ends_with(|c: char| c.is_ascii_digit())
        || text.starts_with(|c: char| c.is_ascii_digit())
    {
        format!("{text}\t")
    } else {
        text.to_owned()
    }
}
