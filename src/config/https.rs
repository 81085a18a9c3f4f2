//! `[https]`: where the service serves HTTPS itself, and where its certificate comes from.

use std::net::SocketAddr;
use std::sync::Arc;

use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::CertifiedKey;
use time::Duration;
use url::Url;
use webpki::EndEntityCert;

use super::error::{ConfigError, SettingProblem};
use super::source::key_file::KeyFile;
use super::source::section::Section;
use crate::domain::{Timestamp, is_local_url};

pub const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
pub const DEFAULT_HTTP_LISTEN: &str = "0.0.0.0:80";
const KEYS: &[&str] = &[
    "listen",
    "http_listen",
    "directory_url",
    "directory_ca_file",
    "certificate_file",
    "private_key_file",
];

#[derive(Clone)]
pub struct Https {
    /// The host of `public_url`.
    pub name: String,
    pub listen: SocketAddr,
    pub http_listen: Option<SocketAddr>,
    pub source: CertificateSource,
}

#[derive(Clone)]
pub enum CertificateSource {
    Acme(Issuer),
    Files(CertificateFiles),
}

#[derive(Clone)]
pub struct Issuer {
    pub directory_url: Url,
    ca: Option<KeyFile>,
}

#[derive(Clone)]
pub struct CertificateFiles {
    chain: KeyFile,
    private_key: KeyFile,
}

/// A chain and its private key, ready for a handshake.
#[derive(Clone)]
pub struct Certificate {
    pub key: Arc<CertifiedKey>,
    pub lifetime: Duration,
    pub expires_at: Timestamp,
}

impl Https {
    pub fn issuer(&self) -> Option<&Issuer> {
        match &self.source {
            CertificateSource::Acme(issuer) => Some(issuer),
            CertificateSource::Files(_) => None,
        }
    }

    /// The reader leaves the files alone, so that one which is being replaced cannot hold up a save.
    pub fn check_files(&self) -> Result<(), ConfigError> {
        match &self.source {
            CertificateSource::Acme(issuer) => issuer.roots().map(drop),
            CertificateSource::Files(files) => files.load(&self.name).map(drop),
        }
    }
}

impl Issuer {
    /// What its own HTTPS is checked against, beside the system's roots.
    pub fn roots(&self) -> Result<Vec<CertificateDer<'static>>, ConfigError> {
        let Some(file) = &self.ca else { return Ok(Vec::new()) };
        chain_in(&file.content()?).map_err(|problem| file.error(problem))
    }
}

impl CertificateFiles {
    pub fn load(&self, name: &str) -> Result<Certificate, ConfigError> {
        let Self { chain, private_key } = self;
        Certificate::parse(&chain.content()?, &private_key.content()?, name).map_err(|problem| {
            match problem {
                SettingProblem::NotTheCertificatesKey => private_key.error(problem),
                problem => chain.error(problem),
            }
        })
    }
}

impl Certificate {
    /// One text may hold both the chain and the key.
    pub fn parse(chain: &str, private_key: &str, name: &str) -> Result<Self, SettingProblem> {
        let chain = chain_in(chain)?;
        let leaf = chain.first().ok_or(SettingProblem::NotAPemCertificate)?;
        let (_, parsed) = x509_parser::parse_x509_certificate(leaf)
            .map_err(|_| SettingProblem::NotAPemCertificate)?;
        let starts_at = parsed.validity().not_before.to_datetime();
        let expires_at = parsed.validity().not_after.to_datetime();
        let is_for = |name| {
            EndEntityCert::try_from(leaf)
                .is_ok_and(|leaf| leaf.verify_is_valid_for_subject_name(&name).is_ok())
        };
        if !ServerName::try_from(name).is_ok_and(is_for) {
            return Err(SettingProblem::NotForThisName { name: name.to_owned() });
        }
        let key = PrivateKeyDer::from_pem_slice(tidy(private_key).as_bytes()).ok();
        let key = key.and_then(|key| {
            CertifiedKey::from_der(chain, key, &aws_lc_rs::default_provider()).ok()
        });
        let key = Arc::new(key.ok_or(SettingProblem::NotTheCertificatesKey)?);
        Ok(Self { key, lifetime: expires_at - starts_at, expires_at })
    }
}

fn chain_in(pem: &str) -> Result<Vec<CertificateDer<'static>>, SettingProblem> {
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(tidy(pem).as_bytes()).collect();
    chain.ok().filter(|chain| !chain.is_empty()).ok_or(SettingProblem::NotAPemCertificate)
}

/// Forgives `\n` for a line break, indented lines, and two files that were joined without a break.
fn tidy(pem: &str) -> String {
    let pem = pem.replace("\\n", "\n").replace("-----BEGIN", "\n-----BEGIN");
    pem.lines().flat_map(|line| [line.trim(), "\n"]).collect()
}

pub fn read(root: &Section, public_url: Option<&Url>) -> Option<Https> {
    let section = root.section("https")?;
    section.allow(KEYS);
    let listen = section.address("listen");
    let http_listen = section.address("http_listen");
    let source = source(&section)?;
    let url = public_url?;
    if url.scheme() != "https" {
        return root.reject("public_url", SettingProblem::NotHttps);
    }
    let http_listen = match &source {
        CertificateSource::Files(_) => http_listen,
        CertificateSource::Acme(issuer) => {
            let is_public_issuer = issuer.directory_url.as_str() == LETS_ENCRYPT;
            if url.domain().is_none() || is_public_issuer && is_local_url(url) {
                return root.reject("public_url", SettingProblem::NotAPublicDomain);
            }
            http_listen.or(DEFAULT_HTTP_LISTEN.parse().ok())
        }
    };
    Some(Https {
        name: url.host_str()?.trim_matches(['[', ']', '.']).to_owned(),
        listen: listen.unwrap_or(([0, 0, 0, 0], url.port_or_known_default()?).into()),
        http_listen,
        source,
    })
}

fn source(section: &Section) -> Option<CertificateSource> {
    let directory_url = section.url("directory_url");
    let ca = section.file("directory_ca_file");
    if section.file("certificate_file").is_none() && section.file("private_key_file").is_none() {
        let directory_url = directory_url.or(LETS_ENCRYPT.parse().ok())?;
        return Some(CertificateSource::Acme(Issuer { directory_url, ca }));
    }
    if directory_url.is_some() {
        let twin = "certificate_file".to_owned();
        section.report("directory_url", SettingProblem::BothSet { twin });
    }
    let chain = section.require("certificate_file", Section::file);
    let private_key = section.require("private_key_file", Section::file);
    Some(CertificateSource::Files(CertificateFiles { chain: chain?, private_key: private_key? }))
}
