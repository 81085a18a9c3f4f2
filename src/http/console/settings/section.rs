//! A section, as the pages show it.

use toml::Table;

use super::access::{ConfirmedForm, SettingsSession};
use crate::config::{SectionId, SectionKind, table};
use crate::http::console::{ErrorResponse, Notice};
use crate::payments::Error;
use crate::settings::{Settings, Written};
use crate::wire::form;

pub struct SectionView<'a> {
    pub id: SectionId,
    pub table: &'a Table,
    /// `None` for one of the config file's, which is read-only here.
    pub version: Option<&'a str>,
}

impl<'a> SectionView<'a> {
    pub fn find(settings: &'a Settings, id: SectionId) -> Option<Self> {
        let Written { table, version } = settings.section(&id)?;
        Some(Self { id, table, version })
    }

    pub fn all(settings: &'a Settings, kind: SectionKind) -> Vec<Self> {
        // The top-level settings can be there for the named shops to inherit, and be no shop.
        let exists =
            |name: &&str| kind != SectionKind::Shop || settings.config.shops.get(name).is_some();
        let names = settings.names(kind).into_iter().filter(exists);
        names.filter_map(|name| Self::find(settings, kind.named(name))).collect()
    }

    pub fn title(&self) -> String {
        table::title(self.table).unwrap_or_else(|| self.id.name.clone())
    }

    pub fn path(&self) -> String {
        path_of(&self.id)
    }

    pub fn is_stored(&self) -> bool {
        self.version.is_some()
    }

    pub fn is_disabled(&self) -> bool {
        table::flag(self.table, "disabled")
    }

    pub fn text(&self, name: &str) -> String {
        table::text(self.table, name).unwrap_or_default()
    }

    pub fn has(&self, name: &str) -> bool {
        !table::texts(self.table, name).is_empty()
    }
}

/// Its page, below the console's root.
pub fn path_of(id: &SectionId) -> String {
    let folder = match id.kind {
        SectionKind::Account => "accounts",
        SectionKind::Shop => "shops",
        SectionKind::Operator => "people",
        SectionKind::Robot => "robots",
        SectionKind::Backups => return "/settings/backups".to_owned(),
    };
    format!("/settings/{folder}/{}", form::escape(id.name.as_bytes()))
}

impl SettingsSession {
    pub fn section(&self, kind: SectionKind, name: &str) -> Result<SectionView<'_>, ErrorResponse> {
        SectionView::find(&self.app.settings, kind.named(name))
            .ok_or_else(|| self.context.refuse(Error::NotFound("section"), "/settings"))
    }

    pub fn sections(&self, kind: SectionKind) -> Vec<SectionView<'_>> {
        SectionView::all(&self.app.settings, kind)
    }

    /// Such as `shop1`, for the next new section.
    pub async fn free_name(&self, kind: SectionKind, stem: &str) -> Result<String, ErrorResponse> {
        let used = self.app.editor.used_names(kind).await.map_err(self.context.fail_settings())?;
        let mut names = (1..=used.len() + 1).map(|number| format!("{stem}{number}"));
        Ok(names.find(|name| !used.contains(name)).unwrap_or_default())
    }
}

impl ConfirmedForm {
    /// The section that the form is about. A second tap on "Remove" finds none, and ends as the first.
    pub fn section(&self, kind: SectionKind, name: &str) -> Result<SectionView<'_>, ErrorResponse> {
        self.session.section(kind, name).map_err(|not_found| {
            let removed = self.session.context.proceed("/settings", Notice::Removed).ok();
            let removed = removed.filter(|_| self.form.text("action") == Some("remove"));
            removed.map_or(not_found, |redirect| ErrorResponse(Box::new(redirect)))
        })
    }
}
