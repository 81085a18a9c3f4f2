//! `daozhang demo`: two shops, the service and the sandbox, behind one port.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use standardwebhooks::Webhook;

use super::sandbox::{self, DEFAULT_SPEED};
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process::{self, say};
use crate::config::{self, Document, LogFormat, password};
use crate::demo::{CardShop, Ledger, Shop};
use crate::domain::{DEFAULT_SHOP, Link, LinkDraft, Pricing, Wording, clock, id, localized};
use crate::http;
use crate::jobs::alerts::Alerts;
use crate::runtime::Runtime;
use crate::store::{Cursor, Scope, Sorting, Store};
use crate::wire::client;

const EPAY_PID: u32 = 1001;
const OPENAPI: &str = "[accounts.openapi]\n";

localized! {
    enum Help {
        Listen =>
            "监听的地址和端口。用 0.0.0.0:8080 可以让同一网络中的手机访问",
            "Use 0.0.0.0:8080 to let a phone on your network in";
        DataDir => "存放数据库和密钥的目录", "Where the database and the keys are kept";
        Protocol => "示例商店使用哪个支付宝账户", "The account that the shop's orders go to";
        PublicUrl =>
            "浏览器访问本服务的地址（与监听的地址不同时才需要）",
            "The address that browsers use, if it is not the one listened on";
    }
}

