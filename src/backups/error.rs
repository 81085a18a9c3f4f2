//! Why a backup could not be taken, copied or restored.

use std::io;
use std::path::{Path, PathBuf};

use crate::config::text::WriteError;
use crate::config::{ConfigError, ConfigErrors};
use crate::domain::{Size, SystemError, Translated, TransportError, localized};
use crate::settings;
use crate::store::private::PrivatePostgresError;
use crate::store::{self, DatabaseProblem};

pub type Result<T> = std::result::Result<T, BackupError>;

localized! {
    pub enum BackupError {
        Settings { why: Translated } => "{why}", "{why}";
        Database { why: Box<DatabaseProblem> } => "{why}", "{why}";
        CannotWrite { why: WriteError } => "{why}", "{why}";
        CannotRead { why: SystemError } => "无法读取备份文件：{why}", "cannot read the backup: {why}";
        NoRoom { folder: PathBuf, free: Size, needed: Size } =>
            "{folder} 所在的磁盘空间不够：只剩 {free}，至少需要 {needed}（含留给数据库的部分）。请删除不需要的文件，或扩容磁盘",
            "the disk of {folder} has too little room: {free} is free, and at least {needed} is needed, \
             with what is kept for the database. Delete what is not needed, or enlarge the disk";
        Stopped => "已中止", "it was stopped";

        // A backup's file.
        NotABackup =>
            "这个文件不是到账的备份。备份的文件名以 daozhang- 开头，以 .tar 或 .tar.age 结尾，不要解压它",
            "this is not one of daozhang's backups. Their names begin with daozhang- and end in .tar or \
             .tar.age. Do not unpack them";
        Damaged =>
            "这个备份不完整，或者被改动过。请重新下载或复制它，或者换一份备份",
            "the backup is cut short, or has been altered. Download or copy it again, or use another";
        OddEntry { name: String } =>
            "这个备份里有不该有的内容（{name}），它被改动过",
            "the backup has been altered: it holds {name}, which does not belong in one";
        FromNewerRelease { version: String } =>
            "这个备份是更新的版本（{version}）生成的。请先升级到账，再恢复",
            "a newer release ({version}) took this backup. Upgrade daozhang first";
        NeedsPassphrase => "这个备份是加密的，需要备份口令", "the backup is encrypted, and needs its passphrase";
        WrongPassphrase =>
            "备份口令不对。要用生成这份备份时的口令，它不是登录密码。请注意大小写和短横线",
            "the passphrase is wrong. It is the one that was set when this backup was taken, and not a \
             login's password";
        TooMuchWork =>
            "这个文件被重新加密过，解密需要的内存太多。请先用 `age -d` 解密",
            "the file has been encrypted anew, and would take too much memory to open. Decrypt it with \
             `age -d` first";

        // Restoring.
        HasOrders { orders: i64 } =>
            "现在的数据库里已经有 {orders} 个订单，所以没有恢复。确实要用备份替换它们的话，请给 `daozhang restore` 加上 --replace，它会先备份现在的数据",
            "the database has {orders} order(s), so nothing was restored. To replace them, give `daozhang \
             restore` the option --replace, which backs them up first";
        HasOtherData =>
            "自带的数据库里还有别的表或别的库，所以没有恢复。确实要替换它的话，请给 `daozhang restore` 加上 --replace，原来的数据会留在一旁",
            "the private PostgreSQL holds other tables or databases, so nothing was restored. To replace \
             it, give `daozhang restore` the option --replace, which keeps its files aside";
        MayHaveOrders { why: Box<BackupError> } =>
            "无法打开现在的数据库，所以没有恢复。确实要替换它的话，请给 `daozhang restore` 加上 --replace，原来的数据会留在一旁。原因：{why}",
            "the present database cannot be opened, so nothing was restored. To replace it, give \
             `daozhang restore` the option --replace, which keeps its files aside. The cause: {why}";
        OtherSecretKey =>
            "配置里的 secret_key 与备份里的不同，恢复之后会打不开保存的设置。请把 secret_key 或 secret_key_file 从配置和环境变量里删掉，再恢复",
            "secret_key differs from the backup's, and would not open its settings. Remove secret_key or \
             secret_key_file from the config and the environment, and restore again";

        // The bucket.
        BucketUnreachable { why: TransportError } =>
            "连不上对象存储：{why}。请检查它的地址",
            "the bucket cannot be reached: {why}. Check the endpoint";
        BucketRefused { code: String, advice: BucketAdvice } =>
            "对象存储拒绝了请求（{code}）。{advice}",
            "the storage answered {code}. {advice}";
        BadCopy =>
            "从对象存储读回来的内容与上传的不一样。请检查它的地址",
            "what the bucket gave back differs from what it was sent. Check the endpoint";
    }
}

localized! {
    pub enum BucketAdvice {
        AccessKey => "请检查 AccessKey ID。", "Check the access key ID.";
        SecretKey => "多半是 AccessKey Secret 填错了，请重新复制。填了地域的话，也请核对。", "Check the secret access key, and the region.";
        Bucket => "请检查存储桶的名称，并确认已经创建了它。", "Check the bucket's name, and that it has been created.";
        Rights =>
            "请给这个 AccessKey 授权：上传、读取、列出和删除这个存储桶里的文件。",
            "Let this key put, get, list and delete the bucket's objects.";
        Clock => "请校准服务器的时间。", "Set the server's clock right.";
        Address => "请检查对象存储的地址和地域。", "Check the endpoint and the region.";
    }
}

impl BackupError {
    pub(super) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| WriteError::CannotWrite { path: path.into(), why: error.into() }.into()
    }

    pub(super) fn reading(error: io::Error) -> Self {
        Self::CannotRead { why: error.into() }
    }
}

impl std::error::Error for BackupError {}

impl From<WriteError> for BackupError {
    fn from(why: WriteError) -> Self {
        Self::CannotWrite { why }
    }
}

impl From<store::Error> for BackupError {
    fn from(error: store::Error) -> Self {
        Self::Database { why: error.problem().into() }
    }
}

impl From<PrivatePostgresError> for BackupError {
    fn from(why: PrivatePostgresError) -> Self {
        Self::Database { why: DatabaseProblem::Private { why }.into() }
    }
}

impl From<settings::Error> for BackupError {
    fn from(error: settings::Error) -> Self {
        match error {
            settings::Error::Store(error) => error.into(),
            error => Self::Settings { why: error.translated() },
        }
    }
}

impl From<ConfigErrors> for BackupError {
    fn from(errors: ConfigErrors) -> Self {
        settings::Error::from(errors).into()
    }
}

impl From<ConfigError> for BackupError {
    fn from(error: ConfigError) -> Self {
        settings::Error::from(error).into()
    }
}
