//! `daozhang demo`: two shops, the service and the sandbox, behind one port.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Result;

use standardwebhooks::Webhook;

use super::sandbox::DEFAULT_SPEED;
use crate::cli::process;
use crate::cli::service::Service;
use crate::config::{self, Config, LogFormat, password, text};
use crate::demo::{CardShop, Shop};
use crate::domain::id;
use crate::jobs::alerts::Alerts;
use crate::sandbox::Sandbox;
use crate::wire::client;

const EPAY_PID: u32 = 1001;

#[derive(clap::Args)]
pub struct Options {
    /// Use 0.0.0.0:8080 to let a phone on your network in
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Where the database and the keys are kept
    #[arg(long, value_name = "DIR", default_value = "daozhang-data/demo")]
    data_dir: PathBuf,
    /// The account that the shop's orders go to
    #[arg(long, default_value = "wap-rsa", value_parser = ["wap-md5", "wap-rsa", "openapi"])]
    protocol: String,
    /// The address that browsers use, if it is not the one listened on
    #[arg(long, value_name = "URL")]
    public_url: Option<String>,
}

pub async fn run(options: Options) -> Result<()> {
    process::start_logging(Some(LogFormat::Text));
    let stop = process::stop_signal()?;
    let listener = process::listen(options.listen)?;
    let address = listener.local_addr()?;
    let public_url = options.public_url.unwrap_or_else(|| process::network_url(address));
    let (url, local_url) = (public_url.trim_end_matches('/'), process::local_url(address));

    let http = client::without_proxy()?;
    let sandbox =
        Sandbox::open(&options.data_dir.join("sandbox"), url, DEFAULT_SPEED, http.clone())?;
    let api_key = kept_secret(&options.data_dir.join("api.key"), id::random_hex)?;
    let epay_key = kept_secret(&options.data_dir.join("epay.key"), id::random_hex)?;
    let console_password =
        kept_secret(&options.data_dir.join("console.password"), password::generate)?;
    let (password_hash, webhook_secret) =
        (password::hash(&console_password)?, config::webhook_secret());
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
        sandbox.accounts_toml(),
    );
    text::write_private(&file, &settings)?;

    // The rest of the environment may be meant for production, DATABASE_URL above all.
    let env = config::environment().filter(|(name, _)| name.starts_with("DAOZHANG_POSTGRES_"));
    let config = Config::load(&file, env)?;
    let starting = Service::start(&config, http.clone());
    let Some(service) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    say!("The demo is running. Alipay is simulated, and no real money moves.\n");
    say!("  Shop      {url}/");
    say!("  EPay shop {url}/cards   pid {EPAY_PID}, key {epay_key}");
    say!("  Console   {url}/console   password {console_password}");
    say!("  API key   {api_key}");
    say!("  Settings  {}\n", file.display());
    invite_phone(address, url)?;

    let cards = CardShop {
        url: url.to_owned(),
        local_url: local_url.clone(),
        pid: EPAY_PID,
        key: epay_key,
        credited: Default::default(),
    };
    let shop = Shop {
        url: url.to_owned(),
        service_url: local_url,
        api_key,
        webhook_key: Webhook::new(&webhook_secret)?,
        http,
        fulfilled: Default::default(),
    };
    let routes = shop.router().merge(cards.router()).merge(sandbox.router());
    let alerts = Alerts::new(&config, &service.http);
    service.run(config, listener, routes, alerts, stop).await;
    Ok(())
}

/// A random secret that stays the same from one run to the next.
fn kept_secret(file: &Path, make: fn() -> String) -> Result<String> {
    if !file.exists() {
        text::write_private(file, &make())?;
    }
    Ok(std::fs::read_to_string(file)?.trim().to_owned())
}

fn invite_phone(address: SocketAddr, url: &str) -> Result<()> {
    if address.ip().is_loopback() {
        say!("To pay from a phone, start it with --listen 0.0.0.0:8080. Ctrl-C stops it.");
        return Ok(());
    }

    say!(
        "{}\nScan this with a phone on the same network. Ctrl-C stops it.",
        process::qr_picture(url)?
    );
    Ok(())
}
