//! Collecting without a shop: an order from a form, whose page has a link and a code to pass on.

use askama::Template;
use axum::extract::RawQuery;

use crate::config::{Permission, Shop};
use crate::domain::{
    CONSOLE_METADATA, DEFAULT_SHOP, Expiry, Field, FieldProblem, InvalidField, Localize, Metadata,
    OperatorAction, Order, OrderDraft, OrderOptions, Trade, clock, id, localized,
};
use crate::http::console::Notice;
use crate::http::console::input::Typed;
use crate::http::console::{AnySession, CashierForm, PageContext, PageResult, input};
use crate::http::{App, Lang, State};
use crate::payments::{self, ScopedAccess};
use crate::store::DOUBLE_TAP;
use crate::wire::form::Form;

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

localized! {
    enum Trial {
        Subject => "上线测试", "Going-live test";
    }
}

#[derive(Template)]
#[template(path = "console/orders/collect.html")]
struct CollectPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// Those that are not disabled, each with the other accounts that a browser can pay it through.
    shops: Vec<(&'a Shop, Vec<&'a String>)>,
    typed: &'a Typed,
    nonce: String,
}

impl CollectPage<'_> {
    /// Whether it is filled in for paying oneself one fen.
    fn is_trial(&self) -> bool {
        self.typed.form.bytes("trial").is_some()
    }

    /// The shop that was chosen, or else one that the chosen account can be proven with.
    fn shop(&self) -> &str {
        let shops = || self.shops.iter().map(|(shop, _)| *shop);
        let account = self.typed.value("account");
        let chosen = shops().find(|shop| shop.name == self.typed.value("shop"));
        let fitting = chosen
            .or_else(|| shops().find(|shop| shop.default_account == account))
            .or_else(|| shops().find(|shop| shop.accounts.iter().any(|it| it == account)))
            .or_else(|| shops().find(|shop| shop.name == DEFAULT_SHOP));
        fitting.or(shops().next()).map_or("", |shop| &shop.name)
    }

    fn lifetime(&self) -> i64 {
        self.typed.value("expires_in").parse().unwrap_or(DAY_SECONDS)
    }

    fn offers_accounts(&self) -> bool {
        self.context.may_act() && self.shops.iter().any(|(_, others)| !others.is_empty())
    }
}

fn page(app: &App, context: &PageContext, access: &ScopedAccess, typed: &Typed) -> PageResult {
    let shops = access.shops().filter(|shop| !shop.is_disabled).map(|shop| {
        let is_offered = |name: &&String| {
            **name != shop.default_account && app.payments.refusal_of_browsers(shop, name).is_none()
        };
        (shop, shop.accounts.iter().filter(is_offered).collect())
    });
    let nonce = id::random_hex();
    typed.render(&CollectPage { lang: context.lang, context, shops: shops.collect(), typed, nonce })
}

pub async fn form(
    app: State,
    AnySession { context, access, .. }: AnySession,
    query: RawQuery,
) -> PageResult {
    context.require(Permission::Collect)?;
    let mut form = crate::http::console::query(query);
    if form.bytes("trial").is_some() {
        form = form.with("amount", "0.01").with("subject", Trial::Subject.localize(context.lang));
    }
    page(&app, &context, &access, &Typed::new(form))
}

pub async fn create(app: State, CashierForm { context, access, form }: CashierForm) -> PageResult {
    // Which account is paid is not for a cashier to say.
    if input::trimmed(&form, "account").is_some() {
        context.require(Permission::Act)?;
    }
    match place(&app, &access, &form).await {
        Ok(order) => context.proceed(&format!("/orders/{}", order.id), Notice::LinkMade),
        Err(error) => {
            page(&app, &context, &access, &Typed::after(&context, form, error, "/collect")?)
        }
    }
}

async fn place(app: &App, access: &ScopedAccess, form: &Form) -> payments::Result<Order> {
    let access = input::access_to_chosen_shop(access, form)?;
    let shop = access.shop()?;
    let account = input::trimmed(form, "account").unwrap_or(&shop.default_account).to_owned();
    app.payments.refusal_of_browsers(shop, &account).map_or(Ok(()), Err)?;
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
