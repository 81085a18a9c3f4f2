//! What the operator can do to an order, besides refunding it.

use axum::extract::Path;

use crate::config::Permission;
use crate::domain::{OperatorAction, Order, Status, id};
use crate::http::State;
use crate::http::console::input::is_first_outcome;
use crate::http::console::{AdminForm, Notice, PageContext, PageResult, SupportForm};
use crate::payments::{self, Error, Placed, ScopedAccess};
use crate::wire::form::Form;

impl PageContext {
    /// Does an action on record, and goes back to its order's page, or else to the anomalies.
    /// `work` gives the notice to show there.
    pub(in crate::http::console) async fn perform(
        &self,
        access: &ScopedAccess,
        order_id: Option<&str>,
        action: OperatorAction,
        work: impl Future<Output = payments::Result<Notice>>,
    ) -> PageResult {
        let back = order_id.map_or_else(|| "/anomalies".to_owned(), |id| format!("/orders/{id}"));
        let work =
            async { work.await.map(|value| Placed { is_new: !value.is_of_a_repeat(), value }) };
        match access.audited(order_id, &action, work).await {
            Ok(done) => self.proceed(&back, done.value),
            Err(error) => Err(self.refuse(error, &back)),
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
    let done = if order.status() == Status::Closed { Notice::AlreadyDone } else { Notice::Closed };
    let work = async { app.payments.close_order(&order).await.map(|_| done) };
    context.perform(&access, Some(&id), OperatorAction::Close, work).await
}

pub(super) fn named_trade<'a>(order: &Order, form: &'a Form) -> payments::Result<&'a str> {
    form.text("trade_no").filter(|no| order.trade(no).is_some()).ok_or(Error::NotFound("trade"))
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
        return context.go_to(&format!("/orders/{id}"));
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
    let is_paid = is_first_outcome(&form, ["paid", "not_paid"]).map_err(context.fail())?;
    let action = match is_paid {
        true => OperatorAction::ScanPaid { number: number.into() },
        false => OperatorAction::ScanNotPaid { number: number.into() },
    };
    let work = async {
        app.payments.decide_scan(&order, number, is_paid).await.map(|()| Notice::Recorded)
    };
    context.perform(&access, Some(&id), action, work).await
}
