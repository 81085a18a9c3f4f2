//! Each day's reconciliation, and the upload of a bill.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use askama::Template;
use axum::extract::multipart::{Field, MultipartRejection};
use axum::extract::{Multipart, Path, RawQuery};
use axum::http::StatusCode;

use crate::domain::{Outcome, Report, Worded, clock};
use crate::http::console::{Failure, Frame, Login, Overseer, Reply, labels};
use crate::http::{Lang, Problem, State};

pub const MAX_UPLOAD_BYTES: usize = 256 << 20;
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(600);
const PAGE_DAYS: i64 = 31;

#[derive(Template)]
#[template(path = "console/reports/bills.html")]
struct BillsPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    accounts: Vec<&'a str>,
    reports: Vec<Report>,
}

pub async fn list(
    app: State,
    Overseer(Login { frame, desk, .. }): Overseer,
    query: RawQuery,
) -> Reply {
    let query = crate::http::console::query(query);
    let before = query.text("before").and_then(|text| clock::parse_day(text).ok());
    let reports = desk.daily_reports(before, PAGE_DAYS).await.map_err(frame.fail())?;
    let accounts = app.payments.accounts.keys().map(String::as_str).collect();
    Frame::ok(&BillsPage { lang: frame.lang, frame: &frame, accounts, reports })
}

#[derive(Template)]
#[template(path = "console/reports/bill.html")]
struct BillPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    report: Report,
}

pub async fn show(Overseer(Login { frame, desk, .. }): Overseer, Path(id): Path<String>) -> Reply {
    let report = desk.report(&id).await.map_err(frame.fail())?;
    Frame::ok(&BillPage { lang: frame.lang, frame: &frame, report })
}

pub async fn upload(
    app: State,
    Overseer(Login { frame, desk, .. }): Overseer,
    parts: Result<Multipart, MultipartRejection>,
) -> Reply {
    frame.check_role()?;
    let received = tokio::time::timeout(UPLOAD_TIMEOUT, receive(&frame, parts.ok())).await;
    let (account, file) = received.map_err(|late| unreadable(&frame, late))??;
    let account = &app.payments.account(&account).map_err(frame.fail())?.name;
    desk.record(None, format!("upload {account}")).await.map_err(frame.fail())?;
    match app.payments.reconcile_file(account, file, None, &|_, _| {}).await {
        Ok(report) => frame.proceed(&format!("/bills/{}", report.id), "reconciled"),
        Err(error) => Err(frame.refuse(error.into(), "/bills")),
    }
}

/// The form's parts come in the page's order, so the CSRF token is checked before the file is read.
async fn receive(frame: &Frame, parts: Option<Multipart>) -> Result<(String, File), Failure> {
    let mut parts = parts.ok_or_else(|| frame.forged())?;
    let token = parts.next_field().await.ok().flatten().ok_or_else(|| frame.forged())?;
    frame.check_csrf(short_text(token).await.as_bytes())?;
    let broken = |error: axum::extract::multipart::MultipartError| match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => {
            frame.refuse(Problem::new(error.status(), "bill_too_large", ""), "/bills")
        }
        _ => unreadable(frame, error),
    };
    let (mut account, mut file) =
        (String::new(), tempfile::tempfile().map_err(|e| unreadable(frame, e))?);
    while let Some(mut part) = parts.next_field().await.map_err(broken)? {
        if part.name() == Some("account") {
            account = short_text(part).await;
            continue;
        }
        while let Some(chunk) = part.chunk().await.map_err(broken)? {
            file.write_all(&chunk).map_err(|error| unreadable(frame, error))?;
        }
    }
    Ok((account, file))
}

/// A short text field. Reading it whole would let it be as large as the file.
async fn short_text(mut part: Field<'_>) -> String {
    let mut bytes = Vec::new();
    while let (..128, Ok(Some(chunk))) = (bytes.len(), part.chunk().await) {
        bytes.extend_from_slice(&chunk);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn unreadable(frame: &Frame, why: impl ToString) -> Failure {
    frame.refuse(Problem::unreadable(why), "/bills")
}
