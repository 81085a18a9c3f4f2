//! `daozhang settings import` and `daozhang settings export`

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use reqwest::Client;
use toml::Table;

use crate::cli::config_file::ConfigFile;
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language::{self, text};
use crate::cli::process::{self, remark, say};
use crate::config::{
    self, ConfigError, ConfigErrors, Document, SecretKeySource, SectionKind, Sections,
    SettingProblem, books_note, unchecked,
};
use crate::domain::{ChangeKind, localized};
use crate::settings::{self, Editor, Saved, Settings, StoredSections};
use crate::store::Store;
use crate::wire::client;

localized! {
    enum Help {
        Import =>
            "把账户、商店、成员和机器人存入数据库，之后就能在控制台修改它们",
            "Store accounts, shops, people and robots in the database, where the console can change them";
        File =>
            "要导入的文件，同名的设置会被替换。不指定时，把配置文件里的这些设置和密钥文件移入数据库",
            "The file to import. Sections of the same names are replaced. Default: move the config's \
             own sections and key files into the database";
        Export =>
            "把保存在数据库里的设置输出为 TOML，其中含有密钥",
            "Print the stored sections as TOML, keys included";
    }
}

localized! {
    enum Output {
        Stored { section: String } => "已保存 {section}", "Stored {section}";
        Replaced { section: String, lines: String } =>
            "已替换原有的 {section}：\n  {lines}",
            "Replaced the stored {section}:\n  {lines}";
        NothingNew => "没有需要保存的新内容。", "There is nothing new to store.";
        Skipped { settings: Vec<String> } =>
            "这些是服务器自身的设置，没有导入：{settings}",
            "These settings are the server's own, and were not imported: {settings}";
        Shadowed { section: String } =>
            "配置文件里也有 {section}，生效的仍是配置文件里的。",
            "The config file has {section} too, and that one stays in force.";
        NewPrefix { shop: String, prefix: String } =>
            "商店 {shop} 的订单号前缀现在是“{prefix}”。如果还有另一套服务也用这个前缀，例如导出这个文件的那一套，请在控制台这家商店的“高级”里换一个，否则一笔付款可能在两边都入账。",
            "Shop {shop} now has the number_prefix \"{prefix}\". If another installation has it too, \
             such as the one that this file came from, change it under Advanced in the shop's form. \
             Otherwise one payment could count in both.";
        InEnvironment { section: String } =>
            "{section} 有一部分来自环境变量，所以留在了原处。",
            "{section} comes partly from the environment, so it stays where it is.";
        Header =>
            "# 服务器自身的设置。账户、商店、成员和机器人保存在数据库里，请在控制台修改。",
            "# The server's own settings. Accounts, shops, people and robots are in the database.";
        Moved { config: PathBuf, copy: PathBuf } =>
            "\n{config} 已经改写，原来的内容保存在 {copy}。密钥文件没有删除，但不再需要了。\n请让服务重新读取配置（systemctl reload daozhang），或重启它。然后运行 `daozhang login-link`，创建可以修改设置的所有者。",
            "\n{config} has been rewritten, and {copy} has what it held. The key files are not \
             deleted, and are no longer needed.\nReload the service (systemctl reload daozhang), or \
             restart it. Then run `daozhang login-link` to make an owner, who can change settings.";
        KeepTheKey { file: PathBuf } =>
            "这些设置是用 {file} 加密的。到账的备份里有这个文件。如果你用别的方式备份数据库，请把它一起备份。还要把它复制给其他每个实例。",
            "They are encrypted with {file}. daozhang's backups include that file, and any other \
             backup of the database needs it too. Copy it to every other instance.";
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(about = text(Help::Import))]
    Import {
        #[arg(help = text(Help::File))]
        file: Option<PathBuf>,
        #[command(flatten)]
        config: ConfigFile,
    },
    #[command(about = text(Help::Export))]
    Export(ConfigFile),
}

pub async fn run(command: Command) -> Result<()> {
    match command {
        Command::Export(config) => export(&config).await,
        Command::Import { file, config } => import(&config, file.as_deref()).await,
    }
}

/// It checks nothing, so that faulty sections can be exported, mended and imported again.
async fn export(config: &ConfigFile) -> Result<()> {
    let document = config.read()?;
    let mut sections = Sections::new();
    if let Some(database) = OpenDatabase::existing(&document, 1).await? {
        sections = database.stored_sections(&document.server()?).await?;
        database.close().await;
    }
    let mut all = Table::new();
    sections.into_iter().for_each(|(id, section)| unchecked::insert(&mut all, &id, section));
    say(toml::to_string(&all).map_err(CommandError::unexpected)?);
    Ok(())
}

async fn import(config: &ConfigFile, file: Option<&Path>) -> Result<()> {
    process::show_progress();
    let document = config.read()?;
    let server = document.server()?;
    let http = client::new()?;
    let database = OpenDatabase::migrated(&document).await?;
    match file {
        Some(file) => import_file(file, document, &database.store, &http).await?,
        None => move_own_sections(&config.locate().path, document, &database.store, &http).await?,
    }
    database.close().await;
    if let SecretKeySource::Default(file) = server.secret_key
        && file.exists()
    {
        say(Output::KeepTheKey { file });
    }
    Ok(())
}

