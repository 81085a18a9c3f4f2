//! `daozhang sandbox`

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process::{self, say};
use crate::config::{self, LogFormat};
use crate::domain::localized;
use crate::http::server;
use crate::sandbox::Sandbox;
use crate::wire::client;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8090";
pub const DEFAULT_FOLDER: &str = "daozhang-data/sandbox";
/// A minute of Alipay's retry schedule takes a second.
pub const DEFAULT_SPEED: u32 = 60;

localized! {
    enum Help {
        Listen => "监听的地址和端口", "The address and port to listen on";
        DataDir =>
            "存放密钥的目录，供配置文件使用的账户也会写在这里",
            "Where it keeps its keys, and writes the accounts for your config";
        Speed => "重发通知的速度是支付宝的多少倍", "How many times faster than Alipay it retries notifications";
        Seed =>
            "随机数种子，决定按百分比设置的故障落在哪些请求上",
            "The seed that decides which calls are hit by a fault that has a percentage";
    }
}

localized! {
    enum Output {
        Running { url: String, accounts: PathBuf } =>
            "模拟的支付宝已在 {url} 运行。\n请从 {accounts} 中复制一个账户到你的配置文件。",
            "A simulated Alipay is at {url}\nCopy an account from {accounts} into your config.";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, help = text(Help::Listen))]
    listen: SocketAddr,
    #[arg(long, value_name = "DIR", default_value = DEFAULT_FOLDER, help = text(Help::DataDir))]
    data_dir: PathBuf,
    #[arg(long, default_value_t = DEFAULT_SPEED, value_parser = clap::value_parser!(u32).range(1..), help = text(Help::Speed))]
    speed: u32,
    #[arg(long, default_value_t = 0, help = text(Help::Seed))]
    seed: u64,
}

pub async fn run(options: Options) -> Result<()> {
    process::start_logging(Some(LogFormat::Text));
    let stop = process::stop_signal()?;
    let listener = process::listen(options.listen)?;
    let url = process::network_url(listener.local_addr()?);
    let sandbox = open(&options.data_dir, &url, options.speed, client::new()?)?;
    let accounts = options.data_dir.join("accounts.toml");
    config::text::write_private(&accounts, sandbox.accounts_toml())?;

    say(Output::Running { url, accounts });
    server::serve(listener, sandbox.with_seed(options.seed).router(), stop).await;
    Ok(())
}

/// Makes its keys in `folder`, if they are not there yet.
pub fn open(folder: &Path, url: &str, speed: u32, http: reqwest::Client) -> Result<Sandbox> {
    Sandbox::open(folder, url, speed, http).map_err(|why| CommandError::SandboxKeys {
        folder: folder.into(),
        why: Box::new(why.into()),
    })
}
