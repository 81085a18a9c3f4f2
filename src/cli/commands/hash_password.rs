//! `daozhang hash-password`

use std::io::IsTerminal;

use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process::{self, remark, say};
use crate::config::operator;
use crate::config::password;
use crate::config::totp::Totp;
use crate::domain::localized;

localized! {
    enum Help {
        Totp =>
            "同时生成动态验证码的密钥，它在身份验证器中显示为 NAME",
            "Also make a secret for an authenticator app, which will list it under NAME";
    }
}

localized! {
    enum Output {
        Scan { picture: String, section: String } =>
            "{picture}\n请用身份验证器扫码，或在其中手动输入 totp_secret。\n然后把下面两行放在 [operators.{section}] 一节中，并加上 role：\n",
            "{picture}\nScan this with an authenticator app, or type totp_secret into it.\nThen \
             put these lines under [operators.{section}], with a role:\n";
        NewPassword { password: String } =>
            "你的新密码是 {password}\n（想自己设定密码，请通过管道传入。）下面是要填进配置文件的内容：",
            "Your new password is {password}\n(To choose your own, pipe it in.) For the config:";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "operator", help = text(Help::Totp))]
    totp: Option<String>,
}

/// What belongs in the config goes to standard output, and what is for the person does not.
pub fn run(options: Options) -> Result<()> {
    if options.totp.as_deref().is_some_and(|name| !operator::is_name(name)) {
        return Err(CommandError::BadOperatorName);
    }
    let hash = password::hash(&password()?)?;
    let Some(name) = options.totp else {
        say(hash);
        return Ok(());
    };
    let totp = Totp::generate(&name);
    remark(Output::Scan { picture: process::qr_picture(&totp.url()?)?, section: toml_key(&name) });
    say(format!("password_hash = \"{hash}\"\ntotp_secret = \"{}\"", totp.secret()));
    Ok(())
}

/// Reads one from standard input, or makes one up for someone at a terminal.
fn password() -> Result<String> {
    if std::io::stdin().is_terminal() {
        let made = password::generate();
        remark(Output::NewPassword { password: made.clone() });
        return Ok(made);
    }
    let line = std::io::stdin().lines().next().ok_or(CommandError::NoPassword)??;
    if line.chars().count() < password::MIN_CHARS {
        return Err(CommandError::ShortPassword { min: password::MIN_CHARS });
    }
    Ok(line)
}

fn toml_key(name: &str) -> String {
    if name.is_ascii() { name.to_owned() } else { format!("\"{name}\"") }
}
