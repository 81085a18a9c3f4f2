//! A shop's page: the values for its software, its account, its API keys and its webhooks.

mod fields;
mod software;
mod webhooks;

use askama::Template;
use axum::extract::Path;
use secrecy::ExposeSecret;
use toml::Table;

pub use self::fields::{create, edit, new, update};
use self::software::Software;
use self::webhooks::WebhookView;
use super::access::{Owner, OwnerForm, SettingsSession};
use super::input::{set_flag, set_list, set_text};
use super::save;
use super::section::SectionView;
use super::view::FormView;
use crate::config::{SectionKind, Shop, table};
use crate::domain::{Localize, Site, id, string_enum};
use crate::http::Lang;
use crate::http::console::{ErrorResponse, Notice, PageContext, PageResult};
use crate::payments::Error;

const KIND: SectionKind = SectionKind::Shop;

#[derive(Template)]
#[template(path = "console/settings/shop.html")]
struct ShopPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    shows_secrets: bool,
    section: &'a SectionView<'a>,
    shop: &'a Shop,
    site: &'a Site,
    software: &'static Software,
    accounts: Vec<SectionView<'a>>,
    webhooks: Vec<WebhookView>,
}

impl ShopPage<'_> {
    /// Those that it could be switched to.
    fn other_accounts(&self) -> Vec<&SectionView<'_>> {
        self.accounts.iter().filter(|it| it.id.name != self.shop.default_account).collect()
    }
}

/// Enough to tell a shop's keys apart, and of no use to anyone else.
fn ending(key: &str) -> &str {
    key.get(key.len().saturating_sub(4)..).unwrap_or_default()
}

fn usable_accounts(session: &SettingsSession) -> Vec<SectionView<'_>> {
    session.sections(SectionKind::Account).into_iter().filter(|it| !it.is_disabled()).collect()
}

fn shop_of<'a>(session: &'a SettingsSession, name: &str) -> Result<&'a Shop, ErrorResponse> {
    let shop = session.app.settings.config.shops.get(name);
    shop.ok_or(Error::NotFound("shop")).map_err(session.context.fail())
}

fn shop_page(session: &SettingsSession, section: &SectionView, form: FormView) -> PageResult {
    let context = &session.context;
    let shop = shop_of(session, &section.id.name)?;
    let page = ShopPage {
        lang: context.lang,
        context,
        form: &form,
        shows_secrets: session.is_confirmed,
        section,
        shop,
        site: &session.app.settings.config.server.site,
        software: Software::called(&section.text("software")),
        accounts: usable_accounts(session),
        webhooks: WebhookView::all(section.table, shop, session.is_confirmed),
    };
    save::render(&form, &page)
}

pub async fn show(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let section = session.section(KIND, &name)?;
    shop_page(&session, &section, FormView::of(&section, session.context.lang))
}

string_enum! {
    pub enum Action {
        Reveal = "reveal",
        Switch = "switch",
        NewEpayKey = "new_epay_key",
        AddKey = "add_key",
        RevokeKey = "revoke_key",
        Disable = "disable",
        Enable = "enable",
        Remove = "remove",
    }
}

pub async fn act(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let section = sent.section(KIND, &name)?;
    let id = &section.id;
    let view = FormView::of(&section, session.context.lang);
    if let Ok(action) = sent.action() {
        return webhooks::act(action, &sent, &section, view).await;
    }
    let outcome = match sent.action()? {
        Action::Reveal => return session.context.proceed(&section.path(), Notice::Confirmed),
        Action::Switch => {
            let account = sent.form.text("default_account").ok_or_else(|| sent.malformed())?;
            sent.change(id, view, |it| switch_account(it, account)).await?
        }
        Action::NewEpayKey => {
            sent.change(id, view, |it| set_text(it, "epay.key", &id::random_hex())).await?
        }
        Action::AddKey => {
            sent.change(id, view, |it| change_keys(it, |keys| keys.push(id::random_hex()))).await?
        }
        Action::RevokeKey => {
            let revoke = |keys: &mut Vec<String>| remove_at(keys, sent.item());
            sent.change(id, view, |it| change_keys(it, revoke)).await?
        }
        Action::Disable => sent.change(id, view, |it| set_flag(it, "disabled", true)).await?,
        Action::Enable => sent.change(id, view, |it| set_flag(it, "disabled", false)).await?,
        Action::Remove => sent.remove(id, view).await?,
    };
    sent.finish(id, outcome, |view| shop_page(session, &section, view))
}

fn switch_account(section: &mut Table, account: &str) {
    set_text(section, "default_account", account);
    let mut allowed = table::list(section, "accounts");
    if !allowed.is_empty() && !allowed.iter().any(|name| name.eq_ignore_ascii_case(account)) {
        allowed.push(account.to_owned());
        set_list(section, "accounts", allowed);
    }
}

/// An empty list stays, since it says that the shop is meant to have no key.
fn change_keys(section: &mut Table, change: impl Fn(&mut Vec<String>)) {
    let mut keys = table::list(section, "api_keys");
    change(&mut keys);
    section.insert("api_keys".to_owned(), keys.into());
}

fn remove_at<T>(list: &mut Vec<T>, index: usize) {
    if index < list.len() {
        list.remove(index);
    }
}
