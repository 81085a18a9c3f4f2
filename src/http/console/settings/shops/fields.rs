//! A shop's form: its name, its software and its hosts.

use askama::Template;
use axum::extract::{Path, RawQuery};
use toml::Table;

use super::software::{self, NO_SOFTWARE, OWN_CODE, Software};
use super::{KIND, shop_page, usable_accounts};
use crate::config::epay::Confirmation;
use crate::config::{ConfigError, ConfigErrors, SectionId, SettingProblem, shop, table};
use crate::domain::typed::half_width;
use crate::domain::{Localize, id};
use crate::http::Lang;
use crate::http::console::settings::access::{Owner, OwnerForm, SettingsSession};
use crate::http::console::settings::input::{self, Input, set_flag, set_text};
use crate::http::console::settings::save;
use crate::http::console::settings::section::SectionView;
use crate::http::console::settings::view::FormView;
use crate::http::console::{ErrorResponse, PageContext, PageResult, query};
use crate::wire::form::Form;

const EPAY: &[(&str, Input)] = &[
    ("epay.hosts", Input::Codes),
    ("epay.refunds", Input::Flag),
    ("epay.status_as_text", Input::Flag),
    ("epay.home_url", Input::Code),
];

#[derive(Template)]
#[template(path = "console/settings/shop_software.html")]
struct SoftwarePage<'a> {
    lang: Lang,
    context: &'a PageContext,
    has_account: bool,
}

#[derive(Template)]
#[template(path = "console/settings/shop_form.html")]
struct FormPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    /// `None` for a new shop.
    section: Option<&'a SectionView<'a>>,
    /// The form's own path.
    path: String,
    accounts: Vec<SectionView<'a>>,
}

impl FormPage<'_> {
    fn speaks_epay(&self) -> bool {
        self.section.map_or_else(|| is_epay(self.form.value("software")), |it| it.has("epay.pid"))
    }

    fn title_field(&self) -> &'static str {
        self.section.map_or("name", |section| title_field(&section.id))
    }
}

fn is_epay(software: &str) -> bool {
    ![OWN_CODE, NO_SOFTWARE].contains(&software)
}

fn title_field(id: &SectionId) -> &'static str {
    if id.is_default_shop() { "shop_name" } else { "name" }
}

fn form_page(
    session: &SettingsSession,
    section: Option<&SectionView>,
    form: &FormView,
) -> PageResult {
    let context = &session.context;
    let path = section.map_or("/settings/new-shop".to_owned(), |it| it.path() + "/edit");
    let accounts = usable_accounts(session);
    save::render(form, &FormPage { lang: context.lang, context, form, section, path, accounts })
}

/// Asks for the software first.
pub async fn new(Owner(session): Owner, raw: RawQuery) -> PageResult {
    let context = &session.context;
    let has_account = !usable_accounts(&session).is_empty();
    let query = query(raw);
    let Some(software) = query.text("software").filter(|_| has_account) else {
        return PageContext::ok(&SoftwarePage { lang: context.lang, context, has_account });
    };
    let name = session.free_name(KIND, "shop").await?;
    form_page(
        &session,
        None,
        &FormView::blank(context.lang).with("id", &name).with("software", software),
    )
}

pub async fn create(OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let id = sent.new_id(KIND, "id");
    let pid = session.app.editor.next_pid().await.map_err(session.context.fail_settings())?;
    let prefix = number_prefix(session, &id, &sent.form)?;
    let edit = |section: &mut Table| {
        set_text(section, "number_prefix", &prefix);
        match sent.form.text("software").unwrap_or_default() {
            OWN_CODE => table::set(section, "api_keys", Some(vec![id::random_hex()].into())),
            NO_SOFTWARE => table::set(section, "api_keys", Some(Vec::<String>::new().into())),
            _ => {
                table::set(section, "epay.pid", Some(pid.into()));
                set_text(section, "epay.key", &id::random_hex());
            }
        }
        let mut errors = fill(section, &id, &sent.form);
        errors
            .0
            .extend(input::fill(section, &id, &sent.form, &[("default_account", Input::Code)]).0);
        errors
    };
    let outcome = sent.add(&id, FormView::blank(session.context.lang), edit).await?;
    sent.finish(&id, outcome, |form| form_page(session, None, &form))
}

