//! Collecting without a shop: an order from a form, whose page has a link and a code to pass on.

use std::collections::BTreeSet;

use askama::Template;
use axum::extract::RawQuery;
use serde_json::json;

use crate::domain::{DEFAULT_SHOP, InvalidField, Members, Order, OrderDraft, Trade, clock, id};
use crate::http::Lang;
use crate::http::console::{AdminForm, PageContext, PageResult, Session, input};
use crate::payments::{self, ScopedAccess};
use crate::wire::form::Form;

/// The metadata of such an order. It lets a shop's webhook tell one from its own.
const METADATA: &str = r#"{"created_in":"console"}"#;
/// A form that comes again this soon was sent twice by mistake.
const DOUBLE_TAP: time::Duration = time::Duration::seconds(3);
const DAY_SECONDS: u32 = 24 * 3600;
/// How long a link can last, in seconds, with the choice's words.
const LIFETIMES: [(u32, &str, &str); 4] = [
    (3600, "1 小时", "1 hour"),
    (DAY_SECONDS, "1 天", "1 day"),
    (7 * DAY_SECONDS, "7 天", "7 days"),
    (15 * DAY_SECONDS, "15 天", "15 days"),
];

pub fn made(order: &Order) -> bool {
    order.terms.metadata.as_str() == METADATA
}

#[derive(Template)]
#[template(path = "console/orders/collect.html")]
struct CollectPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// Filled in for paying oneself one fen.
    is_trial: bool,
    accounts: BTreeSet<&'a String>,
    nonce: String,
}

impl CollectPage<'_> {
    fn is_preselected(&self, shop: &str) -> bool {
        shop == self.context.shop.as_deref().unwrap_or(DEFAULT_SHOP)
    }
}

pub async fn form(Session { context, access, .. }: Session, query: RawQuery) -> PageResult {
    context.check_role()?;
    PageContext::ok(&CollectPage {
        lang: context.lang,
        context: &context,
        is_trial: crate::http::console::query(query).bytes("trial").is_some(),
        accounts: access.shops().flat_map(|shop| &shop.accounts).collect(),
        nonce: id::random_hex(),
    })
}

pub async fn create(AdminForm { context, access, form }: AdminForm) -> PageResult {
    match place(&access, &form).await {
        Ok(order) => context.proceed(&format!("/orders/{}", order.id), "link_made"),
        Err(error) => Err(context.refuse(error.into(), "/collect")),
    }
}

async fn place(access: &ScopedAccess, form: &Form) -> payments::Result<Order> {
    let given = |name| form.text(name).map(str::trim).filter(|text| !text.is_empty());
    let only_shop = access.shops().next().filter(|_| access.shops().count() == 1);
    let shop = given("shop").or(only_shop.map(|shop| shop.name.as_str()));
    let access = access.narrowed(shop.ok_or_else(|| InvalidField::new("shop", "is required"))?)?;
    let create = async |nonce: &str| {
        let request = json!({
                    "out_trade_no": number(nonce, form),
                    "amount": input::amount(form, "amount"),
                    "subject": given("subject"),
                    "account": given("account"),
                    "expires_in": given("expires_in").and_then(|text| text.parse().ok()).unwrap_or(DAY_SECONDS),
                    "metadata": serde_json::from_str::<Members>(METADATA).ok(),
        });
        let members = serde_json::from_str(&request.to_string()).unwrap_or_default();
        access.create_order(OrderDraft::read(members)?).await
    };
    let mut placed = create(&given("nonce").map_or_else(id::random_hex, str::to_owned)).await?;
    // A browser's Back button brings the same form back, to be sent for the next customer.
    let is_used = placed.value.trades.iter().any(Trade::has_begun);
    if !placed.is_new && (is_used || clock::now() - placed.value.created_at > DOUBLE_TAP) {
        placed = create(&id::random_hex()).await?;
    }
    if placed.is_new {
        let order = &placed.value;
        access.record(Some(&order.id), format!("collect ¥{}", order.terms.amount)).await?;
    }
    Ok(placed.value)
}

/// Such as `C20260131a1b2c3d4e5f6`. A form that is sent twice gives one number, and one that is
/// changed and sent again gives another.
fn number(nonce: &str, form: &Form) -> String {
    let digits: String = id::digest([nonce, &form.encode()]).chars().take(12).collect();
    format!("C{}{digits}", clock::day_of(clock::now())).replace('-', "")
}
