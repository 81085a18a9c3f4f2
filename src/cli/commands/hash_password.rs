//! `daozhang hash-password`

use std::io::IsTerminal;

use anyhow::{Context, Result, ensure};

use crate::cli::process;
use crate::config::password;
use crate::config::sections::operator;
use crate::config::totp::Totp;

const MIN_PASSWORD_CHARS: usize = 12;

#[derive(clap::Args)]
pub struct Options {
    /// Also make a secret for an authenticator app, which will list it under NAME
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "operator")]
    totp: Option<String>,
}

/// What belongs in the config goes to standard output, and what is for the person does not.
pub fn run(options: Options) -> Result<()> {
    ensure!(
        options.totp.as_deref().is_none_or(operator::is_name),
        "an operator's name is 1 to 32 letters, digits, Chinese characters, _ or -"
    );
    let hash = password::hash(&password()?)?;
    let Some(name) = options.totp else {
        say!("{hash}");
        return Ok(());
    };
    let totp = Totp::generate(&name);
    eprintln!("{}", process::qr_picture(&totp.url()?)?);
    eprintln!("Scan this with an authenticator app, or type totp_secret into it.");
    eprintln!("Then put these lines under [operators.{}], with a role:\n", toml_key(&name));
    say!("password_hash = \"{hash}\"\ntotp_secret = \"{}\"", totp.secret());
    Ok(())
}

/// Reads one from standard input, or makes one up for someone at a terminal.
fn password() -> Result<String> {
    if std::io::stdin().is_terminal() {
        let made = password::generate();
        eprintln!("Your new password is {made}\n(To choose your own, pipe it in.) For the config:");
        return Ok(made);
    }
    let line =
        std::io::stdin().lines().next().context("there is no password on standard input")??;
    ensure!(
        line.chars().count() >= MIN_PASSWORD_CHARS,
        "use at least {MIN_PASSWORD_CHARS} characters"
    );
    Ok(line)
}

fn toml_key(name: &str) -> String {
    if name.is_ascii() { name.to_owned() } else { format!("\"{name}\"") }
}
