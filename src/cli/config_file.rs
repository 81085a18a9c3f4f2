//! The `--config` option, and loading what it names.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::database::OpenDatabase;
use super::error::{CommandError, Result};
use super::language::text;
use crate::config::{self, Config, ConfigError, Document, FaultyConfig, Sections, Server};
use crate::domain::localized;
use crate::settings::load_accounts;
use crate::wire::client;

const DEFAULT_CONFIG: &str = "daozhang.toml";

localized! {
    enum Help {
        Config => "配置文件", "The settings";
    }
}

#[derive(clap::Args)]
pub struct ConfigFile {
    #[arg(long = "config", value_name = "FILE", default_value = DEFAULT_CONFIG, help = text(Help::Config))]
    pub path: PathBuf,
}

impl ConfigFile {
    pub fn read(&self) -> std::result::Result<Document, ConfigError> {
        let file = self.path.as_path();
        // Some hosts have a place for variables and none for files.
        if file == DEFAULT_CONFIG && !file.exists() && std::env::var("DAOZHANG_PUBLIC_URL").is_ok()
        {
            return Document::parse("", file, config::environment());
        }
        Document::load(file, config::environment())
    }

    /// The document, and the server's settings in it. Without a secret key no section can be stored, so
    /// the rest is checked too, before any database is opened.
    pub fn open(&self) -> config::Result<(Document, Server)> {
        let document = self.read()?;
        let server = match document.server() {
            Ok(server) if server.secret_key.exists() => server,
            _ => check(&document, &Sections::new())?.server,
        };
        Ok((document, server))
    }

    /// All settings. It opens the database only if sections may be stored there, and changes nothing.
    pub async fn load(&self) -> Result<Config> {
        let (document, server) = self.open()?;
        Ok(check(&document, &stored_sections(&server).await?)?)
    }
}

/// A config that has faults has its keys checked too, so that one run reports everything.
pub fn check(document: &Document, stored: &Sections) -> config::Result<Config> {
    document.config(stored).map_err(|FaultyConfig { mut errors, accounts }| {
        if let Ok(http) = client::without_proxy() {
            errors.collect(load_accounts(&accounts, &http, &BTreeMap::new()));
        }
        errors
    })
}

/// None without a secret key, or in a database that is not yet migrated.
pub async fn stored_sections(server: &Server) -> Result<Sections> {
    if !server.secret_key.exists() {
        return Ok(Sections::new());
    }
    let database = OpenDatabase::open(server, 1).await?;
    let stored = database.stored_sections(server).await;
    database.close().await;
    stored
}

/// The configured account that `--account` names.
pub fn account_name(config: &Config, given: &str) -> Result<String> {
    let name = given.to_lowercase();
    match config.accounts.contains_key(&name) {
        true => Ok(name),
        false => {
            Err(CommandError::NoSuchAccount { known: config.accounts.keys().cloned().collect() })
        }
    }
}
