//! Refunding from an order's page, and settling a refund that is getting nowhere.

use askama::Template;
use axum::extract::{Path, RawQuery};

use super::actions::named_trade;
use crate::config::Permission;
use crate::domain::{
    Conflict, Field, FieldProblem, InvalidField, Money, OperatorAction, Order, Refund, RefundDraft,
    RefundStatus, Status, Timestamp, Trade, clock, id,
};
use crate::http::console::input::{self, Typed, is_first_outcome};
use crate::http::console::{AdminForm, Notice, PageContext, PageResult, Session};
use crate::http::{App, Lang, State};
use crate::payments::{self, Error, Placed, Scoped, ScopedAccess};
use crate::wire::form::Form;

#[derive(Template)]
#[template(path = "console/orders/refund.html")]
struct ConfirmationPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    trade: &'a Trade,
    /// `None` for all that is left of a duplicate.
    draft: Option<RefundDraft>,
    /// The order has had another refund since the operator last saw it.
    is_outdated: bool,
    /// The time of the backup, during a recovery.
    recovering_from: Option<Timestamp>,
}

impl ConfirmationPage<'_> {
    fn refundable(&self) -> Money {
        self.trade.refundable(self.order.terms.amount)
    }

    fn amount(&self) -> Money {
        self.draft.as_ref().map_or(self.refundable(), |draft| draft.amount)
    }

    fn left(&self) -> Money {
        self.refundable() - self.amount()
    }
}

/// How many refunds the form's page showed.
fn seen(form: &Form) -> Option<usize> {
    form.text("seen")?.parse().ok()
}

/// A form's number follows from what its page showed and from what it asks for, so
/// the same form is the same refund however often it is sent, and whoever sends it.
fn draft(order: &Order, form: &Form) -> Result<RefundDraft, InvalidField> {
    let amount = input::amount(form, "amount");
    let max =
        order.paying_trade().map_or(Money::ZERO, |trade| trade.refundable(order.terms.amount));
    let price =
        amount.parse().map_err(|_| Field::Amount.invalid(FieldProblem::NotRefundable { max }))?;
    let reason = input::trimmed(form, "reason");
    let number = match (form.text("out_request_no"), form.text("seen")) {
        (Some(confirmed), _) => confirmed.to_owned(),
        (None, None) => id::new("console"),
        (None, Some(seen)) => {
            let amount = Money::price(&amount).unwrap_or_default().to_string();
            format!(
                "console_{}",
                id::digest([&order.id, seen, &amount, reason.unwrap_or_default()])
            )
        }
    };
    let reason = reason.map(|text| Field::Reason.parse(text)).transpose()?;
    Ok(RefundDraft::new(Field::OutRequestNo.parse(&number)?, price, reason))
}

/// The order's page says how the refund stands, and follows it to its end.
fn go_to_refund(context: &PageContext, order: &Order, refund: &Placed<String>) -> PageResult {
    let path = format!("/orders/{}?refund={}", order.id, refund.value);
    if refund.is_new {
        context.go_to(&path)
    } else {
        context.proceed(&path, Notice::RefundRepeated)
    }
}

async fn show_mistake(
    app: &App,
    AdminForm { context, access, form }: AdminForm,
    order: &Scoped<Order>,
    error: Error,
) -> PageResult {
    let typed = Typed::after(&context, form, error, &format!("/orders/{}", order.id))?;
    super::page(app, &context, &access, order, &typed).await
}

enum Step {
    Confirm { draft: RefundDraft, is_outdated: bool },
    Requested(Placed<String>),
}

async fn take_step(
    app: &App,
    access: &ScopedAccess,
    order: &Scoped<Order>,
    form: &Form,
) -> payments::Result<Step> {
    let draft = draft(order, form)?;
    let earlier =
        order.paying_trade().and_then(|trade| trade.refund_numbered(&draft.out_request_no));
    if let Some(earlier) = earlier.filter(|it| it.amount == draft.amount) {
        return Ok(Step::Requested(Placed { value: earlier.id.clone(), is_new: false }));
    }
    let is_outdated = seen(form).is_some_and(|seen| seen != order.refunds().len());
    if is_outdated || form.text("out_request_no").is_none() {
        app.payments.check_refund(order, draft.clone())?;
        return Ok(Step::Confirm { draft, is_outdated });
    }
    let action = OperatorAction::Refund { amount: draft.amount };
    let work = async {
        let Placed { value: (_, refund), is_new } =
            app.payments.request_refund_after(order, draft, seen(form)).await?;
        Ok(Placed { value: refund.id, is_new })
    };
    access.audited(Some(&order.id), &action, work).await.map(Step::Requested)
}

