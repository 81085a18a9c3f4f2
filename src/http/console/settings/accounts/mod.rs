//! An Alipay account's pages: adding it, changing it, and testing it.

mod fields;

use std::collections::BTreeSet;

use askama::Template;
use axum::extract::{Path, RawQuery};
use toml::Table;

use self::fields::{Contract, Mode, NewKey};
use super::access::{ConfirmedForm, Owner, OwnerForm, SettingsSession};
use super::fault::Fault;
use super::input::set_flag;
use super::save::{self, Outcome};
use super::section::{SectionView, path_of};
use super::view::FormView;
use crate::alipay::keys;
use crate::config::{AccountConfig, SectionId, SectionKind, table};
use crate::domain::{Localize, localized, string_enum};
use crate::http::Lang;
use crate::http::console::{ErrorResponse, Notice, PageContext, PageResult, query};
use crate::http::monitoring::public_url;
use crate::payments::Error;
use crate::settings::Settings;
use crate::settings::findings::{self, Finding, Level};

const KIND: SectionKind = SectionKind::Account;
/// Alipay's codes for a request whose signature it cannot check.
const SIGNATURE_REFUSALS: [&str; 2] = ["invalid-signature", "missing-signature-config"];

#[derive(Template)]
#[template(path = "console/settings/account_form.html")]
struct FormPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    /// `None` for a new account.
    section: Option<&'a SectionView<'a>>,
    /// The form's own path.
    path: String,
    mode: Mode,
    new_key: Option<&'a NewKey>,
}

impl FormPage<'_> {
    fn app_ids_in_use(&self) -> Vec<String> {
        let accounts = SectionView::all(&self.context.settings, KIND);
        let app_ids = accounts.iter().filter_map(|it| table::text(it.table, "app_id"));
        BTreeSet::from_iter(app_ids).into_iter().collect()
    }

    fn keeps_its_mode(&self) -> bool {
        self.section.is_some_and(|section| Mode::of(section.table) == self.mode)
    }

    /// An account keeps its protocol, since its trades were made in it.
    fn modes(&self) -> Vec<Mode> {
        let fits = |mode: &Mode| self.section.is_none() || mode.is_wap() == self.mode.is_wap();
        Mode::ALL.iter().copied().filter(fits).collect()
    }
}

/// All that an account's form needs but its values.
struct AccountForm<'a> {
    session: &'a SettingsSession,
    section: Option<&'a SectionView<'a>>,
    mode: Mode,
    new_key: Option<NewKey>,
}

impl<'a> AccountForm<'a> {
    async fn open(
        session: &'a SettingsSession,
        section: Option<&'a SectionView<'a>>,
        mode: Option<&str>,
    ) -> Result<Self, ErrorResponse> {
        let present = section.map(|section| Mode::of(section.table));
        let chosen = mode.and_then(|name| name.parse::<Mode>().ok());
        let chosen = chosen.filter(|mode| present.is_none_or(|it| it.is_wap() == mode.is_wap()));
        let mode = chosen.or(present).unwrap_or(Mode::Keys);
        let mut form = Self { session, section, mode, new_key: None };
        if mode == Mode::Keys {
            let private = session.app.editor.pending_key(form.key_place()).await;
            let new_key = private.and_then(NewKey::of).map_err(session.context.fail_settings())?;
            form.new_key = Some(new_key);
        }
        Ok(form)
    }

    fn key_place(&self) -> &str {
        self.section.map_or("", |section| &section.id.name)
    }

    fn view(&self) -> FormView {
        let lang = self.session.context.lang;
        self.section.map_or_else(|| FormView::blank(lang), |section| fields::view_of(section, lang))
    }

    fn page(&self, form: &FormView) -> PageResult {
        let Self { session: SettingsSession { context, .. }, section, mode, new_key } = self;
        let path = section.map_or("/settings/new-account".to_owned(), |it| it.path() + "/edit");
        let page = FormPage {
            lang: context.lang,
            context,
            form,
            section: *section,
            path,
            mode: *mode,
            new_key: new_key.as_ref(),
        };
        save::render(form, &page)
    }

    async fn finish(&self, id: &SectionId, outcome: Outcome) -> PageResult {
        let context = &self.session.context;
        let saved = match outcome {
            Ok(saved) => saved,
            Err(form) => return self.page(&form),
        };
        let stored = saved.settings.section(id).and_then(|it| table::text(it.table, "private_key"));
        if self.new_key.as_ref().is_some_and(|key| Some(key.private.trim()) == stored.as_deref()) {
            let dropped = self.session.app.editor.drop_pending_key(self.key_place()).await;
            dropped.map_err(context.fail_settings())?;
        }
        context.proceed(&path_of(id), Notice::SavedUntested)
    }
}

pub async fn new(Owner(session): Owner, raw: RawQuery) -> PageResult {
    let form = AccountForm::open(&session, None, query(raw).text("mode")).await?;
    let name = session.free_name(KIND, "alipay").await?;
    form.page(&form.view().with("id", &name))
}

pub async fn create(OwnerForm(sent): OwnerForm) -> PageResult {
    let form = AccountForm::open(&sent.session, None, sent.form.text("mode")).await?;
    let id = sent.new_id(KIND, "id");
    let edit = |section: &mut Table| {
        fields::fill(section, &id, &sent.form, form.mode, form.new_key.as_ref())
    };
    form.finish(&id, sent.add(&id, form.view(), edit).await?).await
}

pub async fn edit(Owner(session): Owner, Path(name): Path<String>, raw: RawQuery) -> PageResult {
    let section = session.section(KIND, &name)?;
    if !section.is_stored() {
        return account_page(&session, &section, FormView::of(&section, session.context.lang));
    }
    let form = AccountForm::open(&session, Some(&section), query(raw).text("mode")).await?;
    form.page(&form.view())
}

