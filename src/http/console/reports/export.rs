//! Orders and figures as CSV files that Excel opens unharmed.

use axum::body::Body;
use axum::extract::RawQuery;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::Response;
use futures_util::{StreamExt, stream};

use super::figures::Month;
use crate::domain::{Figures, InvalidField, Money, Order, clock};
use crate::http::console::orders::Filters;
use crate::http::console::{PageResult, Session, labels};
use crate::http::{Lang, page};
use crate::store::Cursor;

const BATCH_ROWS: u16 = 1000;
const ORDER_COLUMNS: [(&str, &str); 11] = [
    ("商户订单号", "Order number"),
    ("商品", "Subject"),
    ("状态", "Status"),
    ("金额（元）", "Amount (yuan)"),
    ("已退款（元）", "Refunded (yuan)"),
    ("支付宝交易号", "Alipay trade number"),
    ("创建时间（北京时间）", "Created (UTC+8)"),
    ("支付时间（北京时间）", "Paid (UTC+8)"),
    ("账户", "Account"),
    ("ID", "ID"),
    ("商店", "Shop"),
];

const FIGURE_COLUMNS: [(&str, &str); 8] = [
    ("日期（北京时间）", "Day (UTC+8)"),
    ("商店", "Shop"),
    ("收款笔数", "Payments"),
    ("收款（元）", "Takings (yuan)"),
    ("退款（元）", "Refunds (yuan)"),
    ("净额（元）", "Net (yuan)"),
    ("服务费（元）", "Fees (yuan)"),
    ("扣除服务费后（元）", "After fees (yuan)"),
];

/// One row for each day and shop, and none of totals, so that a column can be summed.
pub async fn figures(Session { context, access, .. }: Session, query: RawQuery) -> PageResult {
    let month = Month::read(&context, query)?;
    let takings = month.takings(&context, &access).await?;
    access.record(None, format!("export_figures {month}")).await.map_err(context.fail())?;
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

pub async fn orders(Session { context, access, .. }: Session, query: RawQuery) -> PageResult {
    let (lang, search) = (context.lang, Filters::read(&context, query)?.search);
    if access.search_orders(&search, &Cursor::FIRST).await.map_err(context.fail())?.is_too_broad {
        let problem = InvalidField::new("q", "starts over 10,000 orders' numbers. Type more of it");
        return Err(context.refuse(problem.into(), "/orders"));
    }
    access.record(None, "export".to_owned()).await.map_err(context.fail())?;

    let batches = stream::try_unfold(Some(None), move |next: Option<Option<String>>| {
        let (access, search) = (access.clone(), search.clone());
        async move {
            let Some(after) = next else { return anyhow::Ok(None) };
            let found = access.search_orders(&search, &Cursor { after, limit: BATCH_ROWS }).await?;
            anyhow::ensure!(!found.is_too_broad, "too many orders have come to match");
            let found = found.page;
            let next = found.has_more.then(|| found.items.last().map(|order| order.id.clone()));
            Ok(Some((csv(found.items.iter().map(|order| row(lang, order)))?, next)))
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
fn head<const N: usize>(lang: Lang, columns: [(&str, &str); N]) -> anyhow::Result<Vec<u8>> {
    let line = csv([columns.map(|(chinese, english)| lang.of(chinese, english).to_owned())])?;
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

fn row(lang: Lang, order: &Order) -> [String; ORDER_COLUMNS.len()] {
    [
        as_text(&order.terms.out_trade_no),
        as_text(&order.terms.subject),
        labels::status(lang, order.status()),
        order.terms.amount.to_string(),
        order.amount_refunded().to_string(),
        as_text(order.trade_no().unwrap_or_default()),
        clock::to_beijing(order.created_at),
        order.paid_at().map(clock::to_beijing).unwrap_or_default(),
        as_text(&order.account),
        order.id.clone(),
        as_text(&order.shop),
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
