//! One line of the bill's table. Errors continue a sentence that starts with the line's number.

use std::borrow::Cow;

use super::BillError;
use crate::domain::{BillRow, Money, RowKind};

const TRADE_NO: &str = "支付宝交易号";
/// The digits that a spreadsheet keeps of a number.
const SPREADSHEET_DIGITS: usize = 15;
const USE_THE_ORIGINAL: &str = "Use the file as Alipay gave it, or import that column as text";

/// Where each column is.
pub struct Columns {
    delimiter: char,
    width: usize,
    trade_no: usize,
    out_trade_no: usize,
    kind: usize,
    amount: usize,
    received: usize,
    out_request_no: usize,
    fee: usize,
    /// The subject's, if the creation time follows it as in Alipay's own layout.
    subject: Option<usize>,
    /// Whether the last column is the remark, which is free text too.
    ends_with_remark: bool,
}

impl Columns {
    /// `None` unless this is the line that names the columns.
    pub fn find(line: &str) -> Result<Option<Self>, BillError> {
        if !line.contains(TRADE_NO) {
            return Ok(None);
        }
        let delimiter =
            ['\t', ';', ','].into_iter().max_by_key(|&c| line.matches(c).count()).unwrap_or(',');
        let cells = split_quoted(line, delimiter);
        let names: Vec<&str> =
            cells.iter().filter_map(|cell| cell.split(['（', '(']).next()).map(str::trim).collect();
        let position = |wanted| names.iter().position(|name| *name == wanted);
        let column = |name| {
            position(name).ok_or_else(|| BillError::Incomplete(format!("it has no column {name}")))
        };
        Ok(Some(Self {
            delimiter,
            width: names.len(),
            ends_with_remark: names.last() == Some(&"备注"),
            trade_no: column(TRADE_NO)?,
            out_trade_no: column("商户订单号")?,
            kind: column("业务类型")?,
            amount: column("订单金额")?,
            received: column("商家实收")?,
            out_request_no: column("退款批次号/请求号")?,
            fee: column("服务费")?,
            subject: position("商品名称")
                .filter(|subject| position("创建时间") == Some(subject + 1)),
        }))
    }

    /// The row, and its 商家实收, which the footer sums.
    pub fn read(&self, line: &str) -> Result<(BillRow, Money), String> {
        let cells = self.split(line)?;
        let cell = |index: usize| cells.get(index).map_or("", AsRef::as_ref);
        let money = |index| Self::money(cell(index));
        let (kind, amount) = match cell(self.kind).trim() {
            "交易" => (RowKind::Payment, money(self.amount)?),
            "退款" => (RowKind::Refund, -money(self.amount)?),
            other => {
                return Err(format!("has the 业务类型 {other:?}, which is neither 交易 nor 退款"));
            }
        };
        if amount <= Money::ZERO {
            return Err("has an amount with the wrong sign".to_owned());
        }
        let row = BillRow {
            kind,
            trade_no: trade_no(cell(self.trade_no))?,
            out_trade_no: number(cell(self.out_trade_no))?.unwrap_or_default(),
            out_request_no: number(cell(self.out_request_no))?,
            amount,
            fee: -money(self.fee)?,
        };
        Ok((row, money(self.received)?))
    }

