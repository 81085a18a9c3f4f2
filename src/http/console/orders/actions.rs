//! What the operator can do to an order. Each action is recorded before it is tried.

use askama::Template;
use axum::extract::Path;
use serde_json::json;

use crate::domain::{InvalidField, Members, Money, Order, Refund, RefundDraft, RefundStatus, id};
use crate::http::console::{AdminForm, PageContext, PageResult, input};
use crate::http::{Lang, State};
use crate::payments::{self, Error, ScopedAccess};
use crate::wire::form::Form;

impl PageContext {
    /// Records an action, does it, and goes back to its order's page, or else to the anomalies.
    /// `work` gives the notice to show there.
    pub(in crate::http::console) async fn perform(
        &self,
        access: &ScopedAccess,
        order_id: Option<&str>,
        record: String,
        work: impl Future<Output = payments::Result<&'static str>>,
    ) -> PageResult {
        let back = order_id.map_or_else(|| "/anomalies".to_owned(), |id| format!("/orders/{id}"));
        access.record(order_id, record).await.map_err(self.fail())?;
        match work.await {
            Ok(done) => self.proceed(&back, done),
            Err(error) => {
                let _ = access.record_failure(order_id, &error).await;
                Err(self.refuse(error.into(), &back))
            }
        }
    }
}

pub async fn ask(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async {
        Ok(if app.payments.query_all_trades(&order).await? { "asked" } else { "no_trade" })
    };
    context.perform(&access, Some(&id), "ask".to_owned(), work).await
}

pub async fn close(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async { app.payments.close_order(&order).await.map(|_| "closed") };
    context.perform(&access, Some(&id), "close".to_owned(), work).await
}

#[derive(Template)]
#[template(path = "console/orders/refund.html")]
struct ConfirmRefundPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    draft: RefundDraft,
}

/// The first post shows what would be refunded, under a new number. The second carries that number,
/// so sending it twice refunds once.
pub async fn refund(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let confirmed = form.text("out_request_no");
    let request = json!({
        "out_request_no": confirmed.map_or_else(|| id::new("console"), str::to_owned),
        "amount": input::amount(&form, "amount"),
        "reason": form.text("reason").map(str::trim).filter(|reason| !reason.is_empty()),
    });
    let members: Members = serde_json::from_str(&request.to_string()).unwrap_or_default();
    let back = |error: Error| context.refuse(error.into(), &format!("/orders/{id}"));
    let draft = RefundDraft::read(members).map_err(|invalid| back(invalid.into()))?;
    if confirmed.is_none() {
        app.payments.check_refund(&order, draft.clone()).map_err(back)?;
        return PageContext::ok(&ConfirmRefundPage {
            lang: context.lang,
            context: &context,
            order: &order,
            draft,
        });
    }
    let record = format!("refund ¥{}", draft.amount);
    context
        .perform(&access, Some(&id), record, async {
            app.payments.request_refund(&order, draft).await.map(|_| "refund")
        })
        .await
}

fn named_refund<'a>(order: &'a Order, form: &Form) -> payments::Result<&'a Refund> {
    let found = form.text("refund").and_then(|id| order.refund(id));
    Ok(found.ok_or(Error::NotFound("refund"))?.1)
}

fn named_trade<'a>(order: &Order, form: &'a Form) -> payments::Result<&'a str> {
    form.text("trade_no").filter(|no| order.trade(no).is_some()).ok_or(Error::NotFound("trade"))
}

/// Which of two buttons was pressed.
fn outcome<'a>(form: &'a Form, choices: [&str; 2]) -> Result<&'a str, InvalidField> {
    let chosen = form.text("outcome").filter(|word| choices.contains(word));
    chosen.ok_or_else(|| InvalidField::new("outcome", format!("must be {}", choices.join(" or "))))
}

pub async fn give_up(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let refund = named_refund(&order, &form).map_err(context.fail())?;
    let work = async {
        Ok(match app.payments.give_up_refund(&order, &refund.id).await? {
            RefundStatus::Failed => "given_up",
            RefundStatus::Pending => "giving_up",
            RefundStatus::Succeeded => "paid_out",
        })
    };
    context.perform(&access, Some(&id), format!("give_up ¥{}", refund.amount), work).await
}

pub async fn decide(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let refund = named_refund(&order, &form).map_err(context.fail())?;
    let outcome = outcome(&form, ["paid_out", "not_paid_out"]).map_err(context.fail())?;
    let work = async {
        app.payments
            .decide_refund(&order, &refund.id, outcome == "paid_out")
            .await
            .map(|()| "recorded")
    };
    context.perform(&access, Some(&id), format!("{outcome} ¥{}", refund.amount), work).await
}

pub async fn refund_second(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let work =
        async { app.payments.refund_second_payment(&order, trade_no).await.map(|()| "refund") };
    context.perform(&access, Some(&id), format!("refund_second {trade_no}"), work).await
}

pub async fn end_hold(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let outcome = outcome(&form, ["released", "returned"]).map_err(context.fail())?;
    let work = async {
        app.payments.end_hold(&order, trade_no, outcome == "released").await.map(|()| "recorded")
    };
    context.perform(&access, Some(&id), format!("{outcome} {trade_no}"), work).await
}

pub async fn refund_total(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let total = Money::price(&input::amount(&form, "total")).map_err(|why| {
        context.refuse(InvalidField::new("total", why).into(), &format!("/orders/{id}"))
    })?;
    let latest = order.trade(trade_no).map(|trade| trade.latest_outside_refund().to_string());
    if form.text("latest").is_some_and(|shown| Some(shown) != latest.as_deref()) {
        let problem = "may be out of date: Alipay has just reported another refund. Look again";
        return Err(
            context.refuse(InvalidField::new("total", problem).into(), &format!("/orders/{id}"))
        );
    }
    let work = async {
        app.payments.enter_refund_total(&order, trade_no, total).await.map(|()| "recorded")
    };
    context.perform(&access, Some(&id), format!("refund_total ¥{total}"), work).await
}

pub async fn resend(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let event = access.event(&id).await.map_err(context.fail())?;
    let work = async {
        Ok(if app.payments.resend_event(&event).await? == 0 { "no_endpoint" } else { "resent" })
    };
    context.perform(&access, Some(&event.order_id), format!("resend {id}"), work).await
}

pub async fn call_back(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async { app.payments.call_back(&order).await.map(|()| "calling_back") };
    context.perform(&access, Some(&id), "call_back".to_owned(), work).await
}
