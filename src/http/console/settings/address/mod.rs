//! The page for the service's address.

pub mod form;
pub mod report;

use askama::Template;

use self::report::Report;
use super::access::{Owner, OwnerForm, SettingsSession};
use super::fault::Fault;
use super::save;
use super::view::FormView;
use crate::domain::{localized, string_enum};
use crate::http::console::{Notice, PageContext, PageResult};
use crate::http::monitoring::public_url::Front;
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

async fn page(session: &SettingsSession, form: FormView) -> PageResult {
    let context = &session.context;
    let report =
        Report::of(&session.app, &context.arrival).await.map_err(context.fail_settings())?;
    save::render(&form, &AddressPage { lang: context.lang, context, form: &form, report })
}

pub async fn show(Owner(session): Owner) -> PageResult {
    let PageContext { settings, arrival, lang, .. } = &session.context;
    page(&session, form::view_of(Some(&settings.config.server), arrival, *lang)).await
}

pub async fn act(OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let context = &session.context;
    let outcome = session.app.act_on_address(&sent.form, Some(&context.operator), context).await;
    match outcome.map_err(context.fail_settings())? {
        Ok(()) if sent.form.text("action") == Some(Action::Retry.as_str()) => {
            Ok(crate::http::page::see_other(&format!("{}{PATH}", context.root)))
        }
        Ok(()) => context.proceed(PATH, Notice::Saved),
        Err(form) => page(session, form).await,
    }
}
