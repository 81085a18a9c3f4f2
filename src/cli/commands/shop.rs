//! `daozhang shop add`

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use askama::Template;

use crate::cli::ConfigFile;
use crate::config::sections::{epay, shop};
use crate::config::{self, Config, Shop, text};
use crate::domain::{DEFAULT_SHOP, id};

const FIRST_PID: u32 = 1001;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a shop to the config, and print what to enter in its software
    Add(Options),
}

#[derive(clap::Args)]
pub struct Options {
    /// A short name that never changes, such as blog
    #[arg(value_name = "SHOP")]
    shop: String,
    /// It runs software for EPay (易支付), at this host. Repeat it for each further host
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    epay: Vec<String>,
    /// What heads its buyers' pages
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// The only account that it may use
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    #[command(flatten)]
    config: ConfigFile,
}

#[derive(Template)]
#[template(path = "config/shop.toml", escape = "none")]
struct Section {
    name: String,
    title: Option<toml::Value>,
    account: Option<toml::Value>,
    /// Where the top level has a prefix, to keep this installation apart from another.
    prefix: Option<String>,
    key: String,
    pid: u32,
    /// `None` for a shop that uses the API.
    hosts: Option<toml::Value>,
}

pub fn run(Command::Add(options): Command) -> Result<()> {
    let path = &options.config.config;
    let mut file = File::options().append(true).open(path).with_context(|| {
        format!("cannot change {}. `daozhang init` writes a first config", path.display())
    })?;
    file.lock()?;
    let bytes =
        text::read_bytes(path).map_err(|problem| anyhow!("{} {problem}", path.display()))?;
    let parse = |more: &[u8]| {
        Config::parse(&text::decode(&[&bytes, more].concat()), path, config::environment())
    };

    // A config that has no shop yet is not valid. Any other fault in it shows again below.
    let section = Section::new(&options, parse(b"").ok().as_ref())?;
    let addition = text::encode_like(&bytes, &format!("\n{}\n", section.render()?));
    let config =
        parse(&addition).with_context(|| format!("{} was left as it is", path.display()))?;
    append(&mut file, &addition).with_context(|| format!("cannot write {}", path.display()))?;

    say!("Added shop {} to {}.\n", section.name, path.display());
    print_next_steps(&section, &config.site.0);
    warn_if_readable(&file, path)
}

impl Section {
    fn new(options: &Options, config: Option<&Config>) -> Result<Self> {
        let (name, shops) = (options.shop.to_lowercase(), config.map(|config| &config.shops));
        if let Some(problem) = shop::objection_to_name(&name) {
            bail!("the shop {name:?} {problem}");
        }
        ensure!(
            shops.is_none_or(|shops| shops.get(&name).is_none()),
            "there is a shop {name} already. Its pid and key are in the config, under [shops.{name}]"
        );
        let host = |typed: &String| {
            epay::typed_host(typed)
                .context("--epay must be a host in full, such as blog.example.com")
        };
        let hosts = options.epay.iter().map(host).collect::<Result<Vec<_>>>()?;
        let pid = |shop: &Shop| Some(shop.epay.as_ref()?.pid);
        let last_pid = shops.and_then(|shops| shops.iter().filter_map(pid).max());
        let top = shops.and_then(|shops| shops.get(DEFAULT_SHOP)).map(|it| &it.number_prefix);
        let prefix = top.filter(|top| !top.is_empty()).map(|top| {
            let joined = format!("{top}{name}_");
            if shop::is_prefix(&joined) { joined } else { format!("{:.8}_", id::random_hex()) }
        });
        Ok(Self {
            name,
            prefix,
            title: options.name.as_deref().map(Into::into),
            account: options.account.as_deref().map(Into::into),
            key: id::random_hex(),
            pid: last_pid.map_or(FIRST_PID, |last| FIRST_PID.max(last + 1)),
            hosts: (!hosts.is_empty()).then(|| hosts.into()),
        })
    }
}

/// In place, so that the file keeps its owner, its links and all that is in it.
fn append(file: &mut File, bytes: &[u8]) -> std::io::Result<()> {
    let length = file.seek(SeekFrom::End(0))?;
    file.write_all(bytes).and_then(|()| file.sync_all()).inspect_err(|_| drop(file.set_len(length)))
}

fn print_next_steps(Section { name, key, pid, hosts, .. }: &Section, public_url: &str) {
    if hosts.is_none() {
        say!("Restart daozhang. The shop then calls {public_url}/v1 with this API key:\n");
        say!("  {key}\n\nIts webhooks go under [[shops.{name}.webhooks]].");
        return;
    }
    say!("Restart daozhang, and enter these in the shop's EPay settings.");
    say!("请重启 daozhang，然后把下面三项填入商店后台的易支付设置。\n");
    say!("  接口地址 address  {public_url}/");
    say!("  商户ID   pid      {pid}");
    say!("  商户密钥 key      {key}\n");
    say!("If the shop asks for a whole URL, it is {public_url}/submit.php");
}

fn warn_if_readable(file: &File, path: &Path) -> Result<()> {
    if file.metadata()?.permissions().mode() & 0o004 != 0 {
        eprintln!("Every user of this machine can read the key. Run: chmod o-r {}", path.display());
    }
    Ok(())
}
