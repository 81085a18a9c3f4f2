//! Settings: read from TOML and the environment, and checked once at start.

mod error;
pub mod proxy;
mod sections;
mod server;
mod source;

#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use ipnet::IpNet;

pub use self::error::{
    ConfigError, ConfigErrors, KeyContent, KeyKind, KeyProblem, Result, SettingProblem,
};
pub use self::sections::account::{
    AccountConfig, OpenApiConfig, Protocol, Trust, WapConfig, WapSigning,
};
pub use self::sections::epay::{self, Epay};
pub use self::sections::operator::{self, Operator, Role, password, totp};
pub use self::sections::robot::{Robot, RobotKind};
pub use self::sections::shop::{self, Shop, Shops};
pub use self::sections::webhook::{Endpoint, webhook_secret};
use self::sections::{account, robot};
pub use self::server::{Database, LogFormat, PrivateDatabase};
use self::source::document;
pub use self::source::key_file::KeyFile;
use self::source::section::Section;
pub use self::source::text;
use crate::domain::Site;

type Accounts = BTreeMap<String, AccountConfig>;

pub struct Config {
    pub listen: SocketAddr,
    pub site: Site,
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    pub database: Database,
    pub database_connections: u32,
    /// Default: the connection's own.
    pub database_schema: Option<String>,
    pub accounts: Accounts,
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
    "inherit_number_prefix",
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

/// A config that has faults.
pub struct FaultyConfig {
    pub errors: ConfigErrors,
    /// The accounts that could be read all the same, so that their keys can be checked in the same run.
    pub accounts: Accounts,
}

impl From<ConfigError> for FaultyConfig {
    fn from(error: ConfigError) -> Self {
        Self { errors: error.into(), accounts: Accounts::new() }
    }
}

impl Config {
    pub fn load(
        file: &Path,
        env: impl IntoIterator<Item = (String, String)>,
    ) -> std::result::Result<Self, FaultyConfig> {
        let text = text::read(file).map_err(|problem| ConfigError::new(file.display(), problem))?;
        Self::parse(&text, file, env)
    }

    /// Reads settings as if they stood in `file`.
    pub fn parse(
        text: &str,
        file: &Path,
        env: impl IntoIterator<Item = (String, String)>,
    ) -> std::result::Result<Self, FaultyConfig> {
        let mut table =
            document::parse(text).map_err(|problem| ConfigError::new(file.display(), problem))?;
        let mut errors = document::overlay(&mut table, env);
        let faults = RefCell::default();
        let root = Section::root(&table, file.parent().unwrap_or(Path::new("")), &faults);
        root.allow(KEYS);
        let public_url = server::public_url(&root);
        let accounts = account::read_all(&root, public_url.as_ref());
        let rest = Self::read_all_but_accounts(&root, public_url.as_ref().map(Site::new));
        errors.0.extend(ConfigErrors::from(faults.take()).0);
        match errors.finish(rest) {
            Ok(rest) => Ok(Self { accounts, ..rest }),
            Err(errors) => Err(FaultyConfig { errors, accounts }),
        }
    }

    fn read_all_but_accounts(root: &Section, site: Option<Site>) -> Option<Self> {
        let shops = Shops::read(root, &account::names(root));
        let trusted_proxies = server::trusted_proxies(root);
        let database = server::database(root);
        let retention_days = root.number("retention_days", 1..=36_500);
        Some(Self {
            listen: root.address("listen").unwrap_or(([127, 0, 0, 1], 8080).into()),
            // With the batched writes' own, these fit PgBouncer's stock pool of 20.
            database_connections: root.number("database_connections", 4..=1000).unwrap_or(12),
            database_schema: server::database_schema(root),
            operators: operator::read_all(root, &shops).into(),
            shops: Arc::new(shops),
            robots: robot::read_all(root).into_iter().map(Arc::new).collect(),
            metrics_listen: root.address("metrics_listen"),
            log_format: root.choice("log_format"),
            retention: retention_days.map(|days| time::Duration::days(days.into())),
            accounts: Accounts::new(),
            // These come last, so that every setting has been read before a fault ends the reading.
            site: site?,
            trusted_proxies: trusted_proxies?,
            database: database?,
        })
    }
}
