//! `daozhang shop add`

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use askama::Template;

use crate::cli::config_file::{ConfigFile, stored_sections};
use crate::cli::error::{CommandError, Result};
use crate::cli::language;
use crate::cli::language::text;
use crate::cli::process::{remark, say};
use crate::config::text::{decode, encode_like, read_bytes};
use crate::config::{self, Config, ConfigError, Document, Sections, Shop, epay, shop};
use crate::domain::Lang;
use crate::domain::localized;
use crate::domain::{DEFAULT_SHOP, id};

const FIRST_PID: u32 = 1001;

localized! {
    enum Help {
        Shop => "商店的简称，以后不能再改，例如 blog", "A short name that never changes, such as blog";
        Epay =>
            "商店程序使用易支付接口，这是它的域名。有多个域名时请重复这个选项",
            "It runs software for EPay (易支付), at this host. Repeat it for each further host";
        Name => "显示在买家付款页顶部的名称", "What heads its buyers' pages";
        Account => "只允许这家商店使用这个支付宝账户", "The only account that it may use";
        Add =>
            "把商店添加到配置文件，并显示要填到商店后台的内容",
            "Add a shop to the config, and print what to enter in its software";
    }
}

localized! {
    enum Output {
        Added { shop: String, file: PathBuf } =>
            "已把商店 {shop} 添加到 {file}。\n",
            "Added shop {shop} to {file}.\n";
        ApiShop { shop: String, url: String, key: String } =>
            "请让 daozhang 重新读取配置（systemctl reload daozhang），或重启它。之后商店就可以用这个 API 密钥调用 {url}/v1：\n\n  {key}\n\n它的 Webhook 请配置在 [[shops.{shop}.webhooks]] 中。",
            "Reload daozhang (systemctl reload daozhang), or restart it. The shop then calls {url}/v1 \
             with this API key:\n\n  {key}\n\nIts webhooks go under [[shops.{shop}.webhooks]].";
        EpayShop =>
            "请让 daozhang 重新读取配置（systemctl reload daozhang），或重启它，然后把下面三项填入商店后台的易支付设置。\n",
            "Reload daozhang (systemctl reload daozhang), or restart it. Then enter these in the shop's \
             EPay settings.\n";
        Address { url: String } => "  接口地址  {url}/", "  接口地址 address  {url}/";
        Pid { pid: u32 } => "  商户ID    {pid}", "  商户ID   pid      {pid}";
        Key { key: String } => "  商户密钥  {key}\n", "  商户密钥 key      {key}\n";
        WholeUrl { url: String } =>
            "如果商店要求填写完整的网址，请填 {url}/submit.php",
            "If the shop asks for a whole URL, it is {url}/submit.php";
        WorldReadable { file: PathBuf } =>
            "这台机器上的所有用户都能读到密钥。请运行：chmod o-r {file}",
            "Every user of this machine can read the key. Run: chmod o-r {file}";
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(about = text(Help::Add))]
    Add(Options),
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(value_name = "SHOP", help = text(Help::Shop))]
    shop: String,
    #[arg(long, value_name = "HOST", value_delimiter = ',', help = text(Help::Epay))]
    epay: Vec<String>,
    #[arg(long, value_name = "TEXT", help = text(Help::Name))]
    name: Option<String>,
    #[arg(long, value_name = "NAME", help = text(Help::Account))]
    account: Option<String>,
    #[command(flatten)]
    config: ConfigFile,
}

#[derive(Template)]
#[template(path = "config/shop.toml", escape = "none")]
struct Section {
    lang: Lang,
    name: String,
    title: Option<toml::Value>,
    account: Option<toml::Value>,
    default_account: Option<String>,
    /// Where the top level has a prefix, to keep this installation apart from another.
    prefix: Option<String>,
    key: String,
    pid: u32,
    /// `None` for a shop that uses the API.
    hosts: Option<toml::Value>,
}

pub async fn run(Command::Add(options): Command) -> Result<()> {
    let path = &options.config.locate().path;
    let opened = File::options().append(true).open(path);
    let mut file = opened.map_err(|error| CommandError::NoConfigToChange {
        path: path.clone(),
        why: error.into(),
    })?;
    file.lock()?;
    let bytes = read_bytes(path).map_err(|problem| ConfigError::new(path.display(), problem))?;
    let document = |more: &[u8]| {
        Document::parse(&decode(&[&bytes, more].concat()), path, config::environment())
    };
    let stored = match document(b"").ok().filter(|document| document.server().is_ok()) {
        Some(document) => stored_sections(&document).await?,
        None => Sections::new(),
    };
    let parse = |more: &[u8]| document(more)?.config(&stored).map_err(|faulty| faulty.errors);
    // A fault that the new shop does not mend shows again below.
    let mut section = Section::new(&options, parse(b"").ok().as_ref())?;
    let try_with = |section: &Section| {
        let rendered = section.render().map_err(CommandError::unexpected)?;
        let addition = encode_like(&bytes, &format!("\n{rendered}\n"));
        let config = parse(&addition).map_err(|errors| CommandError::LeftAsItIs {
            path: path.clone(),
            why: Box::new(errors.into()),
        })?;
        Result::Ok((addition, config))
    };
    // A later change in the console must not move this shop's money.
    if !stored.is_empty() {
        let (_, config) = try_with(&section)?;
        section.default_account =
            config.shops.get(&section.name).map(|it| it.default_account.clone());
    }
    let (addition, config) = try_with(&section)?;
    append(&mut file, &addition).map_err(|error| CommandError::cannot_write(path, error))?;

    say(Output::Added { shop: section.name.clone(), file: path.clone() });
    print_next_steps(&section, &config.server.site.0);
    warn_if_readable(&file, path)
}

impl Section {
    fn new(options: &Options, config: Option<&Config>) -> Result<Self> {
        let name = options.shop.to_lowercase();
        let shops = config.map(|config| &config.shops);
        if let Some(problem) = shop::name_problem(&name) {
            return Err(CommandError::BadShopName { name, problem: problem.into() });
        }
        if shops.is_some_and(|shops| shops.get(&name).is_some()) {
            return Err(CommandError::ShopExists { name });
        }
        let host = |typed: &String| epay::typed_host(typed).ok_or(CommandError::NotAHost);
        let hosts = options.epay.iter().map(host).collect::<Result<Vec<_>>>()?;
        let pid = |shop: &Shop| Some(shop.epay.as_ref()?.pid);
        let last_pid = shops.and_then(|shops| shops.iter().filter_map(pid).max());
        let top = shops.and_then(|shops| shops.get(DEFAULT_SHOP)).map(|it| &it.number_prefix);
        let prefix = top.filter(|top| !top.is_empty()).map(|top| {
            let joined = format!("{top}{name}_");
            if shop::is_prefix(&joined) { joined } else { shop::random_prefix() }
        });
        Ok(Self {
            lang: language::current(),
            name,
            prefix,
            title: options.name.as_deref().map(Into::into),
            account: options.account.as_deref().map(Into::into),
            default_account: None,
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
    let url = || public_url.to_owned();
    if hosts.is_none() {
        return say(Output::ApiShop { shop: name.clone(), url: url(), key: key.clone() });
    }
    say(Output::EpayShop);
    say(Output::Address { url: url() });
    say(Output::Pid { pid: *pid });
    say(Output::Key { key: key.clone() });
    say(Output::WholeUrl { url: url() });
}

fn warn_if_readable(file: &File, path: &Path) -> Result<()> {
    if file.metadata()?.permissions().mode() & 0o004 != 0 {
        remark(Output::WorldReadable { file: path.into() });
    }
    Ok(())
}
