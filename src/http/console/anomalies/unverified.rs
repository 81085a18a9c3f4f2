//! Messages that failed verification, and why.

use std::sync::Arc;

use askama::Template;
use axum::extract::Path;

use crate::alipay::explain;
use crate::domain::{Worded, clock};
use crate::epay;
use crate::http::console::{Frame, Login, Overseer, Reply, labels};
use crate::http::{Lang, State};
use crate::payments::{self, Error, Payments};
use crate::store::Refused;

#[derive(Template)]
#[template(path = "console/anomalies/unverified.html")]
struct RefusedPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    messages: Vec<Refused>,
}

pub async fn list(Overseer(Login { frame, desk, .. }): Overseer) -> Reply {
    let messages = desk.refused(None).await.map_err(frame.fail())?;
    Frame::ok(&RefusedPage { lang: frame.lang, frame: &frame, messages })
}

#[derive(Template)]
#[template(path = "console/anomalies/diagnosis.html")]
struct DiagnosisPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    message: Refused,
    diagnosis: Diagnosis,
}

/// Of either protocol, in the operator's language.
struct Diagnosis {
    kind: String,
    signed_text: Option<String>,
    /// Empty if it verifies.
    causes: Vec<String>,
    rejection: Option<String>,
}

fn diagnose(payments: &Payments, message: &Refused, lang: Lang) -> payments::Result<Diagnosis> {
    let Some(account) = &message.account else {
        let found = epay::explain::explain(&message.body, &payments.shops);
        return Ok(Diagnosis {
            kind: found.shop.map_or("EPay".to_owned(), |shop| format!("{shop} · EPay")),
            signed_text: found.signed_text.map(|text| explain::printable(&text)),
            causes: found
                .cause
                .iter()
                .map(|it| lang.of(it.in_chinese(), it.in_english()))
                .collect(),
            rejection: None,
        });
    };
    let found =
        explain::explain(payments.account(account)?, payments.accounts.values(), &message.body);
    Ok(Diagnosis {
        kind: format!("{account} · {}", labels::message_kind(lang, found.kind)),
        signed_text: found.signed_text,
        causes: found.causes.iter().map(|it| lang.of(it.in_chinese(), it.in_english())).collect(),
        rejection: found.rejection.map(|cause| cause.words(lang)),
    })
}

/// The diagnosis is made now, under today's settings, so it also shows whether a fix has worked.
pub async fn show(
    app: State,
    Overseer(Login { frame, desk, .. }): Overseer,
    Path(id): Path<String>,
) -> Reply {
    let (payments, lang) = (Arc::clone(&app.payments), frame.lang);
    let diagnosed = async {
        let found = desk.refused(Some(id.parse().unwrap_or(0))).await?.pop();
        let message = found.ok_or(Error::NotFound("message"))?;
        let search = tokio::task::spawn_blocking(move || {
            diagnose(&payments, &message, lang).map(|diagnosis| (message, diagnosis))
        });
        search.await.map_err(|_| Error::Overloaded)?
    };
    let (message, diagnosis) = diagnosed.await.map_err(frame.fail())?;
    Frame::ok(&DiagnosisPage { lang: frame.lang, frame: &frame, message, diagnosis })
}
