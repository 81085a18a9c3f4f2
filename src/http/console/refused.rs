//! Messages that failed verification, and why.

use std::sync::Arc;

use askama::Template;
use axum::extract::Path;

use super::{Frame, Operator, Reply};
use crate::alipay::explain::{self, Diagnosis};
use crate::domain::clock;
use crate::http::{Lang, State};
use crate::payments::{self, Error};
use crate::store::Refused;

#[derive(Template)]
#[template(path = "console/refused.html")]
struct RefusedPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    messages: Vec<Refused>,
}

pub async fn list(app: State, Operator(frame): Operator) -> Reply {
    let messages = app.payments.store.refused(None).await.map_err(frame.fail())?;
    Frame::ok(&RefusedPage { lang: frame.lang, frame: &frame, messages })
}

#[derive(Template)]
#[template(path = "console/diagnosis.html")]
struct DiagnosisPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    message: Refused,
    diagnosis: Diagnosis,
}

/// The diagnosis is made now, under today's settings, so it also shows whether a fix has worked.
pub async fn show(app: State, Operator(frame): Operator, Path(id): Path<String>) -> Reply {
    let payments = Arc::clone(&app.payments);
    let diagnose = async {
        let found = payments.store.refused(Some(id.parse().unwrap_or(0))).await?.pop();
        let message = found.ok_or(Error::NotFound("message"))?;
        let search = tokio::task::spawn_blocking(move || {
            let account = payments.account(&message.account)?;
            let diagnosis = explain::explain(account, payments.accounts.values(), &message.body);
            payments::Result::Ok((message, diagnosis))
        });
        search.await.map_err(|_| Error::Overloaded)?
    };
    let (message, diagnosis) = diagnose.await.map_err(frame.fail())?;
    Frame::ok(&DiagnosisPage { lang: frame.lang, frame: &frame, message, diagnosis })
}
