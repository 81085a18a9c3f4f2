//! The backups: their list, their passphrase and their bucket.

use askama::Template;
use axum::body::Body;
use axum::extract::Path;
use axum::http::header;
use futures_util::StreamExt;
use tokio_util::io::ReaderStream;
use toml::Table;

use super::access::{Owner, OwnerForm, SettingsSession};
use super::fault::Fault;
use super::input::{self, Input};
use super::save;
use super::section::{SectionView, path_of};
use super::view::FormView;
use crate::backups::{BackupError, BackupFile, Bucket, Overview, Purpose, folder};
use crate::config::{self, ConfigErrors, SectionId, password, table};
use crate::domain::{AlertCode, Localize, OperatorAction, clock, id, localized, string_enum};
use crate::http::console::{Notice, PageContext, PageResult};
use crate::http::{Lang, page};
use crate::payments::Error;
use crate::store::{Anomaly, AnomalyFilter, Cursor};
use crate::wire::form::Form;

const ID: SectionId = SectionId::BACKUPS;
const SCHEDULE: &[(&str, Input)] = &[("every_hours", Input::Code), ("keep", Input::Code)];
const BUCKET: &[(&str, Input)] = &[
    ("s3.endpoint", Input::Code),
    ("s3.bucket", Input::Code),
    ("s3.access_key", Input::Code),
    ("s3.secret_key", Input::Secret),
    ("s3.region", Input::Code),
    ("s3.prefix", Input::Code),
];

string_enum! {
    pub enum Action {
        BackUp = "back_up",
        Test = "test",
        Reveal = "reveal",
        RemoveBucket = "remove_bucket",
    }
}

localized! {
    enum Wording {
        BucketFails { why: BackupError } => "对象存储无法使用：{why}", "The bucket does not work: {why}";
    }
}

#[derive(Template)]
#[template(path = "console/settings/backups.html")]
struct BackupsPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    shows_secrets: bool,
    section: &'a SectionView<'a>,
    settings: &'a config::Backups,
    backups: Overview,
    files: Vec<BackupFile>,
    failures: Vec<Anomaly>,
    /// Offered in place of one that a person would think of. It stays the same until one is saved, since
    /// a phone reloads the page while its owner is away writing it down.
    new_passphrase: String,
}

impl BackupsPage<'_> {
    fn has_bucket_fault(&self) -> bool {
        BUCKET.iter().any(|(name, _)| self.form.fault(name).is_some())
    }

    fn has_download(&self) -> bool {
        self.files.iter().any(|file| file.name.is_encrypted)
    }
}

/// Until something is saved, it is an empty stored one.
fn section<'a>(session: &'a SettingsSession, empty: &'a Table) -> SectionView<'a> {
    SectionView::find(&session.app.settings, ID).unwrap_or(SectionView {
        id: ID,
        table: empty,
        version: Some(""),
    })
}

fn view_of(session: &SettingsSession) -> FormView {
    let config::Backups { every, keep, .. } = &session.app.settings.config.backups;
    FormView::of(&section(session, &Table::new()), session.context.lang)
        .with("every_hours", &every.unwrap_or_default().whole_hours().to_string())
        .with("keep", &keep.to_string())
}

async fn page(session: &SettingsSession, form: FormView) -> PageResult {
    let SettingsSession { app, context, access, .. } = session;
    let settings = &app.settings.config.backups;
    let codes = Some(vec![AlertCode::BackupFailed.into(), AlertCode::DiskLow.into()]);
    let open = AnomalyFilter { codes, resolved: Some(false), ..AnomalyFilter::default() };
    // Before the rest, so that a backup which is said to have ended is in it.
    let backups = app.backups.overview(settings).await.map_err(context.fail())?;
    let failures =
        access.anomalies(&open, &Cursor { after: None, limit: 5 }).await.map_err(context.fail())?;
    let empty = Table::new();
    let section = &section(session, &empty);
    let offered = id::digest(["passphrase", &context.csrf, &section.text("passphrase")]);
    let page = BackupsPage {
        lang: context.lang,
        context,
        form: &form,
        shows_secrets: session.is_confirmed,
        section,
        settings,
        backups,
        files: folder::list(&settings.dir),
        failures: failures.items,
        new_passphrase: password::in_groups(&offered),
    };
    save::render(&form, &page)
}

