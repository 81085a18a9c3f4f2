//! RSA2: the application's private key, and Alipay's public keys, bare or in certificates.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{
    ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair,
};
use base64::prelude::{BASE64_STANDARD, Engine};
use rsa::pkcs1::EncodeRsaPublicKey;
use rsa::pkcs8::EncodePrivateKey;
use rsa::traits::PublicKeyParts;
use rsa::{PrivateKey, PublicKey};
use time::Duration;

use super::certs::{self, Certificate};
use crate::alipay::{CallError, keys};
use crate::config::{self, KeyFile, OpenApiConfig, Trust};
use crate::domain::{Alert, AlertCode, AnomalyCause, Timestamp, clock};

const WARN_BEFORE_EXPIRY: Duration = Duration::days(30);
const TOO_SHORT: &str =
    "is not an RSA2 key, which has at least 2048 bits. The WAP gateway's keys do not work here.";

pub struct Signer(RsaKeyPair);

impl Signer {
    pub fn new(key: &PrivateKey) -> Result<Self, &'static str> {
        let der = key.to_pkcs8_der().map_err(|_| TOO_SHORT)?;
        RsaKeyPair::from_pkcs8(der.as_bytes()).map(Self).map_err(|_| TOO_SHORT)
    }

    pub fn sign(&self, text: &[u8]) -> Result<String, CallError> {
        let mut signature = vec![0; self.0.public_modulus_len()];
        let signed = self.0.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), text, &mut signature);
        signed.map(|()| BASE64_STANDARD.encode(signature)).map_err(|_| CallError::Signing)
    }
}

pub struct Verifier {
    pub key: PublicKey,
    parsed: ParsedPublicKey,
}

impl Verifier {
    pub fn new(key: &PublicKey) -> Result<Self, &'static str> {
        let der = key.to_pkcs1_der().ok().filter(|_| key.size() >= 2048 / 8).ok_or(TOO_SHORT)?;
        let parsed =
            ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, der).map_err(|_| TOO_SHORT)?;
        Ok(Self { key: key.clone(), parsed })
    }

    pub fn verifies(&self, text: &[u8], signature: &[u8]) -> bool {
        keys::unbase64(signature).is_some_and(|bytes| self.parsed.verify_sig(text, &bytes).is_ok())
    }
}

pub struct Keyring {
    pub signer: Signer,
    /// Several while Alipay's key is being replaced.
    pub alipay: Vec<Verifier>,
    /// The serial digests that each request carries in certificate mode.
    pub serials: Vec<(&'static str, String)>,
    /// The application's and Alipay's, with the files that they came from.
    pub certificates: Vec<(KeyFile, Certificate)>,
}

impl Keyring {
    pub fn load(config: &OpenApiConfig) -> config::Result<Self> {
        let own = config.private_key.load(keys::private_key)?;
        let signer = Signer::new(&own).map_err(|problem| config.private_key.error(problem))?;
        let mut ring = Self { signer, alipay: vec![], serials: vec![], certificates: vec![] };
        match &config.trust {
            Trust::Keys(files) => {
                for file in files {
                    for key in file.load(keys::public_keys)? {
                        ring.trust(file, &key, &own)?;
                    }
                }
            }
            Trust::Certificates { app, alipay, root } => {
                let certificate = app.load(certs::first)?;
                if certificate.key != *own.as_public_key() {
                    return Err(app.error(
                        "does not match private_key_file. Use the \"应用公钥证书\" that Alipay \
                         issued for that very key. Alipay's own certificate belongs in alipay_cert_file.",
                    ));
                }
                ring.serials.push(("app_cert_sn", certificate.serial_digest.clone()));
                ring.serials.push(("alipay_root_cert_sn", root.load(certs::root_digest)?));
                ring.certificates.push((app.clone(), certificate));
                for file in alipay {
                    for certificate in file.load(certs::leaves)? {
                        ring.trust(file, &certificate.key, &own)?;
                        ring.certificates.push((file.clone(), certificate));
                    }
                }
            }
        }
        Ok(ring)
    }

    fn trust(&mut self, file: &KeyFile, key: &PublicKey, own: &PrivateKey) -> config::Result<()> {
        keys::ensure_alipays(file, key, own)?;
        self.alipay.push(Verifier::new(key).map_err(|problem| file.error(problem))?);
        Ok(())
    }

    pub fn verifies(&self, text: &[u8], signature: &[u8]) -> bool {
        self.alipay.iter().any(|key| key.verifies(text, signature))
    }

    /// Whether a reply names a certificate that this account, which uses certificates, lacks.
    pub fn lacks_certificate(&self, serial_digest: &str) -> bool {
        let is_named = |(_, known): &(_, Certificate)| known.serial_digest == serial_digest;
        !self.certificates.is_empty() && !self.certificates.iter().any(is_named)
    }

    pub fn expiring_certificates(&self, now: Timestamp) -> Vec<Alert> {
        let expiring =
            self.certificates.iter().filter(|(_, c)| c.not_after - now < WARN_BEFORE_EXPIRY);
        let warn = |(file, certificate): &(KeyFile, Certificate)| {
            let (setting, day) = (file.label(), clock::day_of(certificate.not_after).to_string());
            let serial = &certificate.serial_digest;
            // That it has expired is news, even to someone who has had the warning.
            let (subject, cause) = match certificate.not_after < now {
                true => {
                    (format!("{serial}:expired"), AnomalyCause::CertificateExpired { setting, day })
                }
                false => (serial.clone(), AnomalyCause::CertificateExpires { setting, day }),
            };
            AlertCode::CertificateExpiring.about(&subject, cause)
        };
        expiring.map(warn).collect()
    }
}
