//! One line of the bill's table. Errors continue a sentence that starts with the line's number.

use std::borrow::Cow;

use super::align::{Column, Misfit, align};
use crate::domain::{BadLine, BillError, BillRow, Money, NotABill, RowKind};

const TRADE_NO: &str = "支付宝交易号";
/// The digits that a spreadsheet keeps of a number.
const SPREADSHEET_DIGITS: usize = 15;
const MAX_COLUMNS: usize = 64;

/// Where each column is.
pub struct Columns {
    delimiter: char,
    all: Vec<Column>,
    trade_no: usize,
    out_trade_no: usize,
    kind: usize,
    amount: usize,
    received: usize,
    out_request_no: usize,
    fee: usize,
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
        let mut names: Vec<&str> =
            cells.iter().filter_map(|cell| cell.split(['（', '(']).next()).map(str::trim).collect();
        // A spreadsheet pads every line to the width of the widest.
        while names.pop_if(|name| name.is_empty()).is_some() {}
        if names.len() > MAX_COLUMNS {
            return Err(NotABill::TooManyColumns.into());
        }
        let position = |wanted| names.iter().position(|name| *name == wanted);
        let column =
            |name| position(name).ok_or_else(|| BillError::NoColumn { name: String::from(name) });
        Ok(Some(Self {
            delimiter,
            all: names.iter().copied().map(Column::named).collect(),
            trade_no: column(TRADE_NO)?,
            out_trade_no: column("商户订单号")?,
            kind: column("业务类型")?,
            amount: column("订单金额")?,
            received: column("商家实收")?,
            out_request_no: column("退款批次号/请求号")?,
            fee: column("服务费")?,
        }))
    }

    /// The row, and its 商家实收, which the footer sums.
    pub fn read(&self, line: &str) -> Result<(BillRow, Money), BadLine> {
        let (cells, starts) = self.split(line)?;
        let cell = |column: usize| {
            starts.get(column).and_then(|&at| cells.get(at)).map_or("", AsRef::as_ref)
        };
        let money = |index| Self::money(cell(index));
        let (kind, amount) = match cell(self.kind).trim() {
            "交易" => (RowKind::Payment, money(self.amount)?),
            "退款" => (RowKind::Refund, -money(self.amount)?),
            other => {
                return Err(BadLine::OtherKind { kind: format!("{other:?}") });
            }
        };
        if amount <= Money::ZERO {
            return Err(BadLine::WrongSign);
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

    /// The cells, and where each column starts. Alipay quotes nothing, not even a subject with `"`
    /// or `,` in it. A spreadsheet does.
    fn split<'a>(&self, line: &'a str) -> Result<(Vec<Cow<'a, str>>, Vec<usize>), BadLine> {
        let needed = [self.amount, self.received, self.out_request_no, self.fee];
        if let Some(cells) = line.contains('"').then(|| split_quoted(line, self.delimiter))
            && let Ok(starts) = align(&self.all, &cells, &needed)
        {
            return Ok((cells, starts));
        }
        let cells: Vec<Cow<str>> = line.split(self.delimiter).map(Cow::Borrowed).collect();
        match align(&self.all, &cells, &needed) {
            Ok(starts) => Ok((cells, starts)),
            Err(Misfit::NoWay) => {
                Err(BadLine::WrongWidth { cells: cells.len(), columns: self.all.len() })
            }
            Err(Misfit::Ambiguous) => Err(BadLine::Ambiguous),
        }
    }

    fn money(cell: &str) -> Result<Money, BadLine> {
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
            .map_err(|_| BadLine::NotAnAmount { text: format!("{:?}", cell.trim()) })
    }
}

fn split_quoted(line: &str, delimiter: char) -> Vec<Cow<'static, str>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).delimiter(delimiter as u8).buffer_capacity(line.len() + 1);
    let record = builder.from_reader(line.as_bytes()).into_records().next().and_then(Result::ok);
    record.iter().flatten().map(|cell| Cow::Owned(cell.to_owned())).collect()
}

/// An identifier, without the tab, `'` or `="…"` that keeps a spreadsheet off it.
fn number(cell: &str) -> Result<Option<String>, BadLine> {
    let text = cell.trim_matches(|c: char| c.is_whitespace() || "='\"`".contains(c));
    let is_scientific = text.to_lowercase().split_once("e+").is_some_and(|(mantissa, exponent)| {
        mantissa.chars().chain(exponent.chars()).all(|c| c.is_ascii_digit() || ".,".contains(c))
    });
    if is_scientific {
        return Err(BadLine::Rounded { text: text.to_owned() });
    }
    if text.len() > 128
        || text.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
    {
        return Err(BadLine::Garbled);
    }
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

fn trade_no(cell: &str) -> Result<String, BadLine> {
    let text = number(cell)?.ok_or(BadLine::NoTradeNo)?;
    let tail = text
        .get(SPREADSHEET_DIGITS..)
        .filter(|tail| tail.len() > 8 && cell.bytes().all(|b| b.is_ascii_digit()));
    if tail.is_some_and(|tail| tail.bytes().all(|b| b == b'0')) || text.contains([',', '.']) {
        return Err(BadLine::Rounded { text });
    }
    Ok(text)
}
