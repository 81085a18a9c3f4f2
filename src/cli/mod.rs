//! The commands. They wire the rest together.

/// Like `println!`, but it does not panic.
macro_rules! say {
    () => { say!("") };
    ($($words:tt)+) => { crate::cli::process::print_line(format_args!($($words)+)) };
}

mod commands;
mod process;
mod service;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};

use self::commands::{
    check, demo, explain, hash_password, health, init, reconcile, sandbox, serve, shop,
};
use crate::config::{self, Config};

const DEFAULT_CONFIG: &str = "daozhang.toml";

/// A self-hosted Alipay checkout backend.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a sample shop, the service and a simulated Alipay, on a private PostgreSQL
    Demo(demo::Options),
    /// Migrate the database, then serve and run the jobs
    Serve(ConfigFile),
    /// Run the simulated Alipay alone
    Sandbox(sandbox::Options),
    /// Write a config with fresh keys and secrets
    Init(init::Options),
    /// Add a shop
    #[command(subcommand)]
    Shop(shop::Command),
    /// Test a config, its keys and its database: exits with 1 if anything fails
    Check(check::Options),
    /// Say why a pasted message verifies (exit 0) or does not (exit 1)
    Explain(explain::Options),
    /// Print the hash of a console password, and with --totp a secret for an authenticator app
    HashPassword(hash_password::Options),
    /// Ask the running service whether it is ready: exits with 1 if not
    Health(ConfigFile),
    /// Bring the database's schema up to date
    Migrate(ConfigFile),
    /// Compare a day's bill with the books: exits with 0 if they agree, and 1 if they differ
    Reconcile(reconcile::Options),
}

#[derive(Args)]
struct ConfigFile {
    /// The settings
    #[arg(long, value_name = "FILE", default_value = DEFAULT_CONFIG)]
    config: PathBuf,
}

impl ConfigFile {
    fn load(&self) -> Result<Config> {
        let (file, env) = (self.config.as_path(), config::environment());
        // Some hosts have a place for variables and none for files.
        if file == DEFAULT_CONFIG && !file.exists() && std::env::var("DAOZHANG_PUBLIC_URL").is_ok()
        {
            return Ok(Config::parse("", file, env)?);
        }
        Ok(Config::load(file, env)?)
    }
}

fn account_name(config: &Config, given: &str) -> Result<String> {
    let (name, known) = (given.to_lowercase(), Vec::from_iter(config.accounts.keys().cloned()));
    anyhow::ensure!(known.contains(&name), "--account must be one of {}", known.join(", "));
    Ok(name)
}

/// 0 for yes and 1 for no. A command that could not run exits with 2.
fn verdict(is_good: bool) -> ExitCode {
    ExitCode::from(u8::from(!is_good))
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let command = Cli::parse().command;
    let runtime = tokio::runtime::Runtime::new().map_err(anyhow::Error::from);
    runtime.and_then(|runtime| runtime.block_on(command.run())).unwrap_or_else(|error| {
        eprintln!("daozhang: {error:#}");
        ExitCode::from(2)
    })
}

impl Command {
    async fn run(self) -> Result<ExitCode> {
        match self {
            Self::Demo(options) => demo::run(options).await?,
            Self::Serve(file) => serve::run(file.load()?).await?,
            Self::Sandbox(options) => sandbox::run(options).await?,
            Self::Migrate(file) => serve::migrate(&file.load()?).await?,
            Self::Init(options) => init::run(options)?,
            Self::Shop(command) => shop::run(command)?,
            Self::HashPassword(options) => hash_password::run(options)?,
            Self::Health(file) => return Ok(verdict(health::run(&file.load()?).await)),
            Self::Check(options) => return check::run(options).await.map(verdict),
            Self::Explain(options) => return explain::run(&options).map(verdict),
            Self::Reconcile(options) => return reconcile::run(options).await.map(verdict),
        }
        Ok(ExitCode::SUCCESS)
    }
}
