//! Guarding a config's books: none are begun in place of ones that have gone missing, and none are migrated
//! without a backup.

use std::path::PathBuf;

use super::error::{CommandError, Result};
use super::language::text;
use super::process::report;
use crate::backups::{self, Backups, Purpose};
use crate::config::{Database, Document, Server, books_note};
use crate::domain::{SystemError, Translated, localized};
use crate::store::Store;

localized! {
    enum Help {
        NewBooks =>
            "这份配置原来的数据不要了，从空数据开始",
            "Begin empty books, although this config has had others";
        NoBackup => "升级之前不备份", "Take no backup before migrating";
    }
}

localized! {
    enum Output {
        NewBooks { place: String } => "正在 {place} 中建立全新的空数据。", "Beginning new, empty books in {place}.";
        BackingUp => "升级数据库之前，先做一次备份……", "Taking a backup before the database is migrated.";
        BackedUp { file: PathBuf } => "升级前的备份保存在 {file}。", "The backup from before the migration is {file}.";
        NotBackedUp { why: Translated } =>
            "升级前的备份没有成功。这个数据库没有开启备份，所以继续升级。原因：{why}",
            "No backup could be taken. Backups are off for this database, so the migration goes on. The \
             cause: {why}";
        NotNoted { config: PathBuf, why: SystemError } =>
            "无法在 {config} 里记下数据的位置（{why}）。如果数据不见了，服务可能察觉不到。",
            "{config} cannot take a note of where its books are, so their loss might go unnoticed: {why}";
        AnyBackup => "备份文件", "FILE";
    }
}

/// What only `daozhang migrate` can be told to do.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Overrides {
    #[arg(long, help = text(Help::NewBooks))]
    pub new_books: bool,
    #[arg(long, help = text(Help::NoBackup))]
    pub no_backup: bool,
}

/// For where no books are found. Backups of the private PostgreSQL stand in for a config that could not
/// take a note.
pub fn ensure_had_none(document: &Document, server: &Server) -> Result<()> {
    let backup = backups::newest_beside(document, server).map(|file| file.path);
    let is_private = matches!(server.database, Database::Private(_));
    let by_backup = (is_private && backup.is_some()).then(|| server.place_of_books());
    let Some(former) = document.books_note.clone().or(by_backup) else { return Ok(()) };
    Err(CommandError::BooksMissing {
        config: std::path::absolute(&document.file)?,
        former,
        place: server.place_of_books(),
        backup: backup.map_or(Translated::of(&Output::AnyBackup), |file| Translated::of(&file)),
    })
}

pub fn announce_new(server: &Server) {
    report(Output::NewBooks { place: server.place_of_books() });
}

/// Leaves a config that does not exist as it is.
pub fn note_place(document: &Document, server: &Server) {
    let place = server.place_of_books();
    if document.books_note.as_ref() != Some(&place)
        && document.file.exists()
        && let Err(error) = books_note::append(&document.file, &place)
    {
        tracing::warn!("{}", Output::NotNoted { config: document.file.clone(), why: error.into() });
    }
}

/// With a database that someone else looks after and backs up, a failure does not hold the upgrade up.
pub async fn back_up_before_migration(
    document: &Document,
    server: &Server,
    store: &Store,
) -> Result<()> {
    report(Output::BackingUp);
    let backups = Backups::for_command(document, server, store).await?;
    let is_needed =
        matches!(server.database, Database::Private(_)) || backups.settings().every.is_some();
    match backups.take(Purpose::BeforeMigration, true).await {
        Ok(file) => report(Output::BackedUp { file: file.path }),
        Err(why) if is_needed => {
            return Err(CommandError::NoBackupBeforeMigration { why: why.into() });
        }
        Err(why) => report(Output::NotBackedUp { why: Translated::of(&why) }),
    }
    Ok(())
}
