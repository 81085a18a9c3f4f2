//! Orders, refunds and figures as CSV files that Excel opens unharmed.

use axum::body::Body;
use axum::extract::RawQuery;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::Response;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::columns::{self, Cell, Column, Heading};
use super::month::Month;
use crate::domain::{Localize, OperatorAction, clock};
use crate::http::console::orders::list::read_search;
use crate::http::console::{PageContext, PageResult, Session, input, query};
use crate::http::{Lang, page};
use crate::payments::{self, ScopedAccess};
use crate::store::{Cursor, ListedOrder, ListedRefund, Page, RefundFilter, Search};

const BATCH_ROWS: u16 = 1000;
const CSV: &str = "text/csv; charset=utf-8";

/// Goes through a list. `next` gives some rows, and what to go on after if there are more.
fn batches<Row, Next>(
    next: impl Fn(Cursor) -> Next,
) -> impl Stream<Item = payments::Result<Vec<Row>>>
where
    Next: Future<Output = payments::Result<(Vec<Row>, Option<String>)>>,
{
    let cursor = |after| Cursor { after, limit: BATCH_ROWS };
    stream::try_unfold(Some(cursor(None)), move |at: Option<Cursor>| {
        let reading = at.map(&next);
        async move {
            let Some(reading) = reading else { return Ok(None) };
            let (rows, after) = reading.await?;
            Ok(Some((rows, after.map(Some).map(cursor))))
        }
    })
}

pub fn all_orders(
    access: ScopedAccess,
    search: Search,
) -> impl Stream<Item = payments::Result<Vec<ListedOrder>>> {
    batches(move |cursor| {
        let (access, search) = (access.clone(), search.clone());
        async move { access.next_orders(&search, &cursor).await }
    })
}

pub fn all_refunds(
    access: ScopedAccess,
    filter: RefundFilter,
) -> impl Stream<Item = payments::Result<Vec<ListedRefund>>> {
    batches(move |cursor| {
        let access = access.clone();
        async move {
            let Page { items, has_more } = access.refunds(filter, &cursor).await?;
            let after = items.last().filter(|_| has_more).map(|last| last.id.clone());
            Ok((items, after))
        }
    })
}

/// One row for each day and shop, and none of totals, so that a column can be summed.
pub async fn figures(Session { context, access }: Session, text: RawQuery) -> PageResult {
    let month = Month::read(&query(text)).map_err(context.fail())?;
    let takings = month.takings(&access).await.map_err(context.fail())?;
    let action = OperatorAction::ExportFigures { month: month.to_string() };
    access.record(None, &action).await.map_err(context.fail())?;
    let rows = takings.0.iter().map(|((day, shop), figures)| {
        let names = [Cell::Plain(day.to_string()), Cell::text(shop)];
        names.into_iter().chain(columns::cells(&context, columns::FIGURES, figures)).collect()
    });
    let headings =
        [vec![Heading::Day, Heading::Shop], columns::headings(columns::FIGURES)].concat();
    let parts = stream::iter([head(context.lang, &headings), csv(rows)]);
    Ok(attachment(&format!("figures-{month}.csv"), CSV, Body::from_stream(parts)))
}

pub async fn orders(Session { context, access }: Session, text: RawQuery) -> PageResult {
    let search = read_search(&query(text)).map_err(|invalid| context.refuse(invalid, "/orders"))?;
    access.record(None, &OperatorAction::Export).await.map_err(context.fail())?;
    let name = file_name("orders", search.from, search.to);
    Ok(list(context, &name, columns::ORDERS, all_orders(access, search)))
}

pub async fn refunds(Session { context, access }: Session, text: RawQuery) -> PageResult {
    let [from, to] =
        input::days(&query(text)).map_err(|invalid| context.refuse(invalid, "/refunds"))?;
    access.record(None, &OperatorAction::ExportRefunds).await.map_err(context.fail())?;
    let all = all_refunds(access, RefundFilter::Counted { from, to });
    Ok(list(context, &file_name("refunds", from, to), columns::REFUNDS, all))
}

fn file_name(what: &str, from: Option<time::Date>, to: Option<time::Date>) -> String {
    let to = to.unwrap_or(clock::day_of(clock::now()));
    match from.filter(|from| *from != to) {
        Some(from) => format!("{what}-{from}-to-{to}.csv"),
        None => format!("{what}-{to}.csv"),
    }
}

fn list<Row>(
    context: PageContext,
    name: &str,
    columns: &'static [Column<Row>],
    batches: impl Stream<Item = payments::Result<Vec<Row>>> + Send + 'static,
) -> Response {
    let head = stream::iter([head(context.lang, &columns::headings(columns))]);
    let lines = batches
        .err_into::<anyhow::Error>()
        .map(move |rows| csv(rows?.iter().map(|row| columns::cells(&context, columns, row))));
    attachment(name, CSV, Body::from_stream(head.chain(lines)))
}

pub fn attachment(name: &str, content_type: &str, body: Body) -> Response {
    let name = format!("attachment; filename=\"{name}\"");
    page::private(([(CONTENT_TYPE, content_type), (CONTENT_DISPOSITION, name.as_str())], body))
}

/// Without the byte-order mark, Excel takes UTF-8 for the local code page.
fn head(lang: Lang, headings: &[Heading]) -> anyhow::Result<Vec<u8>> {
    let line = csv([headings.iter().map(|it| Cell::Plain(it.localize(lang))).collect()])?;
    Ok(["\u{feff}".as_bytes(), &line].concat())
}

fn csv(rows: impl IntoIterator<Item = Vec<Cell>>) -> anyhow::Result<Vec<u8>> {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF);
    let mut writer = builder.from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(|cell| match cell {
            Cell::Text(text) => as_text(&text),
            Cell::Plain(text) => text,
            Cell::Count(count) => count.to_string(),
            Cell::Amount(amount) => amount.to_string(),
            Cell::Time(at) => clock::to_beijing(at),
            Cell::Empty => String::new(),
        }))?;
    }
    Ok(writer.into_inner()?)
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
