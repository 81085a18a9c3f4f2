//! The form for the service's address, which the setup and the console share.

use std::net::IpAddr;

use toml::Value;
use url::Url;

use crate::config::https::{DEFAULT_HTTP_LISTEN, LETS_ENCRYPT};
use crate::config::{ConfigError, ConfigErrors, Server, SettingProblem};
use crate::domain::typed::half_width;
use crate::domain::{Lang, Localize, localized};
use crate::http::console::settings::fault::Fault;
use crate::http::console::settings::view::FormView;
use crate::http::monitoring::public_url::Front;
use crate::http::request::arrival::{Arrival, ip_of};
use crate::settings::{ServerChange, label};
use crate::wire::form::Form;

const HTTP_LISTEN: &str = "https.http_listen";
const DIRECTORY: &str = "https.directory_url";

localized! {
    enum Wording {
        NoChoice => "请从三种情况中选一种。", "Choose one of the three cases.";
        NotADomain => "须是域名，例如 pay.example.com。", "must be a domain, such as pay.example.com.";
        IpForDomain =>
            "里是 IP 地址。如果还没有域名，请在上面选“还没有域名”。",
            "holds an IP address. If you have no domain yet, choose that above.";
        NotAnIp =>
            "须是 IP 地址和端口，例如 203.0.113.7:8080。",
            "must be an IP address and a port, such as 203.0.113.7:8080.";
        Local =>
            "是本机或内网的地址，支付宝访问不到它。",
            "is a local address, which Alipay cannot reach.";
        Elsewhere { setting: String, problem: SettingProblem } => "{setting} {problem}", "{setting} {problem}";
    }
}

/// As the settings are. `None` before there are any.
pub fn view_of(server: Option<&Server>, arrival: &Arrival, lang: Lang) -> FormView {
    let https = server.and_then(|it| it.https.as_ref());
    let http_listen = https.and_then(|it| it.http_listen).map(|it| it.to_string());
    let directory = https.and_then(|it| it.issuer()).map(|it| it.directory_url.as_str());
    let mut view = FormView::blank(lang)
        .with("front", server.map_or(Front::Own, Front::of).as_str())
        .with("ip_address", arrival.direct.as_ref().map_or("", Url::authority))
        .with(HTTP_LISTEN, http_listen.as_deref().unwrap_or(DEFAULT_HTTP_LISTEN))
        .with(DIRECTORY, directory.unwrap_or(LETS_ENCRYPT));
    let Some(server) = server else { return view };
    let site = &server.site.0;
    view.version.clone_from(site);
    match Front::of(server) {
        Front::None => view.with("ip_address", site.trim_start_matches("http://")),
        _ => view.with("domain", site.trim_start_matches("https://")),
    }
}

/// The case and the address that a sent form has.
pub fn choice_of(sent: &Form, lang: Lang) -> Result<(Front, String), Fault> {
    let front = front_of(sent).ok_or_else(|| Fault::general(&Wording::NoChoice, lang))?;
    let url = address_of(sent, front).map_err(|why| Fault::at(address_field(sent), &why, lang))?;
    Ok((front, url))
}

/// What a sent form asks for. The validator checks the rest.
pub fn change_of(sent: &Form, server: Option<&Server>, lang: Lang) -> Result<ServerChange, Fault> {
    let (front, url) = choice_of(sent, lang)?;
    let mut change = vec![("public_url", Some(url.into()))];
    let has_own_files =
        server.and_then(|it| it.https.as_ref()).is_some_and(|it| it.issuer().is_none());
    let typed_or = |name, default: &str| {
        let text = Some(typed(sent, name)).filter(|text| !text.is_empty());
        (name, Some(Value::from(text.as_deref().unwrap_or(default))))
    };
    match front {
        Front::Own if has_own_files => {}
        Front::Own => {
            change.extend([
                typed_or(HTTP_LISTEN, DEFAULT_HTTP_LISTEN),
                typed_or(DIRECTORY, LETS_ENCRYPT),
            ]);
        }
        Front::Proxy | Front::None => change.push(("https", None)),
    }
    Ok(change)
}

/// The list replaces the default, so it keeps what is trusted now.
pub fn trusting(proxy: IpAddr, server: &Server) -> ServerChange {
    let trusted = server.trusted_proxies.iter().map(ToString::to_string);
    vec![("trusted_proxies", Some(Vec::from_iter(trusted.chain([proxy.to_string()])).into()))]
}

