//! A request's fields, and which shop they prove to be from.

use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use super::{Code, EpayError, signature};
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
            return Err(EpayError::version_two());
        }
        let (shop, epay) = merchant(&form, shops)?;
        form.bytes("sign").ok_or_else(|| EpayError::missing("sign").coded(Code::Credentials))?;
        let (fields, sign_type) = signature::verify(&form, epay.key.expose_secret()).ok_or_else(|| {
            EpayError::new(
                "签名校验失败。请商家核对商户密钥，控制台的“验签失败”页有详细诊断。",
                "The signature does not match. The shop's owner should check the key: the console's \
                 Refused page has a diagnosis.",
            )
            .coded(Code::Credentials)
        })?;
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
            let error = EpayError::new("商户密钥不正确。", "The key is not this pid's.");
            return Err(error.coded(Code::Credentials));
        }
        Ok(Self { shop, epay, fields, sign_type: None })
    }
}

/// Only plain names, once each: any other could be part of a value that has been cut off. Some
/// shops send a field in both the query and the body, which is harmless if the two agree.
pub(super) fn read(pairs: &Pairs) -> Result<Form, EpayError> {
    if pairs.is_empty() {
        let error = EpayError::new(
            "没有收到任何参数。这个地址供商店程序调用，请从商店发起支付。",
            "No fields came. This address is for shop software: start the payment from the shop.",
        );
        return Err(error.coded(Code::NoParameters));
    }
    if pairs.len() > MAX_FIELDS {
        return Err(EpayError::new(
            format!("参数超过 {MAX_FIELDS} 个。"),
            format!("There are more than {MAX_FIELDS} fields."),
        ));
    }
    if !pairs.iter().all(|(name, _)| id::is_plain(name, 64)) {
        return Err(EpayError::new(
            "参数名只能包含字母、数字、_ 和 -。请用表单提交，不要用 JSON，也不要把 & 写成 &amp;。",
            "A field's name may hold only letters, digits, _ and -. Send a form, not JSON, and do \
             not write & as &amp;.",
        ));
    }
    let mut distinct = pairs.clone();
    distinct.sort();
    distinct.dedup();
    Form::from_pairs(distinct.into_iter()).map_err(|_| {
        EpayError::new(
            "同一个参数出现了两次，且取值不同。",
            "A field is given twice, with different values.",
        )
    })
}

pub(super) fn merchant<'a>(
    form: &Form,
    shops: &'a Shops,
) -> Result<(&'a Shop, &'a Epay), EpayError> {
    let pid = form.text("pid").ok_or_else(|| EpayError::missing("pid").coded(Code::Credentials))?;
    pid.trim().parse().ok().and_then(|pid| shops.with_pid(pid)).ok_or_else(|| {
        EpayError::new(
            "商户 ID（pid）不存在。新添加的商店要在重启 daozhang 之后才会生效。",
            "No shop has this pid. One that has just been added works once daozhang is restarted.",
        )
        .coded(Code::Credentials)
    })
}
