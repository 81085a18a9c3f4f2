//! Finding PostgreSQL's programs on this machine.

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::error::{HowToInstall, PrivatePostgresError, Result};
use super::fetch;
use crate::config::{PrivateDatabase, ownership};
use crate::domain::Lang;

const OLDEST_MAJOR: u32 = 14;

/// Where Debian, Red Hat, Homebrew and Postgres.app install: a folder, and how the names in it
/// begin. Each has a `bin`.
const INSTALLATIONS: [(&str, &str); 6] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/home/linuxbrew/.linuxbrew/opt", "postgresql"),
    ("/Applications/Postgres.app/Contents/Versions", ""),
];

/// The newest programs, or those of the `major` version that made an existing cluster.
pub async fn find_or_fetch(
    settings: &PrivateDatabase,
    major: Option<u32>,
    lang: Lang,
) -> Result<PathBuf> {
    let cache = fetch::cache_folder(&settings.data_dir);
    let folders = search_path(settings).into_iter().chain(bins_under(&cache, "postgresql-"));
    // PATH may hold links to only some of the programs.
    let folders = folders.filter_map(|folder| {
        Some(folder.join("postgres").canonicalize().ok()?.parent()?.to_owned())
    });
    // The config names the folders, and root must not run what a lesser user has chosen.
    let run_as = ownership::lesser_owner(&settings.data_dir);
    let mut usable = Vec::new();
    let mut faults = Vec::new();
    for folder in BTreeSet::from_iter(folders) {
        match major_of(&folder, run_as) {
            Ok(found) if major.map_or(found >= OLDEST_MAJOR, |major| found == major) => {
                usable.push((found, folder));
            }
            Ok(_) => {}
            Err(fault) => faults.push(fault),
        }
    }
    if let Some((_, folder)) = usable.into_iter().max() {
        return Ok(folder);
    }
    let after_faults = |last| {
        faults.iter().cloned().rfold(last, |why, before| PrivatePostgresError::After {
            before: before.into(),
            why: Box::new(why),
        })
    };
    if let Some(major) = major.filter(|&major| major != fetch::MAJOR) {
        let data_dir = settings.data_dir.clone();
        return Err(after_faults(PrivatePostgresError::VersionMissing { data_dir, major }));
    }
    let folder = fetch::folder(&cache);
    if !folder.exists() {
        fetch::install(settings.mirror.as_deref(), &folder, lang).await.map_err(|why| {
            after_faults(PrivatePostgresError::NotFetched {
                how: HowToInstall::Packages,
                why: why.into(),
            })
        })?;
    }
    let programs = folder.join("bin");
    match major_of(&programs, run_as) {
        Ok(_) => Ok(programs),
        Err(why) => Err(PrivatePostgresError::FetchedButBroken {
            why: why.into(),
            how: HowToInstall::Packages,
            folder,
        }),
    }
}

fn search_path(settings: &PrivateDatabase) -> Vec<PathBuf> {
    if let Some(folders) = &settings.search_path {
        return std::env::split_paths(folders).collect();
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    let installed =
        INSTALLATIONS.iter().flat_map(|(parent, start)| bins_under(parent.as_ref(), start));
    std::env::split_paths(&path).chain(installed).collect()
}

fn bins_under(parent: &Path, name_start: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(parent).into_iter().flatten().flatten();
    let named = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(name_start));
    named.map(|entry| entry.path().join("bin")).collect()
}

/// Both programs must run: each needs libraries of its own.
fn major_of(folder: &Path, run_as: Option<(u32, u32)>) -> Result<u32> {
    version_of(&folder.join("postgres"), run_as).and(version_of(&folder.join("initdb"), run_as))
}

/// Reads `postgres (PostgreSQL) 15.4 (Debian 15.4-1)`. A failure quotes the loader.
fn version_of(program: &Path, run_as: Option<(u32, u32)>) -> Result<u32> {
    let mut command = Command::new(program);
    if let Some((user, group)) = run_as {
        command.uid(user).gid(group);
    }
    let output = command.current_dir("/").arg("--version").output().map_err(|error| {
        PrivatePostgresError::DoesNotRun { program: program.into(), why: error.into() }
    })?;
    let text = String::from_utf8_lossy(&output.stdout);
    let digits = text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
    digits.and_then(|digits| digits.parse().ok()).ok_or_else(|| PrivatePostgresError::Crashed {
        program: program.into(),
        status: output.status.to_string(),
        said: String::from_utf8_lossy(&output.stderr).trim().to_owned(),
    })
}
