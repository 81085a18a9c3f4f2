//! The till: a keypad that makes a sale, and the page on which that sale ends.
//!
//! A buyer's code arrives only in the body of a POST, and no page repeats it.

pub mod sale;

use askama::Template;
use axum::http::StatusCode;

use super::{AnySession, CashierForm, Notice, PageContext, PageResult, input};
use crate::alipay::Account;
use crate::config::Permission;
use crate::domain::{
    Barcode, Expiry, Field, FieldProblem, Localize, Metadata, OperatorAction, Order, OrderDraft,
    OrderOptions, Product, ScanStage, Status, TILL_METADATA, Trade, clock, id, localized,
};
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, State, page};
use crate::payments::{self, Error, ScopedAccess};
use crate::store::DOUBLE_TAP;
use crate::wire::form::Form;

const SALE_SECONDS: i64 = 600;
/// Anything longer may hold a code that was scanned into the wrong field.
const MAX_KEPT_AMOUNT_CHARS: usize = 12;

localized! {
    enum Wording {
        Subject => "当面收款", "Counter sale";
    }
}

#[derive(Template)]
#[template(path = "console/counter/till.html")]
struct TillPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// Those that are not disabled. With several, one has to be chosen first.
    shops: Vec<&'a str>,
    can_scan: bool,
    can_show_code: bool,
    amount: &'a str,
    fault: Option<String>,
    nonce: String,
}

fn keypad(
    app: &App,
    context: &PageContext,
    access: &ScopedAccess,
    amount: &str,
    error: Option<Error>,
) -> PageResult {
    let active = Vec::from_iter(access.shops().filter(|shop| !shop.is_disabled));
    let shop = active.first().filter(|_| active.len() == 1);
    let scans = |account: &Account| account.products().contains(&Product::Barcode);
    let page = TillPage {
        lang: context.lang,
        context,
        shops: active.iter().map(|shop| shop.name.as_str()).collect(),
        can_scan: shop.is_some_and(|shop| app.payments.till_account(shop).is_ok_and(scans)),
        can_show_code: shop.is_some_and(|shop| {
            app.payments.account(&shop.default_account).is_ok_and(Account::works_in_a_browser)
        }),
        amount: if amount.chars().count() <= MAX_KEPT_AMOUNT_CHARS { amount } else { "" },
        fault: error.map(|error| error.reason().localize(context.lang)),
        nonce: id::random_hex(),
    };
    let status =
        if page.fault.is_some() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok(page::render(status, &page))
}

/// A till is one login. Its sales' numbers begin alike, so that its latest can be found.
fn number_prefix(context: &PageContext) -> String {
    format!("T{}", String::from_iter(id::digest(["till", &context.csrf]).chars().take(8)))
}

/// The sale that this till is still waiting for, or cancelling. It takes no other meanwhile, even after
/// Back or a lost answer. A scan ends within about two minutes, and a shown code can be stopped.
async fn unfinished_sale(
    context: &PageContext,
    access: &ScopedAccess,
) -> payments::Result<Option<Order>> {
    let latest = access.latest_numbered(&number_prefix(context)).await?;
    let is_busy = |order: &Order| {
        let Some(trade) = order.latest_scan() else { return order.status() == Status::Pending };
        let scan = trade.open_scan();
        scan.is_some_and(|it| matches!(it.stage, ScanStage::Waiting | ScanStage::Cancelling))
    };
    Ok(latest.filter(is_busy))
}

pub async fn show(app: State, AnySession { context, access, .. }: AnySession) -> PageResult {
    context.require(Permission::Collect)?;
    match unfinished_sale(&context, &access).await.map_err(context.fail())? {
        Some(order) => Ok(sale::go_to(&context, &order)),
        None => keypad(&app, &context, &access, "", None),
    }
}

pub async fn sell(
    app: State,
    visitor: Visitor,
    CashierForm { context, access, form }: CashierForm,
) -> PageResult {
    let unfinished = unfinished_sale(&context, &access).await.map_err(context.fail())?;
    let amount = form.text("amount").unwrap_or_default();
    let selling = async {
        let barcode =
            (form.text("way") != Some("code")).then(|| sale::barcode_in(&form)).transpose();
        let access = input::access_to_chosen_shop(&access, &form)?;
        // A wrong amount is named before a wrong code.
        let draft =
            draft(&app, &context, &access, &form, barcode.as_ref().ok().and_then(Option::as_ref))?;
        if let Some(order) = unfinished {
            let is_same = order.terms.out_trade_no == draft.terms.out_trade_no;
            return Ok((order, is_same));
        }
        let barcode = barcode?;
        let mut placed = access.create_order(draft).await?;
        // Back brings the same form up again. With a code of its own, the next buyer's differs anyway.
        let is_used = placed.value.trades.iter().any(Trade::has_begun)
            || clock::now() - placed.value.created_at > DOUBLE_TAP;
        if !placed.is_new && barcode.is_none() && is_used {
            let fresh = form.clone().with("nonce", id::random_hex());
            placed =
                access.create_order(self::draft(&app, &context, &access, &fresh, None)?).await?;
        }
        let order = placed.value;
        if placed.is_new {
            access
                .record(Some(&order.id), &OperatorAction::Sell { amount: order.terms.amount })
                .await?;
        }
        if let Some(barcode) = barcode.filter(|_| order.latest_scan().is_none()) {
            sale::scan(&app, &access.order(&order.id).await?, &barcode, visitor).await?;
        }
        payments::Result::Ok((order, true))
    };
    match selling.await {
        Ok((order, true)) => Ok(sale::go_to(&context, &order)),
        Ok((order, false)) => context.proceed(&format!("/till/{}", order.id), Notice::EarlierSale),
        Err(error @ (Error::Invalid(_) | Error::ScanRefused(_))) => {
            keypad(&app, &context, &access, amount, Some(error))
        }
        Err(error) => Err(context.refuse(error, "/till")),
    }
}

/// A form that is sent twice gives one number. The nonce is never stored, so the number shows nothing of
/// the buyer's code.
fn draft(
    app: &App,
    context: &PageContext,
    access: &ScopedAccess,
    form: &Form,
    barcode: Option<&Barcode>,
) -> payments::Result<OrderDraft> {
    let shop = access.shop()?;
    let amount =
        input::price(form, Field::Amount)?.ok_or(Field::Amount.invalid(FieldProblem::Required))?;
    let nonce = input::trimmed(form, "nonce").map_or_else(id::random_hex, str::to_owned);
    let typed = input::amount(form, "amount");
    let digest = id::digest([nonce.as_str(), &typed, barcode.map_or("", Barcode::expose)]);
    let number = number_prefix(context) + &String::from_iter(digest.chars().take(12));
    let options = OrderOptions {
        account: barcode
            .map(|_| app.payments.till_account(shop))
            .transpose()?
            .map(|it| it.name.clone()),
        expires_in: Expiry::from_seconds(SALE_SECONDS).ok(),
        metadata: Metadata::parse(TILL_METADATA).ok(),
        ..OrderOptions::default()
    };
    // The buyer sees the subject in Alipay.
    let subject = shop.title.clone().unwrap_or_else(|| Wording::Subject.localize(context.lang));
    Ok(OrderDraft::new(
        Field::OutTradeNo.parse(&number)?,
        Field::Subject.parse(&subject)?,
        amount,
        options,
    ))
}
