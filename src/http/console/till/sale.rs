//! One sale at the till. Its page says only what is known, and never calls an unknown outcome a failure.

use askama::Template;
use axum::extract::{Path, RawQuery};
use axum::http::StatusCode;
use axum::response::Response;
use time::Duration;

use crate::config::Permission;
use crate::domain::{
    Barcode, Conflict, Localize, OperatorAction, Order, Product, ScanRefusal, ScanStage, Status,
    Trade, clock, public_address, string_enum,
};
use crate::http::console::{AnySession, CashierForm, ErrorResponse, PageContext, PageResult};
use crate::http::page::{self, Qr};
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, State};
use crate::payments::{self, Device, Error, Scoped, ScopedAccess};
use crate::wire::form::Form;

/// How long a cashier can look a sale up.
const CASHIERS_SPAN: Duration = Duration::DAY;

string_enum! {
    pub enum SaleState {
        Paid = "paid",
        Refunded = "refunded",
        Held = "held",
        /// The call has had no answer that settles it.
        Confirming = "confirming",
        Password = "password",
        Cancelling = "cancelling",
        /// It sat through an outage, or could not be cancelled.
        Checking = "checking",
        Refused = "refused",
        Cancelled = "cancelled",
        /// The buyer is to scan our code.
        ShowsCode = "shows_code",
        Closed = "closed",
    }
}

impl SaleState {
    fn of(order: &Order, wants_code: bool) -> Self {
        let scan = order.latest_scan().and_then(|trade| trade.scan.as_deref());
        match (order.status(), scan) {
            (Status::Paid, _) => Self::Paid,
            (Status::Refunded, _) => Self::Refunded,
            (Status::Held, _) => Self::Held,
            (_, Some(scan)) if scan.is_open() => match scan.stage {
                ScanStage::Waiting if scan.asks_password => Self::Password,
                ScanStage::Waiting => Self::Confirming,
                ScanStage::Cancelling => Self::Cancelling,
                _ => Self::Checking,
            },
            (Status::Pending, _) if wants_code || scan.is_none() => Self::ShowsCode,
            (Status::Pending, Some(scan)) if scan.refusal.is_some() => Self::Refused,
            (_, Some(scan)) if scan.refusal.is_none() && !wants_code => Self::Cancelled,
            _ => Self::Closed,
        }
    }

    fn is_unknown(self) -> bool {
        matches!(self, Self::Confirming | Self::Password | Self::Cancelling | Self::Checking)
    }
}

#[derive(Template)]
#[template(path = "console/counter/sale.html")]
struct SalePage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    state: SaleState,
    /// The page's own address, which its script polls.
    path: String,
    /// Why the last code was refused before it became a scan.
    fault: Option<String>,
    can_scan: bool,
    can_show_code: bool,
    qr: Option<Qr>,
}

impl SalePage<'_> {
    fn refusal(&self) -> Option<&ScanRefusal> {
        self.order.latest_scan()?.scan.as_ref()?.refusal.as_ref()
    }

    fn has_given_back(&self) -> bool {
        self.order.latest_scan().is_some_and(Trade::is_cancelled_payment)
    }

    /// Tells a form from this page from one that was sent before the latest scan.
    fn scans(&self) -> usize {
        scans(self.order)
    }
}

fn scans(order: &Order) -> usize {
    order.trades.iter().filter(|trade| trade.scan.is_some()).count()
}

fn path_of(context: &PageContext, order: &Order) -> String {
    format!("{}/till/{}{}", context.root, order.id, context.same_shop('?'))
}

pub(super) fn go_to(context: &PageContext, order: &Order) -> Response {
    page::see_other(&path_of(context, order))
}

pub(super) fn barcode_in(form: &Form) -> payments::Result<Barcode> {
    form.text("barcode").unwrap_or_default().parse().map_err(Error::ScanRefused)
}

