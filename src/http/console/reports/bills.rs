//! Each day's reconciliation, and the upload of a bill.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use askama::Template;
use axum::extract::multipart::{Field, MultipartRejection};
use axum::extract::{Multipart, Path, RawQuery};
use axum::http::StatusCode;

use crate::config::Permission;
use crate::domain::{Localize, OperatorAction, Outcome, Report, clock};
use crate::http::console::{AllShopsSession, ErrorResponse, PageContext, PageResult, Session};
use crate::http::console::{ConsoleError, Notice};
use crate::http::{Lang, State};

pub const MAX_UPLOAD_BYTES: usize = 256 << 20;
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(600);
const PAGE_DAYS: i64 = 31;

#[derive(Template)]
#[template(path = "console/reports/bills.html")]
struct BillsPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    accounts: Vec<&'a str>,
    reports: Vec<Report>,
}

pub async fn list(
    app: State,
    AllShopsSession(Session { context, access }): AllShopsSession,
    query: RawQuery,
) -> PageResult {
    let query = crate::http::console::query(query);
    let before = query.text("before").and_then(|text| clock::parse_day(text).ok());
    let reports = access.daily_reports(before, PAGE_DAYS).await.map_err(context.fail())?;
    let accounts = app.payments.accounts.keys().map(String::as_str).collect();
    PageContext::ok(&BillsPage { lang: context.lang, context: &context, accounts, reports })
}

#[derive(Template)]
#[template(path = "console/reports/bill.html")]
struct BillPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    report: Report,
}

pub async fn show(
    AllShopsSession(Session { context, access }): AllShopsSession,
    Path(id): Path<String>,
) -> PageResult {
    let report = access.report(&id).await.map_err(context.fail())?;
    PageContext::ok(&BillPage { lang: context.lang, context: &context, report })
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
    access
        .record(None, &OperatorAction::Upload { account: account.clone() })
        .await
        .map_err(context.fail())?;
    match app.payments.reconcile_file(account, file, None, &|_, _| {}).await {
        Ok(report) => context.proceed(&format!("/bills/{}", report.id), Notice::Reconciled),
        Err(error) => Err(context.refuse(error, "/bills")),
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
