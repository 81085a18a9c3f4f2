//! Reading and setting cookies.

use axum::http::{HeaderMap, header};
use cookie::{Cookie, SameSite};
use time::Duration;

pub fn read<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    let mut cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies.find(|cookie| cookie.name() == name)?.value_raw()
}

/// The value of a `Set-Cookie` header. No script and no other site's form gets the cookie.
pub fn set(is_secure: bool, path: &str, name: &str, value: &str, life: Duration) -> String {
    let cookie = Cookie::build((name, value)).path(path).max_age(life).http_only(true);
    cookie.same_site(SameSite::Lax).secure(is_secure).to_string()
}
