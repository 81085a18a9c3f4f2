//! The settings of one Alipay account.

use std::collections::BTreeMap;

use secrecy::SecretString;
use url::{Host, Url};

use super::{KeyFile, Result, Section};
use crate::domain::{Site, id, named};

const WAP_GATEWAY: &str = "https://wappaygw.alipay.com/service/rest.htm";
const MAPI_GATEWAY: &str = "https://mapi.alipay.com/gateway.do";
const OPENAPI_GATEWAY: &str = "https://openapi.alipay.com/gateway.do";
const OPENAPI_SANDBOX_GATEWAY: &str = "https://openapi-sandbox.dl.alipaydev.com/gateway.do";

const COMMON_KEYS: &[&str] = &["protocol", "seller_id", "gateway_url", "max_calls_per_second"];
const WAP_KEYS: &[&str] = &[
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
const OPENAPI_KEYS: &[&str] = &[
    "app_id",
    "sandbox",
    "products",
    "reconcile",
    "precreate_product_code",
    "sign_type",
    "private_key_file",
    "alipay_public_key_file",
    "app_cert_file",
    "alipay_cert_file",
    "alipay_root_cert_file",
];

pub struct AccountConfig {
    pub seller_id: String,
    pub gateway_url: Url,
    /// Applies to buyers' calls and to background calls separately, over all instances.
    pub max_calls_per_second: u32,
    pub protocol: Protocol,
}

pub enum Protocol {
    Wap(WapConfig),
    OpenApi(OpenApiConfig),
}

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

pub struct OpenApiConfig {
    pub app_id: String,
    pub private_key: KeyFile,
    pub trust: Trust,
    pub products: Vec<Product>,
    pub precreate_product_code: Option<String>,
    /// Whether to fetch the bill each morning.
    pub reconcile: bool,
}

/// How an application and Alipay know each other. Alipay's console sets one mode or the other.
pub enum Trust {
    Keys(Vec<KeyFile>),
    Certificates { app: KeyFile, alipay: Vec<KeyFile>, root: KeyFile },
}

named! {
    pub enum Product {
        Wap = "wap",
        Page = "page",
        Precreate = "precreate",
    }
}

pub fn read_all(
    root: &Section,
    public_url: &Url,
    site: &Site,
) -> Result<BTreeMap<String, AccountConfig>> {
    let mut accounts = BTreeMap::new();
    if let Some(all) = root.section("accounts")? {
        for name in all.keys() {
            if !id::is_plain(name, 32) {
                return Err(all.error(name, "must be named with 1 to 32 letters, digits, _ or -."));
            }
            let account = read(&all.require(name, Section::section)?)?;
            if let Some(problem) = account.objection(public_url, &site.notify_url(name)) {
                return Err(root.error("public_url", problem));
            }
            accounts.insert(name.to_owned(), account);
        }
    }
    if accounts.is_empty() {
        return Err(root.error("accounts", "is missing. Add a section such as [accounts.main]."));
    }
    Ok(accounts)
}

fn read(section: &Section) -> Result<AccountConfig> {
    let (protocol, seller_id, default_gateway) = match section
        .require("protocol", Section::text)?
        .to_lowercase()
        .as_str()
    {
        "wap" => {
            let wap = read_wap(section)?;
            let seller_id = user_id(section, "seller_id")?.unwrap_or(wap.partner.clone());
            (Protocol::Wap(wap), seller_id, WAP_GATEWAY)
        }
        "openapi" => {
            let openapi = Protocol::OpenApi(read_openapi(section)?);
            let gateway =
                if section.flag("sandbox")? { OPENAPI_SANDBOX_GATEWAY } else { OPENAPI_GATEWAY };
            (openapi, section.require("seller_id", user_id)?, gateway)
        }
        _ => return Err(section.error("protocol", "must be \"openapi\" or \"wap\".")),
    };
    Ok(AccountConfig {
        seller_id,
        gateway_url: gateway(section, "gateway_url", default_gateway)?,
        max_calls_per_second: section.number("max_calls_per_second", 1..=100_000)?.unwrap_or(50),
        protocol,
    })
}

fn read_wap(section: &Section) -> Result<WapConfig> {
    section.allow(&[COMMON_KEYS, WAP_KEYS].concat())?;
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

fn read_openapi(section: &Section) -> Result<OpenApiConfig> {
    section.allow(&[COMMON_KEYS, OPENAPI_KEYS].concat())?;
    section.checked("sign_type", "must be \"RSA2\".", |text| {
        text.eq_ignore_ascii_case("rsa2").then_some(())
    })?;
    let app_id = section.require("app_id", |section, key| {
        section.checked(key, "must be the digits of the application's APPID.", |text| {
            (text.len() <= 32 && text.bytes().all(|b| b.is_ascii_digit())).then(|| text.to_owned())
        })
    })?;
    // "wap.pay" and "alipay.trade.wap.pay" mean "wap".
    let product = |name: &String| {
        let name = name.to_lowercase();
        section
            .choose("products", name.trim_start_matches("alipay.trade.").trim_end_matches(".pay"))
    };
    let products: Vec<Product> =
        section.list("products")?.iter().map(product).collect::<Result<_>>()?;
    Ok(OpenApiConfig {
        app_id,
        private_key: section.require("private_key_file", Section::file)?,
        trust: read_trust(section)?,
        reconcile: section.text("reconcile")?.is_none() || section.flag("reconcile")?,
        products: if products.is_empty() { vec![Product::Wap] } else { products },
        precreate_product_code: section
            .text("precreate_product_code")?
            .map(|code| code.to_uppercase()),
    })
}

fn read_trust(section: &Section) -> Result<Trust> {
    let key = "alipay_public_key_file";
    let uses_certificates = section.keys().any(|key| key.ends_with("cert_file"));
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

fn user_id(section: &Section, key: &str) -> Result<Option<String>> {
    section.checked(
        key,
        "must be 16 digits that start with 2088 (合作者身份, or PID).",
        |text| {
            let is_digits = text.bytes().all(|b| b.is_ascii_digit());
            (is_digits && text.len() == 16 && text.starts_with("2088")).then(|| text.to_owned())
        },
    )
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

/// Alipay's kits print their gateways with a trailing `?`. That, a query or a slash is dropped.
fn gateway(section: &Section, key: &str, default: &str) -> Result<Url> {
    let mut url = match section.url(key)? {
        Some(url) => url,
        None => default.parse().map_err(|error| section.error(key, error))?,
    };
    let path = url.path().trim_end_matches('/').to_owned();
    url.set_path(&path);
    url.set_query(None);
    Ok(url)
}

impl AccountConfig {
    /// Whether its gateway is Alipay's real one, and no sandbox.
    pub fn is_live(&self) -> bool {
        self.gateway_url
            .domain()
            .is_some_and(|name| name.trim_end_matches('.').ends_with(".alipay.com"))
    }

    /// Why Alipay's real gateway would refuse our address, or never reach it.
    fn objection(&self, public_url: &Url, notify_url: &str) -> Option<String> {
        if !self.is_live() {
            return None;
        }
        let max_len = match self.protocol {
            Protocol::Wap(_) => 200,
            Protocol::OpenApi(_) => 256,
        };
        if notify_url.len() > max_len {
            return Some(format!("is too long: Alipay takes URLs of up to {max_len} characters."));
        }
        is_local(public_url).then(|| {
            "is a local address, which Alipay refuses or cannot reach. Use the address at which \
             the internet reaches this service, or set gateway_url to a `daozhang sandbox`."
                .to_owned()
        })
    }
}

fn is_local(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            let name = name.trim_end_matches('.');
            !name.contains('.') || [".localhost", ".local"].iter().any(|end| name.ends_with(end))
        }
        Some(Host::Ipv4(ip)) => {
            ip.is_loopback() || ip.is_private() || ip.is_link_local() || ip.is_unspecified()
        }
        Some(Host::Ipv6(ip)) => {
            ip.is_loopback()
                || ip.is_unique_local()
                || ip.is_unicast_link_local()
                || ip.is_unspecified()
        }
        None => true,
    }
}
