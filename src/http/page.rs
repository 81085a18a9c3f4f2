//! What all pages share: inlined assets, a CSP that allows only those, and no caching.

use std::sync::LazyLock;

use askama::Template;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

pub use super::qr::Qr;

pub const STYLE: &str = include_str!("../../templates/style.css");
pub const CONSOLE_STYLE: &str = include_str!("../../templates/console.css");
pub const SCRIPT: &str = include_str!("../../templates/checkout.js");
pub const CONSOLE_SCRIPT: &str = include_str!("../../templates/console.js");
pub const LINK_SCRIPT: &str = include_str!("../../templates/link.js");
pub const RECEIPT_SCRIPT: &str = include_str!("../../templates/receipt.js");
pub const COUNTER_SCRIPT: &str = include_str!("../../templates/console/counter/counter.js");
pub const TILL_SCRIPT: &str = include_str!("../../templates/console/counter/till.js");
pub const FOLLOW_SCRIPT: &str = include_str!("../../templates/console/counter/follow.js");
pub const POSTER_SCRIPT: &str = include_str!("../../templates/console/links/poster.js");
pub const COUNTER_STYLE: &str = include_str!("../../templates/console/counter/counter.css");
pub const POSTER_STYLE: &str = include_str!("../../templates/console/links/poster.css");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    let hash = |asset| format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(asset)));
    let styles = [STYLE, CONSOLE_STYLE, COUNTER_STYLE, POSTER_STYLE].map(hash).join(" ");
    let of_buyers = [SCRIPT, LINK_SCRIPT, RECEIPT_SCRIPT];
    let of_console = [CONSOLE_SCRIPT, COUNTER_SCRIPT, TILL_SCRIPT, FOLLOW_SCRIPT, POSTER_SCRIPT];
    let scripts = Vec::from_iter(of_buyers.into_iter().chain(of_console).map(hash)).join(" ");
    format!(
        "default-src 'none'; style-src {styles}; script-src {scripts}; \
         connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    )
});

/// A page's URL is the key to it, so it is neither cached nor passed on as a referrer.
pub fn private(response: impl IntoResponse) -> Response {
    ([(header::CACHE_CONTROL, "no-store"), (header::REFERRER_POLICY, "no-referrer")], response)
        .into_response()
}

pub fn render(status: StatusCode, page: &impl Template) -> Response {
    render_under(&format!("{}; form-action 'self'", *POLICY), status, page)
}

/// For a page whose form is answered by a redirect to another site.
pub fn render_with_way_out(status: StatusCode, page: &impl Template) -> Response {
    render_under(&POLICY, status, page)
}

fn render_under(policy: &str, status: StatusCode, page: &impl Template) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::VARY, "Accept-Language, User-Agent"),
    ];
    match page.render() {
        Ok(html) => private((status, headers, Html(html))),
        Err(_) => super::Problem::crashed(),
    }
}

pub fn see_other(url: &str) -> Response {
    private(Redirect::to(url))
}
