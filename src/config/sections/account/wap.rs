//! The settings of a WAP account.

use secrecy::SecretString;
use url::Url;

use super::{COMMON_KEYS, gateway, user_id};
use crate::config::{KeyFile, Result, Section};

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

pub fn read(section: &Section) -> Result<WapConfig> {
    section.allow(&[COMMON_KEYS, KEYS].concat())?;
    let partner = section.require("partner", user_id)?;
    let seller_account_name = section.require("seller_account_name", |section, key| {
        let problem = "must be the seller's Alipay login: an email address or a phone number.";
        section.checked(key, problem, |name| {
            (name.len() <= 100 && !name.contains(['&', '＆', '<', '>'])).then(|| name.to_owned())
        })
    })?;
    let query = section.flag("query")?;
    let signing = match section.require("sign_type", Section::text)?.to_lowercase().as_str() {
        "md5" => WapSigning::Md5(section.require("md5_key", md5_key)?),
        "rsa" | "0001" => WapSigning::Rsa {
            private_key: section.require("private_key_file", Section::file)?,
            alipay_key: section.require("alipay_public_key_file", Section::file)?,
            mapi_key: query.then(|| mapi_key(section)).transpose()?,
        },
        _ => return Err(section.error("sign_type", "must be \"RSA\" or \"MD5\".")),
    };
    Ok(WapConfig {
        partner,
        seller_account_name,
        signing,
        query,
        notify_verify: section.flag("notify_verify")?,
        mapi_url: gateway(section, "mapi_url", MAPI_GATEWAY)?,
    })
}

fn md5_key(section: &Section, key: &str) -> Result<Option<SecretString>> {
    section.checked(key, "must be the 32 letters and digits of Alipay's 安全校验码.", |text| {
        (text.len() == 32 && text.bytes().all(|b| b.is_ascii_alphanumeric())).then(|| text.into())
    })
}

fn mapi_key(section: &Section) -> Result<KeyFile> {
    let problem = "is missing. With RSA, query replies are signed by Alipay's mapi key, which is \
                   not the WAP gateway's.";
    section
        .file("mapi_public_key_file")?
        .ok_or_else(|| section.error("mapi_public_key_file", problem))
}
