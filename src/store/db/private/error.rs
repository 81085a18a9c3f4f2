//! Why the private PostgreSQL cannot be found, fetched or started.

use std::path::PathBuf;

use super::libraries::Needs;
use crate::config::ConfigError;
use crate::domain::{SystemError, TransportError, localized};

pub type Result<T> = std::result::Result<T, PrivatePostgresError>;

localized! {
    pub enum PrivatePostgresError {
        System { why: SystemError } => "{why}", "{why}";
        /// `before` is a line about an installation that was passed over.
        After { before: Box<PrivatePostgresError>, why: Box<PrivatePostgresError> } =>
            "{before}\n{why}",
            "{before}\n{why}";

        // Finding its programs.
        DoesNotRun { program: PathBuf, why: SystemError } => "{program} 无法运行：{why}", "{program} does not run: {why}";
        Crashed { program: PathBuf, status: String, said: String } =>
            "{program} 无法运行（{status}）：{said}",
            "{program} does not run ({status}): {said}";
        VersionMissing { data_dir: PathBuf, major: u32 } =>
            "{data_dir} 中的数据需要 PostgreSQL {major}，但本机没有这个版本。请用 `sudo apt install postgresql-{major}` 或 `brew install postgresql@{major}` 安装，之后可以用 `sudo daozhang upgrade-postgres` 把数据迁移到更新的版本",
            "The data in {data_dir} needs PostgreSQL {major}, which is not installed. Install it with \
             `sudo apt install postgresql-{major}` or `brew install postgresql@{major}`. `sudo daozhang \
             upgrade-postgres` can then move the data to a newer version";
        OrRestore { backup: PathBuf } =>
            "如果装不上，可以从最近的备份恢复，原来的数据会留在原处：sudo daozhang restore --replace {backup}",
            "If that cannot be had, restore the last backup, which keeps the old data aside: sudo \
             daozhang restore --replace {backup}";
        NotFetched { how: HowToInstall, why: Box<PrivatePostgresError> } =>
            "没有找到 PostgreSQL，也没能下载它：{why}。{how}",
            "PostgreSQL was not found and could not be fetched. {how}: {why}";
        FetchedButBroken { why: Box<PrivatePostgresError>, needs: Needs, how: HowToInstall, folder: PathBuf } =>
            "{why}\n下载的 PostgreSQL 无法运行。{needs}。也可以不用它：{how}。要重新下载，请删除 {folder}",
            "{why}\nThe fetched PostgreSQL does not run. {needs}. Or do without it: {how}. To fetch it \
             again, delete {folder}";

        // Fetching them.
        BadProxy { why: ConfigError } => "{why}", "{why}";
        Download { why: TransportError } => "{why}", "{why}";
        PlainMirror =>
            "postgres_mirror 须以 https:// 开头，因为下载的程序会接触全部数据。只有本机的地址可以用 http://",
            "postgres_mirror must start with https://, since what it serves is run on all the data. \
             Only a loopback address may use http://";
        TooLarge => "文件超过了 256 MiB", "it is larger than 256 MiB";
        WrongChecksum => "文件的校验和不对", "its checksum is wrong";
        NoPrograms => "压缩包里没有 bin/postgres", "it has no folder with bin/postgres";

        // Running it.
        CannotStart { data_dir: PathBuf, why: Box<PrivatePostgresError> } =>
            "无法启动 {data_dir} 中的内置 PostgreSQL：{why}",
            "cannot start the private PostgreSQL in {data_dir}: {why}";
        NoUser =>
            "本机没有 postgres 或 nobody 用户可以用来运行它，请不要以 root 身份运行",
            "there is no user postgres or nobody to run it; do not run as root";
        CannotRun { program: PathBuf, why: SystemError } => "无法运行 {program}：{why}", "cannot run {program}: {why}";
        InitdbFailed { log: String } => "initdb 失败了，它的日志是：\n{log}", "initdb failed:\n{log}";
        StoppedAtOnce { log: String } => "它刚启动就停止了，它的日志是：\n{log}", "it stopped at once:\n{log}";
        NeverReady { log: String } => "它迟迟没有就绪，它的日志是：\n{log}", "it did not become ready:\n{log}";
        StillRunning => "它仍在运行", "it is still running";
        NotOurs { folder: PathBuf, user: String } =>
            "{folder} 或其中的文件不属于用户 {user}。如果是手动运行的命令，请在前面加上 sudo。如果是服务自己无法启动，请运行：sudo chown -R {user} '{folder}'",
            "{folder}, or something in it, does not belong to the user {user}. Run a command with \
             sudo. If it is the service that cannot start, run: sudo chown -R {user} '{folder}'";
        StartedByHand { pid: String } =>
            "有人手动启动了它。请先停掉它：sudo kill -INT {pid}",
            "someone has started it by hand. Stop it first: sudo kill -INT {pid}";
        NeedsTzdata =>
            "自带的 PostgreSQL 需要时区数据。请运行 `sudo apt install tzdata` 或 `sudo dnf install tzdata`",
            "the private PostgreSQL needs time zone data. Run `sudo apt install tzdata` or `sudo dnf \
             install tzdata`";

        // Replacing it.
        InUse =>
            "服务或另一条命令正在使用数据库。请先停止服务：sudo systemctl stop daozhang",
            "the service or another command is using the database. Stop the service first: sudo \
             systemctl stop daozhang";
        BeingReplaced =>
            "另一条命令正在恢复或升级数据库，请等它结束",
            "another command is restoring or upgrading the database. Wait until it has finished";
    }
}

localized! {
    pub enum HowToInstall {
        Packages =>
            "请用 `sudo apt install postgresql`、`sudo dnf install postgresql-server` 或 `brew install postgresql@17` 安装 PostgreSQL，或者设置 database_url",
            "Install PostgreSQL with `sudo apt install postgresql`, `sudo dnf install \
             postgresql-server` or `brew install postgresql@17`, or set database_url";
    }
}

impl PrivatePostgresError {
    pub fn after(self, before: Self) -> Self {
        Self::After { before: before.into(), why: self.into() }
    }

    pub fn is_version_missing(&self) -> bool {
        match self {
            Self::After { why, .. } => why.is_version_missing(),
            other => matches!(other, Self::VersionMissing { .. }),
        }
    }
}

impl std::error::Error for PrivatePostgresError {}

impl From<std::io::Error> for PrivatePostgresError {
    fn from(error: std::io::Error) -> Self {
        Self::System { why: error.into() }
    }
}

impl From<nix::Error> for PrivatePostgresError {
    fn from(error: nix::Error) -> Self {
        std::io::Error::from(error).into()
    }
}

impl From<reqwest::Error> for PrivatePostgresError {
    fn from(error: reqwest::Error) -> Self {
        Self::Download { why: crate::wire::client::describe(error) }
    }
}
