//! Reading and checking settings: from TOML, from the environment, and from stored sections.

mod error;
pub mod https;
pub mod proxy;
mod sections;
mod server;
mod source;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use self::error::{
    ConfigError, ConfigErrors, KeyContent, KeyKind, KeyProblem, Result, SettingProblem,
};
pub use self::https::{Certificate, CertificateSource, Https, Issuer};
pub use self::sections::account::{
    self, AccountConfig, OpenApiConfig, Protocol, Trust, WapConfig, WapSigning,
};
pub use self::sections::backups::{self, Backups, Bucket};
pub use self::sections::epay::{self, Epay};
pub use self::sections::id::{SectionId, SectionKind, Sections};
pub use self::sections::operator::{self, Operator, Permission, Role, password, totp};
pub use self::sections::robot::{self, Robot, RobotKind};
pub use self::sections::shop::{self, Shop, Shops};
pub use self::sections::unchecked;
pub use self::sections::webhook::{Endpoint, webhook_secret};
pub use self::server::{
    DEFAULT_DATA_DIR, Database, LogFormat, PrivateDatabase, SecretKeySource, Server,
};
pub use self::source::document::Document;
pub use self::source::key_file::{self, KeyFile};
use self::source::section::Section;
pub use self::source::{FILE_SUFFIX, books_note, ownership, table, text};

type Accounts = BTreeMap<String, AccountConfig>;

/// All settings, checked.
pub struct Config {
    pub server: Server,
    pub accounts: Accounts,
    pub shops: Arc<Shops>,
    /// Those who can log in. The console is off without any.
    pub operators: Vec<Operator>,
    pub robots: Vec<Arc<Robot>>,
    pub backups: Backups,
}

impl Config {
    pub fn has_owner(&self) -> bool {
        self.operators.iter().any(|it| it.role == Role::Owner)
    }
}

/// The process's environment, less what is not Unicode.
pub fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
}

/// Whether a top-level setting is one that cannot be stored.
pub fn stays_in_the_file(key: &str) -> bool {
    server::KEYS.contains(&key) || ["secret_key", "console_password_hash"].contains(&key)
}

/// A config that has faults.
pub struct FaultyConfig {
    pub errors: ConfigErrors,
    /// The accounts that could be read all the same, so that their keys can be checked in the same run.
    pub accounts: Accounts,
}

impl Document {
    /// The server's own settings, which lead to the stored sections.
    pub fn server(&self) -> Result<Server> {
        let (server, errors) =
            self.read(&self.table, |root| server::read(root, server::public_url(root).as_ref()));
        errors.finish(server)
    }

    /// `[backups]` alone, for the commands that have to work while other sections are faulty. A variable
    /// that gives them the passphrase leaves the rest of a stored section in force.
    pub fn backups(&self, stored: &Sections) -> Result<Backups> {
        let id = SectionId::BACKUPS;
        let mut table = self.table.clone();
        if let Some(stored) = stored.get(&id).filter(|_| !self.written.contains_key("backups")) {
            let mut section = stored.clone();
            section.extend(unchecked::split(&table).0.remove(&id).unwrap_or_default());
            table.insert("backups".to_owned(), section.into());
        }
        let server = self.server()?;
        let (backups, errors) = self.read(&table, |root| backups::read(root, Some(&server)));
        errors.finish(backups)
    }

    /// The one validator: it checks the document together with these stored sections.
    pub fn config(&self, stored: &Sections) -> std::result::Result<Config, FaultyConfig> {
        let errors = self.fragments(stored);
        if !errors.0.is_empty() {
            return Err(FaultyConfig { errors, accounts: Accounts::new() });
        }
        let merged = unchecked::merge(&self.table, stored);
        let ((accounts, rest), errors) = self.read(&merged, read_all);
        match errors.finish(rest) {
            Ok(rest) => Ok(Config { accounts, ..rest }),
            Err(errors) => Err(FaultyConfig { errors, accounts }),
        }
    }

    /// A fault for each variable or stray top-level key that would take the place of a whole stored
    /// section. A shop would lose its keys or its webhooks to it, and go on taking payments.
    fn fragments(&self, stored: &Sections) -> ConfigErrors {
        let (written, _) = unchecked::split(&self.written);
        let fault = |(id, own): (SectionId, toml::Table)| {
            let is_whole = written.contains_key(&id)
                && (!id.is_default_shop() || own.contains_key("api_keys"));
            let hides_more = stored.get(&id)?.keys().any(|key| !own.contains_key(key));
            let setting = id.setting(own.keys().next()?);
            let problem = SettingProblem::HidesStored { section: id.to_string() };
            (hides_more && !is_whole).then(|| ConfigError::new(setting, problem))
        };
        ConfigErrors(unchecked::split(&self.table).0.into_iter().filter_map(fault).collect())
    }
}

/// The accounts, and all the rest.
fn read_all(root: &Section) -> (Accounts, Option<Config>) {
    root.allow(&[server::KEYS, unchecked::TOP_LEVEL_KEYS, unchecked::DEFAULT_SHOP_KEYS].concat());
    let public_url = server::public_url(root);
    let shops = Shops::read(root, &account::names(root));
    let accounts = account::read_all(root, public_url.as_ref(), shops.iter().len() > 0);
    let server = server::read(root, public_url.as_ref());
    let operators = operator::read_all(root, &shops);
    let robots = robot::read_all(root, &shops).into_iter().map(Arc::new).collect();
    let shops = Arc::new(shops);
    let backups = backups::read(root, server.as_ref());
    let rest = server.zip(backups).map(|(server, backups)| Config {
        server,
        accounts: Accounts::new(),
        shops,
        operators,
        robots,
        backups,
    });
    (accounts, rest)
}
