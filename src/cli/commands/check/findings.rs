//! What `check` can find, and printing it.

use std::net::SocketAddr;

use crate::cli::error::CommandError;
use crate::cli::language::text;
use crate::cli::process::say;
use crate::domain::{FailureReason, Localize, Product, SystemError, TransportError, localized};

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
    }
}

impl Findings {
    pub fn pass(&self, finding: Passed) {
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
        Settings => "配置没有错误", "the settings are valid";
        EpayShop { shop: String, pid: u32, hosts: Vec<String> } =>
            "商店 {shop}：易支付商户 ID 是 {pid}，域名是 {hosts}",
            "shop {shop}: EPay pid {pid}, for {hosts}";
        Keys { account: String } => "账户 {account}：密钥可以加载", "account {account}: its keys load";
        Signatures { account: String } =>
            "账户 {account}：支付宝接受我们的签名，我们也能验证它的签名",
            "account {account}: the gateway accepts our signature, and we accept its";
        Product { account: String, product: Product } =>
            "账户 {account}：{product} 可以使用",
            "account {account}: {product} works";
        Server { version: String } => "PostgreSQL {version} 可以连接", "PostgreSQL {version} answers";
        Schema => "表结构是最新的，可以写入", "the schema is up to date, and takes a write";
        Durability { setting: &'static str } => "{setting} 已开启", "{setting} is on";
        PublicUrl => "通过 public_url 可以访问到本服务", "public_url reaches this service";
        EpayRoutes => "通过 public_url 可以访问到易支付接口", "public_url reaches the EPay routes";
        Robot { robot: String } => "{robot} 收到了测试消息", "{robot} took a test message";
    }
}

localized! {
    pub enum Warning {
        // Shops and robots.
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

        // Accounts.
        NotLive { account: String } =>
            "账户 {account} 用的不是支付宝的正式网关，收到的不是真钱",
            "account {account} is not on Alipay's live gateway, so its payments are not real";
        CannotQuery { account: String } =>
            "账户 {account} 设置了 query = false，通知一旦丢失就无法补救",
            "account {account} has query = false, so a lost notification is not made up for";
        ProductsUntried { account: String } =>
            "账户 {account}：因此没有测试它的支付产品",
            "account {account}: so its products were not tried";
        ProductUnfinished { account: String, product: Product, code: String } =>
            "账户 {account}：没有买家，{product} 只能测试到一半。支付宝返回了 {code}，但没有说签约有问题。请给自己付一分钱来验证。",
            "account {account}: {product} was tried only as far as it goes without a buyer. Alipay \
             stopped with {code}, and did not object to the contract. Pay yourself one fen.";
        ProductNeedsAddress { account: String, product: Product } =>
            "账户 {account}：没有买家，{product} 只能测试到一半。支付宝要求这个商家提供买家的 IP 地址：请让反向代理传递 X-Forwarded-For，并把代理加入 trusted_proxies，然后给自己付一分钱来验证。",
            "account {account}: {product} was tried only as far as it goes without a buyer. Alipay \
             wants this seller's buyers' addresses: see that your proxy sends X-Forwarded-For, and \
             is in trusted_proxies. Then pay yourself one fen.";
        ProductUntried { account: String, product: Product } =>
            "账户 {account}：无法测试 {product}，因为是否已签约，支付宝只会告诉买家。请给自己付一分钱来验证。",
            "account {account}: {product} could not be tried, since Alipay tells only the buyer \
             whether your contract has it. Pay yourself one fen.";

        // The database.
        EmptyDatabase =>
            "数据库还是空的，`serve` 或 `migrate` 会自动建表",
            "the database is empty; `serve` or `migrate` sets it up";
        PrivateDatabase =>
            "没有设置 database_url，所以用的是 data_dir 中的内置 PostgreSQL",
            "no database_url is set, so that is the private PostgreSQL in data_dir";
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
        Account { account: String, why: CallFailure } => "账户 {account}：{why}", "account {account}: {why}";
        Product { account: String, product: Product, why: CallFailure } =>
            "账户 {account}：{product}：{why}",
            "account {account}: {product}: {why}";
        Robot { robot: String, why: Box<FailureReason> } => "{robot}：{why}", "{robot}: {why}";
        OtherServer { url: String, status: String, listen: SocketAddr } =>
            "public_url：回应 {url} 的是别的程序（{status}）。请检查域名解析和证书，并确认反向代理把请求转给了 {listen}。",
            "public_url: {url} is answered by something else ({status}). Check its DNS and \
             certificate, and that the proxy passes it to {listen}.";
        Unreachable { url: String, why: TransportError, listen: SocketAddr } =>
            "public_url：访问不到 {url}（{why}）。请检查域名解析和证书，并确认反向代理把请求转给了 {listen}。",
            "public_url: {url} cannot be reached ({why}). Check its DNS and certificate, and that the \
             proxy passes it to {listen}.";
        EpayRoutes { urls: Vec<String>, listen: SocketAddr } =>
            "public_url：{urls} 没有到达本服务，易支付商店将无法收款。反向代理可能把 .php 结尾的地址交给了 PHP。请在这个站点关闭 PHP（宝塔面板中选“纯静态”），把所有请求都转给 {listen}。",
            "public_url: {urls} did not reach this service, so EPay shops cannot take payments. The \
             proxy may be keeping paths that end in .php for PHP. Turn PHP off for this site, and pass \
             every path to {listen}.";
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

localized! {
    pub enum CallFailure {
        Transient { why: Box<FailureReason> } =>
            "{why}请检查 gateway_url 和 mapi_url，并确认这台机器能访问它们。",
            "{why}. Check gateway_url, mapi_url and the way out to them.";
        Lasting { why: Box<FailureReason> } => "{why}", "{why}";
    }
}
