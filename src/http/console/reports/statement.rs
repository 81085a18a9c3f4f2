//! A month's accounts as one Excel workbook: a summary, the payments and the refunds.
//!
//! Rows go to temporary files as they are read. The summary is summed from those very rows, so the sheets
//! agree even while payments arrive.

use std::collections::BTreeMap;
use std::io::Seek;
use std::pin::pin;

use axum::body::Body;
use axum::extract::RawQuery;
use futures_util::{Stream, TryStreamExt};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};
use tokio::sync::Semaphore;
use tokio_util::io::ReaderStream;

use super::columns::{self, Cell, Column, Heading};
use super::export::{all_orders, all_refunds, attachment};
use super::month::Month;
use crate::domain::{
    Field, FieldProblem, Figures, Localize, Money, OperatorAction, Takings, Timestamp, clock,
    localized,
};
use crate::http::console::{ConsoleError, PageContext, PageResult, Session, query};
use crate::payments::{self, Error, ScopedAccess};
use crate::store::{DayOf, RefundFilter, Search};

const MAX_ROWS: u32 = 100_000;
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
static BUILDING: Semaphore = Semaphore::const_new(1);

localized! {
    enum Wording {
        Summary => "汇总", "Summary";
        Payments => "收款明细", "Payments";
        Refunds => "退款明细", "Refunds";
        Title { month: String, shops: Vec<String> } => "{month} 月度对账单 · {shops}", "Statement for {month} · {shops}";
        AllShops => "全部商店", "all shops";
        Made { at: String } =>
            "生成于 {at}（北京时间）。收款和退款各按发生的那一天计入；重复付款及其退款不计在内。",
            "Made at {at} (UTC+8). A payment and a refund each count on their own day. Duplicate payments and their refunds are left out.";
        AboutFees =>
            "服务费来自支付宝账单，还没有对账的日子留空。负数是退款时退回的服务费。",
            "Fees come from Alipay’s bills, and are empty until a day has been compared. A negative fee was given back with a refund.";
        Total => "合计", "Total";
        UnlistedFees => "其中不在明细里的服务费", "Of which, fees in no row";
        AboutUnlistedFees =>
            "账单里有、但对不上某一行的服务费。例如重复付款、已撤销的扫码、合并记录的几笔退款，或者没有保存明细的旧账单。",
            "The bills have these fees, but for no single row: duplicates, cancelled scans, refunds that are listed as one, or old bills whose rows were not stored.";
    }
}

fn too_many() -> Error {
    Field::Month.invalid(FieldProblem::TooManyRows { max: MAX_ROWS }).into()
}

pub async fn download(Session { context, access }: Session, text: RawQuery) -> PageResult {
    let month = Month::read(&query(text)).map_err(context.fail())?;
    let back = format!("/figures?month={month}");
    let refuse = |error: anyhow::Error| match error.downcast::<Error>() {
        Ok(error) => context.refuse(error, &back),
        Err(error) => context.refuse(ConsoleError::NotWritten(error.to_string()), &back),
    };
    let file = build(&context, &access, month).await.map_err(refuse)?;
    let action = OperatorAction::ExportStatement { month: month.to_string() };
    access.record(None, &action).await.map_err(context.fail())?;
    let shop = context.shop.as_ref().map(|shop| format!("-{shop}")).unwrap_or_default();
    let body = Body::from_stream(ReaderStream::new(tokio::fs::File::from_std(file)));
    Ok(attachment(&format!("statement-{month}{shop}.xlsx"), XLSX, body))
}

/// What a row adds to the summary.
struct Entry<'a> {
    at: Timestamp,
    shop: &'a str,
    figures: Figures,
}

struct Statement<'a> {
    context: &'a PageContext,
    workbook: Workbook,
    /// Without fees.
    sums: Takings,
    listed_fees: Money,
    rows: u32,
}

