//! Reading Alipay's daily bill (业务明细), as downloaded or as a spreadsheet has saved it.
//!
//! A bill is unsigned, so it is checked against its own footer and believed in nothing.

mod align;
mod lines;
mod row;

#[cfg(test)]
mod tests;

use std::io::{Read, Seek};

use time::{Date, Duration, Month, PrimitiveDateTime, Time};

use self::lines::Lines;
use self::row::Columns;
use crate::domain::{BillError, BillRow, Money, NotABill, RowKind};

/// The most that a bill may hold, unpacked: about four million rows.
pub const MAX_BYTES: u64 = 1 << 30;
const MAX_ZIP_ENTRIES: usize = 64;
const MAX_HEAD_LINES: usize = 40;

impl From<NotABill> for BillError {
    fn from(why: NotABill) -> Self {
        Self::NotABill { why }
    }
}

impl From<std::io::Error> for BillError {
    fn from(error: std::io::Error) -> Self {
        Self::Unreadable { why: error.to_string() }
    }
}

impl From<zip::result::ZipError> for BillError {
    fn from(error: zip::result::ZipError) -> Self {
        Self::Damaged { why: error.to_string() }
    }
}

type Result<T> = std::result::Result<T, BillError>;

#[derive(Debug, PartialEq)]
pub struct Summary {
    pub seller_id: String,
    pub day: Date,
    pub payments: Total,
    pub refunds: Total,
}

/// What the footer states: a count, and the sum of 商家实收.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Total {
    pub count: u64,
    pub received: Money,
}

/// Reads a zip or a CSV from its start, and passes on each row until `take` says false. The rows
/// can be relied on only once this has returned `Ok`.
pub fn read(mut file: impl Read + Seek, take: &mut dyn FnMut(BillRow) -> bool) -> Result<Summary> {
    if file.seek(std::io::SeekFrom::End(0))? > MAX_BYTES {
        return Err(BillError::TooLarge);
    }
    let mut magic = Vec::new();
    file.rewind()?;
    file.by_ref().take(4).read_to_end(&mut magic)?;
    file.rewind()?;
    match magic.as_slice() {
        [b'P', b'K', ..] => read_zip(file, take),
        [0xd0, 0xcf, 0x11, 0xe0] => Err(NotABill::Workbook.into()),
        _ => read_text(file, take),
    }
}

/// Entries are told apart by their content, since their names are in GBK and may have been changed.
fn read_zip(file: impl Read + Seek, take: &mut dyn FnMut(BillRow) -> bool) -> Result<Summary> {
    let mut zip = zip::ZipArchive::new(file)?;
    if zip.decompressed_size().is_some_and(|size| size > MAX_BYTES.into()) {
        return Err(BillError::TooLarge);
    }
    if zip.index_for_name("[Content_Types].xml").is_some() {
        return Err(NotABill::Workbook.into());
    }
    let mut found = None;
    let mut details = 0;
    for index in 0..zip.len().min(MAX_ZIP_ENTRIES) {
        match Lines::new(zip.by_index(index)?).and_then(|mut lines| read_head(&mut lines)) {
            Err(BillError::NotABill { .. } | BillError::Line { .. }) => {}
            _ => (found, details) = (Some(index), details + 1),
        }
    }
    match found {
        Some(index) if details == 1 => read_text(zip.by_index(index)?, take),
        Some(_) => Err(NotABill::SeveralInZip.into()),
        None => Err(NotABill::NoneInZip.into()),
    }
}

