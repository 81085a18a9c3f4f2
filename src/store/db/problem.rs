//! What is wrong with the database, or with the way to it, in words for whoever runs the service.

use std::path::PathBuf;

use super::private::PrivatePostgresError;
use crate::domain::{Size, SystemError, localized};

localized! {
    pub enum DatabaseProblem {
        // One query.
        QueryFailed { why: DriverMessage, site: String } =>
            "{why}（出错的查询在 {site}）",
            "{why} (query at {site})";
        QueryTimedOut { site: String } =>
            "数据库没有及时响应（出错的查询在 {site}）",
            "the database did not answer in time (query at {site})";
        MigrationFailed { why: String } => "升级表结构时出错（{why}）", "{why}";
        BadValue { why: String } =>
            "有一项数据无法读取或写入（{why}）",
            "a stored value cannot be read or written: {why}";
        Blocked { why: Box<DatabaseProblem> } =>
            "{why}。是不是有表被锁住了，或者同步备库掉线了？",
            "{why}. Is a table locked, or a synchronous standby missing?";

        // database_url
        NotAUrl { why: String } =>
            "格式不对（{why}）。密码中的 # 要写成 %23，/ 写成 %2F，? 写成 %3F",
            "{why}. In a password, write # as %23, / as %2F and ? as %3F";
        BadParameter { why: String } => "其中的参数有误（{why}）", "{why}";
        SeveralHosts =>
            "它列出了多台主机。请只填一个始终指向主库的地址，例如域名、浮动 IP，或 HAProxy 之类的代理",
            "it names several hosts. Give one host that always leads to the primary: a DNS name, a \
             floating address, or a proxy such as HAProxy";
        NoRootCertificate { file: String } =>
            "sslrootcert 指向的 {file} 不存在",
            "sslrootcert names {file}, which does not exist";
        BindingWithoutTls =>
            "channel_binding=require 需要 TLS，请删掉 sslmode=disable",
            "channel_binding=require needs TLS. Remove sslmode=disable";

        // Connecting.
        CannotConnect { why: DriverMessage } =>
            "{why}。请检查 database_url，并确认数据库正在运行",
            "{why}. Check database_url, and that the server is running";
        ConnectTimedOut =>
            "它没有及时响应。请检查 database_url 和防火墙；如果用了连接池，请确认它还有空闲的连接",
            "it did not answer in time. Check database_url, any firewall, and that any pooler has \
             connections to spare";
        HandshakeFailed { why: DriverMessage, remedy: HandshakeRemedy } => "{why}。{remedy}", "{why}. {remedy}";
        BecauseOfBinding { why: Box<DatabaseProblem> } =>
            "{why}。channel_binding=require 会被当作 sslmode=verify-full；不需要这么严格的话，请删掉它",
            "{why}. channel_binding=require is taken as sslmode=verify-full: remove it to do with less";
        Private { why: PrivatePostgresError } => "{why}", "{why}";
        PrivateSilent { why: DriverMessage, log: PathBuf } =>
            "连不上自带的 PostgreSQL：{why}。它的日志是 {log}",
            "the private PostgreSQL does not answer: {why}. Its log is {log}";

        // The disk.
        FolderMoved { folder: PathBuf } =>
            "{folder} 在服务运行期间被移走或替换了，已经暂停收款。请停止服务，把原来的目录放回去，再启动",
            "{folder} has been moved or replaced under the running service, so no buyer is sent to pay. \
             Stop the service, put the folder back, and start it again";
        DiskNearlyFull { folder: PathBuf, free: Size } =>
            "{folder} 所在的磁盘只剩 {free}，已经暂停收款。请删除不需要的文件，或扩容磁盘",
            "the disk of {folder} has only {free} left, so no buyer is sent to pay. Delete what is \
             not needed, or enlarge the disk";

        // Dumps.
        NoClient { program: &'static str, major: u32 } =>
            "本机没有 PostgreSQL {major} 或更新版本的 {program}。请运行 `sudo apt install postgresql-client-{major}`",
            "{program} of PostgreSQL {major} or later is not installed. Run `sudo apt install \
             postgresql-client-{major}`";
        ClientFailed { program: &'static str, said: String } => "{program} 出错了（{said}）", "{program} failed: {said}";
        OtherTotals { expected: String, found: String } =>
            "恢复出来的数字与备份时的不一致：应该是 {expected}，却是 {found}",
            "the restored figures differ from the backup's: {found} in place of {expected}";

        // The server.
        NotSessionMode =>
            "database_url 指向的连接池处于 transaction 或 statement 模式，而 daozhang 需要 session 模式。请在 PgBouncer 中设置 pool_mode = session，或改用云服务商提供的 session 模式地址或直连地址",
            "database_url leads to a connection pooler in transaction or statement mode, and daozhang \
             needs session mode. Set pool_mode = session in PgBouncer, or use your host's address \
             for session mode or for direct connections";
        TooOld => "需要 PostgreSQL 14 或更新的版本", "PostgreSQL 14 or later is needed";
        WrongEncoding => "它的编码须是 UTF8", "its encoding must be UTF8";
        ReadOnly => "它是只读的。请把 database_url 指向主库", "it is read-only. Point database_url at the primary";

        // The schema.
        TwoSchemas { one: String, other: String } =>
            "{one} 和 {other} 两个 schema 中都有 daozhang 的表。请把 database_schema 设为这套服务所用的那个",
            "the schemas {one} and {other} both have daozhang's tables. Set database_schema to this \
             installation's";
        OrdersElsewhere { schema: String } =>
            "这个 public_url 的订单在 schema {schema} 中，这样启动会丢下它们。请把 database_schema 设为它，或按 docs/database.md 的步骤迁移",
            "the orders of this public_url are in the schema {schema}, and would be left behind. Set \
             database_schema to that, or move them as docs/database.md shows";
        ForeignSchema { remedy: SchemaRemedy } =>
            "这些表属于 daozhang 的另一个版本，或属于另一个程序。请运行用过这个数据库的最新版本。{remedy}",
            "the schema is another release's, or another program's. Run the newest release that has \
             used it. {remedy}";
        MigratedByAnother => "另一个版本已经升级了数据库", "another release has migrated the database";
        NotTheOwner { why: String } =>
            "无法读取升级记录（{why}）。请用 daozhang 各表的所有者连接",
            "{why}. Connect as the role that owns daozhang's tables";
        CannotReadAndWrite { role: String, table: String, owner: String } =>
            "角色 {role} 无权读写表 {table}。请用它的所有者 {owner} 连接；或者对 daozhang 的所有表授予 select、insert、update 和 delete 权限，并关闭行级安全",
            "the role {role} may not read and write the table {table}. Connect as its owner, {owner}, \
             or grant select, insert, update and delete on all of daozhang's tables, and turn off \
             row-level security";
        CannotMigrate { role: String, table: String, owner: String } =>
            "角色 {role} 无权升级表 {table}。请用它的所有者 {owner} 运行 `daozhang migrate`，该角色还需要有在这个 schema 中建表的权限",
            "the role {role} may not migrate the table {table}. Run `daozhang migrate` as its owner, \
             {owner}, who also needs the right to create in its schema";
        UpgradeBlocked { obstacles: Vec<String> } =>
            "这些对象挡住了升级：{obstacles}。请删掉建立在 daozhang 订单表上的对象，并给占用了所需名称的对象改名",
            "the upgrade is blocked by {obstacles}. Drop what is built on daozhang's table of orders, \
             and rename what has a name that it needs";
        CannotCreateTables { why: DriverMessage, remedy: SchemaRemedy } =>
            "无法建表：{why}。{remedy}",
            "its tables cannot be made: {why}. {remedy}";
    }
}

impl DatabaseProblem {
    /// Whether no connection that can write could be made. That may pass with no change of settings.
    pub fn is_unreachable(&self) -> bool {
        matches!(
            self,
            Self::CannotConnect { .. }
                | Self::ConnectTimedOut
                | Self::ReadOnly
                | Self::Private { .. }
                | Self::PrivateSilent { .. }
        )
    }
}

localized! {
    /// What the server or the driver said, in its own English, with Chinese for the common cases.
    pub enum DriverMessage {
        System { why: SystemError } => "连接数据库时出错：{why}", "{why}";
        LoginRefused { why: String } => "数据库不接受这个用户名或密码（{why}）", "{why}";
        NoSuchDatabase { why: String } => "这个数据库不存在（{why}）", "{why}";
        Other { why: String } => "数据库报错（{why}）", "{why}";
    }
}

impl From<&sqlx::Error> for DriverMessage {
    fn from(error: &sqlx::Error) -> Self {
        // A server's message is taken without the line of its source code that sqlx adds.
        let Some(said) = error.as_database_error() else {
            return match error {
                sqlx::Error::Io(io) => {
                    Self::System { why: SystemError::new(io.kind(), error.to_string()) }
                }
                _ => Self::Other { why: error.to_string() },
            };
        };
        let why = said.message().to_owned();
        match said.code().as_deref() {
            Some("28000" | "28P01") => Self::LoginRefused { why },
            Some("3D000") => Self::NoSuchDatabase { why },
            _ => Self::Other { why },
        }
    }
}

localized! {
    pub enum HandshakeRemedy {
        ReissueAsVersion3 =>
            "数据库用的是 X.509 第 1 版证书。请带上 subjectAltName 重新签发，这样就是第 3 版；在可信的内网中也可以用 sslmode=disable",
            "The server has a version 1 certificate. Issue it again with a subjectAltName, which makes \
             it version 3, or use sslmode=disable on a network that you trust";
        ReissueAsLeaf =>
            "数据库的证书被标记成了 CA 证书。请带上 basicConstraints=CA:FALSE 重新签发；或者用 sslmode=require 且不设 sslrootcert，这样不会验证证书",
            "The server's certificate is marked as a CA's. Issue it again with \
             basicConstraints=CA:FALSE, or use sslmode=require with no sslrootcert, which verifies \
             nothing";
        UseCertifiedName =>
            "请使用证书的 subjectAltName 中列出的主机名，或改用 sslmode=verify-ca",
            "Use a host name that is in the certificate's subjectAltName, or sslmode=verify-ca";
        SetRootCertificate =>
            "请在 database_url 中把 sslrootcert 设为签发数据库证书的 CA 的证书，并确认两张证书都没有过期",
            "Set sslrootcert in database_url to the certificate of the CA that signed the server's, \
             and see that neither has expired";
        TurnOnTls =>
            "请在数据库上开启 ssl，或修改 database_url 中的 sslmode",
            "Turn on ssl at the server, or change sslmode in database_url";
        RemoveParameter =>
            "连接池不接受这个参数，请把它从 database_url 中删掉。要选择 schema，请用 database_schema",
            "The connection pooler refuses that. Remove it from database_url; database_schema chooses \
             a schema";
    }
}

localized! {
    pub enum SchemaRemedy {
        UseOwnSchema =>
            "如果要与其他程序共用一个数据库，请给 daozhang 单独的 schema：database_schema = \"daozhang\"",
            "To share a database with another program, give daozhang a schema of its own: \
             database_schema = \"daozhang\"";
        GrantCreate =>
            "这个角色须有建表的权限。请让管理员运行 `create schema daozhang authorization 角色名`，再设置 database_schema = \"daozhang\"。如果表已经存在，请授予该角色对其 schema 的 usage 权限",
            "The role must be able to create tables. Have an administrator run `create schema daozhang \
             authorization ROLE`, and set database_schema = \"daozhang\". If the tables exist, grant \
             the role usage on their schema";
    }
}

localized! {
    /// Something that whoever runs the service should know, though it stops nothing.
    pub enum DatabaseWarning {
        IgnoredParameter { name: String } =>
            "database_url 中的 {name} 不起作用",
            "{name} in database_url is ignored";
        Unverified { file: String } =>
            "sslrootcert 指向的 {file} 不存在，所以不会验证数据库的身份",
            "sslrootcert names {file}, which does not exist, so the database server is not verified";
        BindingAsVerifyFull =>
            "channel_binding=require 会被当作 sslmode=verify-full",
            "channel_binding=require is taken as sslmode=verify-full";
        TablesElsewhere { schema: String } =>
            "daozhang 将在这里从头开始，但 schema {schema} 中已经有它的表。如果那些表属于这套服务，请把 database_schema 设为它，或把表迁移过来",
            "daozhang starts afresh here, though the schema {schema} has its tables. If those are this \
             installation's, set database_schema to that, or move them";
    }
}