async fn build(
    context: &PageContext,
    access: &ScopedAccess,
    month: Month,
) -> anyhow::Result<std::fs::File> {
    let turn = BUILDING.acquire().await?;
    let billed = month.takings(access).await?;
    if billed.total().payments > MAX_ROWS.into() {
        return Err(too_many().into());
    }
    let mut file = tempfile::tempfile()?;
    let mut workbook = Workbook::new();
    workbook.add_worksheet();
    let mut statement = Statement {
        context,
        workbook,
        sums: Takings(BTreeMap::new()),
        listed_fees: Money::ZERO,
        rows: 0,
    };

    let (from, to) = (Some(month.first_day()), Some(month.last_day()));
    let orders =
        all_orders(access.clone(), Search { by: DayOf::Payment, from, to, ..Search::default() });
    let column = |wanted: &Heading| columns::ORDERS.iter().find(|(it, _)| it == wanted).copied();
    let payment_columns = Vec::from_iter(columns::PAYMENTS.iter().filter_map(column));
    let payments = statement.add_list(Wording::Payments, &payment_columns, orders, |it| Entry {
        at: it.counted_at().unwrap_or(it.created_at),
        shop: &it.shop,
        figures: Figures { payments: 1, paid: it.terms.amount, fees: it.fee, ..Figures::default() },
    });
    payments.await?;
    let refunds = all_refunds(access.clone(), RefundFilter::Counted { from, to });
    let refunds = statement.add_list(Wording::Refunds, columns::REFUNDS, refunds, |it| Entry {
        at: it.at,
        shop: &it.shop,
        figures: Figures { refunded: it.amount, fees: it.fee, ..Figures::default() },
    });
    refunds.await?;
    let mut workbook = statement.summarise(month, billed)?;

    let saving = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        workbook.save_to_writer(&mut file)?;
        file.rewind()?;
        Ok(file)
    });
    saving.await?
}

impl Statement<'_> {
    async fn add_list<Row>(
        &mut self,
        name: Wording,
        columns: &[Column<Row>],
        batches: impl Stream<Item = payments::Result<Vec<Row>>>,
        entry_of: fn(&Row) -> Entry<'_>,
    ) -> anyhow::Result<()> {
        let mut sheet =
            Sheet::new(self.context, self.workbook.add_worksheet_with_constant_memory()?, &name)?;
        sheet.add_headings(&columns::headings(columns))?;
        let mut batches = pin!(batches);
        while let Some(rows) = batches.try_next().await? {
            for row in &rows {
                self.rows =
                    Some(self.rows + 1).filter(|rows| *rows <= MAX_ROWS).ok_or_else(too_many)?;
                sheet.add(columns::cells(self.context, columns, row))?;
                let Entry { at, shop, figures } = entry_of(row);
                let sum = self.sums.0.entry((clock::day_of(at), shop.to_owned())).or_default();
                *sum = *sum + Figures { fees: None, ..figures };
                self.listed_fees += figures.fees.unwrap_or_default();
            }
        }
        sheet.cells.set_freeze_panes(1, 0)?.autofilter(
            0,
            0,
            sheet.row - 1,
            u16::try_from(columns.len() - 1)?,
        )?;
        Ok(())
    }

    /// The fees are the bills' own sums, as on the Figures page.
    fn summarise(self, month: Month, billed: Takings) -> anyhow::Result<Workbook> {
        let Self { context, mut workbook, mut sums, listed_fees, .. } = self;
        for (key, figures) in billed.0.into_iter().filter(|(_, it)| it.fees.is_some()) {
            sums.0.entry(key).or_default().fees = figures.fees;
        }
        let words = |text: Wording| Cell::Plain(text.localize(context.lang));
        let line = |name: Cell, figures: &Figures| {
            Vec::from_iter([name].into_iter().chain(columns::cells(
                context,
                columns::FIGURES,
                figures,
            )))
        };
        let headings = |first| [vec![first], columns::headings(columns::FIGURES)].concat();
        let shops = match &context.shop {
            Some(shop) => vec![context.shop_title(shop)],
            None if context.sees_all => vec![Wording::AllShops.localize(context.lang)],
            None => context.shops.iter().map(|shop| context.shop_title(shop)).collect(),
        };
        let mut sheet = Sheet::new(context, workbook.worksheet_from_index(0)?, &Wording::Summary)?;
        sheet.add(vec![words(Wording::Title { month: month.to_string(), shops })])?;
        sheet.add(vec![words(Wording::Made { at: clock::to_beijing(clock::now()) })])?;
        sheet.add(vec![words(Wording::AboutFees)])?;
        sheet.add(Vec::new())?;
        sheet.add_headings(&headings(Heading::ShopName))?;
        for (shop, figures) in sums.by_shop() {
            sheet.add(line(Cell::text(&context.shop_title(shop)), &figures))?;
        }
        let total = sums.total();
        sheet.add(line(words(Wording::Total), &total))?;
        let unlisted = total.fees.unwrap_or_default() - listed_fees;
        if unlisted != Money::ZERO {
            let gap = std::iter::repeat_with(|| Cell::Empty).take(4);
            let rest = [Cell::Amount(unlisted), words(Wording::AboutUnlistedFees)];
            sheet
                .add([words(Wording::UnlistedFees)].into_iter().chain(gap).chain(rest).collect())?;
        }
        sheet.add(Vec::new())?;
        sheet.add_headings(&headings(Heading::Day))?;
        for (day, figures) in sums.by_day() {
            sheet.add(line(Cell::Plain(day.to_string()), &figures))?;
        }
        Ok(workbook)
    }
}

