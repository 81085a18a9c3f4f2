//! The commands. They wire the rest together.

mod arguments;
mod books;
mod commands;
mod config_file;
mod database;
mod error;
mod language;
mod process;
mod setup;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::commands::{
    backup, check, demo, explain, hash_password, health, init, login_link, migrate, reconcile,
    restore, sandbox, serve, settings, shop,
};
use self::config_file::ConfigFile;
use self::error::{CommandError, Result};
use self::language::text;
use crate::domain::{FieldProblem, Lang, localized};

localized! {
    enum Help {
        About => "到账：自己部署的支付宝收款服务", "A self-hosted Alipay checkout backend";
        Lang =>
            "命令使用的语言，zh 或 en。不指定时依次看 LC_ALL、LC_MESSAGES 和 LANG",
            "The language to speak: zh or en. Default: as LC_ALL, LC_MESSAGES or LANG says";
        Demo =>
            "运行演示：示例商店、本服务和模拟的支付宝，使用内置的 PostgreSQL",
            "Run a sample shop, the service and a simulated Alipay, on a private PostgreSQL";
        Serve =>
            "升级数据库，然后启动服务和后台任务。还没有配置时，开始首次安装",
            "Migrate the database, then serve and run the jobs. With no config, start the setup";
        Sandbox => "单独运行模拟的支付宝", "Run the simulated Alipay alone";
        Init => "生成配置文件和新的密钥", "Write a config with fresh keys and secrets";
        Shop => "添加商店", "Add a shop";
        Settings =>
            "导入或导出保存在数据库里的设置",
            "Import or export the settings that are stored in the database";
        LoginLink =>
            "生成一个一次性链接，用来创建所有者，或找回所有者的密码",
            "Print a one-time link that makes an owner, or recovers one";
        Check =>
            "检查配置、密钥和数据库；有任何一项失败，退出码为 1",
            "Test a config, its keys and its database: exits with 1 if anything fails";
        Explain =>
            "分析一条消息为什么验签通过（退出码 0）或不通过（退出码 1）",
            "Say why a pasted message verifies (exit 0) or does not (exit 1)";
        HashPassword =>
            "生成控制台密码的哈希；加上 --totp 还会生成动态验证码的密钥",
            "Print the hash of a console password, and with --totp a secret for an authenticator app";
        Health =>
            "询问正在运行的服务是否就绪；未就绪时退出码为 1",
            "Ask the running service whether it is ready: exits with 1 if not";
        Migrate => "把数据库的表结构升级到最新", "Bring the database's schema up to date";
        Backup => "备份数据、配置和密钥。服务运行时也可以备份", "Back up the books, the config and the keys, whether or not the service runs";
        Restore => "从备份恢复。请先停止服务", "Restore a backup. Stop the service first";
        UpgradePostgres =>
            "把自带的数据库迁移到本机最新的 PostgreSQL 版本。请先停止服务",
            "Move the private database to the newest PostgreSQL that is installed. Stop the service first";
        Reconcile =>
            "用某一天的账单对账；一致时退出码为 0，有差异时为 1",
            "Compare a day's bill with the books: exits with 0 if they agree, and 1 if they differ";
    }
}

#[derive(Parser)]
#[command(version, about = text(Help::About))]
struct Cli {
    // `language` has read it by now. It is declared here to be checked and to be listed in the help.
    #[arg(long, global = true, value_name = "LANG", value_parser = lang, help = text(Help::Lang))]
    lang: Option<Lang>,
    #[command(subcommand)]
    command: Command,
}

fn lang(tag: &str) -> std::result::Result<Lang, FieldProblem> {
    Lang::from_tag(tag).ok_or_else(|| FieldProblem::not_one_of(Lang::ALL))
}

#[derive(Subcommand)]
enum Command {
    #[command(about = text(Help::Demo))]
    Demo(demo::Options),
    #[command(about = text(Help::Serve))]
    Serve(serve::Options),
    #[command(about = text(Help::Sandbox))]
    Sandbox(sandbox::Options),
    #[command(about = text(Help::Init))]
    Init(init::Options),
    #[command(subcommand, about = text(Help::Shop))]
    Shop(shop::Command),
    #[command(subcommand, about = text(Help::Settings))]
    Settings(settings::Command),
    #[command(about = text(Help::LoginLink))]
    LoginLink(ConfigFile),
    #[command(about = text(Help::Check))]
    Check(check::Options),
    #[command(about = text(Help::Explain))]
    Explain(explain::Options),
    #[command(about = text(Help::HashPassword))]
    HashPassword(hash_password::Options),
    #[command(about = text(Help::Health))]
    Health(ConfigFile),
    #[command(about = text(Help::Migrate))]
    Migrate(migrate::Options),
    #[command(about = text(Help::Backup))]
    Backup(backup::Options),
    #[command(about = text(Help::Restore))]
    Restore(restore::Options),
    #[command(about = text(Help::UpgradePostgres))]
    UpgradePostgres(ConfigFile),
    #[command(about = text(Help::Reconcile))]
    Reconcile(reconcile::Options),
}

/// 0 for yes and 1 for no. A command that could not run exits with 2.
fn verdict(is_good: bool) -> ExitCode {
    ExitCode::from(u8::from(!is_good))
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let Cli { command, .. } = arguments::parse();
    let runtime = tokio::runtime::Runtime::new().map_err(CommandError::from);
    runtime.and_then(|runtime| runtime.block_on(command.run())).unwrap_or_else(|error| {
        eprintln!("daozhang: {}", text(error));
        ExitCode::from(2)
    })
}

impl Command {
    async fn run(self) -> Result<ExitCode> {
        match self {
            Self::Demo(options) => demo::run(options).await?,
            Self::Serve(options) => serve::run(options).await?,
            Self::Sandbox(options) => sandbox::run(options).await?,
            Self::Migrate(options) => migrate::run(options).await?,
            Self::Backup(options) => process::unless_stopped(backup::run(options)).await?,
            Self::Restore(options) => restore::run(options).await?,
            Self::UpgradePostgres(file) => {
                process::unless_stopped(migrate::upgrade_postgres(&file)).await?
            }
            Self::Init(options) => init::run(options)?,
            Self::Shop(command) => shop::run(command).await?,
            Self::Settings(command) => settings::run(command).await?,
            Self::LoginLink(file) => login_link::run(&file.locate()).await?,
            Self::HashPassword(options) => hash_password::run(options)?,
            Self::Health(file) => return health::run(&file.locate()).await.map(verdict),
            Self::Check(options) => return check::run(options).await.map(verdict),
            Self::Explain(options) => return explain::run(&options).await.map(verdict),
            Self::Reconcile(options) => return reconcile::run(options).await.map(verdict),
        }
        Ok(ExitCode::SUCCESS)
    }
}
