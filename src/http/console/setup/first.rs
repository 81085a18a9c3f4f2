//! The setup's first page. With the restore that it offers, it is served before there is a config or a database, and by nothing else.

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::response::Response;
use axum::routing::{get, post};

use super::{AddressPage, admitted, locked, restore};
use crate::backups::Restorer;
use crate::domain::localized;
use crate::http::console::settings::address::form;
use crate::http::console::settings::fault::Fault;
use crate::http::request::arrival::Arrival;
use crate::http::{Lang, page};
use crate::settings::{Error, ServerEditor};

pub(super) struct FirstStep {
    pub token: String,
    pub restorer: Restorer,
    config_file: ServerEditor,
    has_data: bool,
}

localized! {
    enum Wording {
        TooLate =>
            "数据库已经选好了，不能在这里更换。要换的话，请在服务器的配置文件里设置 database_url，再重启服务。",
            "The database has been chosen, and cannot be changed here. To change it, set database_url \
             in the server's config file, and restart the service.";
    }
}

pub(super) fn too_late(lang: Lang) -> Fault {
    Fault::general(&Wording::TooLate, lang)
}

pub fn router(
    token: &str,
    config_file: ServerEditor,
    restorer: Restorer,
    has_data: bool,
) -> Router {
    // The room on the disk limits an upload.
    let upload = post(restore::upload).layer(DefaultBodyLimit::disable());
    Router::new()
        .route("/setup", get(answer).post(answer))
        .route("/setup/restore", get(restore::show).merge(upload))
        .route("/healthz", get("ok"))
        .fallback(async |lang: Lang| locked(lang))
        .with_state(Arc::new(FirstStep {
            token: token.to_owned(),
            restorer,
            config_file,
            has_data,
        }))
}

async fn answer(State(step): State<Arc<FirstStep>>, lang: Lang, request: Request) -> Response {
    let token = &step.token;
    let (parts, content) = request.into_parts();
    let mut view = form::view_of(None, &Arrival::of(&parts, &[]), lang);
    let is_sent = !parts.method.is_safe();
    let Some(sent) = admitted(Request::from_parts(parts, content), token).await else {
        return locked(lang);
    };
    if is_sent {
        view = view.with_typed(&sent);
        view = match form::change_of(&sent, None, lang) {
            Err(fault) => view.with_fault(fault),
            Ok(mut change) => {
                let database = sent.text("database_url").map(str::trim).filter(|it| !it.is_empty());
                change.extend(database.map(|url| ("database_url", Some(url.into()))));
                match step.config_file.change(change, None).await {
                    // The first of two taps has written the config.
                    Ok(()) | Err(Error::ChangedMeanwhile) => {
                        return page::see_other(&format!("/setup?token={token}"));
                    }
                    Err(Error::Faulty(errors)) => form::with_faults(view, &sent, &errors, lang),
                    Err(error) => view.with_fault(Fault::general(&error.translated(), lang)),
                }
            }
        };
    }
    page::render(
        view.status(),
        &AddressPage {
            lang,
            root: "/setup",
            token,
            form: &view,
            is_first: true,
            has_data: step.has_data,
        },
    )
}
