//! `daozhang explain`

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::alipay::explain;
use crate::cli::ConfigFile;
use crate::cli::service::load_accounts;
use crate::wire::client;

const MAX_BYTES: u64 = 64 * 1024;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    /// The account that the message was meant for
    #[arg(long, value_name = "NAME")]
    account: String,
    /// A notification's body, a return URL or a reply. Default: standard input
    file: Option<PathBuf>,
}

/// Says whether the message verifies.
pub fn run(options: &Options) -> Result<bool> {
    let config = options.config.load()?;
    let name = crate::cli::account_name(&config, &options.account)?;
    let accounts = load_accounts(&config, &client::new()?)?;
    let account = accounts.get(&name).context("no such account")?;
    let diagnosis = explain::explain(account, accounts.values(), &read(options)?);

    say!("Message: {}", diagnosis.kind);
    if let Some(text) = &diagnosis.signed_text {
        say!("Signed text:\n{text}");
    }
    let verifies = diagnosis.causes.is_empty();
    say!("\nIt {} for account {name}.", if verifies { "verifies" } else { "does not verify" });
    for cause in &diagnosis.causes {
        say!("{}", cause);
    }
    if let Some(rejection) = &diagnosis.rejection {
        say!("It would be rejected all the same. {rejection}");
    }
    Ok(verifies)
}

fn read(options: &Options) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = match options.file.as_ref().filter(|path| path.as_os_str() != "-") {
        Some(path) => {
            Box::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?)
        }
        None => {
            if std::io::stdin().is_terminal() {
                eprintln!(
                    "Paste the message, then press Enter and Ctrl-D. A long one is safer in a file."
                );
            }
            Box::new(std::io::stdin())
        }
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "the message is larger than 64 KiB");
    Ok(bytes)
}
