//! The `--config` option, and loading what it names.

use std::collections::BTreeMap;
use std::path::PathBuf;

use reqwest::Client;

use super::error::{CommandError, Result};
use super::language::text;
use crate::alipay::Account;
use crate::config::{self, AccountConfig, Config, ConfigErrors, FaultyConfig};
use crate::domain::localized;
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
    /// A config that has faults has its keys checked too, so that one run reports everything.
    pub fn load(&self) -> config::Result<Config> {
        self.read().map_err(|FaultyConfig { mut errors, accounts }| {
            if let Ok(http) = client::without_proxy() {
                errors.collect(load_accounts(&accounts, &http));
            }
            errors
        })
    }

    fn read(&self) -> std::result::Result<Config, FaultyConfig> {
        let file = self.path.as_path();
        // Some hosts have a place for variables and none for files.
        if file == DEFAULT_CONFIG && !file.exists() && std::env::var("DAOZHANG_PUBLIC_URL").is_ok()
        {
            return Config::parse("", file, config::environment());
        }
        Config::load(file, config::environment())
    }
}

/// Loads the keys of every account, and reports the faults of all of them at once.
pub fn load_accounts(
    settings: &BTreeMap<String, AccountConfig>,
    http: &Client,
) -> config::Result<BTreeMap<String, Account>> {
    let mut errors = ConfigErrors::default();
    let loaded = settings.iter().filter_map(|(name, settings)| {
        Some((name.clone(), errors.collect(Account::load(name, settings, http))?))
    });
    let accounts = loaded.collect();
    errors.finish(Some(accounts))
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