fn read_text(text: impl Read, take: &mut dyn FnMut(BillRow) -> bool) -> Result<Summary> {
    let mut lines = Lines::new(text)?;
    let (mut summary, columns) = read_head(&mut lines)?;
    let mut stated_payments = None;
    let mut stated_refunds = None;
    while let Some((number, line)) = lines.next()? {
        if let Some(remark) = remark(&line) {
            stated_payments = stated_payments.or_else(|| stated_total(remark, "交易合计"));
            stated_refunds = stated_refunds.or_else(|| stated_total(remark, "退款合计"));
            continue;
        }
        let (row, received) = match columns.read(&line) {
            Ok(read) => read,
            Err(_) if stated_payments.is_none() && lines.next()?.is_none() => break,
            Err(why) => return Err(BillError::Line { number, why }),
        };
        let total =
            if row.kind == RowKind::Payment { &mut summary.payments } else { &mut summary.refunds };
        total.count += 1;
        total.received += received;
        if !take(row) {
            return Err(BillError::Unreadable { why: "reading was stopped".to_owned() });
        }
    }
    check_total("交易合计", stated_payments, summary.payments)?;
    check_total("退款合计", stated_refunds, summary.refunds)?;
    Ok(summary)
}

/// Reads up to and including the line that names the columns.
fn read_head(lines: &mut Lines<impl Read>) -> Result<(Summary, Columns)> {
    let mut seller_id = None;
    let mut period = None;
    for _ in 0..MAX_HEAD_LINES {
        let Some((_, line)) = lines.next()? else { break };
        if line.contains("业务汇总") {
            return Err(NotABill::Summary.into());
        }
        if let Some(remark) = remark(&line) {
            // The account is the seller's id followed by 0156.
            let account = remark.strip_prefix("账号").and_then(|rest| digit_runs(rest).next());
            seller_id =
                seller_id.or(account.and_then(|digits| digits.get(..16)).map(str::to_owned));
            period = period.or_else(|| read_period(remark));
        } else if let Some(columns) = Columns::find(&line)? {
            let missing = |name: &str| BillError::NoLine { name: name.to_owned() };
            let (start, end) = period.ok_or_else(|| missing("起始日期"))?;
            let day = start.date();
            let short_by = start + Duration::DAY - end;
            if start.time() != Time::MIDNIGHT
                || !(Duration::ZERO..=Duration::MINUTE).contains(&short_by)
            {
                return Err(BillError::NotDaily { start: start.to_string(), end: end.to_string() });
            }
            let seller_id = seller_id.ok_or_else(|| missing("账号"))?;
            let zero = Total::default();
            return Ok((Summary { seller_id, day, payments: zero, refunds: zero }, columns));
        }
    }
    Err(NotABill::NoTradeColumn.into())
}

/// What follows `#`. A spreadsheet may have put the line in quotes.
fn remark(line: &str) -> Option<&str> {
    line.trim_start_matches(['"', ' ']).strip_prefix('#').map(str::trim)
}

fn digit_runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty())
}

fn read_period(remark: &str) -> Option<(PrimitiveDateTime, PrimitiveDateTime)> {
    let moment = |text: &str| {
        let mut parts = digit_runs(text);
        let year = parts.next()?.parse().ok().filter(|year| (1970..3000).contains(year))?;
        let mut next = || parts.next().map_or(Some(0), |digits| digits.parse::<u8>().ok());
        let date = Date::from_calendar_date(year, Month::try_from(next()?).ok()?, next()?).ok()?;
        date.with_hms(next()?, next()?, next()?).ok()
    };
    let (start, end) = remark.strip_prefix("起始日期")?.split_once("终止日期")?;
    moment(start).zip(moment(end))
}

/// Reads `交易合计：6笔，商家实收共0.06元，…`.
fn stated_total(remark: &str, name: &str) -> Option<Total> {
    let rest = remark.strip_prefix(name)?;
    let received = rest.split_once('共')?.1.split_once('元')?.0.trim().parse().ok()?;
    Some(Total { count: digit_runs(rest).next()?.parse().ok()?, received })
}

fn check_total(name: &str, stated: Option<Total>, found: Total) -> Result<()> {
    match stated {
        None => Err(BillError::NoLine { name: name.to_owned() }),
        Some(stated) if stated == found => Ok(()),
        Some(stated) => Err(BillError::WrongTotal {
            name: name.to_owned(),
            stated_rows: stated.count,
            stated: stated.received,
            rows: found.count,
            found: found.received,
        }),
    }
}
