//! Why a command could not run.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::backups::BackupError;
use crate::config::text::WriteError;
use crate::config::{ConfigError, ConfigErrors, SettingProblem};
use crate::domain::{FailureReason, SystemError, Translated, TransportError, localized};
use crate::payments;
use crate::settings;
use crate::store::{self, DatabaseProblem};

pub type Result<T> = std::result::Result<T, CommandError>;

localized! {
    pub enum CommandError {
        // The settings.
        OneFault { errors: ConfigErrors } => "{errors}", "{errors}";
        Faults { count: usize, errors: ConfigErrors } =>
            "配置中有 {count} 处错误：\n{errors}",
            "the settings have {count} faults:\n{errors}";
        NoSuchAccount { known: Vec<String> } => "--account 只能是以下之一：{known}", "--account must be one of {known}";

        // The database.
        BadDatabaseUrl { why: Box<DatabaseProblem> } =>
            "database_url 无法使用：{why}",
            "database_url cannot be used: {why}";
        Database { why: Box<DatabaseProblem> } => "{why}", "{why}";
        CannotUseDatabase { why: Box<DatabaseProblem> } => "无法使用数据库：{why}", "cannot use the database: {why}";
        CannotMigrate { why: Box<DatabaseProblem> } => "无法升级数据库：{why}", "cannot migrate the database: {why}";
        BooksMissing { config: PathBuf, former: String, place: String, backup: Translated } =>
            "数据不见了。这份配置原来的数据在 {former}，而 {place} 里现在没有数据。服务不会从空数据开始，否则已有订单的付款都无法入账。请三选一：\n\
             1. 数据还在别处：把整个数据目录复制回来，或者改正配置里的 data_dir 或 database_url。\n\
             2. 从备份恢复（如果别的目录或对象存储里有更新的备份，请换成它）：sudo daozhang restore --config {config} {backup}\n\
             3. 原来的数据不要了：sudo daozhang migrate --config {config} --new-books",
            "the books are missing. This config had them in {former}, and {place} has none. Empty ones \
             would reject the payments of its open orders, so none are begun. Do one of these:\n\
             1. If they are elsewhere, copy the whole data folder back, or correct data_dir or database_url.\n\
             2. Restore a backup, or a newer one from another folder or the bucket: sudo daozhang restore --config {config} {backup}\n\
             3. Give them up: sudo daozhang migrate --config {config} --new-books";
        NoBooks => "还没有数据，请先启动一次服务", "there are no books yet. Start the service once";
        NotPrivate =>
            "这条命令只用于自带的数据库，而这份配置设置了 database_url",
            "this command is for the private PostgreSQL, and this config has a database_url";

        // Backups.
        Backup { why: Box<BackupError> } => "{why}", "{why}";
        NoBackupBeforeMigration { why: Box<BackupError> } =>
            "升级前的备份没有成功，所以没有升级数据库：{why}\n如果已经用别的方式备份过，可以运行 `sudo daozhang migrate --no-backup`",
            "the database was not migrated, since no backup could be taken first: {why}\nIf you have \
             another backup, run `sudo daozhang migrate --no-backup`";
        AskForPassphrase =>
            "这个备份是加密的。请在终端里运行这条命令并输入备份口令，或者设置环境变量 DAOZHANG_BACKUPS__PASSPHRASE",
            "the backup is encrypted. Run this in a terminal and type its passphrase, or set \
             DAOZHANG_BACKUPS__PASSPHRASE";
        NotReady { why: Box<DatabaseProblem> } => "现在无法入账：{why}", "a payment could not be applied: {why}";

        // The machine.
        CannotListen { address: SocketAddr, why: SystemError } =>
            "无法监听 {address}：{why}",
            "cannot listen on {address}: {why}";
        CannotOpen { path: PathBuf, why: SystemError } => "无法打开 {path}：{why}", "cannot open {path}: {why}";
        CannotWrite { why: WriteError } => "{why}", "{why}";
        CannotPrint { why: SystemError } => "无法输出：{why}", "cannot write the output: {why}";
        SandboxKeys { folder: PathBuf, why: Box<CommandError> } =>
            "无法使用 {folder} 中的沙箱密钥：{why}",
            "cannot use the sandbox's keys in {folder}: {why}";
        System { why: SystemError } => "{why}", "{why}";
        /// From a library, in a way that no setting or input is known to cause.
        Unexpected { why: String } => "意外的错误（{why}）", "{why}";

        // init and shop add
        Exists { path: PathBuf } => "{path} 已经存在，没有改动它", "{path} exists, and was left as it is";
        NoConfigToChange { path: PathBuf, why: SystemError } =>
            "无法修改 {path}：{why}。第一份配置请用 `daozhang init` 生成",
            "cannot change {path}. `daozhang init` writes a first config: {why}";
        LeftAsItIs { path: PathBuf, why: Box<CommandError> } =>
            "没有改动 {path}：{why}",
            "{path} was left as it is: {why}";
        BadShopName { name: String, problem: Box<SettingProblem> } =>
            "商店“{name}”{problem}",
            "the shop \"{name}\" {problem}";
        ShopExists { name: String } =>
            "已经有名为 {name} 的商店了。它的商户 ID 和密钥在控制台的“设置”页，或配置文件的 [shops.{name}] 一节中",
            "there is a shop {name} already. Its pid and key are in the console's Settings, or in the \
             config under [shops.{name}]";
        NotAHost =>
            "--epay 须是完整的域名，例如 blog.example.com",
            "--epay must be a host in full, such as blog.example.com";

        // hash-password
        BadOperatorName =>
            "操作员的名称须是 1 到 32 个字母、数字、汉字、_ 或 -",
            "an operator's name is 1 to 32 letters, digits, Chinese characters, _ or -";
        NoPassword => "标准输入中没有密码", "there is no password on standard input";
        ShortPassword { min: usize } => "密码至少要有 {min} 个字符", "use at least {min} characters";

        // explain, health and reconcile
        MessageTooLarge => "消息超过了 64 KiB", "the message is larger than 64 KiB";
        NoAnswer { url: String, why: TransportError } => "访问不到 {url}：{why}", "{url} cannot be reached: {why}";
        Unready { status: String } => "/readyz 返回 {status}", "/readyz answers {status}";
        NoDateOrFile => "请指定 --date 或 --file", "give --date or --file";
        NoBill { day: time::Date } =>
            "支付宝没有 {day} 的账单：可能当天没有交易，也可能账单还没有生成（通常在次日 9 点左右）",
            "Alipay has no bill for {day}: there were no trades, or it is not ready until about 09:00 \
             the next day";
        UseCase { why: Box<FailureReason> } => "{why}", "{why}";
    }
}

