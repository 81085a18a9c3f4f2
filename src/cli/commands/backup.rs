//! `daozhang backup`

use std::path::PathBuf;

use crate::backups::{Backups, Purpose};
use crate::cli::books;
use crate::cli::config_file::ConfigFile;
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process::{remark, say};
use crate::domain::{Size, localized};
use crate::store::Schema;
use crate::wire::client;

localized! {
    enum Help {
        File =>
            "把备份写到这个文件，或这个目录里。不指定时，写到备份目录，并复制到对象存储",
            "The file or folder to write to. Default: the folder of backups, with a copy in the bucket";
    }
}

localized! {
    enum Output {
        Good { file: PathBuf, size: Size } =>
            "备份完成，并且已经完整读回检查过：{file}（{size}）",
            "The backup is good, and has been read back whole: {file} ({size})";
        Copied => "已经复制到对象存储。", "It has been copied to the bucket.";
        Encrypted => "它是加密的，恢复时需要备份口令。", "It is encrypted. Restoring it takes the passphrase.";
        NotEncrypted =>
            "它没有加密，里面有全部密钥，不要发给别人。",
            "It is not encrypted, and holds all keys. Give it to no one.";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(help = text(Help::File))]
    file: Option<PathBuf>,
    #[command(flatten)]
    config: ConfigFile,
}

/// It migrates nothing, so the backup also suits the release that last ran.
pub async fn run(options: Options) -> Result<()> {
    if let Some(path) =
        options.file.as_ref().filter(|it| it.symlink_metadata().is_ok() && !it.is_dir())
    {
        return Err(CommandError::Exists { path: path.clone() });
    }
    let document = options.config.read()?;
    let server = document.server()?;
    let database = OpenDatabase::existing(&document, 1).await?.ok_or(CommandError::NoBooks)?;
    let store = &database.store;
    let schema = store.inspect().await?.schema;
    if schema == Schema::Empty {
        books::ensure_had_none(&document, &server)?;
        return Err(CommandError::NoBooks);
    }

    let backups = Backups::for_command(&document, &server, store).await?;
    let announce = |file: PathBuf, size| {
        say(Output::Good { file, size });
        remark(if backups.settings().passphrase.is_some() {
            Output::Encrypted
        } else {
            Output::NotEncrypted
        });
    };
    match options.file {
        Some(folder) if folder.is_dir() => {
            let backup = backups.take_into(&folder, Purpose::Routine).await?;
            announce(backup.path, backup.size);
        }
        Some(file) => announce(file.clone(), backups.take_to(&file).await?),
        // An older format has no table in which to record it.
        None if schema != Schema::Current => {
            let backup = backups.take(Purpose::BeforeMigration, true).await?;
            announce(backup.path, backup.size);
        }
        None => {
            let backup = backups.take_routine().await?;
            announce(backup.path.clone(), backup.size);
            if backups.copy(&backup, &client::new()?).await? {
                say(Output::Copied);
            }
        }
    }
    database.close().await;
    Ok(())
}
