//! Telling which cells of a line belong to which column.
//!
//! Alipay quotes nothing, so a comma in any text column makes more cells than there are columns.
//! The columns between the texts have forms of their own, and those show where each text ends.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::domain::Money;

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Anything, over any number of cells.
    Text,
    Time,
    Amount,
    /// A number or a name of Alipay's own, which has no comma.
    Word,
}

#[derive(Clone, Copy)]
pub struct Column {
    kind: Kind,
    /// Alipay ends its cells with a tab.
    has_tab: bool,
}

impl Column {
    /// Takes the name without any unit in brackets.
    pub fn named(name: &str) -> Self {
        let (kind, has_tab) = match name {
            "支付宝交易号" | "商户订单号" | "业务类型" | "退款批次号/请求号" => {
                (Kind::Word, true)
            }
            "创建时间" | "完成时间" => (Kind::Time, false),
            "门店编号" | "门店名称" | "操作员" | "终端号" | "对方账户" => {
                (Kind::Text, true)
            }
            "商家红包消费金额" => (Kind::Amount, true),
            "订单金额" | "商家实收" | "支付宝红包" | "集分宝" | "支付宝优惠" | "商家优惠"
            | "券核销金额" | "卡消费金额" | "服务费" | "分润" => {
                (Kind::Amount, false)
            }
            _ => (Kind::Text, false),
        };
        Self { kind, has_tab }
    }

    /// Whether a cell can be this column's last.
    fn ends_with(self, cell: &str, form: Form) -> bool {
        let text = cell.trim();
        let is_decimal = || text.contains('.') && text.parse::<Money>().is_ok();
        let has_digit = || text.contains(|c: char| c.is_ascii_digit());
        match (form, self.kind) {
            (Form::Original, _) if cell.ends_with('\t') != self.has_tab => false,
            (_, Kind::Text) | (Form::Sparse, Kind::Time) => true,
            (_, Kind::Word) => !is_decimal() || text.len() > 16,
            (_, Kind::Time) => has_digit() && text.contains(':'),
            (Form::Original, Kind::Amount) => is_decimal(),
            (Form::Saved, Kind::Amount) => has_digit() && !text.contains(char::is_alphabetic),
            (Form::Sparse, Kind::Amount) => true,
        }
    }
}

/// How much of Alipay's form a line is taken to have kept.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Original,
    /// A spreadsheet has dropped tabs, and written amounts and times in its own way.
    Saved,
    /// Even amounts and times may be blank, so nothing could show where a comma belongs.
    Sparse,
}

pub enum Misfit {
    NoWay,
    /// More than one reading fits, and they differ in a column that is needed.
    Ambiguous,
}

/// The index of each column's first cell. One past the cells stands for a blank.
pub fn align(
    columns: &[Column],
    cells: &[Cow<str>],
    needed: &[usize],
) -> Result<Vec<usize>, Misfit> {
    let has_surplus = cells.iter().skip(columns.len()).any(|cell| !cell.trim().is_empty());
    for form in [Form::Original, Form::Saved] {
        let search = |is_greedy| {
            Search {
                columns,
                cells,
                form,
                is_greedy,
                dead_ends: HashSet::new(),
                starts: Vec::new(),
            }
            .run()
        };
        let Some(starts) = search(false) else { continue };
        let is_plain = starts.iter().copied().eq(0..columns.len()) && !has_surplus;
        let other = if is_plain { None } else { search(true) };
        let differs = |other: Vec<usize>| needed.iter().any(|&at| other.get(at) != starts.get(at));
        return if other.is_some_and(differs) { Err(Misfit::Ambiguous) } else { Ok(starts) };
    }
    // A spreadsheet may leave out the last cell, the remark, when it is empty.
    let fits = |(column, cell): (&Column, &Cow<str>)| column.ends_with(cell, Form::Sparse);
    let is_whole = cells.len() + 1 >= columns.len() && columns.iter().zip(cells).all(fits);
    (is_whole && !has_surplus).then(|| (0..columns.len()).collect()).ok_or(Misfit::NoWay)
}

/// Finds the reading whose texts end earliest, or with `is_greedy` latest.
struct Search<'a> {
    columns: &'a [Column],
    cells: &'a [Cow<'a, str>],
    form: Form,
    is_greedy: bool,
    /// The columns and cells from which no reading goes on.
    dead_ends: HashSet<(usize, usize)>,
    starts: Vec<usize>,
}

/// The most commas that one text may hold. It bounds the search.
const MAX_COMMAS: usize = 256;

impl Search<'_> {
    fn run(mut self) -> Option<Vec<usize>> {
        self.fits_from(0).then_some(self.starts)
    }

    /// Whether the columns that are not yet placed fit the cells from `start` on.
    fn fits_from(&mut self, start: usize) -> bool {
        let index = self.starts.len();
        let rest = self.cells.get(start..).unwrap_or_default();
        let Some(&column) = self.columns.get(index) else {
            return rest.iter().all(|cell| cell.trim().is_empty());
        };
        let is_last_text = column.kind == Kind::Text && index + 1 == self.columns.len();
        self.starts.push(start);
        if is_last_text {
            return true;
        }
        // Where Alipay's tabs are in place, a text ends at the first of them.
        let tab = rest.iter().position(|cell| self.form == Form::Original && cell.ends_with('\t'));
        let longest =
            if column.kind == Kind::Text { tab.map_or(MAX_COMMAS, |at| at + 1) } else { 1 };
        let longest = longest.min(MAX_COMMAS).min(rest.len());
        for step in 0..longest {
            let last = if self.is_greedy { longest - 1 - step } else { step };
            let next = start + last + 1;
            if !self.dead_ends.contains(&(index + 1, next))
                && rest.get(last).is_some_and(|cell| column.ends_with(cell, self.form))
                && self.fits_from(next)
            {
                return true;
            }
        }
        self.starts.pop();
        self.dead_ends.insert((index, start));
        false
    }
}