pub async fn update(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let section = sent.section(KIND, &name)?;
    let form = AccountForm::open(&sent.session, Some(&section), sent.form.text("mode")).await?;
    let id = &section.id;
    let edit = |section: &mut Table| {
        fields::fill(section, id, &sent.form, form.mode, form.new_key.as_ref())
    };
    form.finish(id, sent.save(id, form.view(), edit).await?).await
}

#[derive(Template)]
#[template(path = "console/settings/account.html")]
struct AccountPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    section: &'a SectionView<'a>,
    account: &'a AccountConfig,
    mode: Mode,
    /// The shops whose orders go to it.
    shops: Vec<SectionView<'a>>,
}

impl AccountPage<'_> {
    fn contracts(&self) -> Vec<Contract> {
        Contract::all_of(self.section.table)
    }
}

/// What Alipay should have been given, for a stored account in key mode.
fn public_half(section: &SectionView) -> Option<String> {
    let private =
        Some(section.text("private_key")).filter(|_| Mode::of(section.table) == Mode::Keys);
    keys::public_half(&private?).ok()
}

fn account_page(session: &SettingsSession, section: &SectionView, form: FormView) -> PageResult {
    let context = &session.context;
    let config = &session.app.settings.config;
    let name = &section.id.name;
    let account =
        config.accounts.get(name).ok_or(Error::NotFound("account")).map_err(context.fail())?;
    let mut shops = session.sections(SectionKind::Shop);
    shops.retain(|it| config.shops.get(&it.id.name).is_some_and(|it| it.default_account == *name));
    let mode = Mode::of(section.table);
    let page =
        AccountPage { lang: context.lang, context, form: &form, section, account, mode, shops };
    save::render(&form, &page)
}

pub async fn show(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let section = session.section(KIND, &name)?;
    account_page(&session, &section, FormView::of(&section, session.context.lang))
}

string_enum! {
    pub enum Action {
        DropOldKeys = "drop_old_keys",
        Disable = "disable",
        Enable = "enable",
        Remove = "remove",
    }
}

pub async fn act(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let ConfirmedForm { session, .. } = &sent;
    let section = sent.section(KIND, &name)?;
    let id = &section.id;
    let view = FormView::of(&section, session.context.lang);
    let outcome = match sent.action()? {
        Action::DropOldKeys if needs_old_key(session, &section).await => {
            Err(view.with_fault(Fault::general(&Wording::OldKeyInUse, session.context.lang)).into())
        }
        Action::DropOldKeys => sent.change(id, view, fields::drop_old_keys).await?,
        Action::Disable => sent.change(id, view, |it| set_flag(it, "disabled", true)).await?,
        Action::Enable => sent.change(id, view, |it| set_flag(it, "disabled", false)).await?,
        Action::Remove => sent.remove(id, view).await?,
    };
    sent.finish(id, outcome, |view| account_page(session, &section, view))
}

localized! {
    enum Wording {
        OldKeyInUse =>
            "支付宝现在仍用原来的公钥或证书签名，所以还不能停止信任它。如果支付宝那边已经换过了，说明新填的那个不对，请点“修改”重新填写。",
            "Alipay still signs with the old key or certificate, so that has to stay trusted. If Alipay \
             has changed it already, the new one that you entered is wrong: enter it again.";
    }
}

/// During an overlap: whether Alipay's answer verifies with both keys, but not with the new one alone.
async fn needs_old_key(session: &SettingsSession, section: &SectionView<'_>) -> bool {
    let verifies = async |settings: &Settings| match settings.accounts.get(&section.id.name) {
        Some(account) => matches!(account.probe_query().await, Some(Ok(()))),
        None => false,
    };
    let settings = &session.app.settings;
    let mut without_old = section.table.clone();
    fields::drop_old_keys(&mut without_old);
    section.has("overlap")
        && match settings.supposing(&section.id, without_old) {
            Ok(without_old) => !verifies(&without_old).await && verifies(settings).await,
            Err(_) => false,
        }
}

#[derive(Template)]
#[template(path = "console/settings/account_test.html")]
struct TestPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    section: &'a SectionView<'a>,
    findings: Vec<Finding>,
}

impl TestPage<'_> {
    fn has_failed(&self) -> bool {
        self.findings.iter().any(|finding| finding.level == Level::Failed)
    }

    fn was_signature_refused(&self) -> bool {
        let said = |finding: &Finding| finding.text.localize(self.lang);
        self.findings
            .iter()
            .map(said)
            .any(|text| SIGNATURE_REFUSALS.iter().any(|it| text.contains(it)))
    }
}

/// What `daozhang check --online` does, for one account.
pub async fn test(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let context = &session.context;
    let section = session.section(KIND, &name)?;
    let settings = &session.app.settings;
    let found = settings.accounts.get(&name).zip(settings.config.accounts.get(&name));
    let (account, config) = found.ok_or(Error::NotFound("account")).map_err(context.fail())?;
    let has_epay = settings.config.shops.iter().any(|shop| shop.epay.is_some());
    let (at_alipay, at_home) = tokio::join!(
        findings::try_account(account, &settings.config.server.site),
        public_url::check(&settings.config, &settings.http, has_epay),
    );
    let mut findings = findings::examine_account(account, config);
    findings.extend(at_alipay);
    if needs_old_key(&session, &section).await {
        findings.push(Level::Warning.of(Wording::OldKeyInUse));
    }
    findings.extend(at_home);
    PageContext::ok(&TestPage { lang: context.lang, context, section: &section, findings })
}