pub async fn show(Owner(session): Owner) -> PageResult {
    page(&session, view_of(&session)).await
}

/// The page has a form for each part. A secret that is kept from another form's fault is no part of it.
fn part_of(form: &Form) -> &'static [(&'static str, Input)] {
    match form.text("part") {
        Some("schedule") => SCHEDULE,
        Some("bucket") => BUCKET,
        _ => &[("passphrase", Input::Secret)],
    }
}

/// After a fault, the page's other forms still show what is saved.
fn with_other_parts(form: FormView, sent: &Form, saved: &FormView) -> FormView {
    let names = SCHEDULE.iter().chain(BUCKET).filter(|(_, input)| !matches!(input, Input::Secret));
    let others = names.filter(|(name, _)| part_of(sent).iter().all(|(own, _)| own != name));
    others.fold(form, |form, (name, _)| form.with(name, saved.value(name)))
}

fn fill(section: &mut Table, form: &Form) -> ConfigErrors {
    let errors = input::fill(section, &ID, form, part_of(form));
    section.retain(|_, value| value.as_table().is_none_or(|inner| !inner.is_empty()));
    errors
}

pub async fn act(OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let SettingsSession { app, context, .. } = session;
    let path = path_of(&ID);
    let view = view_of(session);
    let outcome = match sent.form.text("action").map(|_| sent.action()).transpose()? {
        None => sent.save(&ID, view, |section| fill(section, &sent.form)).await?,
        Some(Action::RemoveBucket) => {
            sent.change(&ID, view, |section| table::set(section, "s3", None)).await?
        }
        Some(Action::Reveal) => return context.proceed(&path, Notice::Confirmed),
        Some(Action::BackUp) => {
            app.backups.ask_for_one(false).await.map_err(context.fail())?;
            return Ok(page::see_other(&format!("{}{path}", context.root)));
        }
        Some(Action::Test) => {
            let settings =
                app.settings.config.backups.bucket.as_ref().ok_or_else(|| sent.malformed())?;
            match async { Bucket::new(settings, &app.settings.http)?.test().await }.await {
                Ok(()) => return context.proceed(&path, Notice::BucketWorks),
                Err(why) => Err(view
                    .with_fault(Fault::general(&Wording::BucketFails { why }, context.lang))
                    .into()),
            }
        }
    };
    match outcome {
        Err(form) => page(session, with_other_parts(*form, &sent.form, &view_of(session))).await,
        Ok(saved) => {
            // The newest backup should open with the new passphrase, and be in the new bucket.
            let mut changed = saved.changes.iter().flat_map(|entry| &entry.change.settings);
            if changed.any(|it| SCHEDULE.iter().all(|(name, _)| *name != it.name)) {
                app.backups.ask_for_one(true).await.map_err(context.fail())?;
            }
            context.proceed(&path, Notice::Saved)
        }
    }
}

/// A backup holds every key, so it leaves only encrypted, and only for an owner who has given the password again.
pub async fn download(Path(name): Path<String>, Owner(session): Owner) -> PageResult {
    let SettingsSession { app, context, access, is_confirmed, .. } = session;
    let path = path_of(&ID);
    if !is_confirmed {
        return Ok(page::see_other(&format!("{}{path}", context.root)));
    }
    let not_found = || context.refuse(Error::NotFound("backup"), &path);
    let mut files = folder::list(&app.settings.config.backups.dir).into_iter();
    let backup = files
        .find(|it| it.name.is_encrypted && it.name.to_string() == name)
        .ok_or_else(not_found)?;
    let file = tokio::fs::File::open(&backup.path).await.map_err(|_| not_found())?;
    access
        .record(None, &OperatorAction::DownloadBackup { file: name.clone() })
        .await
        .map_err(context.fail())?;

    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        (header::CONTENT_LENGTH, backup.size.0.to_string()),
    ];
    // It counts as downloaded once its last piece is on its way.
    let mut left = backup.size.0;
    let pieces = ReaderStream::with_capacity(file, 1 << 16).then(move |piece| {
        left = left.saturating_sub(piece.as_ref().map_or(0, |it| it.len() as u64));
        let finished = (left == 0).then(|| (app.clone(), backup.clone()));
        async move {
            if let Some((app, backup)) = finished {
                let _ = app.backups.note_download(&backup).await;
            }
            piece
        }
    });
    Ok(page::private((headers, Body::from_stream(pieces))))
}
