//! Each day's reconciliation, and the upload of a bill.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use askama::Template;
use axum::extract::multipart::{Field, MultipartRejection};
use axum::extract::{Multipart, Path, RawQuery};
use axum::http::StatusCode;

use crate::config::Permission;
use crate::domain::{Localize, OperatorAction, Outcome, clock};
use crate::http::console::input::Typed;
use crate::http::console::{AllShopsSession, ErrorResponse, PageContext, PageResult, Session};
use crate::http::console::{ConsoleError, Notice, SupportForm};
use crate::http::{App, Lang, State};
use crate::payments::{Placed, ScopedAccess};
use crate::store::{DayResult, Days};
use crate::wire::form::Form;

pub const MAX_UPLOAD_BYTES: usize = 256 << 20;
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(600);
const PAGE_DAYS: u8 = 31;

#[derive(Template)]
#[template(path = "console/reports/bills.html")]
struct BillsPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    accounts: Vec<&'a str>,
    results: Vec<DayResult>,
    /// The upload after a mistake, or else the page's query.
    typed: &'a Typed,
}

impl BillsPage<'_> {
    /// The last day that is listed, if there may be older ones.
    fn last_day(&self) -> Option<&str> {
        let mut days = Vec::from_iter(self.results.iter().map(|it| it.report.date.as_str()));
        days.dedup();
        days.get(usize::from(PAGE_DAYS) - 1).copied()
    }
}

async fn list_page(
    app: &App,
    context: &PageContext,
    access: &ScopedAccess,
    typed: &Typed,
) -> PageResult {
    let day = |name| clock::parse_day(typed.value(name)).ok();
    let latest = Days::Latest { before: day("before"), count: PAGE_DAYS.into() };
    let results =
        access.day_results(day("day").map_or(latest, Days::One)).await.map_err(context.fail())?;
    if let ([only], Some(_)) = (&results[..], day("day")) {
        return context.go_to(&format!("/bills/{}", only.report.id));
    }
    let accounts = app.payments.accounts.keys().map(String::as_str).collect();
    typed.render(&BillsPage { lang: context.lang, context, accounts, results, typed })
}

pub async fn list(
    app: State,
    AllShopsSession(Session { context, access }): AllShopsSession,
    query: RawQuery,
) -> PageResult {
    list_page(&app, &context, &access, &Typed::new(crate::http::console::query(query))).await
}

#[derive(Template)]
#[template(path = "console/reports/bill.html")]
struct BillPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    result: DayResult,
}

/// Any report of a seller's day shows how that day stands now.
pub async fn show(
    AllShopsSession(Session { context, access }): AllShopsSession,
    Path(id): Path<String>,
) -> PageResult {
    let report = access.report(&id).await.map_err(context.fail())?;
    let result = access.current_result(&report).await.map_err(context.fail())?;
    PageContext::ok(&BillPage { lang: context.lang, context: &context, result })
}

pub async fn compare_again(
    app: State,
    Path(id): Path<String>,
    SupportForm { context, access, .. }: SupportForm,
) -> PageResult {
    if !context.sees_all {
        return Err(context.refuse(ConsoleError::NotAllShops, ""));
    }
    let earlier = access.report(&id).await.map_err(context.fail())?;
    let action = OperatorAction::CompareBill { day: earlier.date.clone() };
    let work = async { app.payments.compare_again(&earlier).await.map(Placed::new) };
    match access.audited(None, &action, work).await {
        Ok(report) => context.proceed(&format!("/bills/{}", report.value.id), Notice::Reconciled),
        Err(error) => Err(context.refuse(error, &format!("/bills/{id}"))),
    }
}

pub async fn upload(
    app: State,
    AllShopsSession(Session { context, access }): AllShopsSession,
    parts: Result<Multipart, MultipartRejection>,
) -> PageResult {
    context.require(Permission::Act)?;
    let received = tokio::time::timeout(UPLOAD_TIMEOUT, receive(&context, parts.ok())).await;
    let (account, file) = received.map_err(|_| unreadable(&context))??;
    let account = &app.payments.account(&account).map_err(context.fail())?.name;
    let work = async {
        app.payments.reconcile_file(account, file, None, &|_, _| {}).await.map(Placed::new)
    };
    match access.audited(None, &OperatorAction::Upload { account: account.clone() }, work).await {
        Ok(report) => context.proceed(&format!("/bills/{}", report.value.id), Notice::Reconciled),
        Err(error) => {
            let form = Form::from_iter([("account", account.as_str())]);
            list_page(&app, &context, &access, &Typed::after(&context, form, error, "/bills")?)
                .await
        }
    }
}

/// The form's parts come in the page's order, so the CSRF token is checked before the file is read.
async fn receive(
    context: &PageContext,
    parts: Option<Multipart>,
) -> Result<(String, File), ErrorResponse> {
    let mut parts = parts.ok_or_else(|| context.forged())?;
    let token = parts.next_field().await.ok().flatten().ok_or_else(|| context.forged())?;
    context.check_csrf(short_text(token).await.as_bytes())?;
    let broken = |error: axum::extract::multipart::MultipartError| match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => context.refuse(ConsoleError::BillTooLarge, "/bills"),
        _ => unreadable(context),
    };
    let mut account = String::new();
    let mut file = tempfile::tempfile().map_err(|_| unreadable(context))?;
    while let Some(mut part) = parts.next_field().await.map_err(broken)? {
        if part.name() == Some("account") {
            account = short_text(part).await;
            continue;
        }
        while let Some(chunk) = part.chunk().await.map_err(broken)? {
            file.write_all(&chunk).map_err(|_| unreadable(context))?;
        }
    }
    Ok((account, file))
}

/// A short text field. Reading it whole would let it be as large as the file.
async fn short_text(mut part: Field<'_>) -> String {
    let mut bytes = Vec::new();
    while let Ok(Some(chunk)) = part.chunk().await
        && bytes.len() < 128
    {
        bytes.extend_from_slice(&chunk);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn unreadable(context: &PageContext) -> ErrorResponse {
    context.refuse(ConsoleError::MALFORMED, "/bills")
}
