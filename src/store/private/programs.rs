//! Finding PostgreSQL's programs on this machine.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};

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

const HOW_TO_INSTALL: &str = "Install it with `sudo apt install postgresql` or `brew install \
                              postgresql@17`, or set database_url";

/// The newest programs, or those of the `major` version that made an existing cluster.
pub async fn find_or_fetch(settings: &PrivateDatabase, major: Option<u32>) -> Result<PathBuf> {
    let cache = fetch::cache_folder(&settings.data_dir);
    let find = || {
        let folders = search_path(settings).into_iter().chain(bins_under(&cache, "postgresql-"));
        // PATH may hold links to only some of the programs.
        let folders = folders.filter_map(|folder| {
            Some(folder.join("postgres").canonicalize().ok()?.parent()?.to_owned())
        });
        let versions = folders.filter_map(|folder| Some((major_of(&folder)?, folder)));
        let usable = |found: u32| major.map_or(found >= OLDEST_MAJOR, |major| found == major);
        versions.filter(|(found, _)| usable(*found)).max().map(|(_, folder)| folder)
    };
    if let Some(folder) = find() {
        return Ok(folder);
    }
    if let Some(major) = major.filter(|&major| major != fetch::MAJOR) {
        bail!(
            "the data in {} needs PostgreSQL {major}, which was not found. Install it with `sudo \
             apt install postgresql-{major}` or `brew install postgresql@{major}`",
            settings.data_dir.display()
        );
    }
    fetch::install(settings.mirror.as_deref(), &cache).await.with_context(|| {
        format!("PostgreSQL was not found and could not be fetched. {HOW_TO_INSTALL}")
    })?;
    find().with_context(|| format!("the fetched PostgreSQL does not run here. {HOW_TO_INSTALL}"))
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

/// Reads `postgres (PostgreSQL) 15.4 (Debian 15.4-1)`.
fn major_of(folder: &Path) -> Option<u32> {
    if !folder.join("initdb").is_file() {
        return None;
    }
    let output = Command::new(folder.join("postgres")).arg("--version").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}
