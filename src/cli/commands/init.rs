//! `daozhang init`

use std::path::{Path, PathBuf};

use askama::Template;

use super::sandbox;
use crate::alipay::keys;
use crate::cli::config_file::ConfigFile;
use crate::cli::error::{CommandError, Result};
use crate::cli::language;
use crate::cli::language::text;
use crate::cli::process::say;
use crate::config::{self, Document, Sections, password, shop, webhook_secret};
use crate::domain::Lang;
use crate::domain::localized;
use crate::domain::{FieldProblem, Product, id};
use crate::wire::client;

const PRIVATE_KEY_FILE: &str = "app.key";

localized! {
    enum Help {
        PublicUrl => "买家和支付宝访问本服务的网址", "Where buyers and Alipay reach this service";
        AppId =>
            "你的应用的 APPID。不指定时，生成的配置用于 `daozhang sandbox`",
            "Your application's APPID. Without it, the config is for `daozhang sandbox`";
        SellerId => "你的 PID：以 2088 开头的 16 位数字", "Your PID: 16 digits that start with 2088";
        Products =>
            "已签约的产品，用逗号分隔：wap（手机网站支付）、page（电脑网站支付、网站支付）、precreate（订单码支付、当面付）、app（APP支付）、jsapi（JSAPI支付）、barcode（付款码支付）",
            "Those in your contract: wap (手机网站支付), page (电脑网站支付, 网站支付), precreate \
             (订单码支付, 当面付), app (APP支付), jsapi (JSAPI支付), barcode (付款码支付)";
    }
}

localized! {
    enum Output {
        Wrote { config: PathBuf, key: PathBuf } =>
            "已生成 {config} 和 {key}，只有你能读取它们。\n",
            "Wrote {config} and {key}, which only you can read.\n";
        Console { url: String, password: String } =>
            "控制台在 {url}/console。它的密码只显示这一次：{password}\n",
            "The console is at {url}/console. Its password is shown only now: {password}\n";
        TrySandbox =>
            "想先试用的话，请在配置文件所在的目录中运行 `daozhang sandbox` 和 `daozhang serve`。\n",
            "To try it, run `daozhang sandbox` and `daozhang serve` in the config's folder.\n";
        GoLive =>
            "要正式收款，请到 open.alipay.com 打开你的应用：",
            "To take real payments, open your application at open.alipay.com:";
        UploadKey { key: String } =>
            "1. 在“开发设置 > 接口加签方式”中选择“密钥”，把下面的内容粘贴为“应用公钥”：\n\n{key}\n",
            "1. Under 开发设置 > 接口加签方式, choose 密钥, and paste this as the \
             应用公钥:\n\n{key}\n";
        SaveKey { file: PathBuf } =>
            "2. 把支付宝随后显示的“支付宝公钥”保存为 {file}。",
            "2. Save the 支付宝公钥 that Alipay then shows as {file}.";
        ReplaceSandbox =>
            "   在配置文件中填好 public_url，删掉沙箱账户，启用它下面的那个账户。",
            "   In the config, set public_url, and replace the sandbox's account with the one \
             below it.";
        Products { products: String } =>
            "3. 配置文件中现在是 products = {products}。请改成你实际签约的产品，注释里列出了它们的名称。",
            "3. The config has products = {products}. Make that what you have signed for: it \
             lists their names.";
        Check { config: PathBuf } =>
            "4. 运行 `daozhang check --online --lang zh --config {config}`。",
            "4. Run `daozhang check --online --config {config}`.";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080", help = text(Help::PublicUrl))]
    public_url: String,
    #[arg(long, requires = "seller_id", help = text(Help::AppId))]
    app_id: Option<String>,
    #[arg(long, requires = "app_id", help = text(Help::SellerId))]
    seller_id: Option<String>,
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "wap", value_parser = product, help = text(Help::Products))]
    products: Vec<Product>,
}

fn product(name: &str) -> std::result::Result<Product, FieldProblem> {
    name.trim().to_lowercase().parse()
}

#[derive(Template)]
#[template(path = "config/init.toml", escape = "none")]
struct Settings {
    lang: Lang,
    public_url: toml::Value,
    number_prefix: String,
    api_key: String,
    password_hash: String,
    webhook_secret: String,
    products: toml::Value,
    has_precreate: bool,
    /// The application's and the seller's.
    ids: Option<(toml::Value, toml::Value)>,
}

pub fn run(options: Options) -> Result<()> {
    let file = options.config.path_to_write();
    let key_file = file.with_file_name(PRIVATE_KEY_FILE);
    for path in [&file, &key_file] {
        if path.exists() {
            return Err(CommandError::Exists { path: path.clone() });
        }
    }
    let console_password = password::generate();
    let private_key = keys::generate(2048)?;
    let settings = Settings {
        lang: language::current(),
        public_url: options.public_url.into(),
        number_prefix: shop::random_prefix(),
        api_key: id::random_hex() + &id::random_hex(),
        password_hash: password::hash(&console_password)?,
        webhook_secret: webhook_secret(),
        products: Vec::from_iter(options.products.iter().map(|it| it.as_str())).into(),
        has_precreate: options.products.contains(&Product::Precreate),
        ids: options.app_id.map(Into::into).zip(options.seller_id.map(Into::into)),
    };
    let toml = settings.render().map_err(CommandError::unexpected)? + "\n";
    let config = Document::parse(&toml, &file, [])?
        .config(&Sections::new())
        .map_err(|faulty| faulty.errors)?;

    std::fs::create_dir_all(std::path::absolute(&file)?.with_file_name(""))
        .map_err(|error| CommandError::cannot_write(&file, error))?;
    if settings.ids.is_none() {
        sandbox::open(&file.with_file_name(sandbox::DEFAULT_FOLDER), "", 1, client::new()?)?;
    }
    config::text::write_private(&key_file, &private_key)?;
    config::text::write_private(&file, &toml)?;
    let public_key = keys::public_half(&private_key)?;

    say(Output::Wrote { config: file.clone(), key: key_file });
    say(Output::Console { url: config.server.site.0, password: console_password });
    print_next_steps(&file, &public_key, &settings);
    Ok(())
}

fn print_next_steps(file: &Path, public_key: &str, settings: &Settings) {
    let is_for_sandbox = settings.ids.is_none();
    if is_for_sandbox {
        say(Output::TrySandbox);
    }
    say(Output::GoLive);
    say(Output::UploadKey { key: public_key.to_owned() });
    say(Output::SaveKey { file: file.with_file_name("alipay.pub") });
    if is_for_sandbox {
        say(Output::ReplaceSandbox);
    }
    say(Output::Products { products: settings.products.to_string() });
    say(Output::Check { config: file.into() });
}
