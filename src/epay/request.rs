//! A request's fields, and which shop they prove to be from.

use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use super::{EpayError, signature};
use crate::config::{Epay, Shop, Shops};
use crate::domain::{SignType, id};
use crate::wire::form::{Form, Pairs};

/// Real requests have about a dozen.
const MAX_FIELDS: usize = 64;

/// A request that has proved whose it is.
pub struct Request<'a> {
    pub shop: &'a Shop,
    pub epay: &'a Epay,
    pub(super) fields: Form,
    /// `None` if it showed the key itself.
    pub(super) sign_type: Option<SignType>,
}

impl<'a> Request<'a> {
    /// For `submit.php` and `mapi.php`.
    pub fn signed(pairs: &Pairs, shops: &'a Shops) -> Result<Self, EpayError> {
        let form = read(pairs)?;
        if form.text("sign_type").is_some_and(|name| name.to_uppercase().starts_with("RSA")) {
            return Err(EpayError::VersionTwo);
        }
        let (shop, epay) = merchant(&form, shops)?;
        form.bytes("sign").ok_or(EpayError::MissingCredential { field: "sign" })?;
        let (fields, sign_type) =
            signature::verify(&form, epay.key.expose_secret()).ok_or(EpayError::WrongSignature)?;
        Ok(Self { shop, epay, fields, sign_type: Some(sign_type) })
    }

    /// For `api.php`, where most shops send the key itself.
    pub fn keyed(pairs: &Pairs, shops: &'a Shops) -> Result<Self, EpayError> {
        let fields = read(pairs)?;
        if fields.bytes("key").is_none() && fields.bytes("sign").is_some() {
            return Self::signed(pairs, shops);
        }
        let (shop, epay) = merchant(&fields, shops)?;
        let [given, own] =
            [fields.text("key").unwrap_or_default().trim(), epay.key.expose_secret()]
                .map(|key| id::digest([key]));
        if !bool::from(given.as_bytes().ct_eq(own.as_bytes())) {
            return Err(EpayError::WrongKey);
        }
        Ok(Self { shop, epay, fields, sign_type: None })
    }
}

/// Only plain names, once each: any other could be part of a value that has been cut off. Some
/// shops send a field in both the query and the body, which is harmless if the two agree.
pub(super) fn read(pairs: &Pairs) -> Result<Form, EpayError> {
    if pairs.is_empty() {
        return Err(EpayError::NoFields);
    }
    if pairs.len() > MAX_FIELDS {
        return Err(EpayError::TooManyFields { max: MAX_FIELDS });
    }
    if !pairs.iter().all(|(name, _)| id::is_plain(name, 64)) {
        return Err(EpayError::BadFieldName);
    }
    let mut distinct = pairs.clone();
    distinct.sort();
    distinct.dedup();
    Form::from_pairs(distinct.into_iter()).map_err(|_| EpayError::RepeatedField)
}

pub(super) fn merchant<'a>(
    form: &Form,
    shops: &'a Shops,
) -> Result<(&'a Shop, &'a Epay), EpayError> {
    let pid = form.text("pid").ok_or(EpayError::MissingCredential { field: "pid" })?;
    pid.trim().parse().ok().and_then(|pid| shops.with_pid(pid)).ok_or(EpayError::UnknownPid)
}
