//! A month's takings, by day and by shop.

use askama::Template;
use axum::extract::RawQuery;
use time::{Date, Duration};

use crate::domain::typed::half_width;
use crate::domain::{Field, FieldProblem, Figures, Takings, clock};
use crate::http::Lang;
use crate::http::console::{ErrorResponse, PageContext, PageResult, Session};
use crate::payments::ScopedAccess;

/// A month in Beijing, by its first day.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Month(Date);

impl Month {
    fn of(day: Date) -> Self {
        Self(day.replace_day(1).unwrap_or(day))
    }

    fn present() -> Self {
        Self::of(clock::day_of(clock::now()))
    }

    /// The month that a page's query names, or else the present month.
    pub fn read(context: &PageContext, query: RawQuery) -> Result<Self, ErrorResponse> {
        match half_width(crate::http::console::query(query).text("month").unwrap_or_default())
            .as_str()
        {
            "" => Ok(Self::present()),
            typed => Self::parse(typed)
                .ok_or(Field::Month.invalid(FieldProblem::NotAMonth))
                .map_err(context.fail()),
        }
    }

    /// Some browsers have no field for a month, so `2026年1月` and `202601` do as well.
    fn parse(typed: &str) -> Option<Self> {
        let (year, rest) = typed.split_at_checked(4)?;
        let month = rest.trim_start_matches(['-', '/', '.', '年']).trim_end_matches('月');
        clock::parse_day(&format!("{year}-{month:0>2}-01")).ok().map(Self)
    }

    fn before(self) -> Self {
        Self::of(self.0 - Duration::DAY)
    }

    fn after(self) -> Self {
        Self::of(self.0 + Duration::days(31))
    }

    pub async fn takings(
        self,
        context: &PageContext,
        access: &ScopedAccess,
    ) -> Result<Takings, ErrorResponse> {
        access.takings(self.0, self.after().0 - Duration::DAY).await.map_err(context.fail())
    }
}

impl std::fmt::Display for Month {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&clock::month_of(self.0))
    }
}

#[derive(Template)]
#[template(path = "console/reports/figures.html")]
struct FiguresPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    month: Month,
    total: Figures,
    takings: Takings,
}

pub async fn show(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let month = Month::read(&context, query)?;
    let takings = month.takings(&context, &access).await?;
    PageContext::ok(&FiguresPage {
        lang: context.lang,
        context: &context,
        month,
        total: takings.total(),
        takings,
    })
}
