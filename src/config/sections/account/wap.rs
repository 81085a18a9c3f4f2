//! The settings of a WAP account.

use secrecy::SecretString;
use url::Url;

use super::gateway::{COMMON_KEYS, gateway_url, user_id};
use crate::config::error::SettingProblem;
use crate::config::source::key_file::KeyFile;
use crate::config::source::section::Section;

pub const GATEWAY: &str = "https://wappaygw.alipay.com/service/rest.htm";
const MAPI_GATEWAY: &str = "https://mapi.alipay.com/gateway.do";

const KEYS: &[&str] = &[
    "partner",
    "seller_account_name",
    "sign_type",
    "md5_key",
    "private_key_file",
    "alipay_public_key_file",
    "query",
    "notify_verify",
    "mapi_url",
    "mapi_public_key_file",
];

pub struct WapConfig {
    pub partner: String,
    pub seller_account_name: String,
    pub signing: WapSigning,
    pub query: bool,
    pub notify_verify: bool,
    pub mapi_url: Url,
}

pub enum WapSigning {
    Md5(SecretString),
    Rsa { private_key: KeyFile, alipay_key: KeyFile, mapi_key: Option<KeyFile> },
}

pub fn read(section: &Section) -> Option<WapConfig> {
    section.allow(&[COMMON_KEYS, KEYS].concat());
    let partner = section.require("partner", user_id);
    let seller_account_name = section.require("seller_account_name", seller_login);
    let query = section.flag("query");
    let signing = signing(section, query);
    Some(WapConfig {
        query,
        notify_verify: section.flag("notify_verify"),
        mapi_url: gateway_url(section, "mapi_url", MAPI_GATEWAY)?,
        partner: partner.unwrap_or_default(),
        seller_account_name: seller_account_name?,
        signing: signing?,
    })
}

fn seller_login(section: &Section, key: &str) -> Option<String> {
    section.checked(key, SettingProblem::NotASellerLogin, |name| {
        (name.len() <= 100 && !name.contains(['&', '＆', '<', '>'])).then(|| name.to_owned())
    })
}

fn signing(section: &Section, can_query: bool) -> Option<WapSigning> {
    match section.require("sign_type", Section::text)?.to_lowercase().as_str() {
        "md5" => section.require("md5_key", md5_key).map(WapSigning::Md5),
        "rsa" | "0001" => {
            let private_key = section.require("private_key_file", Section::file);
            let alipay_key = section.require("alipay_public_key_file", Section::file);
            let mapi_key = if can_query { mapi_key(section) } else { None };
            Some(WapSigning::Rsa { private_key: private_key?, alipay_key: alipay_key?, mapi_key })
        }
        _ => section.reject("sign_type", SettingProblem::NotAWapSignType),
    }
}

fn md5_key(section: &Section, key: &str) -> Option<SecretString> {
    section.checked(key, SettingProblem::NotAnMd5Key, |text| {
        (text.len() == 32 && text.bytes().all(|b| b.is_ascii_alphanumeric())).then(|| text.into())
    })
}

fn mapi_key(section: &Section) -> Option<KeyFile> {
    let key = "mapi_public_key_file";
    section.file(key).or_else(|| section.reject(key, SettingProblem::MissingMapiKey))
}
