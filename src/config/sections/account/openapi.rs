//! The settings of an OpenAPI account.

use secrecy::SecretString;

use super::COMMON_KEYS;
use crate::config::{KeyFile, Result, Section};
use crate::domain::Product;

const GATEWAY: &str = "https://openapi.alipay.com/gateway.do";
const SANDBOX_GATEWAY: &str = "https://openapi-sandbox.dl.alipaydev.com/gateway.do";

const KEYS: &[&str] = &[
    "app_id",
    "sandbox",
    "products",
    "reconcile",
    "precreate_product_code",
    "op_app_id",
    "app_auth_token",
    "sign_type",
    "private_key_file",
    "alipay_public_key_file",
    "app_cert_file",
    "alipay_cert_file",
    "alipay_root_cert_file",
];

pub struct OpenApiConfig {
    pub app_id: String,
    pub private_key: KeyFile,
    pub trust: Trust,
    pub products: Vec<Product>,
    pub precreate_product_code: Option<String>,
    /// The mini-program that `jsapi` trades are paid in.
    pub op_app_id: String,
    /// With it, `app_id` is a service provider's, which acts for the seller.
    pub app_auth_token: Option<SecretString>,
    /// Whether to fetch the bill each morning.
    pub reconcile: bool,
}

/// How an application and Alipay know each other. Alipay's console sets one mode or the other.
pub enum Trust {
    Keys(Vec<KeyFile>),
    Certificates { app: KeyFile, alipay: Vec<KeyFile>, root: KeyFile },
}

pub fn default_gateway(section: &Section) -> Result<&'static str> {
    Ok(if section.flag("sandbox")? { SANDBOX_GATEWAY } else { GATEWAY })
}

pub fn read(section: &Section) -> Result<OpenApiConfig> {
    section.allow(&[COMMON_KEYS, KEYS].concat())?;
    section.checked("sign_type", "must be \"RSA2\".", |text| {
        text.eq_ignore_ascii_case("rsa2").then_some(())
    })?;
    let app_id = section.require("app_id", application)?;
    // "wap.pay" and "alipay.trade.wap.pay" mean "wap".
    let product = |name: &String| {
        let name = name.to_lowercase();
        let name = name.trim_start_matches("alipay.trade.").trim_end_matches(".pay");
        section.choose("products", if name == "create" { "jsapi" } else { name })
    };
    let products: Vec<Product> =
        section.list("products")?.iter().map(product).collect::<Result<_>>()?;
    Ok(OpenApiConfig {
        op_app_id: application(section, "op_app_id")?.unwrap_or(app_id.clone()),
        app_id,
        app_auth_token: section.secret("app_auth_token")?,
        private_key: section.require("private_key_file", Section::file)?,
        trust: read_trust(section)?,
        // Alipay's sandbox has only one fixed bill, of years ago.
        reconcile: match section.text("reconcile")? {
            Some(_) => section.flag("reconcile")?,
            None => !section.flag("sandbox")?,
        },
        products: if products.is_empty() { vec![Product::Wap] } else { products },
        precreate_product_code: section
            .text("precreate_product_code")?
            .map(|code| code.to_uppercase()),
    })
}

fn application(section: &Section, key: &str) -> Result<Option<String>> {
    section.checked(key, "must be the digits of the application's APPID.", |text| {
        (text.len() <= 32 && text.bytes().all(|b| b.is_ascii_digit())).then(|| text.to_owned())
    })
}

fn read_trust(section: &Section) -> Result<Trust> {
    let key = "alipay_public_key_file";
    let uses_certificates =
        section.keys().any(|key| key.ends_with("_cert_file") || key.ends_with("_cert"));
    match (section.files(key)?, uses_certificates) {
        (Some(files), false) => Ok(Trust::Keys(files)),
        (None, true) => Ok(Trust::Certificates {
            app: section.require("app_cert_file", Section::file)?,
            alipay: section.require("alipay_cert_file", Section::files)?,
            root: section.require("alipay_root_cert_file", Section::file)?,
        }),
        _ => Err(section.error(
            key,
            "must be set in key mode (密钥), and left out in certificate mode (证书), which takes \
             app_cert_file, alipay_cert_file and alipay_root_cert_file.",
        )),
    }
}
