//! A month's takings, by day and by shop.

use askama::Template;
use axum::extract::RawQuery;

use super::month::Month;
use crate::domain::{Figures, Takings};
use crate::http::Lang;
use crate::http::console::input::Typed;
use crate::http::console::{PageContext, PageResult, Session};

#[derive(Template)]
#[template(path = "console/reports/figures.html")]
struct FiguresPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    typed: &'a Typed,
    month: Month,
    total: Figures,
    takings: Takings,
}

pub async fn show(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let form = crate::http::console::query(query);
    let (month, typed) = match Month::read(&form) {
        Ok(month) => (month, Typed::new(form.with("month", month.to_string()))),
        Err(invalid) => (Month::present(), Typed::after(&context, form, invalid, "")?),
    };
    let takings = month.takings(&access).await.map_err(context.fail())?;
    let (lang, total) = (context.lang, takings.total());
    typed.render(&FiguresPage { lang, context: &context, typed: &typed, month, total, takings })
}
