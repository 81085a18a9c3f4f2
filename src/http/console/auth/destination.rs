//! The page that someone was on their way to when they had to log in.

use axum::http::Uri;
use url::{Position, Url};

use crate::wire::form::Form;

/// A proxy may or may not have stripped the prefix from `path`.
pub fn below<'a>(root: &str, path: &'a str) -> &'a str {
    path.strip_prefix(root).or(path.strip_prefix("/console")).unwrap_or_default()
}

/// The address of the login page, which leads on to `wanted`.
pub fn login_for(root: &str, wanted: &Uri) -> String {
    match below(root, wanted.path_and_query().map_or("", |it| it.as_str())) {
        "" | "/" => format!("{root}/login"),
        next => format!("{root}/login?{}", Form::from_iter([("next", next)]).encode()),
    }
}

/// Anyone can write `next`, so it is resolved as a browser would, and anything that has then left the
/// console gives way to the home page.
pub fn after_login(root: &str, next: &str) -> String {
    let resolved = Url::parse(&format!("http://console{root}{next}")).ok();
    let is_inside = |url: &Url| {
        let rest = url.path().strip_prefix(root);
        rest.is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') && !rest.starts_with("/login")
        })
    };
    let inside = resolved.filter(is_inside);
    inside.map_or(root.to_owned(), |url| url[Position::BeforePath..Position::AfterQuery].to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_destination_cannot_leave_the_console() {
        let root = "/pay/console";
        for next in ["/anomalies?raised=3-4", "?shop=blog", "//example.com", ""] {
            assert_eq!(after_login(root, next), format!("{root}{next}"));
        }
        assert_eq!(after_login(root, "/orders?q=茶\r\n#x"), "/pay/console/orders?q=%E8%8C%B6");
        for next in [
            "/../../v1/orders",
            "/%2e%2E/x",
            "/..\\..//example.com",
            "/.\t./x",
            "@example.com",
            "https://example.com",
            "-old",
            "/login?next=/login",
        ] {
            assert_eq!(after_login(root, next), root, "{next}");
        }
    }
}
