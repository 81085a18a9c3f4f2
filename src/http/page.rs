//! What all pages share: inlined assets, a CSP that allows only those, and no caching.

use std::fmt::Write;
use std::sync::LazyLock;

use askama::Template;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::{Color, EcLevel, QrCode};
use sha2::{Digest, Sha256};

pub const STYLE: &str = include_str!("../../templates/style.css");
pub const CONSOLE_STYLE: &str = include_str!("../../templates/console.css");
pub const SCRIPT: &str = include_str!("../../templates/checkout.js");
pub const CONSOLE_SCRIPT: &str = include_str!("../../templates/console.js");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    let hash = |asset| format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(asset)));
    let [style, console_style, script, console_script] =
        [STYLE, CONSOLE_STYLE, SCRIPT, CONSOLE_SCRIPT].map(hash);
    format!(
        "default-src 'none'; style-src {style} {console_style}; script-src {script} {console_script}; \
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

/// For the sandbox and the sample shop, whose forms are answered by a redirect to another site.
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

/// A QR code as one SVG path of horizontal strokes.
pub struct Qr {
    pub width: usize,
    pub path: String,
}

impl Qr {
    pub fn of(text: &str) -> Option<Self> {
        let code = QrCode::with_error_correction_level(text, EcLevel::L).ok()?;
        let mut path = String::new();
        for (y, row) in code.to_colors().chunks(code.width()).enumerate() {
            write!(path, "M0 {y}.5").ok()?;
            for run in row.chunk_by(PartialEq::eq) {
                let is_dark = run.contains(&Color::Dark);
                if is_dark {
                    write!(path, "h{}", run.len())
                } else {
                    write!(path, "m{} 0", run.len())
                }
                .ok()?;
            }
        }
        Some(Self { width: code.width(), path })
    }
}
