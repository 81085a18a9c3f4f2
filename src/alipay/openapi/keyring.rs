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
use crate::config::{self, ConfigError, ConfigErrors, KeyFile, KeyProblem, OpenApiConfig, Trust};
use crate::domain::{Alert, AlertCode, AnomalyCause, Timestamp, clock};

const WARN_BEFORE_EXPIRY: Duration = Duration::days(30);

pub struct Signer(RsaKeyPair);

impl Signer {
    pub fn new(key: &PrivateKey) -> Result<Self, KeyProblem> {
        let der = key.to_pkcs8_der().map_err(|_| KeyProblem::TooShort)?;
        RsaKeyPair::from_pkcs8(der.as_bytes()).map(Self).map_err(|_| KeyProblem::TooShort)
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
    pub fn new(key: &PublicKey) -> Result<Self, KeyProblem> {
        let der = key
            .to_pkcs1_der()
            .ok()
            .filter(|_| key.size() >= 2048 / 8)
            .ok_or(KeyProblem::TooShort)?;
        let parsed = ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, der)
            .map_err(|_| KeyProblem::TooShort)?;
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
    /// Reports the faults of all its files at once.
    pub fn load(config: &OpenApiConfig) -> config::Result<Self> {
        let mut errors = ConfigErrors::default();
        let own = errors.collect(config.private_key.load(keys::private_key));
        let signer = own.as_ref().and_then(|own| {
            errors.collect(Signer::new(own).map_err(|problem| config.private_key.error(problem)))
        });
        let mut alipay_keys = Vec::new();
        let mut serials = Vec::new();
        let mut certificates = Vec::new();
        match &config.trust {
            Trust::Keys(files) => {
                for file in files {
                    let loaded = errors.collect(file.load(keys::public_keys)).unwrap_or_default();
                    alipay_keys.extend(loaded.into_iter().map(|key| (file, key)));
                }
            }
            Trust::Certificates { app, alipay, root } => {
                if let Some(certificate) = errors.collect(own_certificate(app, own.as_ref())) {
                    serials.push(("app_cert_sn", certificate.serial_digest.clone()));
                    certificates.push((app.clone(), certificate));
                }
                let roots = errors.collect(root.load(certs::root_digest));
                serials.extend(roots.map(|digest| ("alipay_root_cert_sn", digest)));
                for file in alipay {
                    for certificate in errors.collect(file.load(certs::leaves)).unwrap_or_default()
                    {
                        alipay_keys.push((file, certificate.key.clone()));
                        certificates.push((file.clone(), certificate));
                    }
                }
            }
        }
        let verifier = |(file, key): (&KeyFile, PublicKey)| {
            keys::ensure_alipays(file, &key, own.as_ref())?;
            Verifier::new(&key).map_err(|problem| file.error(problem))
        };
        let alipay =
            alipay_keys.into_iter().filter_map(|it| errors.collect(verifier(it))).collect();
        errors.finish(signer.map(|signer| Self { signer, alipay, serials, certificates }))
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
            let setting = file.label();
            let day = clock::day_of(certificate.not_after).to_string();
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

fn own_certificate(file: &KeyFile, own: Option<&PrivateKey>) -> Result<Certificate, ConfigError> {
    let certificate = file.load(certs::first)?;
    match own.is_none_or(|own| certificate.key == *own.as_public_key()) {
        true => Ok(certificate),
        false => Err(file.error(KeyProblem::OtherKeysCertificate)),
    }
}
