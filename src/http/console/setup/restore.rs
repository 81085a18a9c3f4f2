//! Restoring a backup in the setup. The page reloads itself until the restored service answers in its place.

use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

use askama::Template;
use axum::extract::multipart::Field;
use axum::extract::{FromRequest, Multipart, RawQuery, Request, State};
use axum::http::{StatusCode, header};
use axum::response::Response;
use subtle::ConstantTimeEq;
use tokio::time::timeout;

use super::first::FirstStep;
use super::locked;
use crate::backups::{BackupError, Restorer, Stage};
use crate::domain::{Localize, localized};
use crate::http::console::query;
use crate::http::monitoring::public_url::Front;
use crate::http::{self, Lang, page};

/// How long an upload may stand still.
const PATIENCE: Duration = Duration::from_secs(60);
const MAX_PASSPHRASE_BYTES: usize = 1024;

#[derive(Template)]
#[template(path = "setup/restore.html")]
struct RestorePage<'a> {
    lang: Lang,
    token: &'a str,
    is_restoring: bool,
    fault: Option<String>,
    has_file: bool,
}

#[derive(Template)]
#[template(path = "setup/restored.html")]
struct RestoredPage<'a> {
    lang: Lang,
    url: &'a str,
    prefix: &'a str,
    has_domain: bool,
    /// Where the backup has no owner, the setup goes on to make one.
    token: Option<&'a str>,
}

localized! {
    enum Wording {
        NoFile => "请选择备份文件。", "Choose the backup’s file.";
        Interrupted => "文件没有传完，请重试。", "The file did not arrive whole. Try again.";
        NotRestored { why: BackupError } => "恢复失败，数据没有改动：{why}。", "Nothing was restored: {why}.";
    }
}

/// It is in the address, so that it is checked before any of the file is read.
fn has_token(raw: RawQuery, token: &str) -> bool {
    query(raw).bytes("token").is_some_and(|given| given.ct_eq(token.as_bytes()).into())
}

fn render(step: &FirstStep, lang: Lang, refusal: Option<Wording>) -> Response {
    let stage = step.restorer.stage();
    let is_restoring = matches!(stage, Stage::Restoring);
    let (failure, has_file) = match stage {
        Stage::Failed { why, has_file } => (Some(Wording::NotRestored { why }), has_file),
        Stage::Waiting | Stage::Restoring => (None, false),
    };
    let status = if refusal.is_some() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    let fault = refusal.or(failure).map(|it| it.localize(lang));
    page::render(status, &RestorePage { lang, token: &step.token, is_restoring, fault, has_file })
}

pub(super) async fn show(
    State(step): State<Arc<FirstStep>>,
    lang: Lang,
    raw: RawQuery,
) -> Response {
    if has_token(raw, &step.token) { render(&step, lang, None) } else { locked(lang) }
}

pub(super) async fn upload(
    State(step): State<Arc<FirstStep>>,
    lang: Lang,
    raw: RawQuery,
    request: Request,
) -> Response {
    if !has_token(raw, &step.token) {
        return locked(lang);
    }
    match receive(&step.restorer, request).await {
        Ok((file, passphrase)) => match step.restorer.start(file, passphrase.into()) {
            true => page::see_other(&format!("/setup/restore?token={}", step.token)),
            false => render(&step, lang, Some(Wording::NoFile)),
        },
        Err(refusal) => render(&step, lang, Some(refusal)),
    }
}

async fn receive(restorer: &Restorer, request: Request) -> Result<(Option<File>, String), Wording> {
    let not_restored = |why| Wording::NotRestored { why };
    let length = request.headers().get(header::CONTENT_LENGTH);
    let length = length.and_then(|it| it.to_str().ok()?.parse().ok()).unwrap_or_default();
    let mut spool = restorer.spool(length).map_err(not_restored)?;
    let mut parts = Multipart::from_request(request, &()).await.map_err(|_| Wording::NoFile)?;
    let (mut passphrase, mut has_file) = (Vec::new(), false);
    while let Some(mut part) = in_time(parts.next_field()).await? {
        let is_file = part.name() == Some("file");
        while let Some(chunk) = in_time(Field::chunk(&mut part)).await? {
            if is_file {
                has_file |= !chunk.is_empty();
                spool.write(&chunk).await.map_err(not_restored)?;
            } else if passphrase.len() < MAX_PASSPHRASE_BYTES {
                passphrase.extend(chunk);
            }
        }
    }
    let file = spool.finish().await.map_err(not_restored)?;
    Ok((has_file.then_some(file), String::from_utf8_lossy(&passphrase).into_owned()))
}

async fn in_time<T, E>(reading: impl Future<Output = Result<T, E>>) -> Result<T, Wording> {
    timeout(PATIENCE, reading).await.ok().and_then(Result::ok).ok_or(Wording::Interrupted)
}

/// What the running service answers at the same address. The domain may not lead here yet, so the page
/// stays on the address that the browser has.
pub(super) async fn show_outcome(app: http::State, lang: Lang, raw: RawQuery) -> Response {
    let server = &app.settings.config.server;
    let prefix = server.site.prefix();
    let Some(token) = app.instance.setup_token.as_deref().filter(|token| has_token(raw, token))
    else {
        return page::see_other(&format!("{prefix}/console"));
    };
    let has_owner = app.settings.config.has_owner();
    if matches!(app.payments.is_recovering().await, Ok(false)) {
        return match has_owner {
            true => page::see_other(&format!("{prefix}/console")),
            false => page::render(StatusCode::CONFLICT, &TooLatePage { lang, prefix, token }),
        };
    }
    let page = RestoredPage {
        lang,
        url: &server.site.0,
        prefix,
        has_domain: Front::of(server) != Front::None,
        token: Some(token).filter(|_| !has_owner),
    };
    page::render(StatusCode::OK, &page)
}

#[derive(Template)]
#[template(path = "setup/restore_too_late.html")]
struct TooLatePage<'a> {
    lang: Lang,
    prefix: &'a str,
    token: &'a str,
}
