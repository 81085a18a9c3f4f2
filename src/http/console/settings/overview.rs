//! The list of all sections, and the history of their changes.

use std::sync::atomic::Ordering::Relaxed;

use askama::Template;
use axum::extract::RawQuery;

use super::access::Owner;
use super::people;
use super::section::SectionView;
use crate::backups::Overview;
use crate::config::SectionKind;
use crate::domain::{clock, id};
use crate::http::Lang;
use crate::http::console::{PageContext, PageResult, query};
use crate::settings::{self, Settings};
use crate::store::{Cursor, HistoryEntry, Page};

const CHANGES_A_PAGE: u16 = 50;

#[derive(Template)]
#[template(path = "console/settings/overview.html")]
struct OverviewPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    settings: &'a Settings,
    has_faulty_file: bool,
    accounts: Vec<SectionView<'a>>,
    shops: Vec<SectionView<'a>>,
    people: Vec<SectionView<'a>>,
    robots: Vec<SectionView<'a>>,
    backups: Overview,
}

impl OverviewPage<'_> {
    /// The line below a section's title.
    fn summary(&self, section: &SectionView) -> String {
        let config = &self.settings.config;
        let name = &section.id.name;
        match section.id.kind {
            SectionKind::Account => config.accounts.get(name).map(|it| it.seller_id.clone()),
            SectionKind::Shop => config.shops.get(name).and_then(|shop| {
                let account = self.accounts.iter().find(|it| it.id.name == shop.default_account);
                account.map(|account| format!("→ {}", account.title()))
            }),
            SectionKind::Operator => people::role_of(section).map(|it| self.context.label(&it)),
            SectionKind::Robot => {
                let robot = config.robots.iter().find(|robot| robot.name() == *name);
                robot.map(|robot| self.context.label(&robot.kind))
            }
            SectionKind::Backups => None,
        }
        .unwrap_or_default()
    }

    /// Whether some section can be changed only in the config file.
    fn has_read_only(&self) -> bool {
        let all = [&self.accounts, &self.shops, &self.people, &self.robots];
        all.into_iter().flatten().any(|section| !section.is_stored())
    }
}

pub async fn show(Owner(session): Owner) -> PageResult {
    let backups = session.app.backups.overview(&session.app.settings.config.backups).await;
    PageContext::ok(&OverviewPage {
        lang: session.context.lang,
        context: &session.context,
        settings: &session.app.settings,
        has_faulty_file: session.app.instance.has_faulty_file.load(Relaxed),
        accounts: session.sections(SectionKind::Account),
        shops: session.sections(SectionKind::Shop),
        people: session.sections(SectionKind::Operator),
        robots: session.sections(SectionKind::Robot),
        backups: backups.map_err(session.context.fail())?,
    })
}

#[derive(Template)]
#[template(path = "console/settings/history.html")]
struct HistoryPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    changes: Page<HistoryEntry>,
}

pub async fn history(Owner(session): Owner, raw: RawQuery) -> PageResult {
    let context = &session.context;
    let after = query(raw).text("after").filter(|it| id::is_plain(it, 64)).map(str::to_owned);
    let changes = session.app.editor.history(&Cursor { after, limit: CHANGES_A_PAGE }).await;
    let changes = changes.map_err(context.fail_settings())?;
    PageContext::ok(&HistoryPage { lang: context.lang, context, changes })
}