async fn import_file(file: &Path, own: Document, store: &Store, http: &Client) -> Result<()> {
    let imported = Document::load(file, [])?;
    let (sections, rest) = unchecked::split(&imported.table);
    let (skipped, faulty): (Vec<_>, Vec<_>) =
        rest.keys().cloned().partition(|key| config::stays_in_the_file(key));
    if !faulty.is_empty() {
        return Err(faults_of(&imported, &faulty).into());
    }
    let sections = with_key_contents(&imported, sections)?;
    let in_config = unchecked::split(&own.table).0;
    let before = match Settings::load(own.clone(), store, http).await {
        // The import may be what mends them.
        Err(settings::Error::Faulty(_)) => {
            let mut bare = own.clone();
            bare.table = unchecked::split(&own.table).1;
            let none = StoredSections::default();
            Settings::check(Arc::new(bare), none, http, &BTreeMap::new())?.for_document(own)
        }
        loaded => loaded?,
    };
    let former = Arc::clone(&before.config.shops);
    for shop in save(before, &sections, store).await?.config.shops.iter() {
        if former.get(&shop.name).is_none_or(|it| it.number_prefix != shop.number_prefix) {
            say(Output::NewPrefix { shop: shop.name.clone(), prefix: shop.number_prefix.clone() });
        }
    }
    for id in sections.keys().filter(|id| in_config.contains_key(id)) {
        say(Output::Shadowed { section: id.to_string() });
    }
    if !skipped.is_empty() {
        say(Output::Skipped { settings: skipped });
    }
    Ok(())
}

/// Why these top-level settings are no sections, in the validator's words where it has some.
fn faults_of(document: &Document, keys: &[String]) -> ConfigErrors {
    let mut errors =
        document.config(&Sections::new()).err().map(|it| it.errors).unwrap_or_default();
    errors.0.retain(|error| keys.iter().any(|key| error.setting.starts_with(key)));
    if errors.0.is_empty() {
        errors.0.extend(keys.iter().map(|key| ConfigError::new(key, SettingProblem::NotASection)));
    }
    errors
}

/// The config is rewritten last. Until then its sections win, so a failure at any step changes nothing
/// that is in force.
async fn move_own_sections(path: &Path, own: Document, store: &Store, http: &Client) -> Result<()> {
    let before = Settings::load(own.clone(), store, http).await?;
    let changed = |id| ConfigError::new(id, SettingProblem::ChangedInConsole);
    ConfigErrors(before.hidden_changes(store).await?.into_iter().map(changed).collect())
        .finish(Some(()))?;
    let opened = File::options().write(true).open(path);
    let mut file = opened.map_err(|error| CommandError::cannot_write(path, error))?;
    file.lock()?;
    let (written, mut rest) = unchecked::split(&Document::load(path, [])?.table);
    let (in_force, _) = unchecked::split(&own.table);
    let mut moving = Sections::new();
    for (id, mut section) in written {
        if in_force.get(&id) == Some(&section) {
            moving.insert(id, section);
        } else {
            remark(Output::InEnvironment { section: id.to_string() });
            // The account that it has by default is about to leave the file.
            let shop = before.config.shops.get(&id.name).filter(|_| id.kind == SectionKind::Shop);
            section.extend(
                shop.map(|it| ("default_account".to_owned(), it.default_account.clone().into())),
            );
            unchecked::insert(&mut rest, &id, section);
        }
    }
    if moving.is_empty() {
        say(Output::NothingNew);
        return Ok(());
    }
    let rest = toml::to_string(&rest).map_err(CommandError::unexpected)?;
    let books = books_note::text_for(Document::load(path, [])?.books_note.as_deref());
    let rest = format!("{}\n{rest}{books}", text(Output::Header));
    let after = Document::parse(&rest, path, config::environment())?;
    let mut moving = with_key_contents(&own, moving)?;
    settings::pin_defaults(&mut moving, &before.config, &Sections::new());
    let copy = settings::keep_copy(path, "--config")?;
    save(before.for_document(after), &moving, store).await?;

    let rewritten = file.write_all(rest.as_bytes()).and_then(|()| file.set_len(rest.len() as u64));
    rewritten
        .and_then(|()| file.sync_all())
        .map_err(|why| CommandError::cannot_write(path, why))?;
    say(Output::Moved { config: path.into(), copy });
    Ok(())
}

fn with_key_contents(document: &Document, mut sections: Sections) -> Result<Sections> {
    let mut errors = ConfigErrors::default();
    for (id, section) in sections.iter_mut().filter(|(id, _)| id.kind == SectionKind::Account) {
        if let Some(filled) = errors.collect(document.with_key_contents(&id.name, section)) {
            *section = filled;
        }
    }
    Ok(errors.finish(Some(sections))?)
}

async fn save(before: Settings, sections: &Sections, store: &Store) -> Result<Settings> {
    let Saved { settings, changes } = Editor::new(Arc::new(before), store).import(sections).await?;
    for entry in &changes {
        let section = entry.section.iter().map(ToString::to_string).collect();
        say(match entry.change.kind {
            ChangeKind::Added => Output::Stored { section },
            _ => {
                let (_, lines) = settings::describe(entry, language::current());
                Output::Replaced { section, lines: lines.join("\n  ") }
            }
        });
    }
    if changes.is_empty() {
        say(Output::NothingNew);
    }
    Ok(settings)
}
