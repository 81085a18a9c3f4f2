//! The plain HTTP that goes with HTTPS: the issuer's challenges, and a redirect for the rest.

use std::sync::Arc;

use axum::Router;
use axum::extract::Path;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;

use super::monitoring::health;
use super::{App, Route, State};

pub fn challenge_route() -> Route {
    ("/.well-known/acme-challenge/{token}", get(answer_challenge))
}

pub fn plain_router(app: &Arc<App>) -> Router {
    let (path, challenge) = challenge_route();
    Router::new()
        .route(path, challenge)
        .route("/healthz", health::alive(&app.settings.config))
        .fallback(redirect)
        .with_state(Arc::clone(app))
}

/// Any instance can, since the answer is in the database.
async fn answer_challenge(app: State, Path(token): Path<String>) -> Response {
    let answer = match app.editor.certificates() {
        Some(certificates) => certificates.challenge_answer(&token).await,
        None => Ok(None),
    };
    match answer {
        Ok(Some(answer)) => answer.into_response(),
        Ok(None) => StatusCode::NOT_FOUND.into_response(),
        Err(error) => {
            tracing::error!("cannot answer a challenge: {error}");
            StatusCode::SERVICE_UNAVAILABLE.into_response()
        }
    }
}

/// Not a permanent one, which a browser would remember after the address has changed.
async fn redirect(app: State, uri: Uri) -> Redirect {
    let path = uri.path_and_query().map(|it| it.as_str()).filter(|it| it.starts_with('/'));
    Redirect::temporary(&format!("{}{}", app.payments.site.origin(), path.unwrap_or("/")))
}
