//! Finding PostgreSQL's programs on this machine.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail};

use super::fetch;
use crate::config::PrivateDatabase;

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

const HOW_TO_INSTALL: &str = "Install PostgreSQL with `sudo apt install postgresql`, `sudo dnf \
                              install postgresql-server` or `brew install postgresql@17`, or set \
                              database_url";

/// The newest programs, or those of the `major` version that made an existing cluster.
pub async fn find_or_fetch(settings: &PrivateDatabase, major: Option<u32>) -> Result<PathBuf> {
    let cache = fetch::cache_folder(&settings.data_dir);
    let folders = search_path(settings).into_iter().chain(bins_under(&cache, "postgresql-"));
    // PATH may hold links to only some of the programs.
    let folders = folders.filter_map(|folder| {
        Some(folder.join("postgres").canonicalize().ok()?.parent()?.to_owned())
    });
    let (mut usable, mut faults) = (Vec::new(), String::new());
    for folder in BTreeSet::from_iter(folders) {
        match major_of(&folder) {
            Ok(found) if major.map_or(found >= OLDEST_MAJOR, |major| found == major) => {
                usable.push((found, folder));
            }
            Ok(_) => {}
            Err(fault) => faults += &format!("{fault:#}\n"),
        }
    }
    if let Some((_, folder)) = usable.into_iter().max() {
        return Ok(folder);
    }
    if let Some(major) = major.filter(|&major| major != fetch::MAJOR) {
        bail!(
            "{faults}The data in {} needs PostgreSQL {major}. Install it with `sudo apt install \
             postgresql-{major}` or `brew install postgresql@{major}`",
            settings.data_dir.display()
        );
    }
    let fetched = fetch::folder(&cache);
    if !fetched.exists() {
        fetch::install(settings.mirror.as_deref(), &fetched).await.with_context(|| {
            format!("{faults}PostgreSQL was not found and could not be fetched. {HOW_TO_INSTALL}")
        })?;
    }
    let programs = fetched.join("bin");
    major_of(&programs).map(|_| programs).map_err(|fault| {
        anyhow!(
            "{fault:#}\nThe fetched PostgreSQL needs libxml2.so.2 and OpenSSL 3 on Linux, and \
             Homebrew's openssl@3 on macOS. {HOW_TO_INSTALL}. To fetch it again, delete {}",
            fetched.display()
        )
    })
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
fn major_of(folder: &Path) -> Result<u32> {
    version_of(&folder.join("postgres")).and(version_of(&folder.join("initdb")))
}

/// Reads `postgres (PostgreSQL) 15.4 (Debian 15.4-1)`. A failure quotes the loader.
fn version_of(program: &Path) -> Result<u32> {
    let failed = || format!("{} does not run", program.display());
    let output = Command::new(program).arg("--version").output().with_context(failed)?;
    let text = String::from_utf8_lossy(&output.stdout);
    let digits = text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
    digits.and_then(|digits| digits.parse().ok()).ok_or_else(|| {
        let said = String::from_utf8_lossy(&output.stderr);
        anyhow!("{} ({}): {}", failed(), output.status, said.trim())
    })
}
