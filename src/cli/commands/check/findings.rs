//! What `check` can find, and printing it.

use std::net::SocketAddr;

use crate::cli::error::CommandError;
use crate::cli::language::text;
use crate::cli::process::say;
use crate::domain::{FailureReason, Localize, SystemError, Translated, localized};
use crate::settings::findings::{Finding, Level};

/// Prints each finding as it is made.
#[derive(Default)]
pub struct Findings {
    pub failures: usize,
}

localized! {
    enum Line {
        Pass { finding: String } => "通过  {finding}", "ok    {finding}";
        Warning { finding: String } => "注意  {finding}", "note  {finding}";
        Failure { finding: String } => "失败  {finding}", "FAIL  {finding}";
        OfAccount { account: String, text: Translated } => "账户 {account}：{text}", "account {account}: {text}";
    }
}

impl Findings {
    pub fn extend(&mut self, findings: Vec<Finding>) {
        for Finding { level, text } in findings {
            match level {
                Level::Passed => self.pass(text),
                Level::Warning => self.warn(text),
                Level::Failed => self.fail(text),
            }
        }
    }

    pub fn extend_for_account(&mut self, account: &str, findings: Vec<Finding>) {
        let named =
            |Finding { level, text }| level.of(Line::OfAccount { account: account.into(), text });
        self.extend(findings.into_iter().map(named).collect());
    }

    pub fn pass(&self, finding: impl Localize) {
        say(Line::Pass { finding: text(finding) });
    }

    pub fn warn(&self, finding: impl Localize) {
        say(Line::Warning { finding: text(finding) });
    }

    pub fn fail(&mut self, finding: impl Localize) {
        self.failures += 1;
        say(Line::Failure { finding: text(finding) });
    }
}

