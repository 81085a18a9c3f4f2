//! The settings of the server itself: its address, its proxies and its database.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::error::SettingProblem;
use super::source::section::Section;
use crate::domain::{id, string_enum};

string_enum! {
    pub enum LogFormat {
        Text = "text",
        Json = "json",
    }
}

pub enum Database {
    Url(SecretString),
    Private(PrivateDatabase),
}

/// Where the private PostgreSQL keeps its data and finds its programs.
#[derive(Clone, Debug)]
pub struct PrivateDatabase {
    pub data_dir: PathBuf,
    /// Replaces the folders that are searched for the programs.
    pub search_path: Option<String>,
    /// Replaces the site from which they are fetched if none are found.
    pub mirror: Option<String>,
}

impl PrivateDatabase {
    /// For where there is no config file. The environment can still set the other two.
    pub fn in_folder(data_dir: &Path) -> Self {
        Self {
            data_dir: data_dir.to_owned(),
            search_path: std::env::var("DAOZHANG_POSTGRES_SEARCH_PATH").ok(),
            mirror: std::env::var("DAOZHANG_POSTGRES_MIRROR").ok(),
        }
    }
}

pub fn public_url(root: &Section) -> Option<Url> {
    let url = root.require("public_url", Section::url)?;
    if url.query().is_some() || url.fragment().is_some() || !url.username().is_empty() {
        return root.reject("public_url", SettingProblem::UrlHasExtras);
    }
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "/-_.".contains(c);
    if let Some(odd) = url.path().chars().find(|&c| !is_safe(c)) {
        let character = format!("{odd:?}");
        return root.reject("public_url", SettingProblem::OddCharacterInPath { character });
    }
    Some(url)
}

pub fn trusted_proxies(root: &Section) -> Option<Vec<IpNet>> {
    let listed = match root.has("trusted_proxies") {
        true => root.list("trusted_proxies"),
        false => vec!["127.0.0.0/8".to_owned(), "::1".to_owned()],
    };
    let network =
        |text: &String| text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok();
    let networks: Option<_> = listed.iter().map(network).collect();
    networks.or_else(|| root.reject("trusted_proxies", SettingProblem::NotNetworks))
}

pub fn database(root: &Section) -> Option<Database> {
    let Some(url) = root.secret("database_url") else {
        return Some(Database::Private(PrivateDatabase {
            data_dir: root.resolve(root.text("data_dir").as_deref().unwrap_or("daozhang-data")),
            search_path: root.text("postgres_search_path"),
            mirror: root.url("postgres_mirror").map(String::from),
        }));
    };
    let lower_case = url.expose_secret().to_lowercase();
    if !lower_case.starts_with("postgres://") && !lower_case.starts_with("postgresql://") {
        return root.reject("database_url", SettingProblem::NotADatabaseUrl);
    }
    Some(Database::Url(url))
}

pub fn database_schema(root: &Section) -> Option<String> {
    root.checked("database_schema", SettingProblem::NotASchema, |text| {
        Some(text.to_lowercase()).filter(|name| id::is_plain(name, 63) && !name.starts_with("pg_"))
    })
}
