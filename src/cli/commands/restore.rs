//! `daozhang restore`

use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use secrecy::SecretString;

use crate::backups::{BackupError, Opened, Target};
use crate::cli::config_file::{self, ConfigFile};
use crate::cli::error::{CommandError, Result};
use crate::cli::language::{self, text};
use crate::cli::process::{self, remark, say};
use crate::config::{Document, SectionId, table};
use crate::domain::{clock, localized};
use crate::settings::ServerFile;

const PASSPHRASE_VARIABLE: &str = "DAOZHANG_BACKUPS__PASSPHRASE";
const MAX_PROMPTS: usize = 3;

localized! {
    enum Help {
        File => "备份文件", "The backup";
        Replace =>
            "即使数据库里已经有订单也恢复。会先备份现在的数据",
            "Restore even into a database that has orders. It is backed up first";
    }
}

localized! {
    enum Output {
        Prompt => "请输入备份口令（输入时不会显示）：", "The backup's passphrase: ";
        Restoring => "备份完好，正在恢复……", "The backup is whole. Restoring it.";
        Restored { orders: i64, taken_at: String } =>
            "已经恢复 {orders} 个订单，数据截至 {taken_at}（北京时间）。",
            "Restored {orders} order(s), as of {taken_at} (UTC+8).";
        WroteConfig { config: PathBuf } => "配置已经写到 {config}。", "The config has been written to {config}.";
        KeptConfig { config: PathBuf } => "{config} 没有改动。", "{config} was left as it is.";
        BackedUp { file: PathBuf } => "被替换的数据备份在 {file}。", "What was replaced is backed up in {file}.";
        KeptFolder { folder: PathBuf } =>
            "被替换的数据无法全部备份，它的文件保留在 {folder}。",
            "What was replaced could not all be backed up. Its files are kept in {folder}.";
        RecoveredFile { file: PathBuf } => "丢失的 {file} 已经从备份里放回。", "{file} was missing, and has been put back.";
        OtherAddress { url: String } =>
            "注意：这份备份来自 {url}，与这份配置的网址不同。如果拿错了备份，请先不要启动服务，再恢复一次正确的。",
            "Note: this backup is from {url}, which is not this config's address. If it is the wrong \
             backup, restore the right one before you start the service.";
        Next =>
            "\n接下来：\n\
             1. 如果换了服务器，请让原来的服务器保持关闭，并把域名解析到这一台。\n\
             2. 启动服务：sudo systemctl start daozhang\n\
             3. 用备份时的密码登录控制台，打开“恢复进度”。忘了密码就运行：sudo daozhang login-link",
            "\nNext:\n\
             1. On a new server, keep the old one off, and point the domain at this one.\n\
             2. Start the service: sudo systemctl start daozhang\n\
             3. Log in with the password of that time, and open Recovery. If it is forgotten: sudo \
             daozhang login-link";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(help = text(Help::File))]
    file: PathBuf,
    #[arg(long, help = text(Help::Replace))]
    replace: bool,
    #[command(flatten)]
    config: ConfigFile,
}

pub async fn run(options: Options) -> Result<()> {
    let config = options.config.locate();
    let backup = open(&options.file, &config).await?;
    remark(Output::Restoring);
    process::show_progress();
    let target = Target {
        config: &config,
        listen: None,
        may_replace: options.replace,
        lang: language::current(),
    };
    let restored = process::unless_stopped(async { Ok(backup.restore(target).await?) }).await?;

    say(Output::Restored {
        orders: restored.orders,
        taken_at: clock::to_beijing(restored.taken_at),
    });
    let config = config.path;
    say(if restored.has_written_config {
        Output::WroteConfig { config }
    } else {
        Output::KeptConfig { config }
    });
    restored.recovered_files.into_iter().for_each(|file| say(Output::RecoveredFile { file }));
    restored.backup_of_replaced.into_iter().for_each(|it| say(Output::BackedUp { file: it.path }));
    restored.kept_folder.into_iter().for_each(|folder| say(Output::KeptFolder { folder }));
    restored.other_address.into_iter().for_each(|url| say(Output::OtherAddress { url }));
    say(Output::Next);
    Ok(())
}

async fn open(path: &Path, config: &ServerFile) -> Result<Opened> {
    let document =
        (!config.is_missing() || config.is_optional).then(|| config.read()).transpose()?;
    let server = document.as_ref().map(Document::server).transpose()?;
    let scratch = server.map_or(config.path.clone(), |server| server.data_dir);
    let read = async |passphrases: &[SecretString]| -> Result<_> {
        let file = File::open(path).map_err(|error| CommandError::cannot_open(path, error))?;
        Ok(Opened::read(file, passphrases, &scratch).await)
    };
    let lacks_passphrase = |outcome: &std::result::Result<Opened, BackupError>| {
        matches!(outcome, Err(BackupError::NeedsPassphrase | BackupError::WrongPassphrase))
    };

    let mut outcome = read(&[]).await?;
    if lacks_passphrase(&outcome) {
        outcome = read(&known_passphrases(document.as_ref()).await).await?;
    }
    for tries in 0..MAX_PROMPTS {
        if !lacks_passphrase(&outcome) || !std::io::stdin().is_terminal() {
            break;
        }
        if tries > 0 {
            remark(BackupError::WrongPassphrase);
        }
        outcome = read(&[rpassword::prompt_password(text(Output::Prompt))?.into()]).await?;
    }
    outcome.map_err(|error| match error {
        BackupError::NeedsPassphrase => CommandError::AskForPassphrase,
        error => error.into(),
    })
}

/// The variable's, the config's, and the stored one if the database can still be read.
async fn known_passphrases(document: Option<&Document>) -> Vec<SecretString> {
    let mut known = Vec::from_iter(std::env::var(PASSPHRASE_VARIABLE).ok());
    if let Some(document) = document {
        known.extend(table::text(&document.written, "backups.passphrase"));
        let stored = config_file::stored_sections(document).await.unwrap_or_default();
        known.extend(stored.get(&SectionId::BACKUPS).and_then(|it| table::text(it, "passphrase")));
    }
    known.into_iter().map(SecretString::from).collect()
}