localized! {
    pub enum Passed {
        Stored { count: usize } =>
            "数据库里保存的 {count} 节设置可以解密",
            "the {count} stored section(s) can be decrypted";
        Settings => "配置没有错误", "the settings are valid";
        EpayShop { shop: String, pid: u32, hosts: Vec<String> } =>
            "商店 {shop}：易支付商户 ID 是 {pid}，域名是 {hosts}",
            "shop {shop}: EPay pid {pid}, for {hosts}";
        Server { version: String } => "PostgreSQL {version} 可以连接", "PostgreSQL {version} answers";
        Books { place: String, orders: i64 } => "数据在 {place}，共有 {orders} 个订单", "the books are in {place}, with {orders} order(s)";
        Backup { at: String } => "最近一次备份是 {at}（北京时间）", "the last backup is of {at} (UTC+8)";
        Schema => "表结构是最新的，可以写入", "the schema is up to date, and takes a write";
        Durability { setting: &'static str } => "{setting} 已开启", "{setting} is on";
        Robot { robot: String } => "{robot} 收到了测试消息", "{robot} took a test message";
    }
}

localized! {
    pub enum Warning {
        // Shops and robots.
        NoShops =>
            "还没有商店，所以不能收款。请在控制台的“设置”页添加，或运行 `daozhang shop add`",
            "there is no shop yet, so nothing can be paid. Add one in the console's Settings, or \
             with `daozhang shop add`";
        Shadowed { section: String } =>
            "配置文件和数据库里都有 {section}，生效的是配置文件里的",
            "{section} is both stored and in the config file, where it wins";
        NoWebhooks =>
            "没有配置 [[webhooks]]，商店只能轮询 /v1/events",
            "no [[webhooks]] are set, so the shop has to poll /v1/events";
        ShopWithoutWebhooks { shop: String } =>
            "没有配置 [[shops.{shop}.webhooks]]，这家商店只能轮询 /v1/events",
            "no [[shops.{shop}.webhooks]] are set, so it has to poll /v1/events";
        OwnPrefixNeeded { shop: String, setting: String, example: String } =>
            "商店 {shop} 没有专用的订单号前缀。如果同一个支付宝账户下还有另一套服务（例如测试用的），一笔付款可能在两边都入账。请设置 {setting} = \"{example}\"，已有的订单不受影响。",
            "shop {shop} has no prefix of its own. If another installation has the same seller, one \
             payment could count in both. Set {setting} = \"{example}\": existing orders keep their numbers.";
        FormerShop { shop: String } =>
            "商店 {shop} 有订单，却不在配置中。如果你给它改过名，请改回原名：换了名称之后，已经付过款的订单号可以再付一次。",
            "shop {shop} has orders, but is not in the config. If you have renamed it, put the name \
             back: under another name, the numbers that it was paid for can be paid again.";
        NoRobots =>
            "没有配置 [[alerts]]，出了问题要等有人打开控制台才会发现",
            "no [[alerts]] are set, so trouble waits until someone opens the console";
        AddressInUse { setting: &'static str, address: SocketAddr } =>
            "{setting}：{address} 已被占用。如果占用它的就是本服务，则没有问题",
            "{setting}: {address} is in use, which is fine only if that is this service";

        // The database.
        EmptyDatabase =>
            "数据库还是空的，`serve` 或 `migrate` 会自动建表",
            "the database is empty; `serve` or `migrate` sets it up";
        NoBooks { folder: String, major: u32 } =>
            "{folder} 里还没有数据。没有设置 database_url，所以 `serve` 会用内置的 PostgreSQL {major} 在那里建立全新的空数据。如果你已经有数据，请先把它的目录复制过来",
            "{folder} has no books. No database_url is set, so `serve` will begin empty ones there, in \
             the private PostgreSQL {major}. If you have books already, copy their folder first";
        NoBackup => "还没有成功的备份", "there is no good backup yet";
        NoCopyElsewhere =>
            "所有备份都只在这台服务器上。请在控制台的“设置 › 备份”里设置对象存储，或下载一份",
            "no backup has left this machine. Set a bucket, or download one, under Settings › Backups";
        Migrations { count: usize } =>
            "表结构还有 {count} 步升级没有执行，`serve` 或 `migrate` 会自动执行",
            "{count} migration(s) to run; `serve` or `migrate` does that";
        CommitsNotSynchronous =>
            "数据库关闭了 synchronous_commit，daozhang 会为自己的连接开启它",
            "synchronous_commit is off on the server; daozhang turns it on for itself";
        CommitsOnlyLocal =>
            "synchronous_commit 是 local，主备切换时可能丢失付款记录",
            "synchronous_commit is local, so a failover can lose payments";
    }
}

localized! {
    pub enum Failure {
        CannotListen { setting: &'static str, address: SocketAddr, why: SystemError } =>
            "{setting}：无法监听 {address}：{why}。请使用本机的地址，例如 127.0.0.1 或 0.0.0.0，端口要大于 1023。",
            "{setting}: cannot listen on {address}: {why}. Use an address of this machine, such as \
             127.0.0.1 or 0.0.0.0, and a port above 1023.";
        SameAddress =>
            "metrics_listen 与 listen 相同，请给它换一个端口。",
            "metrics_listen is the same as listen. Give it another port.";
        Robot { robot: String, why: Box<FailureReason> } => "{robot}：{why}", "{robot}: {why}";
        Database { why: CommandError } => "数据库：{why}", "database: {why}";
        TooFewConnections { needed: u32, allowed: i64 } =>
            "一个实例最多会打开 {needed} 个连接，而数据库或它的连接池只允许 {allowed} 个。请调低 database_connections，或提高那边的上限。",
            "an instance opens up to {needed} connections, and the database or its pooler allows \
             {allowed}. Lower database_connections, or raise that limit.";
        Durability { setting: &'static str } =>
            "{setting} 没有开启，宕机时可能丢失付款记录。请在 postgresql.conf 中设置 {setting} = on。",
            "{setting} is off, so a crash can lose payments. Set {setting} = on in postgresql.conf.";
        Miscounted { days: i64 } =>
            "控制台的统计数字有 {days} 天与订单对不上，运行 `daozhang migrate` 可以重新统计。如果曾把备份恢复到已有的表中，别的数据也可能有缺失：请把备份重新恢复到一个空数据库中。",
            "the console's figures differ from the orders on {days} day(s). `daozhang migrate` counts \
             them again. If a dump was restored into tables that existed, other rows may be missing \
             too: restore it again, into an empty database.";
    }
}