/// A worksheet that is written from the top down.
struct Sheet<'a> {
    context: &'a PageContext,
    cells: &'a mut Worksheet,
    row: u32,
    text: Format,
    amount: Format,
    time: Format,
}

impl<'a> Sheet<'a> {
    fn new(
        context: &'a PageContext,
        cells: &'a mut Worksheet,
        name: &Wording,
    ) -> anyhow::Result<Self> {
        cells.set_name(name.localize(context.lang))?.set_landscape().set_print_fit_to_pages(1, 0);
        let [text, amount, time] = ["@", "#,##0.00", "yyyy-mm-dd hh:mm:ss"]
            .map(|format| Format::new().set_num_format(format));
        Ok(Self { context, cells, row: 0, text, amount, time })
    }

    /// A column that is too narrow shows ### for an amount.
    fn add_headings(&mut self, headings: &[Heading]) -> anyhow::Result<()> {
        let bold = Format::new().set_bold().set_background_color(0xE3E7EE);
        for (column, heading) in (0..).zip(headings) {
            let width = match heading {
                Heading::OrderNumber | Heading::Subject | Heading::TradeNumber => 32,
                Heading::RefundNumber | Heading::OrderId => 44,
                Heading::Paid | Heading::RefundedAt | Heading::ShopName | Heading::Day => 25,
                _ => 20,
            };
            self.cells.set_column_width(column, width)?;
            self.cells.write_string_with_format(
                self.row,
                column,
                heading.localize(self.context.lang),
                &bold,
            )?;
        }
        self.row += 1;
        Ok(())
    }

    fn add(&mut self, cells: Vec<Cell>) -> anyhow::Result<()> {
        let (sheet, row) = (&mut *self.cells, self.row);
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Text(text) => {
                    sheet.write_string_with_format(row, column, text, &self.text)?
                }
                Cell::Plain(text) => sheet.write_string(row, column, text)?,
                Cell::Count(count) => sheet.write_number(row, column, u32::try_from(count)?)?,
                // A spreadsheet's only kind of number is a double. Nothing is computed with this one, which
                // the library writes back as the same decimal text.
                Cell::Amount(amount) => sheet.write_number_with_format(
                    row,
                    column,
                    amount.to_string().parse::<f64>()?,
                    &self.amount,
                )?,
                Cell::Time(at) => {
                    let at = ExcelDateTime::parse_from_str(&clock::to_beijing(at))?;
                    sheet.write_datetime_with_format(row, column, at, &self.time)?
                }
                Cell::Empty => continue,
            };
        }
        self.row += 1;
        Ok(())
    }
}
