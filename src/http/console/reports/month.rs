//! A month in Beijing.

use time::{Date, Duration};

use crate::domain::{Field, FieldProblem, InvalidField, Takings, clock};
use crate::http::console::input;
use crate::payments::{self, ScopedAccess};
use crate::wire::form::Form;

/// By its first day.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Month(Date);

impl Month {
    fn of(day: Date) -> Self {
        Self(day.replace_day(1).unwrap_or(day))
    }

    pub fn present() -> Self {
        Self::of(clock::day_of(clock::now()))
    }

    /// The month that a page's query names, or else the present month.
    pub fn read(query: &Form) -> Result<Self, InvalidField> {
        let Some(typed) = input::word(query, "month") else { return Ok(Self::present()) };
        Self::parse(&typed).ok_or(Field::Month.invalid(FieldProblem::NotAMonth))
    }

    /// Some browsers have no field for a month, so `2026年1月` and `202601` do as well.
    fn parse(typed: &str) -> Option<Self> {
        let (year, rest) = typed.split_at_checked(4)?;
        let month = rest.trim_start_matches(['-', '/', '.', '年']).trim_end_matches('月');
        clock::parse_day(&format!("{year}-{month:0>2}-01")).ok().map(Self)
    }

    pub fn before(self) -> Self {
        Self::of(self.0 - Duration::DAY)
    }

    pub fn after(self) -> Self {
        Self::of(self.0 + Duration::days(31))
    }

    pub fn first_day(self) -> Date {
        self.0
    }

    pub fn last_day(self) -> Date {
        self.after().0 - Duration::DAY
    }

    pub async fn takings(self, access: &ScopedAccess) -> payments::Result<Takings> {
        access.takings(self.first_day(), self.last_day()).await
    }
}

impl std::fmt::Display for Month {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&clock::month_of(self.0))
    }
}
