//! `daozhang hash-password`

use std::io::IsTerminal;

use anyhow::{Context, Result, ensure};

use crate::config::password;

const MIN_PASSWORD_CHARS: usize = 12;

/// Reads a password from standard input, or makes one up for someone at a terminal.
pub fn run() -> Result<()> {
    let password = if std::io::stdin().is_terminal() {
        let made = password::generate();
        eprintln!(
            "Your new password is {made}\n(To choose your own, pipe it in.) Set console_password_hash to:"
        );
        made
    } else {
        std::io::stdin().lines().next().context("there is no password on standard input")??
    };
    ensure!(
        password.chars().count() >= MIN_PASSWORD_CHARS,
        "use at least {MIN_PASSWORD_CHARS} characters"
    );
    say!("{}", password::hash(&password)?);
    Ok(())
}
