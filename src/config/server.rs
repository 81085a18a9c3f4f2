//! The settings of the server itself: its address, its proxies and its database.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::error::SettingProblem;
use super::https::{self, Https};
use super::source::section::Section;
use crate::domain::{Site, id, string_enum};

pub const KEYS: &[&str] = &[
    "listen",
    "public_url",
    "trusted_proxies",
    "https",
    "database_url",
    "database_connections",
    "database_schema",
    "data_dir",
    "postgres_search_path",
    "postgres_mirror",
    "secret_key_file",
    "metrics_listen",
    "log_format",
    "retention_days",
];

/// Beside the config.
pub const DEFAULT_DATA_DIR: &str = "daozhang-data";
/// In `data_dir`.
pub const BACKUPS_FOLDER: &str = "backups";

#[derive(Clone)]
pub struct Server {
    pub listen: SocketAddr,
    pub site: Site,
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub https: Option<Https>,
    pub database: Database,
    pub data_dir: PathBuf,
    /// Replaces the folders that are searched for PostgreSQL's programs.
    pub postgres_search_path: Option<String>,
    pub database_connections: u32,
    /// Default: the connection's own.
    pub database_schema: Option<String>,
    pub secret_key: SecretKeySource,
    pub metrics_listen: Option<SocketAddr>,
    /// Default: text on a terminal, and JSON elsewhere.
    pub log_format: Option<LogFormat>,
    /// How long raw messages and buyers' details are kept. Default: for ever.
    pub retention: Option<time::Duration>,
}

impl Server {
    /// Where the books are, in words that hold no secret.
    pub fn place_of_books(&self) -> String {
        let folder = std::path::absolute(&self.data_dir).unwrap_or_else(|_| self.data_dir.clone());
        match self.database {
            Database::Private(_) => folder.display().to_string(),
            Database::Url(_) => "database_url".to_owned(),
        }
    }

    /// The settings that differ from `running`'s, and that only a restart puts in force.
    pub fn changes_for_restart(&self, running: &Self) -> Vec<&'static str> {
        let place = |server: &Self| match &server.database {
            Database::Url(url) => url.expose_secret().to_owned(),
            Database::Private(private) => private.data_dir.display().to_string(),
        };
        let settings = [
            ("listen", self.listen != running.listen),
            ("database_url", place(self) != place(running)),
            ("database_connections", self.database_connections != running.database_connections),
            ("database_schema", self.database_schema != running.database_schema),
            ("metrics_listen", self.metrics_listen != running.metrics_listen),
            ("log_format", self.log_format != running.log_format),
        ];
        settings.into_iter().filter(|(_, differs)| *differs).map(|(name, _)| name).collect()
    }
}

/// Where the key is that the stored sections are encrypted with.
#[derive(Clone)]
pub enum SecretKeySource {
    Setting(SecretString),
    /// `secret_key_file`, which has to exist.
    File(PathBuf),
    /// A file in `data_dir`, which is made when it is first needed.
    Default(PathBuf),
}

impl SecretKeySource {
    pub const MIN_CHARS: usize = 32;

    /// If not, this instance has never stored a section, and could read none.
    pub fn exists(&self) -> bool {
        !matches!(self, Self::Default(path) if path.try_exists().is_ok_and(|exists| !exists))
    }
}

string_enum! {
    pub enum LogFormat {
        Text = "text",
        Json = "json",
    }
}

#[derive(Clone)]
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

pub fn read(root: &Section, public_url: Option<&Url>) -> Option<Server> {
    let trusted_proxies = trusted_proxies(root);
    let database = database(root);
    let retention_days = root.number("retention_days", 1..=36_500);
    Some(Server {
        listen: root.address("listen").unwrap_or(([127, 0, 0, 1], 8080).into()),
        // With the batches' own, these fit PgBouncer's stock pool of 20.
        database_connections: root.number("database_connections", 4..=1000).unwrap_or(12),
        database_schema: database_schema(root),
        data_dir: data_dir(root),
        postgres_search_path: root.text("postgres_search_path"),
        https: https::read(root, public_url),
        secret_key: secret_key(root),
        metrics_listen: root.address("metrics_listen"),
        log_format: root.choice("log_format"),
        retention: retention_days.map(|days| time::Duration::days(days.into())),
        // These come last, so that every setting has been read before a fault ends the reading.
        site: Site::new(public_url?),
        trusted_proxies: trusted_proxies?,
        database: database?,
    })
}

fn data_dir(root: &Section) -> PathBuf {
    root.resolve(root.text("data_dir").as_deref().unwrap_or(DEFAULT_DATA_DIR))
}

fn secret_key(root: &Section) -> SecretKeySource {
    let min = SecretKeySource::MIN_CHARS;
    let own = root.checked("secret_key", SettingProblem::ShortSecretKey { min }, |text| {
        (text.chars().count() >= min).then(|| text.into())
    });
    let file = root.text("secret_key_file").map(|path| root.resolve(&path));
    if own.is_some() && file.is_some() {
        root.report("secret_key", SettingProblem::BothSet { twin: "secret_key_file".to_owned() });
    }
    let named = own.map(SecretKeySource::Setting).or(file.map(SecretKeySource::File));
    named.unwrap_or_else(|| SecretKeySource::Default(data_dir(root).join("secret.key")))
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

fn trusted_proxies(root: &Section) -> Option<Vec<IpNet>> {
    let listed = match root.has("trusted_proxies") {
        true => root.list("trusted_proxies"),
        false => vec!["127.0.0.0/8".to_owned(), "::1".to_owned()],
    };
    let network =
        |text: &String| text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok();
    let networks: Option<_> = listed.iter().map(network).collect();
    networks.or_else(|| root.reject("trusted_proxies", SettingProblem::NotNetworks))
}

fn database(root: &Section) -> Option<Database> {
    let Some(url) = root.secret("database_url") else {
        return Some(Database::Private(PrivateDatabase {
            data_dir: data_dir(root),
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

fn database_schema(root: &Section) -> Option<String> {
    root.checked("database_schema", SettingProblem::NotASchema, |text| {
        Some(text.to_lowercase()).filter(|name| id::is_plain(name, 63) && !name.starts_with("pg_"))
    })
}
