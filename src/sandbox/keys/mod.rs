//! The sandbox's one merchant, and the keys of both sides.

pub mod authority;

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use anyhow::Result;
use rsa::pkcs8::{EncodePrivateKey, LineEnding};
use rsa::{PrivateKey, PublicKey};

use crate::alipay::keys;
use crate::alipay::openapi::{Signer, Verifier, certs};
use crate::alipay::wap::Keyring;
use crate::config::{ConfigError, KeyProblem, text};
use crate::domain::id;

pub const PARTNER: &str = "2088000000000001";
pub const KEY_MODE_APP: &str = "2021000000000001";
pub const CERT_MODE_APP: &str = "2021000000000002";
/// A service provider's, which needs an `app_auth_token` and then acts for the key-mode one.
pub const PROVIDER_APP: &str = "2021000000000003";
pub const SELLER_EMAIL: &str = "seller@example.com";
pub const BUYER_ID: &str = "2088000000009999";
pub const OTHER_BUYER_ID: &str = "2088000000008888";
pub const BUYER_EMAIL: &str = "buyer@example.com";

pub struct Identity {
    folder: Folder,
    md5_key: String,
    pub md5: Keyring,
    pub wap_rsa: Keyring,
    pub mapi_rsa: Keyring,
    pub alipay: Signer,
    /// All applications have these keys: the folder's, and those that have been uploaded.
    app_keys: RwLock<Vec<Verifier>>,
    /// Serial digests.
    pub app_cert_sn: String,
    pub alipay_cert_sn: String,
    pub root_cert_sn: String,
}

impl Identity {
    pub fn open(dir: &Path) -> Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
        let turn = File::open(dir)?;
        turn.lock()?;

        let folder = Folder(dir.canonicalize()?);
        let md5_key = folder.keep("md5.key", || Ok(id::random_hex()))?.trim().to_owned();
        let merchant = folder.public_key("wap-merchant", 1024)?;
        let app = folder.public_key("app", 2048)?;
        let alipay = folder.key_pair("alipay", 2048)?;
        let authority = folder.key_pair("root", 2048)?.to_pkcs8_pem(LineEnding::LF)?;
        let roots = folder.keep("root.crt", || authority::roots(&authority))?;
        let certified = |name, key| {
            let pem = folder.keep(name, || authority::issue(&authority, name, key))?;
            let first = certs::first(&pem).map_err(|problem| ConfigError::new(name, problem))?;
            anyhow::Ok(first.serial_digest)
        };
        Ok(Self {
            alipay: Signer::new(&alipay)
                .map_err(|problem| ConfigError::new("alipay.key", problem))?,
            app_keys: RwLock::new(vec![
                Verifier::new(&app).map_err(|problem| ConfigError::new("app.pub", problem))?,
            ]),
            app_cert_sn: certified("app.crt", &app)?,
            alipay_cert_sn: certified("alipay.crt", alipay.as_public_key())?,
            root_cert_sn: certs::root_digest(&roots)
                .map_err(|problem| ConfigError::new("root.crt", problem))?,
            md5: Keyring::Md5(md5_key.as_str().into()),
            wap_rsa: Keyring::rsa(&folder.key_pair("wap-alipay", 1024)?, merchant.clone()),
            mapi_rsa: Keyring::rsa(&folder.key_pair("mapi-alipay", 1024)?, merchant),
            md5_key,
            folder,
        })
    }

    pub fn add_app_key(&self, public_key: &str) -> Result<(), KeyProblem> {
        let verifier = Verifier::new(&keys::public_key(public_key)?)?;
        self.app_keys.write().unwrap_or_else(PoisonError::into_inner).push(verifier);
        Ok(())
    }

    pub fn is_signed_by_app(&self, text: &[u8], signature: &[u8]) -> bool {
        let keys = self.app_keys.read().unwrap_or_else(PoisonError::into_inner);
        keys.iter().any(|key| key.verifies(text, signature))
    }

    pub fn accounts_toml(&self, base_url: &str) -> String {
        let file = |name: &str| toml::Value::from(self.folder.0.join(name).display().to_string());
        let wap = format!(
            "protocol = \"wap\"\n\
             partner = \"{PARTNER}\"\n\
             seller_account_name = \"{SELLER_EMAIL}\"\n\
             gateway_url = \"{base_url}/service/rest.htm\"\n\
             mapi_url = \"{base_url}/gateway.do\"\n\
             query = true"
        );
        let openapi = format!(
            "protocol = \"openapi\"\n\
             seller_id = \"{PARTNER}\"\n\
             gateway_url = \"{base_url}/gateway.do\"\n\
             private_key_file = {}",
            file("app.key"),
        );
        let sections = [
            format!(
                "[accounts.wap-md5]\n{wap}\nsign_type = \"MD5\"\nmd5_key = \"{}\"\n",
                self.md5_key
            ),
            format!(
                "[accounts.wap-rsa]\n{wap}\nsign_type = \"RSA\"\nprivate_key_file = {}\n\
                 alipay_public_key_file = {}\nmapi_public_key_file = {}\n",
                file("wap-merchant.key"),
                file("wap-alipay.pub"),
                file("mapi-alipay.pub"),
            ),
            format!(
                "[accounts.openapi]\n{openapi}\napp_id = \"{KEY_MODE_APP}\"\n\
                 alipay_public_key_file = {}\n",
                file("alipay.pub"),
            ),
            format!(
                "[accounts.openapi-cert]\n{openapi}\napp_id = \"{CERT_MODE_APP}\"\n\
                 app_cert_file = {}\nalipay_cert_file = {}\nalipay_root_cert_file = {}\n",
                file("app.crt"),
                file("alipay.crt"),
                file("root.crt"),
            ),
        ];
        sections.join("\n")
    }
}

struct Folder(PathBuf);

impl Folder {
    /// The file's text, which `make` supplies the first time.
    fn keep(&self, name: &str, make: impl FnOnce() -> Result<String>) -> Result<String> {
        let path = self.0.join(name);
        if !fs::exists(&path)? {
            text::write_private(&path, &make()?)?;
        }
        text::read(&path).map_err(|problem| ConfigError::new(path.display(), problem).into())
    }

    /// `NAME.key`, with `NAME.pub` beside it.
    fn key_pair(&self, name: &str, bits: usize) -> Result<PrivateKey> {
        let pem = self.keep(&format!("{name}.key"), || keys::generate(bits))?;
        let key = keys::private_key(&pem)
            .map_err(|problem| ConfigError::new(format!("{name}.key"), problem))?;
        self.keep(&format!("{name}.pub"), || keys::public_pem(&key))?;
        Ok(key)
    }

    /// Like Alipay, the sandbox reads only the public half of a merchant's pair. Replace that file to
    /// try a key of your own.
    fn public_key(&self, name: &str, bits: usize) -> Result<PublicKey> {
        let make = || keys::public_pem(&self.key_pair(name, bits)?);
        let pem = self.keep(&format!("{name}.pub"), make)?;
        keys::public_key(&pem)
            .map_err(|problem| ConfigError::new(format!("{name}.pub"), problem).into())
    }
}
