//! What a page's form shows: a section as it is, or a form as it was sent, with its faults. A field has
//! the dotted name of its setting.

use axum::http::StatusCode;
use toml::Table;

use super::fault::Fault;
use super::section::SectionView;
use crate::config::table;
use crate::domain::{Lang, id};
use crate::settings;
use crate::wire::form::Form;

/// No page repeats these. Public keys are among them, since private ones get pasted in their place.
const SECRETS: &[&str] = &[
    "private_key",
    "alipay_public_key",
    "app_cert",
    "alipay_cert",
    "alipay_root_cert",
    "mapi_public_key",
    "md5_key",
    "app_auth_token",
    "url",
    "secret",
    "database_url",
    "passphrase",
    "s3.secret_key",
];
const TICKED: &str = "on";

pub struct FormView {
    lang: Lang,
    values: Form,
    /// Of the section that the form was filled in from.
    pub version: String,
    /// Tells two forms that say the same from one that is sent twice.
    pub nonce: String,
    /// The secrets that were typed before the form came back, encrypted.
    pub kept: String,
    kept_names: Vec<String>,
    dropped_names: Vec<String>,
    pub faults: Vec<Fault>,
    /// Someone else has saved the section since.
    pub is_stale: bool,
}

impl FormView {
    pub fn blank(lang: Lang) -> Self {
        Self {
            lang,
            values: Form::default(),
            version: String::new(),
            nonce: id::random_hex(),
            kept: String::new(),
            kept_names: Vec::new(),
            dropped_names: Vec::new(),
            faults: Vec::new(),
            is_stale: false,
        }
    }

    pub fn of(section: &SectionView, lang: Lang) -> Self {
        let value = |name: String| {
            let value = table::texts(section.table, &name).join(" ");
            (name, value)
        };
        Self {
            values: table::dotted_names(section.table).map(value).collect(),
            version: section.version.unwrap_or_default().to_owned(),
            ..Self::blank(lang)
        }
    }

    pub fn with(self, name: &str, value: &str) -> Self {
        Self { values: self.values.with(name, value), ..self }
    }

    /// Ticks the box `{name}.{item}` for each item.
    pub fn with_ticks(self, name: &str, items: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let tick = |view: Self, item: &str| view.with(&format!("{name}.{item}"), TICKED);
        items.into_iter().fold(self, |view, item| tick(view, item.as_ref()))
    }

    /// As it was sent. A button's few fields leave the page's main form as it is.
    pub fn with_typed(mut self, sent: &Form) -> Self {
        if sent.text("action").is_none() {
            let stored_secrets = self.values.iter().filter(|(name, _)| SECRETS.contains(name));
            self.values = stored_secrets.collect();
            self.version = sent.text("version").unwrap_or_default().to_owned();
        }
        let secrets =
            sent.iter().filter(|(name, value)| SECRETS.contains(name) && !value.is_empty());
        self.dropped_names = secrets.map(|(name, _)| name.to_owned()).collect();
        let typed = sent.iter().filter(|(name, _)| !SECRETS.contains(name));
        self.values = typed.fold(self.values, |values, (name, value)| values.with(name, value));
        self
    }

    /// The secrets that were sent and are sound, so that they need not be typed again.
    pub fn sound_secrets(&self, sent: &Form) -> Form {
        let is_sound = |name: &str| SECRETS.contains(&name) && self.fault(name).is_none();
        sent.iter().filter(|(name, value)| !value.is_empty() && is_sound(name)).collect()
    }

    pub fn keeping(self, secrets: &Form, kept: String) -> Self {
        Self { kept_names: secrets.iter().map(|(name, _)| name.to_owned()).collect(), kept, ..self }
    }

    pub fn with_fault(self, fault: Fault) -> Self {
        self.with_faults([fault])
    }

    pub fn with_faults(mut self, faults: impl IntoIterator<Item = Fault>) -> Self {
        self.faults.extend(faults);
        self
    }

    pub fn stale(self) -> Self {
        Self { is_stale: true, ..self }
    }

    pub fn status(&self) -> StatusCode {
        match (self.is_stale, self.faults.is_empty()) {
            (true, _) => StatusCode::CONFLICT,
            (false, false) => StatusCode::UNPROCESSABLE_ENTITY,
            (false, true) => StatusCode::OK,
        }
    }

    pub fn label(&self, name: &str) -> String {
        settings::label(name, self.lang)
    }

    pub fn value(&self, name: &str) -> &str {
        self.values.text(name).filter(|_| !SECRETS.contains(&name)).unwrap_or_default()
    }

    pub fn is_ticked(&self, name: &str) -> bool {
        table::is_true(self.value(name))
    }

    /// Whether the section has a value for this secret.
    pub fn is_set(&self, name: &str) -> bool {
        self.values.bytes(name).is_some()
    }

    /// For a secret that the form has come back without.
    pub fn was_sent(&self, name: &str) -> bool {
        self.dropped_names.iter().any(|dropped| dropped == name)
    }

    pub fn is_kept(&self, name: &str) -> bool {
        self.kept_names.iter().any(|kept| kept == name)
    }

    pub fn has_fault_in(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.fault(name).is_some())
    }

    pub fn fault(&self, name: &str) -> Option<&str> {
        self.faults.iter().find(|fault| fault.field == name).map(|fault| fault.text.as_str())
    }

    /// The reverse of [`super::input::fill_shops`].
    pub fn with_shops(self, section: Option<&Table>) -> Self {
        match section.map(|section| table::list(section, "shops")).unwrap_or_default() {
            listed if listed.is_empty() => self.with("all_shops", TICKED),
            listed => self.with_ticks("shops", listed.iter().map(|name| name.to_lowercase())),
        }
    }
}
