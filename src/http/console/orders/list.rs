//! Finding orders, and payments that no order shows.

use askama::Template;
use axum::extract::RawQuery;

use crate::alipay::explain;
use crate::domain::{
    Field, FieldProblem, Figures, InvalidField, Localize, MAX_SEARCH_CHARS, OperatorAction,
    SearchText, Status, TradeStatus, clock,
};
use crate::http::Lang;
use crate::http::console::input::{self, Typed};
use crate::http::console::{Notice, PageContext, PageResult, Session, SupportForm};
use crate::payments::{self, Placed, ScopedAccess, TradeAtAlipay, Unapplied};
use crate::store::{Anomaly, Cursor, DayOf, Found, Search, Told};
use crate::wire::form::Form;

const PAGE_ROWS: u16 = 30;
/// The fields that say which orders are wanted.
const FILTERS: [&str; 8] = ["q", "status", "link", "by", "from", "to", "month", "shop"];

pub fn read_search(form: &Form) -> Result<Search, InvalidField> {
    let text = form.text("q").unwrap_or_default();
    if text.chars().count() > MAX_SEARCH_CHARS {
        return Err(Field::Search.invalid(FieldProblem::TextLength { max: MAX_SEARCH_CHARS }));
    }
    let [from, to] = input::days(form)?;
    let by = input::word(form, "by").map(|text| Field::By.parse(&text));
    Ok(Search {
        text: SearchText::new(text),
        status: input::word(form, "status").map(|text| Field::Status.parse(&text)).transpose()?,
        link: input::word(form, "link"),
        by: by.transpose()?.unwrap_or_default(),
        from,
        to,
        older_than: input::word(form, "older_than"),
    })
}

struct Results {
    search: Search,
    found: Found,
    unapplied: Unapplied,
    /// Of the days that are listed, if nothing else narrows the list.
    takings: Option<Figures>,
    /// Alipay's number for a trade, if that was typed and no order has been paid by it.
    unpaid_trade_no: Option<String>,
    can_ask: bool,
}

#[derive(Template)]
#[template(path = "console/orders/list.html")]
struct OrdersPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    typed: &'a Typed,
    /// `None` after a mistake in the form.
    results: Option<Results>,
}

impl OrdersPage<'_> {
    /// The query of the same list from its start.
    fn filters(&self) -> String {
        self.typed.query_start(&FILTERS).trim_end_matches('&').to_owned()
    }

    /// The same without its shop, for choosing another.
    fn filters_but_shop(&self) -> String {
        self.typed.query_start(&Vec::from_iter(FILTERS.into_iter().filter(|name| *name != "shop")))
    }

    fn has_just_asked(&self) -> bool {
        matches!(self.context.notice, Some(Notice::TradeUnknown | Notice::TradeElsewhere))
    }

    fn has_filters(&self) -> bool {
        self.typed.value("by") == DayOf::Payment.as_str()
            || ["status", "from", "to"].iter().any(|name| !self.typed.value(name).is_empty())
    }
}

fn trade_status(anomaly: &Anomaly) -> Option<TradeStatus> {
    anomaly.fields.as_ref()?.get("trade_status")?.parse().ok()
}

async fn look(access: &ScopedAccess, form: &Form) -> payments::Result<Results> {
    let search = read_search(form)?;
    let cursor = Cursor { after: input::word(form, "after"), limit: PAGE_ROWS };
    let text =
        search.text.as_ref().filter(|_| cursor.after.is_none() && search.older_than.is_none());
    let unapplied = async {
        let Some(text) = text else { return Ok(Unapplied::default()) };
        access.find_unapplied(text).await
    };
    let (found, unapplied) = tokio::try_join!(access.search_orders(&search, &cursor), unapplied)?;
    let takings = match search {
        Search {
            by: DayOf::Payment,
            from: Some(from),
            to: Some(to),
            text: None,
            status: None,
            link: None,
            ..
        } => Some(access.takings(from, to).await?.total()),
        _ => None,
    };
    let is_applied = |number: &str| {
        found.page.items.iter().any(|order| {
            let epay_no = order.terms.epay.as_ref().map(|epay| epay.trade_no.as_str());
            order.terms.out_trade_no == number
                || epay_no == Some(number)
                || order.trade(number).is_some_and(|trade| trade.has_money())
        })
    };
    let unpaid = text.filter(|text| text.is_trade_no() && !is_applied(&text.number));
    let unpaid_trade_no = unpaid.map(|text| text.number.clone());
    let can_ask = access.can_ask_for_trades();
    Ok(Results { search, found, unapplied, takings, unpaid_trade_no, can_ask })
}

pub async fn show(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let form = crate::http::console::query(query);
    let (results, typed) = match look(&access, &form).await {
        Ok(results) => (Some(results), Typed::new(form)),
        Err(error) => (None, Typed::after(&context, form, error, "")?),
    };
    typed.render(&OrdersPage { lang: context.lang, context: &context, typed: &typed, results })
}

pub async fn ask_for_trade(SupportForm { context, access, form }: SupportForm) -> PageResult {
    let text = SearchText::new(form.text("trade_no").unwrap_or_default());
    let invalid = || context.refuse(Field::TradeNo.invalid(FieldProblem::NotATradeNo), "/orders");
    let trade_no = text.filter(SearchText::is_trade_no).ok_or_else(invalid)?.number;
    let back = format!("/orders?q={trade_no}");
    let work = async { access.ask_for_trade(&trade_no).await.map(Placed::new) };
    let action = OperatorAction::AskForTrade { trade_no: trade_no.clone() };
    let asked = access.audited(None, &action, work).await;
    match asked.map_err(|error| context.refuse(error, &back))?.value {
        TradeAtAlipay::OfOrder(id) => context.proceed(&format!("/orders/{id}"), Notice::Asked),
        TradeAtAlipay::Elsewhere => context.proceed(&back, Notice::TradeElsewhere),
        TradeAtAlipay::Unknown => context.proceed(&back, Notice::TradeUnknown),
        TradeAtAlipay::NotFoundSoFar => context.proceed(&back, Notice::TradeNotFoundSoFar),
    }
}
