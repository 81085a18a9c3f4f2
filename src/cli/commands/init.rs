//! `daozhang init`

use std::path::Path;

use anyhow::{Result, ensure};
use askama::Template;

use super::sandbox;
use crate::alipay::keys;
use crate::cli::ConfigFile;
use crate::config::{Config, password, text, webhook_secret};
use crate::domain::{Product, id};
use crate::sandbox::Sandbox;
use crate::wire::client;

const PRIVATE_KEY_FILE: &str = "app.key";

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    /// Where buyers and Alipay reach this service
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080")]
    public_url: String,
    /// Your application's APPID. Without it, the config is for `daozhang sandbox`
    #[arg(long, requires = "seller_id")]
    app_id: Option<String>,
    /// Your PID: 16 digits that start with 2088
    #[arg(long, requires = "app_id")]
    seller_id: Option<String>,
    /// Those in your contract: wap (手机网站支付), page (电脑网站支付, 网站支付), precreate (订单码支付,
    /// 当面付), app (APP支付), jsapi (JSAPI支付)
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "wap", value_parser = product)]
    products: Vec<Product>,
}

fn product(name: &str) -> Result<Product, crate::domain::FieldProblem> {
    name.trim().to_lowercase().parse()
}

#[derive(Template)]
#[template(path = "config/init.toml", escape = "none")]
struct Settings {
    public_url: toml::Value,
    api_key: String,
    password_hash: String,
    webhook_secret: String,
    products: toml::Value,
    has_precreate: bool,
    /// The application's and the seller's.
    ids: Option<(toml::Value, toml::Value)>,
}

pub fn run(options: Options) -> Result<()> {
    let file = options.config.config;
    let key_file = file.with_file_name(PRIVATE_KEY_FILE);
    for path in [&file, &key_file] {
        ensure!(!path.exists(), "{} exists, and was left as it is", path.display());
    }
    let (console_password, private_key) = (password::generate(), keys::generate(2048)?);
    let settings = Settings {
        public_url: options.public_url.into(),
        api_key: id::random_hex() + &id::random_hex(),
        password_hash: password::hash(&console_password)?,
        webhook_secret: webhook_secret(),
        products: Vec::from_iter(options.products.iter().map(|it| it.as_str())).into(),
        has_precreate: options.products.contains(&Product::Precreate),
        ids: options.app_id.map(Into::into).zip(options.seller_id.map(Into::into)),
    };
    let toml = settings.render()? + "\n";
    let config = Config::parse(&toml, &file, [])?;

    std::fs::create_dir_all(std::path::absolute(&file)?.with_file_name(""))?;
    if settings.ids.is_none() {
        Sandbox::open(&file.with_file_name(sandbox::DEFAULT_FOLDER), "", 1, client::new()?)?;
    }
    text::write_private(&key_file, &private_key)?;
    text::write_private(&file, &toml)?;
    let key = keys::private_key(&private_key).map_err(anyhow::Error::msg)?;
    let public_key: String =
        keys::public_pem(&key)?.lines().filter(|line| !line.starts_with('-')).collect();

    say!("Wrote {} and {}, which only you can read.\n", file.display(), key_file.display());
    say!(
        "The console is at {}/console. Its password is shown only now: {console_password}\n",
        config.site.0
    );
    print_next_steps(&file, &public_key, &settings);
    Ok(())
}

fn print_next_steps(file: &Path, public_key: &str, settings: &Settings) {
    let is_for_sandbox = settings.ids.is_none();
    if is_for_sandbox {
        say!("To try it, run `daozhang sandbox` and `daozhang serve` in the config's folder.\n");
    }
    say!("To take real payments, open your application at open.alipay.com:");
    say!(
        "1. Under 开发设置 > 接口加签方式, choose 密钥, and paste this as the 应用公钥:\n\n{public_key}\n"
    );
    say!(
        "2. Save the 支付宝公钥 that Alipay then shows as {}.",
        file.with_file_name("alipay.pub").display()
    );
    if is_for_sandbox {
        say!(
            "   In the config, set public_url, and replace the sandbox's account with the one below it."
        );
    }
    say!(
        "3. The config has products = {}. Make that what you have signed for: it lists their names.",
        settings.products
    );
    say!("4. Run `daozhang check --online --config {}`.", file.display());
}
