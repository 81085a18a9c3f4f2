//! `daozhang migrate` and `daozhang upgrade-postgres`

use std::path::PathBuf;

use crate::backups::{self, Upgraded};
use crate::cli::books::Overrides;
use crate::cli::config_file::ConfigFile;
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language;
use crate::cli::process::{self, say};
use crate::config::Database;
use crate::domain::localized;

localized! {
    enum Output {
        Recounted =>
            "控制台的统计数字与订单对不上，已经重新统计。",
            "The console's figures differed from the orders, and have been counted again.";
        UpToDate => "数据库已经是最新的。", "The database is up to date.";
        IsNewest { major: u32 } =>
            "自带的数据库用的是 PostgreSQL {major}，本机没有更新的版本，不用迁移。",
            "The private database runs on PostgreSQL {major}, and no newer one is installed.";
        Moved { from: u32, to: u32, orders: i64, old_folder: PathBuf } =>
            "已经把 {orders} 个订单从 PostgreSQL {from} 迁移到 PostgreSQL {to}，金额核对无误。现在可以启动服务了：sudo systemctl start daozhang\n原来的数据保留在 {old_folder}，确认一切正常后可以删除。",
            "Moved {orders} order(s) from PostgreSQL {from} to PostgreSQL {to}, and the takings agree. \
             Now start the service: sudo systemctl start daozhang\nThe old data is kept in {old_folder}. \
             Delete that once all is well.";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[command(flatten)]
    overrides: Overrides,
}

pub async fn run(options: Options) -> Result<()> {
    let (document, _) = options.config.open()?;
    process::show_progress();
    let database = OpenDatabase::migrated_with(&document, options.overrides).await.map_err(
        |error| match error {
            CommandError::CannotUseDatabase { why } => CommandError::CannotMigrate { why },
            error => error,
        },
    )?;
    if database.store.recount_takings().await? {
        say(Output::Recounted);
    }
    say(Output::UpToDate);
    Ok(())
}

pub async fn upgrade_postgres(config: &ConfigFile) -> Result<()> {
    let document = config.read()?;
    let server = document.server()?;
    let Database::Private(settings) = &server.database else {
        return Err(CommandError::NotPrivate);
    };
    // It says what is wrong if there are no books, or no programs for them.
    OpenDatabase::existing(&document, 1).await?.ok_or(CommandError::NoBooks)?.close().await;
    process::show_progress();
    say(match backups::upgrade_postgres(settings, &server, language::current()).await? {
        Upgraded::IsNewest { major } => Output::IsNewest { major },
        Upgraded::Moved { from, to, orders, old_folder } => {
            Output::Moved { from, to, orders, old_folder }
        }
    });
    Ok(())
}
