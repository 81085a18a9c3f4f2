//! `daozhang explain`

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use crate::alipay::explain;
use crate::cli::config_file::{ConfigFile, account_name};
use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process::{remark, say};
use crate::domain::AnomalyCause;
use crate::domain::localized;
use crate::payments;
use crate::settings::load_accounts;
use crate::wire::client;

const MAX_BYTES: u64 = 64 * 1024;

localized! {
    enum Help {
        Account => "这条消息本应发给哪个账户", "The account that the message was meant for";
        File =>
            "通知的请求体、同步返回的链接，或支付宝的答复。不指定时从标准输入读取",
            "A notification's body, a return URL or a reply. Default: standard input";
    }
}

localized! {
    enum Output {
        Paste =>
            "请粘贴消息，然后按回车和 Ctrl-D。很长的消息最好存成文件。",
            "Paste the message, then press Enter and Ctrl-D. A long one is safer in a file.";
        Kind { kind: explain::Kind } => "消息类型：{kind}", "Message: {kind}";
        SignedText { content: String } => "被签名的内容：\n{content}", "Signed text:\n{content}";
        Verifies { account: String } =>
            "\n用账户 {account} 验签通过。",
            "\nIt verifies for account {account}.";
        DoesNotVerify { account: String } =>
            "\n用账户 {account} 验签不通过。",
            "\nIt does not verify for account {account}.";
        Rejected { cause: Box<AnomalyCause> } =>
            "尽管如此，它仍然不会入账。{cause}",
            "It would be rejected all the same. {cause}";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[arg(long, value_name = "NAME", help = text(Help::Account))]
    account: String,
    #[arg(help = text(Help::File))]
    file: Option<PathBuf>,
}

/// Says whether the message verifies.
pub async fn run(options: &Options) -> Result<bool> {
    let config = options.config.load().await?;
    let name = account_name(&config, &options.account)?;
    let accounts = load_accounts(&config.accounts, &client::new()?, &BTreeMap::new())?;
    let account = accounts.get(&name).ok_or(payments::Error::NotFound("account"))?;
    let diagnosis = explain::explain(account, accounts.values(), &read(options)?);

    say(Output::Kind { kind: diagnosis.kind });
    if let Some(content) = diagnosis.signed_text {
        say(Output::SignedText { content });
    }
    let verifies = diagnosis.causes.is_empty();
    if verifies {
        say(Output::Verifies { account: name });
    } else {
        say(Output::DoesNotVerify { account: name });
    }
    diagnosis.causes.into_iter().for_each(say);
    if let Some(cause) = diagnosis.rejection {
        say(Output::Rejected { cause: cause.into() });
    }
    Ok(verifies)
}

fn read(options: &Options) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = match options.file.as_ref().filter(|path| path.as_os_str() != "-") {
        Some(path) => {
            Box::new(File::open(path).map_err(|error| CommandError::cannot_open(path, error))?)
        }
        None => {
            if std::io::stdin().is_terminal() {
                remark(Output::Paste);
            }
            Box::new(std::io::stdin())
        }
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(CommandError::MessageTooLarge);
    }
    Ok(bytes)
}