/// The first post shows what would be refunded. The second also carries the refund's number.
pub async fn request(app: State, Path(id): Path<String>, sent: AdminForm) -> PageResult {
    let AdminForm { context, access, form } = &sent;
    let mut order = access.order(&id).await.map_err(context.fail())?;
    let mut step = take_step(&app, access, &order, form).await;
    if matches!(&step, Err(Error::Conflict(conflict)) if **conflict == Conflict::Overtaken) {
        order = access.order(&id).await.map_err(context.fail())?;
        step = take_step(&app, access, &order, form).await;
    }
    match step {
        Ok(Step::Requested(refund)) => go_to_refund(context, &order, &refund),
        Ok(Step::Confirm { draft, is_outdated }) => PageContext::ok(&ConfirmationPage {
            lang: context.lang,
            context,
            order: &order,
            trade: order.paying_trade().ok_or(Error::NotFound("trade")).map_err(context.fail())?,
            draft: Some(draft),
            is_outdated,
            recovering_from: access.recovering_from().await.map_err(context.fail())?,
        }),
        Err(error) => show_mistake(&app, sent, &order, error).await,
    }
}

pub async fn confirm_duplicate(
    app: State,
    Session { context, access }: Session,
    Path(id): Path<String>,
    query: RawQuery,
) -> PageResult {
    context.require(Permission::Act)?;
    let order = access.order(&id).await.map_err(context.fail())?;
    let query = crate::http::console::query(query);
    let back = format!("/orders/{id}");
    let is_left = |it: &&Trade| {
        order.is_second_payment(it) && it.refundable(order.terms.amount) > Money::ZERO
    };
    // After Back, the order's page shows that it has been refunded.
    let Some(trade) = order.trade(query.text("trade_no").unwrap_or_default()).filter(is_left)
    else {
        return context.go_to(&back);
    };
    if trade.is_finished() {
        return Err(context.refuse(Conflict::Finished, &back));
    }
    app.payments.refunder(&order, trade).map_err(|error| context.refuse(error, &back))?;
    PageContext::ok(&ConfirmationPage {
        lang: context.lang,
        context: &context,
        order: &order,
        trade,
        draft: None,
        is_outdated: false,
        recovering_from: access.recovering_from().await.map_err(context.fail())?,
    })
}

pub async fn of_duplicate(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    let trade_no = named_trade(&order, &form).map_err(context.fail())?;
    let action = OperatorAction::RefundSecond { trade_no: trade_no.to_owned() };
    let work = app.payments.refund_second_payment(&order, trade_no, seen(&form));
    match access.audited(Some(&id), &action, work).await {
        Ok(refund) => go_to_refund(&context, &order, &refund),
        Err(error) => Err(context.refuse(error, &format!("/orders/{id}"))),
    }
}

pub async fn enter_total(app: State, Path(id): Path<String>, sent: AdminForm) -> PageResult {
    let AdminForm { context, access, form } = &sent;
    let order = access.order(&id).await.map_err(context.fail())?;
    let entering = async {
        let trade_no = named_trade(&order, form)?;
        let total =
            Money::price(&input::amount(form, "total")).map_err(|it| Field::Total.invalid(it))?;
        let latest = order.trade(trade_no).map(|trade| trade.latest_outside_refund().to_string());
        if form.text("latest").is_some_and(|shown| Some(shown) != latest.as_deref()) {
            return Err(Field::Total.invalid(FieldProblem::TotalOutdated).into());
        }
        let work = async {
            app.payments.enter_refund_total(&order, trade_no, total).await.map(Placed::new)
        };
        access.audited(Some(&id), &OperatorAction::RefundTotal { amount: total }, work).await
    };
    match entering.await {
        Ok(_) => context.proceed(&format!("/orders/{id}"), Notice::Recorded),
        Err(error) => show_mistake(&app, sent, &order, error).await,
    }
}

fn named_refund<'a>(order: &'a Order, form: &Form) -> payments::Result<&'a Refund> {
    let found = form.text("refund").and_then(|id| order.refund(id));
    Ok(found.ok_or(Error::NotFound("refund"))?.1)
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
            RefundStatus::Failed if !refund.is_unsettled() => Notice::AlreadyDone,
            RefundStatus::Failed => Notice::GivenUp,
            RefundStatus::Pending => Notice::GivingUp,
            RefundStatus::Succeeded => Notice::PaidOut,
        })
    };
    let done = context
        .perform(&access, Some(&id), OperatorAction::GiveUp { amount: refund.amount }, work)
        .await?;
    match form.bytes("from_recovery") {
        Some(_) => context.go_to("/recovery#refunds"),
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
