//! What the operator can do from a page. Each action is recorded before it is tried.

use askama::Template;
use axum::extract::Path;
use serde_json::json;

use super::orders::half_width;
use super::{Action, Frame, Reply};
use crate::domain::{Members, Order, RefundDraft, Step, StepKind, Verdict, id};
use crate::http::{App, Lang, State};
use crate::payments::{self, Error};

impl App {
    /// Records an action, does it, and goes back to its order's page, or else to the anomalies.
    /// `work` gives the notice to show there.
    async fn perform(
        &self,
        frame: &Frame,
        order_id: Option<&str>,
        record: String,
        work: impl Future<Output = payments::Result<&'static str>>,
    ) -> Reply {
        let back = order_id.map_or_else(|| "/anomalies".to_owned(), |id| format!("/orders/{id}"));
        let note = async |detail| {
            self.payments.store.note(order_id, &Step::new(StepKind::Operator, detail)).await
        };
        note(record).await.map_err(frame.fail())?;
        match work.await {
            Ok(done) => frame.proceed(&back, done),
            Err(error) => {
                let _ = note(format!("failed {error}")).await;
                Err(frame.refuse(error.into(), &back))
            }
        }
    }
}

pub async fn ask(app: State, Path(id): Path<String>, Action { frame, .. }: Action) -> Reply {
    let order = app.payments.order(&id).await.map_err(frame.fail())?;
    let work = async { Ok(app.payments.ask(&order).await?.map_or("no_trade", |_| "asked")) };
    app.perform(&frame, Some(&id), "ask".to_owned(), work).await
}

pub async fn close(app: State, Path(id): Path<String>, Action { frame, .. }: Action) -> Reply {
    app.payments.order(&id).await.map_err(frame.fail())?;
    let work = async { app.payments.close_order(&id).await.map(|_| "closed") };
    app.perform(&frame, Some(&id), "close".to_owned(), work).await
}

#[derive(Template)]
#[template(path = "console/refund.html")]
struct ConfirmRefundPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    order: &'a Order,
    draft: RefundDraft,
}

/// The first post shows what would be refunded, under a new number. The second carries that number,
/// so sending it twice refunds once.
pub async fn refund(app: State, Path(id): Path<String>, Action { frame, form }: Action) -> Reply {
    let order = app.payments.order(&id).await.map_err(frame.fail())?;
    let confirmed = form.text("out_request_no");
    let request = json!({
        "out_request_no": confirmed.map_or_else(|| id::new("console"), str::to_owned),
        "amount": half_width(form.text("amount").unwrap_or_default()).trim_start_matches(['¥', '￥']),
        "reason": form.text("reason").map(str::trim).filter(|reason| !reason.is_empty()),
    });
    let members: Members = serde_json::from_str(&request.to_string()).unwrap_or_default();
    let back = |error: Error| frame.refuse(error.into(), &format!("/orders/{id}"));
    let draft = RefundDraft::read(members).map_err(|invalid| back(invalid.into()))?;
    if confirmed.is_none() {
        app.payments.check_refund(&order, draft.clone()).map_err(back)?;
        return Frame::ok(&ConfirmRefundPage {
            lang: frame.lang,
            frame: &frame,
            order: &order,
            draft,
        });
    }
    let record = format!("refund ¥{}", draft.amount);
    app.perform(&frame, Some(&id), record, async {
        app.payments.request_refund(&id, draft).await.map(|_| "refund")
    })
    .await
}

pub async fn give_up(app: State, Path(id): Path<String>, Action { frame, form }: Action) -> Reply {
    let order = app.payments.order(&id).await.map_err(frame.fail())?;
    let refund = form.text("refund").and_then(|refund| order.refund(refund));
    let refund = refund.ok_or(Error::NotFound("refund")).map_err(frame.fail())?;
    let work = async {
        Ok(if app.payments.give_up_refund(&order, refund).await? { "given_up" } else { "paid_out" })
    };
    app.perform(&frame, Some(&id), format!("give_up ¥{}", refund.amount), work).await
}

pub async fn resend(app: State, Path(id): Path<String>, Action { frame, .. }: Action) -> Reply {
    let event = app.payments.store.event(&id).await.map_err(frame.fail())?;
    let event = event.ok_or(Error::NotFound("event")).map_err(frame.fail())?;
    let work = async {
        Ok(if app.payments.resend_event(&id).await? == 0 { "no_endpoint" } else { "resent" })
    };
    app.perform(&frame, Some(&event.order_id), format!("resend {id}"), work).await
}

pub async fn apply(app: State, Path(id): Path<String>, Action { frame, .. }: Action) -> Reply {
    let anomaly = app.payments.anomaly(&id).await.map_err(frame.fail())?;
    let (order_id, record) = (anomaly.order_id.clone(), format!("apply {}", anomaly.code));
    let work = async {
        match app.payments.apply_again(anomaly).await? {
            Verdict::Rejected(why) => {
                Err(Error::Conflict { code: "still_rejected", field: None, detail: why.detail })
            }
            Verdict::Repeat => Ok("repeat"),
            Verdict::Applied | Verdict::Kept => Ok("applied"),
        }
    };
    app.perform(&frame, order_id.as_deref(), record, work).await
}

pub async fn resolve(app: State, Path(id): Path<String>, Action { frame, form }: Action) -> Reply {
    let anomaly = app.payments.anomaly(&id).await.map_err(frame.fail())?;
    let work = async { Ok(app.payments.store.resolve_anomaly(&id).await.map(|()| "resolved")?) };
    let done = app
        .perform(&frame, anomaly.order_id.as_deref(), format!("resolve {}", anomaly.code), work)
        .await?;
    if form.bytes("from_list").is_some() {
        frame.proceed("/anomalies", "resolved")
    } else {
        Ok(done)
    }
}
