//! The recovery after a restore: what has been found, what is missing, and ending it.

use askama::Template;

use super::{AdminForm, AllShopsSession, ConsoleError, Notice, PageContext, PageResult, Session};
use crate::domain::{
    AlertCode, Difference, Localize, OperatorAction, Order, Outcome, Refund, RefundStage,
    RefundStatus, clock,
};
use crate::http::Lang;
use crate::payments::{RecoveryBill, RecoveryProgress};

const MAX_LISTED_ROWS: usize = 200;

#[derive(Template)]
#[template(path = "console/recovery.html")]
struct RecoveryPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    progress: Option<RecoveryProgress>,
}

/// The bills' rows that no order here explains, each with its day.
fn missing_rows(progress: &RecoveryProgress) -> Vec<(&RecoveryBill, &Difference)> {
    let rows = progress.bills.iter().flat_map(|bill| {
        bill.result.iter().flat_map(|it| &it.report.differences).map(move |row| (bill, row))
    });
    rows.filter(|(_, row)| row.outcome == Outcome::OnlyAtAlipay).take(MAX_LISTED_ROWS).collect()
}

/// False once other refunds have left too little of its trade.
fn has_room_for(order: &Order, refund: &Refund) -> bool {
    let refunded = order.refund(&refund.id).map(|(trade, _)| trade.amount_refunded());
    refunded.unwrap_or_default() + refund.amount <= order.terms.amount
}

fn has_all_bills(progress: &RecoveryProgress) -> bool {
    progress.bills.iter().all(|bill| bill.result.is_some())
}

pub async fn show(AllShopsSession(Session { context, access }): AllShopsSession) -> PageResult {
    let progress = access.recovery().await.map_err(context.fail())?;
    PageContext::ok(&RecoveryPage { lang: context.lang, context: &context, progress })
}

/// Each approval is a field that is named by its refund's id.
pub async fn end(AdminForm { context, access, form }: AdminForm) -> PageResult {
    if !context.sees_all {
        return Err(context.refuse(ConsoleError::NotAllShops, ""));
    }
    let ended = access.end_recovery(|refund| form.bytes(&refund.id).is_some()).await;
    if ended.map_err(|error| context.refuse(error, "/recovery"))? {
        let action = OperatorAction::Resolve { code: AlertCode::Restored.into() };
        access.record(None, &action).await.map_err(context.fail())?;
    }
    context.proceed("", Notice::RecoveryEnded)
}
