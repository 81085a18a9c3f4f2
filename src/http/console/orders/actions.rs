//! What the operator can do to an order. Each action is recorded before it is tried.

use askama::Template;
use axum::extract::Path;

use crate::config::Permission;
use crate::domain::{
    Field, FieldProblem, InvalidField, Money, OperatorAction, Order, Refund, RefundDraft,
    RefundStatus, Timestamp, clock, id,
};
use crate::http::console::Notice;
use crate::http::console::{AdminForm, PageContext, PageResult, SupportForm, input};
use crate::http::{Lang, State, page};
use crate::payments::{self, Error, ScopedAccess};
use crate::wire::form::Form;

impl PageContext {
    /// Records an action, does it, and goes back to its order's page, or else to the anomalies.
    /// `work` gives the notice to show there.
    pub(in crate::http::console) async fn perform(
        &self,
        access: &ScopedAccess,
        order_id: Option<&str>,
        action: OperatorAction,
        work: impl Future<Output = payments::Result<Notice>>,
    ) -> PageResult {
        let back = order_id.map_or_else(|| "/anomalies".to_owned(), |id| format!("/orders/{id}"));
        access.record(order_id, &action).await.map_err(self.fail())?;
        match work.await {
            Ok(done) => self.proceed(&back, done),
            Err(error) => {
                let _ =
                    access.record(order_id, &OperatorAction::Failed { why: error.reason() }).await;
                Err(self.refuse(error, &back))
            }
        }
    }
}

pub async fn ask(
    app: State,
    Path(id): Path<String>,
    SupportForm { context, access, .. }: SupportForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async {
        Ok(if app.payments.query_all_trades(&order).await? {
            Notice::Asked
        } else {
            Notice::NoTrade
        })
    };
    context.perform(&access, Some(&id), OperatorAction::Ask, work).await
}

pub async fn close(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async { app.payments.close_order(&order).await.map(|_| Notice::Closed) };
    context.perform(&access, Some(&id), OperatorAction::Close, work).await
}

#[derive(Template)]
#[template(path = "console/orders/refund.html")]
struct ConfirmRefundPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    draft: RefundDraft,
    /// The time of the backup, during a recovery.
    recovering_from: Option<Timestamp>,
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
    let back = |error: Error| context.refuse(error, &format!("/orders/{id}"));
    let draft = refund_draft(&form).map_err(|invalid| back(invalid.into()))?;
    if confirmed.is_none() {
        app.payments.check_refund(&order, draft.clone()).map_err(back)?;
        return PageContext::ok(&ConfirmRefundPage {
            lang: context.lang,
            context: &context,
            order: &order,
            draft,
            recovering_from: access.recovering_from().await.map_err(context.fail())?,
        });
    }
    let action = OperatorAction::Refund { amount: draft.amount };
    context
        .perform(&access, Some(&id), action, async {
            app.payments.request_refund(&order, draft).await.map(|_| Notice::Refund)
        })
        .await
}

fn refund_draft(form: &Form) -> Result<RefundDraft, InvalidField> {
    let number = form.text("out_request_no").map_or_else(|| id::new("console"), str::to_owned);
    let reason = input::trimmed(form, "reason").map(|text| Field::Reason.parse(text));
    Ok(RefundDraft::new(
        Field::OutRequestNo.parse(&number)?,
        Field::Amount.parse(&input::amount(form, "amount"))?,
        reason.transpose()?,
    ))
}

fn named_refund<'a>(order: &'a Order, form: &Form) -> payments::Result<&'a Refund> {
    let found = form.text("refund").and_then(|id| order.refund(id));
    Ok(found.ok_or(Error::NotFound("refund"))?.1)
}

fn named_trade<'a>(order: &Order, form: &'a Form) -> payments::Result<&'a str> {
    form.text("trade_no").filter(|no| order.trade(no).is_some()).ok_or(Error::NotFound("trade"))
}

/// Whether the first of two buttons was pressed.
fn is_first_outcome(form: &Form, choices: [&str; 2]) -> Result<bool, InvalidField> {
    match choices.iter().position(|choice| form.text("outcome") == Some(choice)) {
        Some(index) => Ok(index == 0),
        None => Err(Field::Outcome.invalid(FieldProblem::not_one_of(choices))),
    }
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
            RefundStatus::Failed => Notice::GivenUp,
            RefundStatus::Pending => Notice::GivingUp,
            RefundStatus::Succeeded => Notice::PaidOut,
        })
    };
    let done = context
        .perform(&access, Some(&id), OperatorAction::GiveUp { amount: refund.amount }, work)
        .await?;
    match form.bytes("from_recovery") {
        Some(_) => Ok(page::see_other(&format!("{}/recovery#refunds", context.root))),
        None => Ok(done),
    }
}

