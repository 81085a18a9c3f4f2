//! The sandbox's certificate authority.

use anyhow::Result;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, IsCa, Issuer, KeyPair,
    SubjectPublicKeyInfo,
};
use rsa::PublicKey;
use rsa::pkcs8::EncodePublicKey;
use time::Duration;

use crate::domain::clock;

fn subject(name: &str, is_ca: IsCa) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CountryName, "CN");
    params.distinguished_name.push(DnType::OrganizationName, "daozhang sandbox");
    params.distinguished_name.push(DnType::CommonName, name);
    params.not_before = clock::now();
    params.not_after = clock::now() + Duration::days(3650);
    params.is_ca = is_ca;
    params
}

fn root(name: &str) -> CertificateParams {
    subject(name, IsCa::Ca(BasicConstraints::Unconstrained))
}

/// Like Alipay's bundle, it starts with a root that is not RSA, which clients must pass over.
pub fn roots(key_pem: &str) -> Result<String> {
    let ecdsa = root("ECDSA root").self_signed(&KeyPair::generate()?)?;
    let rsa = root("RSA root").self_signed(&KeyPair::from_pem(key_pem)?)?;
    Ok(ecdsa.pem() + &rsa.pem())
}

pub fn issue(root_key_pem: &str, name: &str, key: &PublicKey) -> Result<String> {
    let issuer = Issuer::new(root("RSA root"), KeyPair::from_pem(root_key_pem)?);
    let key = SubjectPublicKeyInfo::from_der(key.to_public_key_der()?.as_bytes())?;
    Ok(subject(name, IsCa::NoCa).signed_by(&key, &issuer)?.pem())
}
