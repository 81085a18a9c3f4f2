//! Settings: read from TOML and the environment, and checked once at start.

pub mod proxy;
pub mod sections;
mod source;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

pub use self::sections::account::{
    AccountConfig, OpenApiConfig, Protocol, Trust, WapConfig, WapSigning,
};
pub use self::sections::epay::Epay;
pub use self::sections::operator::{Operator, Role};
pub use self::sections::operator::{password, totp};
pub use self::sections::robot::{Robot, RobotKind};
pub use self::sections::shop::{Shop, Shops};
pub use self::sections::webhook::{Endpoint, webhook_secret};
use self::sections::{account, operator, robot};
use self::source::document;
pub use self::source::key_file::KeyFile;
use self::source::section::Section;
pub use self::source::text;
use crate::domain::{Site, id, string_enum};

/// A fault in the settings. It names the setting and never quotes a secret.
#[derive(Debug, thiserror::Error)]
#[error("{setting} {problem}")]
pub struct ConfigError {
    setting: String,
    problem: String,
}

impl ConfigError {
    pub fn new(setting: impl ToString, problem: impl ToString) -> Self {
        Self { setting: setting.to_string(), problem: problem.to_string() }
    }
}

pub type Result<T> = std::result::Result<T, ConfigError>;

string_enum! {
    pub enum LogFormat {
        Text = "text",
        Json = "json",
    }
}

pub struct Config {
    pub listen: SocketAddr,
    pub site: Site,
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub database: Database,
    pub database_connections: u32,
    /// Default: the connection's own.
    pub database_schema: Option<String>,
    pub accounts: BTreeMap<String, AccountConfig>,
    pub shops: Arc<Shops>,
    /// The console is off without any.
    pub operators: Arc<[Operator]>,
    pub robots: Vec<Arc<Robot>>,
    pub metrics_listen: Option<SocketAddr>,
    /// Default: text on a terminal, and JSON elsewhere.
    pub log_format: Option<LogFormat>,
    /// How long raw messages and buyers' details are kept. Default: for ever.
    pub retention: Option<time::Duration>,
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

const KEYS: &[&str] = &[
    "listen",
    "public_url",
    "trusted_proxies",
    "shop_name",
    "database_url",
    "database_connections",
    "database_schema",
    "data_dir",
    "postgres_search_path",
    "postgres_mirror",
    "api_keys",
    "default_account",
    "number_prefix",
    "accounts",
    "webhooks",
    "shops",
    "console_password_hash",
    "operators",
    "alerts",
    "metrics_listen",
    "log_format",
    "retention_days",
];

/// The process's environment, less what is not Unicode.
pub fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
}

impl Config {
    pub fn load(file: &Path, env: impl IntoIterator<Item = (String, String)>) -> Result<Self> {
        let text = text::read(file).map_err(|problem| ConfigError::new(file.display(), problem))?;
        Self::parse(&text, file, env)
    }

    /// Reads settings as if they stood in `file`.
    pub fn parse(
        text: &str,
        file: &Path,
        env: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self> {
        let mut table =
            document::parse(text).map_err(|problem| ConfigError::new(file.display(), problem))?;
        document::overlay(&mut table, env)?;
        Self::read(&Section::root(&table, file.parent().unwrap_or(Path::new(""))))
    }

    fn read(root: &Section) -> Result<Self> {
        root.allow(KEYS)?;
        let public_url = public_url(root)?;
        let site = Site(public_url.as_str().trim_end_matches('/').to_owned());
        let accounts = account::read_all(root, &public_url, &site)?;
        let shops = Shops::read(root, &accounts)?;
        Ok(Self {
            listen: root.address("listen")?.unwrap_or(([127, 0, 0, 1], 8080).into()),
            trusted_proxies: trusted_proxies(root)?,
            database: database(root)?,
            // With the batched writes' own, these fit PgBouncer's stock pool of 20.
            database_connections: root.number("database_connections", 4..=1000)?.unwrap_or(12),
            database_schema: database_schema(root)?,
            operators: operator::read_all(root, &shops)?.into(),
            shops: Arc::new(shops),
            robots: robot::read_all(root)?.into_iter().map(Arc::new).collect(),
            metrics_listen: root.address("metrics_listen")?,
            log_format: root.choice("log_format")?,
            retention: root
                .number("retention_days", 1..=36_500)?
                .map(|days| time::Duration::days(days.into())),
            accounts,
            site,
        })
    }
}

fn public_url(root: &Section) -> Result<Url> {
    let url = root.require("public_url", Section::url)?;
    if url.query().is_some() || url.fragment().is_some() || !url.username().is_empty() {
        return Err(root.error("public_url", "must have no query, fragment or user name."));
    }
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "/-_.".contains(c);
    if let Some(odd) = url.path().chars().find(|&c| !is_safe(c)) {
        let problem =
            format!("has {odd:?} in its path. Alipay takes only letters, digits and /-_.");
        return Err(root.error("public_url", problem));
    }
    Ok(url)
}

fn trusted_proxies(root: &Section) -> Result<Vec<IpNet>> {
    let listed = match root.has("trusted_proxies") {
        true => root.list("trusted_proxies")?,
        false => vec!["127.0.0.0/8".to_owned(), "::1".to_owned()],
    };
    let network = |text: &String| text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    listed.iter().map(network).collect::<std::result::Result<_, _>>().map_err(|_| {
        root.error("trusted_proxies", "must list addresses or networks, such as [\"10.0.0.0/8\"].")
    })
}

fn database(root: &Section) -> Result<Database> {
    let Some(url) = root.secret("database_url")? else {
        return Ok(Database::Private(PrivateDatabase {
            data_dir: root.resolve(root.text("data_dir")?.as_deref().unwrap_or("daozhang-data")),
            search_path: root.text("postgres_search_path")?,
            mirror: root.url("postgres_mirror")?.map(String::from),
        }));
    };
    let lower_case = url.expose_secret().to_lowercase();
    if !lower_case.starts_with("postgres://") && !lower_case.starts_with("postgresql://") {
        return Err(
            root.error("database_url", "must look like postgres://user:password@host/name.")
        );
    }
    Ok(Database::Url(url))
}

fn database_schema(root: &Section) -> Result<Option<String>> {
    let problem = "must be at most 63 letters, digits, _ or -, and not start with pg_.";
    root.checked("database_schema", problem, |text| {
        Some(text.to_lowercase()).filter(|name| id::is_plain(name, 63) && !name.starts_with("pg_"))
    })
}
