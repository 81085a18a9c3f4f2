//! Orders as a CSV that Excel opens unharmed.

use axum::body::Body;
use axum::extract::RawQuery;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use futures_util::{StreamExt, stream};

use super::orders::Filters;
use super::{Operator, Reply, labels};
use crate::domain::{Order, clock};
use crate::http::{Lang, page};
use crate::store::Cursor;

const BATCH_ROWS: u16 = 1000;
const COLUMNS: [(&str, &str); 11] = [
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

pub async fn orders(Operator { frame, desk }: Operator, query: RawQuery) -> Reply {
    let (lang, search) = (frame.lang, Filters::read(&frame, query)?.search);
    desk.record(None, "export".to_owned()).await.map_err(frame.fail())?;

    // Without the byte-order mark, Excel takes UTF-8 for the local code page.
    let head = csv([COLUMNS.map(|(chinese, english)| lang.of(chinese, english).to_owned())]);
    let head = head.map(|line| ["\u{feff}".as_bytes(), &line].concat());
    let batches = stream::try_unfold(Some(None), move |next: Option<Option<String>>| {
        let (desk, search) = (desk.clone(), search.clone());
        async move {
            let Some(after) = next else { return anyhow::Ok(None) };
            let found = desk.search_orders(&search, &Cursor { after, limit: BATCH_ROWS }).await?;
            let next = found.has_more.then(|| found.items.last().map(|order| order.id.clone()));
            Ok(Some((csv(found.items.iter().map(|order| row(lang, order)))?, next)))
        }
    });
    let name = format!("attachment; filename=\"orders-{}.csv\"", clock::day_of(clock::now()));
    let headers =
        [(CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()), (CONTENT_DISPOSITION, name)];
    Ok(page::private((headers, Body::from_stream(stream::iter([head]).chain(batches)))))
}

fn csv(rows: impl IntoIterator<Item = [String; COLUMNS.len()]>) -> anyhow::Result<Vec<u8>> {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF);
    let mut writer = builder.from_writer(Vec::new());
    for row in rows {
        writer.write_record(row)?;
    }
    Ok(writer.into_inner()?)
}

fn row(lang: Lang, order: &Order) -> [String; COLUMNS.len()] {
    [
        as_text(&order.terms.out_trade_no),
        as_text(&order.terms.subject),
        labels::status(lang, order.status()).to_owned(),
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