fn typed(sent: &Form, name: &str) -> String {
    half_width(sent.text(name).unwrap_or_default())
}

fn front_of(sent: &Form) -> Option<Front> {
    sent.text("front")?.parse().ok()
}

fn address_field(sent: &Form) -> &'static str {
    if front_of(sent) == Some(Front::None) { "ip_address" } else { "domain" }
}

/// People paste whole links, so only a proxy's address keeps its path.
fn address_of(sent: &Form, front: Front) -> Result<String, Wording> {
    let typed = typed(sent, address_field(sent));
    let (scheme, rest) = typed.split_once("://").unwrap_or(("https", &typed));
    let scheme = match front {
        Front::Proxy if scheme.eq_ignore_ascii_case("http") => "http",
        Front::Own | Front::Proxy => "https",
        Front::None => "http",
    };
    let url = Url::parse(&format!("{scheme}://{}", rest.replace(".:", ":").trim_end_matches('.')));
    let url = url.ok().filter(|url| url.username().is_empty());
    let is_in_a_name = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let is_name =
        |name: &str| name.chars().all(is_in_a_name) && !name.split('.').any(str::is_empty);
    let url = match (front, url) {
        (Front::None, Some(url)) if ip_of(&url).is_some() => url,
        (Front::None, _) => return Err(Wording::NotAnIp),
        (_, Some(url)) if url.domain().is_some_and(is_name) => url,
        (_, Some(url)) if ip_of(&url).is_some() => return Err(Wording::IpForDomain),
        _ => return Err(Wording::NotADomain),
    };
    let path = if front == Front::Proxy { url.path().trim_end_matches('/') } else { "" };
    let own_page = ["/setup", "/console"].into_iter().find_map(|page| path.split_once(page));
    Ok(format!("{}{}", url.origin().ascii_serialization(), own_page.map_or(path, |it| it.0)))
}

/// The validator's faults, each beside the field that it came from.
pub fn with_faults(view: FormView, sent: &Form, errors: &ConfigErrors, lang: Lang) -> FormView {
    let fault = |ConfigError { setting, problem }: &ConfigError| match (setting.as_str(), problem) {
        ("public_url", SettingProblem::LocalAddress) => {
            Fault::at(address_field(sent), &Wording::Local, lang)
        }
        ("public_url", _) => Fault::at(address_field(sent), problem, lang),
        (HTTP_LISTEN | DIRECTORY | "database_url", _) => Fault::at(setting, problem, lang),
        _ => {
            let text =
                Wording::Elsewhere { setting: label(setting, lang), problem: problem.clone() };
            Fault::general(&text.localize(lang), lang)
        }
    };
    view.with_faults(errors.0.iter().map(fault))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_taken_as_people_type_or_paste_it() {
        use Front::{None, Own, Proxy};
        for (front, typed, expected) in [
            (Own, " Pay.Example.com ", Ok("https://pay.example.com")),
            (Own, "ｐａｙ。example。com．", Ok("https://pay.example.com")),
            (Own, "http://pay.example.com/shop?a=1", Ok("https://pay.example.com")),
            (Own, "pay.example.com：8443", Ok("https://pay.example.com:8443")),
            (Own, "收款.中国", Ok("https://xn--wbv37k.xn--fiqs8s")),
            (Own, "203.0.113.7", Err(Wording::IpForDomain)),
            (Own, "boss@example.com", Err(Wording::NotADomain)),
            (Own, "a.example.com,b.example.com", Err(Wording::NotADomain)),
            (Own, "*.example.com", Err(Wording::NotADomain)),
            (Own, "", Err(Wording::NotADomain)),
            (Proxy, "example.com/pay/", Ok("https://example.com/pay")),
            (Proxy, "HTTP://example.com/setup?token=1", Ok("http://example.com")),
            (None, "http://203.0.113.7:8080/setup", Ok("http://203.0.113.7:8080")),
            (None, "[2001:db8::1]:8080", Ok("http://[2001:db8::1]:8080")),
            (None, "example.com", Err(Wording::NotAnIp)),
        ] {
            let sent = Form::from_iter([
                ("front", front.as_str()),
                ("domain", typed),
                ("ip_address", typed),
            ]);
            assert_eq!(address_of(&sent, front), expected.map(str::to_owned), "{typed}");
        }
    }
}