pub async fn decide(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let refund = named_refund(&order, &form).map_err(context.fail())?;
    let was_paid_out =
        is_first_outcome(&form, ["paid_out", "not_paid_out"]).map_err(context.fail())?;
    let action = match was_paid_out {
        true => OperatorAction::PaidOut { amount: refund.amount },
        false => OperatorAction::NotPaidOut { amount: refund.amount },
    };
    let work = async {
        app.payments
            .decide_refund(&order, &refund.id, was_paid_out)
            .await
            .map(|()| Notice::Recorded)
    };
    context.perform(&access, Some(&id), action, work).await
}

pub async fn refund_second(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let work = async {
        app.payments.refund_second_payment(&order, trade_no).await.map(|()| Notice::Refund)
    };
    context
        .perform(
            &access,
            Some(&id),
            OperatorAction::RefundSecond { trade_no: trade_no.to_owned() },
            work,
        )
        .await
}

pub async fn end_hold(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let is_released = is_first_outcome(&form, ["released", "returned"]).map_err(context.fail())?;
    let action = match is_released {
        true => OperatorAction::Released { trade_no: trade_no.to_owned() },
        false => OperatorAction::Returned { trade_no: trade_no.to_owned() },
    };
    let work = async {
        app.payments.end_hold(&order, trade_no, is_released).await.map(|()| Notice::Recorded)
    };
    context.perform(&access, Some(&id), action, work).await
}

pub async fn refund_total(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let invalid = |problem| context.refuse(Field::Total.invalid(problem), &format!("/orders/{id}"));
    let total = Money::price(&input::amount(&form, "total")).map_err(invalid)?;
    let latest = order.trade(trade_no).map(|trade| trade.latest_outside_refund().to_string());
    if form.text("latest").is_some_and(|shown| Some(shown) != latest.as_deref()) {
        return Err(invalid(FieldProblem::TotalOutdated));
    }
    let work = async {
        app.payments.enter_refund_total(&order, trade_no, total).await.map(|()| Notice::Recorded)
    };
    context.perform(&access, Some(&id), OperatorAction::RefundTotal { amount: total }, work).await
}

pub async fn resend(
    app: State,
    Path(id): Path<String>,
    SupportForm { context, access, .. }: SupportForm,
) -> PageResult {
    let event = access.event(&id).await.map_err(context.fail())?;
    let work = async {
        Ok(if app.payments.resend_event(&event).await? == 0 {
            Notice::NoEndpoint
        } else {
            Notice::Resent
        })
    };
    context
        .perform(&access, Some(&event.order_id), OperatorAction::Resend { event_id: id }, work)
        .await
}

pub async fn call_back(
    app: State,
    Path(id): Path<String>,
    SupportForm { context, access, .. }: SupportForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    // The shop may credit a withheld payment a second time.
    if order.withheld {
        context.require(Permission::Act)?;
    }
    let work = async { app.payments.call_back(&order).await.map(|()| Notice::CallingBack) };
    context.perform(&access, Some(&id), OperatorAction::CallBack, work).await
}

pub async fn confirm_callback(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let work = async { app.payments.confirm_callback(&order).await.map(|()| Notice::Recorded) };
    context.perform(&access, Some(&id), OperatorAction::ConfirmCallback, work).await
}

pub async fn hand_over(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let Some(account) = app.payments.renamed_account(&order) else {
        // After a double tap, the page shows where the order is now.
        return Ok(page::see_other(&format!("{}/orders/{id}", context.root)));
    };
    let action = OperatorAction::HandOver { from: order.account.clone(), to: account.name.clone() };
    let work =
        async { app.payments.move_to_renamed_account(&order).await.map(|()| Notice::HandedOver) };
    context.perform(&access, Some(&id), action, work).await
}

pub async fn decide_scan(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let number = form.text("number").filter(|it| id::is_plain(it, 64)).unwrap_or_default();
    let (is_paid, action) = match form.text("outcome") {
        Some("paid") => (true, OperatorAction::ScanPaid { number: number.into() }),
        Some("not_paid") => (false, OperatorAction::ScanNotPaid { number: number.into() }),
        _ => {
            let invalid = Field::Outcome.invalid(FieldProblem::not_one_of(["paid", "not_paid"]));
            return Err(context.refuse(invalid, &format!("/orders/{id}")));
        }
    };
    let work = async {
        app.payments.decide_scan(&order, number, is_paid).await.map(|()| Notice::Recorded)
    };
    context.perform(&access, Some(&id), action, work).await
}
