//! The `--config` option, and loading what it names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Once;

use super::database::OpenDatabase;
use super::error::{CommandError, Result};
use super::language::text;
use super::process::remark;
use crate::config::{self, Config, ConfigError, Document, FaultyConfig, Sections, Server};
use crate::domain::localized;
use crate::settings::{ServerFile, load_accounts};
use crate::wire::client;

const FILE_NAME: &str = "daozhang.toml";
/// Where the packages keep the config and the data.
const PACKAGE_FOLDER: &str = "/var/lib/daozhang";
/// Where an installation by hand has them.
const MANUAL_FOLDER: &str = "/etc/daozhang";

localized! {
    enum Help {
        Config =>
            "配置文件。不指定时用当前目录下的 daozhang.toml，没有的话用已安装的服务的",
            "The settings. Default: daozhang.toml in this folder, or else the installed service's";
    }
}

localized! {
    enum Output {
        NotTheInstalled { installed: PathBuf } =>
            "注意：这条命令用的是当前目录下的 daozhang.toml，不是已安装的服务的配置。要操作已安装的服务，请加上 --config {installed}",
            "Note: this uses daozhang.toml in the current folder, not the installed service's config. \
             For that, add --config {installed}";
    }
}

#[derive(clap::Args)]
pub struct ConfigFile {
    #[arg(long = "config", value_name = "FILE", help = text(Help::Config))]
    pub named: Option<PathBuf>,
}

/// The config in the folder that `DAOZHANG_HOME` names, as the image does.
fn at_home() -> Option<PathBuf> {
    let home = std::env::var_os("DAOZHANG_HOME").filter(|home| !home.is_empty())?;
    Some(Path::new(&home).join(FILE_NAME))
}

/// The config of the service that is installed on this machine, even if its setup has yet to write it.
fn installed() -> Option<PathBuf> {
    let [packaged, manual] =
        [PACKAGE_FOLDER, MANUAL_FOLDER].map(|it| Path::new(it).join(FILE_NAME));
    // In a folder that is closed to this user, reading it then says so.
    let found =
        [&packaged, &manual].into_iter().find(|it| it.try_exists().unwrap_or(true)).cloned();
    found.or(Path::new(PACKAGE_FOLDER).is_dir().then_some(packaged))
}

/// A copy that was made before an edit leads to other books, and nothing else would say so.
fn point_out_installed(used: &Path) {
    static ONCE: Once = Once::new();
    let installed = at_home().or_else(installed).and_then(|it| it.canonicalize().ok());
    if let Some(installed) =
        installed.filter(|it| used.canonicalize().is_ok_and(|used| used != *it))
    {
        ONCE.call_once(|| remark(Output::NotTheInstalled { installed }));
    }
}

impl ConfigFile {
    /// For a new config, which is never the installed one.
    pub fn path_to_write(&self) -> PathBuf {
        self.named.clone().unwrap_or_else(|| FILE_NAME.into())
    }

    pub fn locate(&self) -> ServerFile {
        let path = self.path_to_write();
        let is_optional =
            path == Path::new(FILE_NAME) && std::env::var("DAOZHANG_PUBLIC_URL").is_ok();
        let path = match at_home() {
            _ if self.named.is_some() => path,
            _ if path.exists() => {
                point_out_installed(&path);
                path
            }
            Some(home) if !is_optional || home.exists() => home,
            _ if is_optional => path,
            _ => installed().unwrap_or(path),
        };
        ServerFile { path, is_optional, listen: None }
    }

    pub fn read(&self) -> std::result::Result<Document, ConfigError> {
        self.locate().read()
    }

    pub fn open(&self) -> config::Result<(Document, Server)> {
        open(&self.locate())
    }

    /// All settings. It opens the database only if sections may be stored there, and changes nothing.
    pub async fn load(&self) -> Result<Config> {
        let (document, _) = self.open()?;
        Ok(check(&document, &stored_sections(&document).await?)?)
    }
}

/// The document, and the server's settings in it. Without a secret key no section can be stored, so the
/// rest is checked too, before any database is opened.
pub fn open(file: &ServerFile) -> config::Result<(Document, Server)> {
    let document = file.read()?;
    let server = match document.server() {
        Ok(server) if server.secret_key.exists() => server,
        _ => check(&document, &Sections::new())?.server,
    };
    Ok((document, server))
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
pub async fn stored_sections(document: &Document) -> Result<Sections> {
    let server = &document.server()?;
    if !server.secret_key.exists() {
        return Ok(Sections::new());
    }
    let Some(database) = OpenDatabase::existing(document, 1).await? else {
        return Ok(Sections::new());
    };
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
