//! The settings pages. Each changes a section's table, and leaves the checking to the one validator.

mod access;
pub mod accounts;
pub mod address;
pub mod backups;
mod credentials;
pub mod fault;
mod input;
mod invitation;
pub mod links;
pub mod overview;
pub mod own;
pub mod people;
pub mod robots;
mod save;
mod section;
pub mod shops;
pub mod view;

use axum::extract::Request;
use axum::middleware::{self, Next};
use tracing::Instrument;

use crate::http::{Problem, Route};

/// Whether a page has to be answered under the very latest settings. Home lists what they still lack.
pub fn shows_settings(path: &str) -> bool {
    path.contains("/console/settings") || path.ends_with("/console")
}

/// Runs a settings route in a task of its own. Otherwise a phone that lost its signal could break it off
/// between a save and what follows from it, such as marking a new key as used.
pub fn see_through((path, handler): Route) -> Route {
    let in_own_task = middleware::from_fn(async |request: Request, next: Next| {
        let answering = tokio::spawn(next.run(request).in_current_span());
        answering.await.unwrap_or_else(|_| Problem::crashed())
    });
    (path, if shows_settings(path) { handler.route_layer(in_own_task) } else { handler })
}
