//! Messages that failed verification, and why.

use std::sync::Arc;

use askama::Template;
use axum::extract::Path;

use crate::alipay::explain;
use crate::domain::{Localize, clock};
use crate::epay;
use crate::http::console::{AllShopsSession, PageContext, PageResult, Session};
use crate::http::{Lang, State};
use crate::payments::{self, Error, Payments};
use crate::store::UnverifiedMessage;

#[derive(Template)]
#[template(path = "console/anomalies/unverified.html")]
struct UnverifiedPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    messages: Vec<UnverifiedMessage>,
}

pub async fn list(AllShopsSession(Session { context, access }): AllShopsSession) -> PageResult {
    let messages = access.unverified_messages().await.map_err(context.fail())?;
    PageContext::ok(&UnverifiedPage { lang: context.lang, context: &context, messages })
}

#[derive(Template)]
#[template(path = "console/anomalies/diagnosis.html")]
struct DiagnosisPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    message: UnverifiedMessage,
    body: Vec<u8>,
    diagnosis: Diagnosis,
}

/// Why a message of either protocol was refused, in the operator's language.
struct Diagnosis {
    kind: String,
    signed_text: Option<String>,
    /// Empty if it verifies.
    causes: Vec<String>,
    rejection: Option<String>,
}

fn diagnose(
    payments: &Payments,
    message: &UnverifiedMessage,
    body: &[u8],
    lang: Lang,
) -> payments::Result<Diagnosis> {
    let Some(account) = &message.account else {
        let found = epay::explain::explain(body, &payments.shops);
        return Ok(Diagnosis {
            kind: found.shop.map_or("EPay".to_owned(), |shop| format!("{shop} · EPay")),
            signed_text: found.signed_text.map(|text| explain::printable(&text)),
            causes: found.cause.iter().map(|it| it.localize(lang)).collect(),
            rejection: None,
        });
    };
    let found = explain::explain(payments.account(account)?, payments.accounts.values(), body);
    Ok(Diagnosis {
        kind: format!("{account} · {}", found.kind.localize(lang)),
        signed_text: found.signed_text,
        causes: found.causes.iter().map(|it| it.localize(lang)).collect(),
        rejection: found.rejection.map(|cause| cause.localize(lang)),
    })
}

/// The diagnosis is made now, under today's settings, so it also shows whether a fix has worked.
pub async fn show(
    app: State,
    AllShopsSession(Session { context, access }): AllShopsSession,
    Path(id): Path<String>,
) -> PageResult {
    let payments = Arc::clone(&app.payments);
    let lang = context.lang;
    let diagnosed = async {
        let (message, body) = access.unverified_message(id.parse().unwrap_or(0)).await?;
        let search = tokio::task::spawn_blocking(move || {
            diagnose(&payments, &message, &body, lang).map(|diagnosis| (message, body, diagnosis))
        });
        search.await.map_err(|_| Error::Overloaded)?
    };
    let (message, body, diagnosis) = diagnosed.await.map_err(context.fail())?;
    PageContext::ok(&DiagnosisPage {
        lang: context.lang,
        context: &context,
        message,
        body,
        diagnosis,
    })
}
