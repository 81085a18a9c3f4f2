//! Collecting without a shop: an order from a form, whose page has a link and a code to pass on.

use std::collections::BTreeSet;

use askama::Template;
use axum::extract::RawQuery;

use crate::config::Permission;
use crate::domain::{
    CONSOLE_METADATA, DEFAULT_SHOP, Expiry, Field, FieldProblem, InvalidField, Localize, Metadata,
    OperatorAction, Order, OrderDraft, OrderOptions, Trade, clock, id, localized,
};
use crate::http::Lang;
use crate::http::console::Notice;
use crate::http::console::{AnySession, CashierForm, PageContext, PageResult, input};
use crate::payments::{self, ScopedAccess};
use crate::wire::form::Form;

/// A form that comes again this soon was sent twice by mistake.
pub const DOUBLE_TAP: time::Duration = time::Duration::seconds(3);
const DAY_SECONDS: i64 = 24 * 3600;
/// How long a link can last, in seconds.
const LIFETIMES: [(i64, Lifetime); 4] = [
    (3600, Lifetime::OneHour),
    (DAY_SECONDS, Lifetime::OneDay),
    (7 * DAY_SECONDS, Lifetime::Days { count: 7 }),
    (15 * DAY_SECONDS, Lifetime::Days { count: 15 }),
];

localized! {
    enum Lifetime {
        OneHour => "1 小时", "1 hour";
        OneDay => "1 天", "1 day";
        Days { count: u32 } => "{count} 天", "{count} days";
    }
}

#[derive(Template)]
#[template(path = "console/orders/collect.html")]
struct CollectPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// Filled in for paying oneself one fen.
    is_trial: bool,
    /// Those that are not disabled.
    shops: Vec<&'a str>,
    accounts: BTreeSet<&'a String>,
    /// The one that a trial is to prove.
    account: &'a str,
    /// The shop that is chosen at first.
    shop: &'a str,
    nonce: String,
}

pub async fn form(AnySession { context, access, .. }: AnySession, query: RawQuery) -> PageResult {
    context.require(Permission::Collect)?;
    let active = || access.shops().filter(|shop| !shop.is_disabled);
    let query = crate::http::console::query(query);
    let account = query.text("account").unwrap_or_default();
    let paid_into_it = active().find(|shop| shop.default_account == account);
    let able_to = || active().find(|shop| shop.accounts.iter().any(|it| it == account));
    let shop = paid_into_it.or_else(able_to).map_or(DEFAULT_SHOP, |shop| &shop.name);
    PageContext::ok(&CollectPage {
        lang: context.lang,
        context: &context,
        is_trial: query.bytes("trial").is_some(),
        account,
        shop: context.shop.as_deref().unwrap_or(shop),
        shops: active().map(|shop| shop.name.as_str()).collect(),
        accounts: active().flat_map(|shop| &shop.accounts).collect(),
        nonce: id::random_hex(),
    })
}

pub async fn create(CashierForm { context, access, form }: CashierForm) -> PageResult {
    // Which account is paid is not for a cashier to say.
    if input::trimmed(&form, "account").is_some() {
        context.require(Permission::Act)?;
    }
    match place(&access, &form).await {
        Ok(order) => context.proceed(&format!("/orders/{}", order.id), Notice::LinkMade),
        Err(error) => Err(context.refuse(error, "/collect")),
    }
}

async fn place(access: &ScopedAccess, form: &Form) -> payments::Result<Order> {
    let access = input::access_to_chosen_shop(access, form)?;
    let nonce = input::trimmed(form, "nonce").map_or_else(id::random_hex, str::to_owned);
    let mut placed = access.create_order(draft(form, &nonce)?).await?;
    // A browser's Back button brings the same form back, to be sent for the next customer.
    let is_used = placed.value.trades.iter().any(Trade::has_begun);
    if !placed.is_new && (is_used || clock::now() - placed.value.created_at > DOUBLE_TAP) {
        placed = access.create_order(draft(form, &id::random_hex())?).await?;
    }
    if placed.is_new {
        let order = &placed.value;
        access
            .record(Some(&order.id), &OperatorAction::Collect { amount: order.terms.amount })
            .await?;
    }
    Ok(placed.value)
}

fn draft(form: &Form, nonce: &str) -> Result<OrderDraft, InvalidField> {
    let subject =
        input::trimmed(form, "subject").ok_or(Field::Subject.invalid(FieldProblem::Required))?;
    let seconds = input::trimmed(form, "expires_in").and_then(|text| text.parse().ok());
    let expires_in = Expiry::from_seconds(seconds.unwrap_or(DAY_SECONDS));
    let options = OrderOptions {
        account: input::trimmed(form, "account").map(str::to_owned),
        expires_in: Some(expires_in.map_err(|problem| Field::ExpiresIn.invalid(problem))?),
        metadata: Metadata::parse(CONSOLE_METADATA).ok(),
        ..OrderOptions::default()
    };
    Ok(OrderDraft::new(
        Field::OutTradeNo.parse(&number(nonce, form))?,
        Field::Subject.parse(subject)?,
        Field::Amount.parse(&input::amount(form, "amount"))?,
        options,
    ))
}

/// Such as `C20260131a1b2c3d4e5f6`. A form that is sent twice gives one number, and one that is
/// changed and sent again gives another.
fn number(nonce: &str, form: &Form) -> String {
    let digits: String = id::digest([nonce, &form.encode()]).chars().take(12).collect();
    format!("C{}{digits}", clock::day_of(clock::now())).replace('-', "")
}