    /// Alipay quotes nothing, not even a subject with `"` or `,` in it. A spreadsheet does.
    fn split<'a>(&self, line: &'a str) -> Result<Vec<Cow<'a, str>>, String> {
        // A spreadsheet may leave out the last cell, the remark, when it is empty.
        let fits = |cells: &[Cow<str>]| {
            let spare = cells.get(self.width..).unwrap_or_default();
            cells.len() + 1 >= self.width && spare.iter().all(|cell| cell.trim().is_empty())
        };
        let quoted = line.contains('"').then(|| split_quoted(line, self.delimiter));
        if let Some(cells) = quoted.filter(|cells| fits(cells) && self.subject_overflow(cells) == 0)
        {
            return Ok(cells);
        }
        let mut cells: Vec<Cow<str>> = line.split(self.delimiter).map(Cow::Borrowed).collect();
        if let Some(subject) = self.subject {
            cells.drain(
                subject.min(cells.len())
                    ..(subject + self.subject_overflow(&cells)).min(cells.len()),
            );
        }
        // Surplus cells are the remark's if the fee, which comes just before it, is in its place.
        if self.ends_with_remark
            && cells
                .get(self.fee)
                .is_some_and(|fee| fee.contains('.') && fee.parse::<Money>().is_ok())
        {
            cells.truncate(self.width);
        }
        let problem =
            || format!("has {} cells, where the table has {} columns", cells.len(), self.width);
        if fits(&cells) { Ok(cells) } else { Err(problem()) }
    }

    /// How many cells too many the subject takes, judging by where the creation time is.
    fn subject_overflow(&self, cells: &[Cow<str>]) -> usize {
        let is_time =
            |cell: &Cow<str>| cell.starts_with("20") && cell.len() == 19 && cell.contains(':');
        let after_subject =
            cells.iter().skip(self.subject.map_or(usize::MAX, |subject| subject + 1));
        after_subject
            .take(cells.len().saturating_sub(self.width) + 1)
            .position(is_time)
            .unwrap_or(0)
    }

    fn money(cell: &str) -> Result<Money, String> {
        let mut text: String =
            cell.chars().filter(|c| !c.is_whitespace() && !"¥￥'".contains(*c)).collect();
        // No amount has three decimals, so a comma is a decimal one only if fewer digits follow.
        let has_decimal_comma =
            text.rsplit_once(',').is_some_and(|(_, rest)| rest.len() <= 2 && !rest.contains('.'));
        text = if has_decimal_comma {
            text.replace('.', "").replace(',', ".")
        } else {
            text.replace(',', "")
        };
        if let Some(bracketed) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            text = format!("-{bracketed}");
        }
        if text.is_empty() {
            return Ok(Money::ZERO);
        }
        text.replace('−', "-")
            .parse()
            .map_err(|_| format!("has {:?} where an amount should be", cell.trim()))
    }
}

fn split_quoted(line: &str, delimiter: char) -> Vec<Cow<'static, str>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).delimiter(delimiter as u8).buffer_capacity(line.len() + 1);
    let record = builder.from_reader(line.as_bytes()).into_records().next().and_then(Result::ok);
    record.iter().flatten().map(|cell| Cow::Owned(cell.to_owned())).collect()
}

/// An identifier, without the tab, `'` or `="…"` that keeps a spreadsheet off it.
fn number(cell: &str) -> Result<Option<String>, String> {
    let text = cell.trim_matches(|c: char| c.is_whitespace() || "='\"`".contains(c));
    let is_scientific = text.to_lowercase().split_once("e+").is_some_and(|(mantissa, exponent)| {
        mantissa.chars().chain(exponent.chars()).all(|c| c.is_ascii_digit() || ".,".contains(c))
    });
    if is_scientific {
        return Err(format!(
            "has {text} where a long number was: a spreadsheet has rounded it. {USE_THE_ORIGINAL}"
        ));
    }
    if text.len() > 128
        || text.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
    {
        return Err("has a number that is garbled".to_owned());
    }
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

fn trade_no(cell: &str) -> Result<String, String> {
    let text = number(cell)?.ok_or_else(|| format!("has no {TRADE_NO}"))?;
    let tail = text
        .get(SPREADSHEET_DIGITS..)
        .filter(|tail| tail.len() > 8 && cell.bytes().all(|b| b.is_ascii_digit()));
    if tail.is_some_and(|tail| tail.bytes().all(|b| b == b'0')) || text.contains([',', '.']) {
        return Err(format!(
            "has {text} as its {TRADE_NO}: a spreadsheet has rounded it. {USE_THE_ORIGINAL}"
        ));
    }
    Ok(text)
}