/// What Alipay answers, and a scan or a payment that got in first, are for the sale's page to show.
pub(super) async fn scan(
    app: &App,
    order: &Scoped<Order>,
    barcode: &Barcode,
    visitor: Visitor,
) -> payments::Result<()> {
    match app.payments.scan(order, barcode, visitor.address.and_then(public_address)).await {
        Ok(_) | Err(Error::ScanRefused(_)) => Ok(()),
        Err(Error::Conflict(it))
            if matches!(*it, Conflict::ScanInProgress | Conflict::NotPayable { .. }) =>
        {
            Ok(())
        }
        Err(error) => Err(error),
    }
}

async fn find(
    context: &PageContext,
    access: &ScopedAccess,
    id: &str,
) -> Result<Scoped<Order>, ErrorResponse> {
    let order = access.order(id).await.map_err(context.fail())?;
    let is_recent = context.may_read() || clock::now() - order.created_at < CASHIERS_SPAN;
    (order.is_till_sale() && is_recent)
        .then_some(order)
        .ok_or_else(|| context.refuse(Error::NotFound("order"), "/till"))
}

fn render(
    app: &App,
    context: &PageContext,
    order: &Order,
    wants_code: bool,
    error: Option<Error>,
) -> PageResult {
    let payments = &app.payments;
    let state = SaleState::of(order, wants_code);
    let is_open =
        order.can_have_another_trade() && payments.time_to_pay(order, clock::now()).is_some();
    let account = payments.account(&order.account);
    let separator = if context.shop.is_some() { '&' } else { '?' };
    let code = if wants_code { format!("{separator}code=1") } else { String::new() };
    let page = SalePage {
        lang: context.lang,
        context,
        order,
        state,
        path: path_of(context, order) + &code,
        fault: error.map(|error| error.reason().localize(context.lang)),
        can_scan: is_open && account.is_ok_and(|it| it.products().contains(&Product::Barcode)),
        can_show_code: is_open && !payments.products_for(order, Device::default()).is_empty(),
        qr: Qr::of(&payments.site.pay_url(&order.id)).filter(|_| state == SaleState::ShowsCode),
    };
    let status =
        if page.fault.is_some() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok(page::render(status, &page))
}

/// With `?code=1`, a sale whose scan has failed shows a code for the buyer to scan instead.
pub async fn show(
    app: State,
    AnySession { context, access, .. }: AnySession,
    Path(id): Path<String>,
    query: RawQuery,
) -> PageResult {
    context.require(Permission::Collect)?;
    let order = find(&context, &access, &id).await?;
    // The sale is worth showing even if Alipay cannot be asked now.
    let _ = app.payments.note_open_page(&order).await;
    let wants_code = crate::http::console::query(query).bytes("code").is_some();
    render(&app, &context, &order, wants_code, None)
}

/// Stops the sale, or scans another code for it.
pub async fn act(
    app: State,
    visitor: Visitor,
    Path(id): Path<String>,
    CashierForm { context, access, form }: CashierForm,
) -> PageResult {
    let order = find(&context, &access, &id).await?;
    let acting = async {
        if form.bytes("stop").is_none() {
            // A scanner may type Enter twice, and the second form must not spend another trade.
            if form.text("scans").is_some_and(|seen| seen != scans(&order).to_string()) {
                return Ok(());
            }
            return scan(&app, &order, &barcode_in(&form)?, visitor).await;
        }
        if order.status() == Status::Pending {
            access.record(Some(&id), &OperatorAction::Close).await?;
        }
        match app.payments.close_order(&order).await {
            // The buyer was quicker.
            Ok(_) | Err(Error::Conflict(_)) => Ok(()),
            Err(error) => Err(error),
        }
    };
    match acting.await {
        Ok(()) => Ok(go_to(&context, &order)),
        Err(error @ (Error::ScanRefused(_) | Error::Conflict(_))) => {
            render(&app, &context, &order, false, Some(error))
        }
        Err(error) => Err(context.refuse(error, &format!("/till/{id}"))),
    }
}
