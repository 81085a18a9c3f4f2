//! The page for the service's address.

pub mod form;
pub mod report;

use askama::Template;
use url::Url;

use self::report::Report;
use super::access::{ConfirmedForm, Owner, OwnerForm, SettingsSession};
use super::fault::{Fault, finding_text};
use super::save;
use super::view::FormView;
use crate::config::{Https, Server};
use crate::domain::{Site, localized, string_enum};
use crate::http::console::{Notice, PageContext, PageResult};
use crate::http::monitoring::public_url::{Front, fault_of_next};
use crate::http::request::arrival::Arrival;
use crate::http::{App, Lang};
use crate::settings::findings::Level;
use crate::settings::{self, Error, ServerChange};
use crate::wire::form::Form;

const PATH: &str = "/settings/address";

#[derive(Template)]
#[template(path = "console/settings/address.html")]
struct AddressPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    report: Report,
    /// The new address has failed its test, which the owner may overrule.
    offers_anyway: bool,
}

#[derive(Template)]
#[template(path = "console/settings/address/moved.html")]
struct MovedPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    site: &'a str,
    front: Front,
    port: u16,
}

string_enum! {
    pub enum Action {
        /// Ask the issuer again now.
        Retry = "test",
        TrustProxy = "trust",
    }
}

localized! {
    enum Wording {
        NotChanged { why: String } =>
            "新网址还不能用，所以没有改。{why}",
            "The new address does not work yet, so it is not in force. {why}";
        Fixed => "演示的网址不能在这里修改。", "The demo’s address cannot be changed here.";
    }
}

impl App {
    /// Does what the address form or one of its buttons asks. `Err` is the form with its faults.
    pub(in crate::http::console) async fn act_on_address(
        &self,
        sent: &Form,
        operator: Option<&str>,
        context: &PageContext,
    ) -> settings::Result<Result<(), FormView>> {
        let PageContext { arrival, lang, .. } = context;
        let server = &self.settings.config.server;
        let view = form::view_of(Some(server), arrival, *lang).with_typed(sent);
        let change = match sent.text("action").and_then(|it| it.parse().ok()) {
            Some(Action::Retry) => {
                if let Some(certificates) = self.editor.certificates() {
                    certificates.try_again().await?;
                }
                return Ok(Ok(()));
            }
            Some(Action::TrustProxy) => match arrival.unknown_proxy {
                Some(proxy) => form::trusting(proxy, server),
                None => return Ok(Ok(())),
            },
            None => match form::change_of(sent, Some(server), *lang) {
                // A form that is sent twice finds its own address in force.
                Ok(change) if operator.is_some() && !self.is_known_to(sent, &change) => {
                    return Ok(Err(view.stale()));
                }
                Ok(change) => change,
                Err(fault) => return Ok(Err(view.with_fault(fault))),
            },
        };
        let Some(file) = &self.instance.config_file else {
            return Ok(Err(view.with_fault(Fault::general(&Wording::Fixed, *lang))));
        };
        match file.change(change, operator).await {
            Ok(()) => Ok(Ok(())),
            Err(Error::Faulty(errors)) => Ok(Err(form::with_faults(view, sent, &errors, *lang))),
            Err(error) => Err(error),
        }
    }

    /// Whether the address in force is the one that the form was filled in from, or that it asks for.
    fn is_known_to(&self, sent: &Form, change: &ServerChange) -> bool {
        let site = self.payments.site.0.as_str();
        let asked = change.iter().filter_map(|(_, value)| value.as_ref()?.as_str());
        asked.chain(sent.text("version")).any(|address| address == site)
    }
}

async fn page(session: &SettingsSession, form: FormView, offers_anyway: bool) -> PageResult {
    let context = &session.context;
    let report =
        Report::of(&session.app, &context.arrival).await.map_err(context.fail_settings())?;
    save::render(
        &form,
        &AddressPage { lang: context.lang, context, form: &form, report, offers_anyway },
    )
}

pub async fn show(Owner(session): Owner) -> PageResult {
    let PageContext { settings, arrival, lang, .. } = &session.context;
    page(&session, form::view_of(Some(&settings.config.server), arrival, *lang), false).await
}

pub async fn act(OwnerForm(ConfirmedForm { session, form: sent, .. }): OwnerForm) -> PageResult {
    let SettingsSession { app, context, .. } = &session;
    let PageContext { arrival, lang, .. } = context;
    let server = &app.settings.config.server;
    let choice = form::choice_of(&sent, *lang).ok();
    let choice = choice.and_then(|(front, site)| Some((front, Url::parse(&site).ok()?)));
    // A mistyped address would take the checkout down, so it is tried before it is put in force.
    if let Some((front, url)) = &choice
        && Site::new(url).0 != server.site.0
        && sent.text("version") == Some(&server.site.0)
        && sent.text("anyway").is_none()
        && let Some(failure) =
            fault_of_next(url, *front, &app.settings.config, &app.settings.http).await
    {
        let text = Wording::NotChanged { why: finding_text(&failure, *lang) };
        let view = form::view_of(Some(server), arrival, *lang).with_typed(&sent);
        return page(&session, view.with_fault(Fault::general(&text, *lang)), true).await;
    }
    let outcome = app.act_on_address(&sent, Some(&context.operator), context).await;
    match (outcome.map_err(context.fail_settings())?, choice) {
        (Err(form), _) => page(&session, form, sent.text("anyway").is_some()).await,
        (Ok(()), Some((front, url))) if !stays_open(server, arrival, front, &url) => {
            let (site, port) = (&Site::new(&url).0, server.listen.port());
            PageContext::ok(&MovedPage { lang: *lang, context, site, front, port })
        }
        _ if sent.text("action") == Some(Action::Retry.as_str()) => {
            Ok(crate::http::page::see_other(&format!("{}{PATH}", context.root)))
        }
        _ => context.proceed(PATH, Notice::Saved),
    }
}

/// Whether the console can still be used at the address where the browser has it.
fn stays_open(before: &Server, arrival: &Arrival, front: Front, url: &Url) -> bool {
    let keeps_its_port = |https: &Https| {
        front == Front::Own && url.port_or_known_default() == Some(https.listen.port())
    };
    Site::new(url).prefix() == before.site.prefix()
        && (arrival.direct.is_some() || before.https.as_ref().is_none_or(keeps_its_port))
}
