//! `daozhang sandbox`

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;

use crate::cli::process;
use crate::config::{LogFormat, text};
use crate::http::server;
use crate::sandbox::Sandbox;
use crate::wire::client;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8090";
pub const DEFAULT_FOLDER: &str = "daozhang-data/sandbox";
/// A minute of Alipay's retry schedule takes a second.
pub const DEFAULT_SPEED: u32 = 60;

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: SocketAddr,
    /// Where it keeps its keys, and writes the accounts for your config
    #[arg(long, value_name = "DIR", default_value = DEFAULT_FOLDER)]
    data_dir: PathBuf,
    /// How many times faster than Alipay it retries notifications
    #[arg(long, default_value_t = DEFAULT_SPEED, value_parser = clap::value_parser!(u32).range(1..))]
    speed: u32,
    /// Decides which calls the faults with a percent strike
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub async fn run(options: Options) -> Result<()> {
    process::start_logging(Some(LogFormat::Text));
    let stop = process::stop_signal()?;
    let listener = process::listen(options.listen)?;
    let url = process::network_url(listener.local_addr()?);
    let sandbox = Sandbox::open(&options.data_dir, &url, options.speed, client::new()?)?;
    let accounts = options.data_dir.join("accounts.toml");
    text::write_private(&accounts, &sandbox.accounts_toml())?;

    say!("A simulated Alipay is at {url}");
    say!("Copy an account from {} into your config.", accounts.display());
    server::serve(listener, sandbox.with_seed(options.seed).router(), stop).await;
    Ok(())
}
