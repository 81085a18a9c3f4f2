//! What the operator can do about an anomaly.

use axum::extract::Path;

use crate::domain::{AlertCode, Conflict, RejectionCode, Source, Verdict};
use crate::http::State;
use crate::http::console::{AdminForm, PageResult};
use crate::payments::{self, Error};

/// What a page offers for an open anomaly, besides marking it as dealt with.
pub enum Remedy<'a> {
    ApplyAgain,
    Claim,
    RefundSecond {
        trade_no: &'a str,
    },
    Resend {
        event_id: &'a str,
    },
    HandOver,
    WindUp,
    /// Its forms are with the trade or the refund.
    OnOrdersPage,
    None,
}

impl<'a> Remedy<'a> {
    pub fn of(code: &str, key: &'a str, message: bool, source: Option<&str>) -> Self {
        let subject = key.split(':').nth(1).unwrap_or_default();
        match (message, code.parse()) {
            // A refund's reply means something only beside the call that it answered.
            (true, _) if source == Some(Source::Refund.as_str()) => Self::None,
            (true, _) if code == RejectionCode::ForeignTrade.as_str() => Self::Claim,
            (true, _) => Self::ApplyAgain,
            (_, Ok(AlertCode::SecondPayment)) => Self::RefundSecond { trade_no: subject },
            (_, Ok(AlertCode::WebhookAbandoned)) => Self::Resend { event_id: subject },
            (_, Ok(AlertCode::AccountMissing)) => Self::HandOver,
            (_, Ok(AlertCode::ShopMissing)) => Self::WindUp,
            (
                _,
                Ok(
                    AlertCode::NumberPaidTwice
                    | AlertCode::Held
                    | AlertCode::RefundStuck
                    | AlertCode::RefundAmountUnknown,
                ),
            ) => Self::OnOrdersPage,
            _ => Self::None,
        }
    }
}

pub fn can_dismiss(code: &str) -> bool {
    !code.parse().is_ok_and(AlertCode::must_be_settled)
}

fn notice(verdict: Verdict) -> payments::Result<&'static str> {
    match verdict {
        Verdict::Rejected(why) => Err(Conflict::StillRejected { cause: why.cause }.into()),
        Verdict::Repeat => Ok("repeat"),
        Verdict::Applied | Verdict::Kept => Ok("applied"),
    }
}

pub async fn apply(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { notice(app.payments.apply_again(&anomaly).await?) };
    context
        .perform(&access, anomaly.order_id.as_deref(), format!("apply {}", anomaly.code), work)
        .await
}

pub async fn claim(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { notice(app.payments.claim(&anomaly).await?) };
    context.perform(&access, anomaly.order_id.as_deref(), "claim".to_owned(), work).await
}

pub async fn hand_over(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let from = anomaly
        .missing_account()
        .ok_or(Error::NotFound("missing account"))
        .map_err(context.fail())?;
    let to = app.payments.account(form.text("account").unwrap_or_default());
    let to = &to.map_err(context.fail())?.name;
    let work = async { app.payments.hand_over(&anomaly, to).await.map(|()| "handed_over") };
    context.perform(&access, None, format!("hand_over {from} → {to}"), work).await
}

pub async fn wind_up(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { app.payments.wind_up(&anomaly).await.map(|()| "wound_up") };
    let shop = anomaly.key.split(':').nth(1).unwrap_or_default();
    context.perform(&access, None, format!("wind_up {shop}"), work).await
}

pub async fn resolve(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { app.payments.dismiss(&anomaly).await.map(|()| "resolved") };
    let record = format!("resolve {}", anomaly.code);
    let done = context.perform(&access, anomaly.order_id.as_deref(), record, work).await?;
    if form.bytes("from_list").is_some() {
        context.proceed("/anomalies", "resolved")
    } else {
        Ok(done)
    }
}
