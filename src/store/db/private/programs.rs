//! Finding PostgreSQL's programs on this machine.

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::error::{HowToInstall, PrivatePostgresError, Result};
use super::{fetch, libraries};
use crate::config::{PrivateDatabase, Server, ownership};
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

pub struct Programs {
    pub folder: PathBuf,
    pub major: u32,
    /// The newest major version that is installed.
    pub newest: u32,
}

/// The newest programs, or those of the `major` version that made an existing cluster.
pub async fn find_or_fetch(
    settings: &PrivateDatabase,
    major: Option<u32>,
    lang: Lang,
) -> Result<Programs> {
    let folders = folders(settings.search_path.as_deref(), &settings.data_dir).into_iter();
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
            Ok(found) => usable.push((found, folder)),
            Err(fault) => faults.push(fault),
        }
    }
    let newest = usable.iter().map(|(found, _)| *found).max().unwrap_or_default();
    usable.retain(|(found, _)| major.map_or(*found >= OLDEST_MAJOR, |major| *found == major));
    if let Some((major, folder)) = usable.into_iter().max() {
        return Ok(Programs { folder, major, newest });
    }
    let after_faults = |last| faults.iter().cloned().rfold(last, PrivatePostgresError::after);
    let missing =
        |major| PrivatePostgresError::VersionMissing { data_dir: settings.data_dir.clone(), major };
    if let Some(major) = major.filter(|&major| major != fetch::MAJOR) {
        return Err(after_faults(missing(major)));
    }
    let folder = fetch::folder(&fetch::cache_folder(&settings.data_dir));
    if !folder.exists() {
        fetch::install(settings.mirror.as_deref(), &folder, lang).await.map_err(|why| {
            after_faults(match major {
                Some(major) => missing(major).after(why),
                None => PrivatePostgresError::NotFetched {
                    how: HowToInstall::Packages,
                    why: why.into(),
                },
            })
        })?;
    }
    let programs = folder.join("bin");
    match major_of(&programs, run_as) {
        Ok(major) => Ok(Programs { folder: programs, major, newest: newest.max(major) }),
        Err(why) => Err(PrivatePostgresError::FetchedButBroken {
            needs: libraries::needs_of(&programs, &why.to_string(), run_as),
            why: why.into(),
            how: HowToInstall::Packages,
            folder,
        }),
    }
}

/// Each installed copy of a client such as `pg_dump`, with its major version, oldest first.
pub fn clients(name: &str, server: &Server) -> Vec<(u32, Command)> {
    let run_as = ownership::lesser_owner(&server.data_dir);
    let folders = folders(server.postgres_search_path.as_deref(), &server.data_dir);
    let programs = BTreeSet::from_iter(folders.into_iter().map(|folder| folder.join(name)));
    let with_version = |program: PathBuf| Some((version_of(&program, run_as).ok()?, program));
    let mut found =
        Vec::from_iter(programs.into_iter().filter(|it| it.exists()).filter_map(with_version));
    // Debian's links in /usr/bin choose a version anew at each run.
    found.sort_by_key(|(major, program)| (*major, program.is_symlink()));
    found.into_iter().map(|(major, program)| (major, command(&program, run_as))).collect()
}

pub(super) fn command(program: &Path, run_as: Option<(u32, u32)>) -> Command {
    let mut command = Command::new(program);
    command.current_dir("/");
    if let Some((user, group)) = run_as {
        command.uid(user).gid(group);
    }
    command
}

fn folders(search_path: Option<&str>, data_dir: &Path) -> Vec<PathBuf> {
    let mut folders = bins_under(&fetch::cache_folder(data_dir), "postgresql-");
    if let Some(listed) = search_path {
        folders.extend(std::env::split_paths(listed));
        return folders;
    }
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
    folders.extend(
        INSTALLATIONS.iter().flat_map(|(parent, start)| bins_under(parent.as_ref(), start)),
    );
    folders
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
    let output = command(program, run_as).arg("--version").output().map_err(|error| {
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