impl CommandError {
    /// Whether the database is down or read-only, which may pass by itself.
    pub fn is_database_unreachable(&self) -> bool {
        matches!(self, Self::Database { why } | Self::CannotUseDatabase { why } if why.is_unreachable())
    }

    pub fn cannot_open(path: &Path, error: std::io::Error) -> Self {
        Self::CannotOpen { path: path.into(), why: error.into() }
    }

    pub fn cannot_write(path: &Path, error: std::io::Error) -> Self {
        WriteError::CannotWrite { path: path.into(), why: error.into() }.into()
    }

    pub fn unexpected(why: impl std::fmt::Display) -> Self {
        Self::Unexpected { why: format!("{why:#}") }
    }
}

impl From<ConfigErrors> for CommandError {
    fn from(errors: ConfigErrors) -> Self {
        match errors.0.len() {
            1 => Self::OneFault { errors },
            count => Self::Faults { count, errors },
        }
    }
}

impl From<ConfigError> for CommandError {
    fn from(error: ConfigError) -> Self {
        ConfigErrors::from(error).into()
    }
}

impl From<WriteError> for CommandError {
    fn from(why: WriteError) -> Self {
        Self::CannotWrite { why }
    }
}

impl From<std::io::Error> for CommandError {
    fn from(error: std::io::Error) -> Self {
        Self::System { why: error.into() }
    }
}

impl From<store::Error> for CommandError {
    fn from(error: store::Error) -> Self {
        Self::Database { why: error.problem().into() }
    }
}

impl From<settings::Error> for CommandError {
    fn from(error: settings::Error) -> Self {
        match error {
            settings::Error::Faulty(errors) => errors.into(),
            settings::Error::Store(error) => error.into(),
            error => Self::unexpected(error),
        }
    }
}

impl From<BackupError> for CommandError {
    fn from(why: BackupError) -> Self {
        Self::Backup { why: why.into() }
    }
}

impl From<payments::Error> for CommandError {
    fn from(error: payments::Error) -> Self {
        match error {
            payments::Error::Store(error) => error.into(),
            error => Self::UseCase { why: error.reason().into() },
        }
    }
}

/// Making keys and hashes, and the sandbox, use `anyhow`.
impl From<anyhow::Error> for CommandError {
    fn from(error: anyhow::Error) -> Self {
        let error = error.downcast::<WriteError>().map(Self::from);
        let error = error.or_else(|error| error.downcast::<std::io::Error>().map(Self::from));
        let error = error.or_else(|error| error.downcast::<ConfigError>().map(Self::from));
        error.unwrap_or_else(Self::unexpected)
    }
}
