//! The folder of backups. A file gets its name there only once it has been read back, so each is good.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::error::{BackupError, Result};
use super::name::Name;
use super::room;
use crate::config::ownership;
use crate::domain::Size;

const DRAFT_START: &str = ".daozhang-unfinished-";

#[derive(Clone)]
pub struct BackupFile {
    pub name: Name,
    pub path: PathBuf,
    pub size: Size,
}

fn entries(folder: &Path) -> impl Iterator<Item = fs::DirEntry> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

/// Newest first.
pub fn list(folder: &Path) -> Vec<BackupFile> {
    let read = |entry: fs::DirEntry| {
        let name = Name::parse(entry.file_name().to_str()?)?;
        let size = Size(entry.metadata().ok().filter(fs::Metadata::is_file)?.len());
        Some(BackupFile { name, path: std::path::absolute(entry.path()).ok()?, size })
    };
    let mut all = Vec::from_iter(entries(folder).filter_map(read));
    all.sort_by(|one, other| other.name.cmp(&one.name));
    all
}

/// A backup that is being written. Its lock tells it from one that a crash has left behind.
pub(super) fn draft_in(folder: &Path) -> Result<NamedTempFile> {
    for entry in
        entries(folder).filter(|it| it.file_name().to_string_lossy().starts_with(DRAFT_START))
    {
        if File::open(entry.path()).is_ok_and(|left| left.try_lock().is_ok()) {
            let _ = fs::remove_file(entry.path());
        }
    }
    let make = || {
        let draft = tempfile::Builder::new().prefix(DRAFT_START).tempfile_in(folder)?;
        // Some network file systems have no locks.
        let _ = draft.as_file().lock();
        ownership::give_to_owner(draft.as_file(), folder).map(|()| draft)
    };
    make().map_err(BackupError::writing(folder))
}

pub(super) fn prune(folder: &Path, newest: &Name, keep: usize) {
    let all = list(folder).into_iter().map(|file| file.name);
    newest.outdates(all, keep).iter().for_each(|name| remove(&folder.join(name.to_string())));
}

/// Deletes these books' oldest routine backups if that gives the next one room. The last one always stays.
pub(super) fn make_room(folder: &Path, books: &str) {
    let mut older = list(folder);
    older.retain(|file| file.name.books == books && file.name.purpose.is_routine());
    let Some(last) = (!older.is_empty()).then(|| older.remove(0)) else { return };
    // The dump, the backup that is made of it, and some growth.
    let needed = last.size.0.saturating_mul(9) / 4;
    let spare: u64 = older.iter().map(|file| file.size.0).sum();
    let Err(BackupError::NoRoom { free, needed: with_reserve, .. }) = room::ensure(folder, needed)
    else {
        return;
    };
    if free.0.saturating_add(spare) < with_reserve.0 {
        return;
    }
    while let Some(oldest) = older.pop().filter(|_| room::ensure(folder, needed).is_err()) {
        tracing::warn!("{} is deleted early, to make room for a new backup", oldest.name);
        remove(&oldest.path);
    }
}

fn remove(path: &Path) {
    if let Err(error) = fs::remove_file(path) {
        tracing::warn!("cannot delete the old backup {}: {error}", path.display());
    }
}