/// It differs between installations. A shop that a restore has lost gets the same one again, so its
/// payments keep their numbers. Another shop that is then given its short name does not, or it would be
/// credited with them.
fn number_prefix(
    session: &SettingsSession,
    id: &SectionId,
    form: &Form,
) -> Result<String, ErrorResponse> {
    let address = session.app.payments.site.checkout_url("");
    let [title, hosts] =
        ["name", "epay.hosts"].map(|name| half_width(form.text(name).unwrap_or_default()));
    let shop = id::digest([id.name.as_str(), &title, &hosts.to_lowercase(), &address]);
    let bytes = session.secret_key()?.derive(&format!("number prefix {shop}"));
    Ok(shop::prefix_from(&hex::encode(bytes)))
}

/// Its own, or the one that it inherits.
fn prefix_in_force<'a>(session: &'a SettingsSession, id: &SectionId) -> &'a str {
    session.app.settings.config.shops.get(&id.name).map_or("", |shop| &shop.number_prefix)
}

pub async fn edit(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let section = session.section(KIND, &name)?;
    let form = FormView::of(&section, session.context.lang)
        .with("number_prefix", prefix_in_force(&session, &section.id));
    match section.is_stored() {
        true => form_page(&session, Some(&section), &form),
        false => shop_page(&session, &section, form),
    }
}

pub async fn update(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let section = sent.section(KIND, &name)?;
    let id = &section.id;
    let view = FormView::of(&section, session.context.lang);
    let edit = |section: &mut Table| {
        let mut errors = fill(section, id, &sent.form);
        match half_width(sent.form.text("number_prefix").unwrap_or_default()) {
            typed if typed == prefix_in_force(session, id) => {}
            // Without one, the shop would have the numbers that any installation gives it.
            typed if typed.is_empty() => errors
                .0
                .push(ConfigError::new(id.setting("number_prefix"), SettingProblem::Missing)),
            typed => set_text(section, "number_prefix", &typed),
        }
        errors
    };
    let outcome = sent.save(id, view, edit).await?;
    sent.finish(id, outcome, |form| form_page(session, Some(&section), &form))
}

fn fill(section: &mut Table, id: &SectionId, form: &Form) -> ConfigErrors {
    let mut errors = input::fill(section, id, form, &[(title_field(id), Input::Title)]);
    if !section.contains_key("epay") {
        return errors;
    }
    errors.0.extend(input::fill(section, id, form, EPAY).0);
    // A shop's Chinese name is a valid host, but no website has it.
    let hosts = table::list(section, "epay.hosts");
    if hosts.iter().any(|host| !host.is_ascii() && !host.contains('.')) {
        errors.0.push(ConfigError::new(id.setting("epay.hosts"), SettingProblem::NotHosts));
    }
    let mut confirmation = form
        .text("epay.confirmation")
        .and_then(|it| it.parse().ok())
        .unwrap_or(Confirmation::Strict);
    let software = Software::called(form.text("software").unwrap_or_default());
    let former = Software::called(&table::text(section, "software").unwrap_or_default());
    // What the former software needed gives way to what this one needs. What the owner chose stays.
    if software.id != former.id {
        set_text(section, "software", software.id);
        if table::flag(section, "epay.status_as_text") == former.status_as_text {
            set_flag(section, "epay.status_as_text", software.status_as_text);
        }
        if confirmation == former.confirmation {
            confirmation = software.confirmation;
        }
    }
    let is_default = confirmation == Confirmation::Strict;
    set_text(section, "epay.confirmation", if is_default { "" } else { confirmation.as_str() });
    errors
}