localized! {
    enum Output {
        Running =>
            "演示已经启动。支付宝是模拟的，不会产生真实的扣款。\n",
            "The demo is running. Alipay is simulated, and no real money moves.\n";
        Shop { url: String } => "  示例商店    {url}/", "  Shop      {url}/";
        EpayShop { url: String, pid: u32, key: String } =>
            "  易支付商店  {url}/cards   商户 ID {pid}，密钥 {key}",
            "  EPay shop {url}/cards   pid {pid}, key {key}";
        Console { url: String, password: String } =>
            "  控制台      {url}/console   密码 {password}",
            "  Console   {url}/console   password {password}";
        Link { url: String } => "  收款码      {url}", "  Link      {url}";
        Counter { url: String } => "  到账播报    {url}/console/counter", "  Counter   {url}/console/counter";
        Till { url: String } =>
            "  收银台      {url}/console/till?shop=default   顾客的付款码在 {url}/sandbox/wallet",
            "  Till      {url}/console/till?shop=default   with a buyer's code from {url}/sandbox/wallet";
        Owner { url: String } => "  成为所有者  {url}", "  Owner     {url}";
        ApiKey { key: String } => "  API 密钥    {key}", "  API key   {key}";
        Settings { file: PathBuf } => "  配置文件    {file}\n", "  Settings  {file}\n";
        LoopbackOnly =>
            "想用手机付款的话，启动时请加上 --listen 0.0.0.0:8080。按 Ctrl-C 停止。",
            "To pay from a phone, start it with --listen 0.0.0.0:8080. Ctrl-C stops it.";
        Scan { picture: String } =>
            "{picture}\n请用同一网络中的手机扫码。按 Ctrl-C 停止。",
            "{picture}\nScan this with a phone on the same network. Ctrl-C stops it.";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", help = text(Help::Listen))]
    listen: SocketAddr,
    #[arg(long, value_name = "DIR", default_value = "daozhang-data/demo", help = text(Help::DataDir))]
    data_dir: PathBuf,
    #[arg(long, default_value = "wap-rsa", value_parser = ["wap-md5", "wap-rsa", "openapi"], help = text(Help::Protocol))]
    protocol: String,
    #[arg(long, value_name = "URL", help = text(Help::PublicUrl))]
    public_url: Option<String>,
}

pub async fn run(options: Options) -> Result<()> {
    process::start_logging(Some(LogFormat::Text));
    let stop = process::stop_signal()?;
    let listener = process::listen(options.listen)?;
    let address = listener.local_addr()?;
    let public_url = options.public_url.unwrap_or_else(|| process::network_url(address));
    let url = public_url.trim_end_matches('/');
    let local_url = process::local_url(address);

    let http = client::without_proxy()?;
    let sandbox =
        sandbox::open(&options.data_dir.join("sandbox"), url, DEFAULT_SPEED, http.clone())?;
    let api_key = kept_secret(&options.data_dir.join("api.key"), id::random_hex)?;
    let epay_key = kept_secret(&options.data_dir.join("epay.key"), id::random_hex)?;
    let console_password =
        kept_secret(&options.data_dir.join("console.password"), password::generate)?;
    let password_hash = password::hash(&console_password)?;
    let webhook_secret = config::webhook_secret();
    let file = options.data_dir.join("demo.toml");
    let settings = format!(
        "# Written anew each time the demo starts.\n\
         listen = \"{address}\"\n\
         public_url = {}\n\
         shop_name = \"山间茶铺 Hillside Tea\"\n\
         data_dir = \".\"\n\
         api_keys = [\"{api_key}\"]\n\
         console_password_hash = \"{password_hash}\"\n\
         default_account = \"{}\"\n\n\
         [[webhooks]]\nurl = \"{local_url}/shop/webhook\"\nsecret = \"{webhook_secret}\"\n\n\
         [shops.cards]\nname = \"山间卡券 Hillside Vouchers\"\n\n\
         [shops.cards.epay]\npid = {EPAY_PID}\nkey = \"{epay_key}\"\nhosts = {}\nrefunds = true\n\n{}",
        toml::Value::from(url),
        options.protocol,
        toml::Value::from(vec![url, &local_url]),
        sandbox
            .accounts_toml()
            .replace(OPENAPI, &format!("{OPENAPI}products = [\"wap\", \"barcode\"]\n")),
    );
    config::text::write_private(&file, &settings)?;

    // The rest of the environment may be meant for production, DATABASE_URL above all.
    let env = config::environment().filter(|(name, _)| name.starts_with("DAOZHANG_POSTGRES_"));
    let document = Document::load(&file, env)?;
    let starting = OpenDatabase::with_settings(&document, &http);
    let Some((database, settings)) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    say(Output::Running);
    say(Output::Shop { url: url.into() });
    say(Output::EpayShop { url: url.into(), pid: EPAY_PID, key: epay_key.clone() });
    say(Output::Console { url: url.into(), password: console_password });
    let link = counter_link(&database.store).await?;
    say(Output::Link { url: settings.config.server.site.link_url(&link) });
    say(Output::Counter { url: url.into() });
    say(Output::Till { url: url.into() });
    say(Output::Owner {
        url: http::login_link(&database.store.sessions(), &settings.config.server.site).await?,
    });
    say(Output::ApiKey { key: api_key.clone() });
    say(Output::Settings { file });
    invite_phone(address, url)?;

    let cards = CardShop {
        url: url.to_owned(),
        local_url: local_url.clone(),
        pid: EPAY_PID,
        key: epay_key,
        http: http.clone(),
        ledger: Ledger::open(&options.data_dir.join("cards.ledger"))?,
    };
    let shop = Shop {
        url: url.to_owned(),
        service_url: local_url,
        link_id: link,
        api_key,
        webhook_key: Webhook::new(&webhook_secret).map_err(CommandError::unexpected)?,
        http,
        ledger: Ledger::open(&options.data_dir.join("tea.ledger"))?,
    };
    let routes = shop.router().merge(cards.router()).merge(sandbox.router());
    let runtime = Runtime::new(settings, database.store.clone(), http::Instance::default(), routes);
    runtime.run(Some(listener), Alerts::default(), stop).await;
    database.close().await;
    Ok(())
}

/// The id of the tea shop's first standing link, which is made on the first run.
async fn counter_link(store: &Store) -> Result<String> {
    let scope = Scope::Shop(DEFAULT_SHOP.to_owned());
    if let Some(link) = store.links(&scope, Sorting::OldestFirst, &Cursor::FIRST).await?.items.pop()
    {
        return Ok(link.id);
    }
    let draft = LinkDraft {
        account: None,
        wording: Wording {
            subject: "到店付款 Pay at the counter".into(),
            note_label: Some("桌号 Table".into()),
        },
        pricing: Pricing::Open { min: None, max: None },
        success_url: None,
        expires_at: None,
    };
    let link = Link::open(id::new("lnk"), DEFAULT_SHOP, draft, clock::now())
        .map_err(CommandError::unexpected)?;
    store.insert_link(&link).await?;
    Ok(link.id)
}

/// A random secret that stays the same from one run to the next.
fn kept_secret(file: &Path, make: fn() -> String) -> Result<String> {
    if !file.exists() {
        config::text::write_private(file, make())?;
    }
    Ok(std::fs::read_to_string(file)?.trim().to_owned())
}

fn invite_phone(address: SocketAddr, url: &str) -> Result<()> {
    say(match address.ip().is_loopback() {
        true => Output::LoopbackOnly,
        false => Output::Scan { picture: process::qr_picture(url)? },
    });
    Ok(())
}
