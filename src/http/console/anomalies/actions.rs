//! What the operator can do about an anomaly.

use axum::extract::Path;
use time::Date;

use crate::domain::{
    AlertCode, AnomalyCause, AnomalyCode, Conflict, OperatorAction, RejectionCode, Source, Verdict,
};
use crate::http::State;
use crate::http::console::Notice;
use crate::http::console::{AdminForm, PageResult};
use crate::payments::{self, Error};
use crate::store::Anomaly;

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
    OnRecoveryPage,
    OnBackupsPage,
    /// The forms for this anomaly are on the order's page, with the trade or the refund.
    OnOrdersPage,
    OnBillsPage {
        day: Date,
    },
    None,
}

impl<'a> Remedy<'a> {
    pub fn of(anomaly: &'a Anomaly) -> Self {
        use AlertCode::{
            AccountMissing, BackupFailed, BackupOverdue, Held, NumberPaidTwice,
            RefundAmountUnknown, RefundStuck, Restored, ScanUnsettled, ShopMissing,
        };

        let cause = anomaly.cause.0.as_ref();
        if let Some(trade_no) = cause.and_then(AnomalyCause::second_payment) {
            return Self::RefundSecond { trade_no };
        }
        if let Some(event_id) = cause.and_then(AnomalyCause::undelivered_event) {
            return Self::Resend { event_id };
        }
        if let Some(day) = cause.and_then(AnomalyCause::bill_day) {
            return Self::OnBillsPage { day };
        }
        match anomaly.code {
            // A refund's reply means something only beside the call that it answered.
            _ if anomaly.source == Some(Source::Refund) => Self::None,
            AnomalyCode::Rejection(RejectionCode::ForeignTrade) if anomaly.fields.is_some() => {
                Self::Claim
            }
            _ if anomaly.fields.is_some() => Self::ApplyAgain,
            AnomalyCode::Alert(AccountMissing) => Self::HandOver,
            AnomalyCode::Alert(ShopMissing) => Self::WindUp,
            AnomalyCode::Alert(Restored) => Self::OnRecoveryPage,
            AnomalyCode::Alert(BackupFailed | BackupOverdue) => Self::OnBackupsPage,
            AnomalyCode::Alert(
                NumberPaidTwice | Held | RefundStuck | RefundAmountUnknown | ScanUnsettled,
            ) => Self::OnOrdersPage,
            _ => Self::None,
        }
    }
}

fn notice(verdict: Verdict) -> payments::Result<Notice> {
    match verdict {
        Verdict::Rejected(why) => Err(Conflict::StillRejected { cause: why.cause }.into()),
        Verdict::Repeat => Ok(Notice::Repeat),
        Verdict::Applied | Verdict::Kept => Ok(Notice::Applied),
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
        .perform(
            &access,
            anomaly.order_id.as_deref(),
            OperatorAction::Apply { code: anomaly.code },
            work,
        )
        .await
}

pub async fn claim(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { notice(app.payments.claim(&anomaly).await?) };
    context.perform(&access, anomaly.order_id.as_deref(), OperatorAction::Claim, work).await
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
    let work = async { app.payments.hand_over(&anomaly, to).await.map(|()| Notice::HandedOver) };
    context
        .perform(
            &access,
            None,
            OperatorAction::HandOver { from: from.to_owned(), to: to.clone() },
            work,
        )
        .await
}

pub async fn wind_up(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, .. }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let work = async { app.payments.wind_up(&anomaly).await.map(|()| Notice::WoundUp) };
    let shop =
        anomaly.missing_shop().ok_or(Error::NotFound("missing shop")).map_err(context.fail())?;
    context.perform(&access, None, OperatorAction::WindUp { shop: shop.to_owned() }, work).await
}

pub async fn resolve(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let anomaly = access.anomaly(&id).await.map_err(context.fail())?;
    let notice = if anomaly.resolved_at.is_some() { Notice::AlreadyDone } else { Notice::Resolved };
    let work = async { app.payments.dismiss(&anomaly).await.map(|()| notice) };
    let action = OperatorAction::Resolve { code: anomaly.code };
    let done = context.perform(&access, anomaly.order_id.as_deref(), action, work).await?;
    if form.bytes("from_list").is_some() {
        context.proceed("/anomalies", Notice::Resolved)
    } else {
        Ok(done)
    }
}
