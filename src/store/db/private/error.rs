//! Why the private PostgreSQL cannot be found, fetched or started.

use std::path::PathBuf;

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
            "{data_dir} 中的数据需要 PostgreSQL {major}。请用 `sudo apt install postgresql-{major}` 或 `brew install postgresql@{major}` 安装",
            "The data in {data_dir} needs PostgreSQL {major}. Install it with `sudo apt install \
             postgresql-{major}` or `brew install postgresql@{major}`";
        NotFetched { how: HowToInstall, why: Box<PrivatePostgresError> } =>
            "没有找到 PostgreSQL，也没能下载它：{why}。{how}",
            "PostgreSQL was not found and could not be fetched. {how}: {why}";
        FetchedButBroken { why: Box<PrivatePostgresError>, how: HowToInstall, folder: PathBuf } =>
            "{why}\n下载的 PostgreSQL 在 Linux 上需要 libxml2.so.2 和 OpenSSL 3，在 macOS 上需要 Homebrew 的 openssl@3。{how}。要重新下载，请删除 {folder}",
            "{why}\nThe fetched PostgreSQL needs libxml2.so.2 and OpenSSL 3 on Linux, and Homebrew's \
             openssl@3 on macOS. {how}. To fetch it again, delete {folder}";

        // Fetching them.
        BadProxy { why: ConfigError } => "{why}", "{why}";
        Download { why: TransportError } => "{why}", "{why}";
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
