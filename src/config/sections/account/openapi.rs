//! The settings of an OpenAPI account.

use secrecy::SecretString;

use super::gateway::COMMON_KEYS;
use crate::config::error::SettingProblem;
use crate::config::source::key_file::KeyFile;
use crate::config::source::section::Section;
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
    // For the console: the first of Alipay's keys or certificates is the new one.
    "overlap",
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
    /// The mini-program that `jsapi` trades are paid in. A service provider's application is never
    /// that, so with a token it has no default.
    pub op_app_id: Option<String>,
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

pub fn default_gateway(section: &Section) -> &'static str {
    if section.flag("sandbox") { SANDBOX_GATEWAY } else { GATEWAY }
}

pub fn read(section: &Section) -> Option<OpenApiConfig> {
    section.allow(&[COMMON_KEYS, KEYS].concat());
    if section.text("sign_type").is_some_and(|name| !name.eq_ignore_ascii_case("rsa2")) {
        section.report("sign_type", SettingProblem::NotRsa2);
    }
    let app_id = section.require("app_id", application);
    let app_auth_token = section.secret("app_auth_token");
    let op_app_id =
        application(section, "op_app_id").or(app_id.clone().filter(|_| app_auth_token.is_none()));
    let private_key = section.require("private_key_file", Section::file);
    let trust = trust(section);
    Some(OpenApiConfig {
        products: products(section),
        precreate_product_code: section
            .text("precreate_product_code")
            .map(|code| code.to_uppercase()),
        app_auth_token,
        // Alipay's sandbox has only one fixed bill, of years ago.
        reconcile: match section.text("reconcile") {
            Some(_) => section.flag("reconcile"),
            None => !section.flag("sandbox"),
        },
        app_id: app_id.unwrap_or_default(),
        op_app_id,
        private_key: private_key?,
        trust: trust?,
    })
}

/// "wap.pay" and "alipay.trade.wap.pay" mean "wap".
pub fn product_name(written: &str) -> String {
    let name = written.to_lowercase();
    match name.trim_start_matches("alipay.trade.").trim_end_matches(".pay") {
        "pay" | "bar_code" => Product::Barcode.to_string(),
        "create" => Product::Jsapi.to_string(),
        name => name.to_owned(),
    }
}

fn products(section: &Section) -> Vec<Product> {
    let product = |name: &String| section.choose("products", &product_name(name));
    let listed = Vec::from_iter(section.list("products").iter().filter_map(product));
    if listed.is_empty() { vec![Product::Wap] } else { listed }
}

fn application(section: &Section, key: &str) -> Option<String> {
    section.checked(key, SettingProblem::NotAnAppId, |text| {
        (text.len() <= 32 && text.bytes().all(|b| b.is_ascii_digit())).then(|| text.to_owned())
    })
}

fn trust(section: &Section) -> Option<Trust> {
    let key = "alipay_public_key_file";
    let uses_certificates =
        section.keys().any(|key| key.ends_with("_cert_file") || key.ends_with("_cert"));
    match (section.files(key), uses_certificates) {
        (Some(files), false) => Some(Trust::Keys(files)),
        (None, true) => {
            let app = section.require("app_cert_file", Section::file);
            let alipay = section.require("alipay_cert_file", Section::files);
            let root = section.require("alipay_root_cert_file", Section::file);
            Some(Trust::Certificates { app: app?, alipay: alipay?, root: root? })
        }
        _ => section.reject(key, SettingProblem::KeysOrCertificates),
    }
}
