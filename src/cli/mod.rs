//! The commands. They wire the rest together.

mod demo;
mod process;
mod sandbox;
mod serve;
mod service;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};

use crate::config::{self, Config};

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
    /// Bring the database's schema up to date
    Migrate(ConfigFile),
}

#[derive(Args)]
struct ConfigFile {
    /// The settings
    #[arg(long, value_name = "FILE", default_value = "daozhang.toml")]
    config: PathBuf,
}

impl ConfigFile {
    fn load(&self) -> Result<Config> {
        Ok(Config::load(&self.config, config::environment())?)
    }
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
        }
        Ok(ExitCode::SUCCESS)
    }
}
