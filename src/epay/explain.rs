//! Why a request's signature fails. It is found by trying each mistake that shops are known to make.

use secrecy::ExposeSecret;

use super::{EpayError, Request, request, signature};
use crate::config::{Shop, Shops};
use crate::domain::{TradeSummary, localized};
use crate::wire::form::{self, Form, Pairs};

const HIDDEN: &[u8] = b"(key)";

localized! {
    pub enum Mismatch {
        Unreadable => "无法解析其中的参数。", "Its fields cannot be read.";
        UnknownPid =>
            "没有商店使用这个商户 ID（pid）。请对照“设置”里这家商店的页面核对。如果商店是刚写进配置文件的，要让 daozhang 重新读取配置。",
            "No shop has this pid. Compare the shop's merchant ID with the one under Settings. If the \
             shop has just been added to the config file, reload daozhang.";
        Unsigned =>
            "请求没有签名。请确认商店后台已填写商户密钥。",
            "It has no sign. Check that the key is filled in at the shop.";
        OtherShop { name: String } =>
            "签名用的是商店 {name} 的密钥，商户 ID 却不是它的。请填写同一家商店的商户 ID 和密钥。",
            "It is signed with shop {name}'s key, but has another pid. Paste the pid and the key \
             of one and the same shop.";
        ApiKey =>
            "签名用的是 api_keys 里的密钥。请改填 epay 一节里的 key。",
            "It is signed with one of api_keys. Paste the key from the epay section instead.";
        SpaceInKey =>
            "商店后台填写的密钥前后多了空格或换行，请重新粘贴。",
            "The key at the shop has a space or a line break before or after it. Paste it again.";
        EncodedValues =>
            "商店对 URL 编码之后的内容做了签名，应当对原始内容签名。",
            "The shop signed the values URL-encoded. They must be signed as they are.";
        OtherRecipe =>
            "密钥正确，但签名方法不同。密钥应当直接接在内容末尾，sign_type 不参与签名。",
            "The key is right, but the shop signs in another way. The key must follow the text \
             directly, and sign_type is not part of the text.";
        FieldAdded { name: String } =>
            "去掉 {name} 即可验签通过：商店没有对它签名，或者它是途中被加上的。",
            "It verifies without {name}. The shop left that field unsigned, or something added it \
             on the way.";
        /// A digest cannot tell these two apart.
        KeyOrContent =>
            "密钥不对，或内容被改动过，仅凭签名无法区分。多数情况是商店后台填写的密钥与配置文件不一致。",
            "Not this key, or altered content: the signature cannot tell which. Most often the \
             key at the shop is not the one in the config.";
        /// The signature is good, and what it asks for is not.
        Terms { error: EpayError } => "签名没有问题。{error}", "The signature is good. {error}";
    }
}

/// Which order a request says that it is about.
pub fn summarise(request: &[u8]) -> TradeSummary {
    TradeSummary::of(&Form::from_iter(form::pairs(request)).to_fields(None), &["money"])
}

#[derive(Default)]
pub struct Diagnosis {
    /// The shop that has its pid.
    pub shop: Option<String>,
    /// Less the key that follows it.
    pub signed_text: Option<Vec<u8>>,
    /// `None` if it would be accepted.
    pub cause: Option<Mismatch>,
}

/// A request as it is kept for the operator.
pub fn keepable(pairs: &Pairs, shops: &Shops) -> Vec<u8> {
    let hide = |(name, value): &(String, Vec<u8>)| {
        let value = if name == "key" { HIDDEN.to_vec() } else { without_keys(value, shops) };
        (String::from_utf8_lossy(&without_keys(name.as_bytes(), shops)).into_owned(), value)
    };
    let pairs: Pairs = pairs.iter().map(hide).collect();
    form::encode(pairs.iter().map(|(name, value)| (name.as_str(), value.as_slice()))).into_bytes()
}

/// A key that was pasted into the wrong box turns up in any field.
pub fn without_keys(bytes: &[u8], shops: &Shops) -> Vec<u8> {
    // Latin-1 gives each byte a character of its own, and back.
    let mut text = encoding_rs::mem::decode_latin1(bytes).into_owned();
    for (_, key) in shops.iter().flat_map(Shop::keys) {
        for key in [key, &key.to_uppercase(), &key.to_lowercase()] {
            if text.contains(key) {
                text = text.replace(key, &String::from_utf8_lossy(HIDDEN));
            }
        }
    }
    encoding_rs::mem::encode_latin1_lossy(&text).into_owned()
}

pub fn explain(kept: &[u8], shops: &Shops) -> Diagnosis {
    let pairs = form::pairs(kept).collect();
    let Ok(form) = request::read(&pairs) else {
        return Diagnosis { cause: Some(Mismatch::Unreadable), ..Diagnosis::default() };
    };
    let merchant = request::merchant(&form, shops).ok();
    let signed_text = signature::readings(&form).next().map(|fields| form::join(fields.iter()));
    let cause = match merchant {
        Some((_, epay)) if signature::verify(&form, epay.key.expose_secret()).is_some() => {
            let is_payment = form.bytes("act").is_none();
            let terms = Request::signed(&pairs, shops).and_then(|request| request.terms());
            terms.err().filter(|_| is_payment).map(|error| Mismatch::Terms { error })
        }
        Some((shop, epay)) => Some(mistake(&form, shop, epay.key.expose_secret(), shops)),
        None => Some(other_shop(&form, shops).unwrap_or(Mismatch::UnknownPid)),
    };
    Diagnosis { shop: merchant.map(|(shop, _)| shop.name.clone()), signed_text, cause }
}

fn other_shop(form: &Form, shops: &Shops) -> Option<Mismatch> {
    let is_signer = |shop: &&Shop| {
        shop.epay
            .as_ref()
            .is_some_and(|it| signature::verify(form, it.key.expose_secret()).is_some())
    };
    shops.iter().find(is_signer).map(|shop| Mismatch::OtherShop { name: shop.name.clone() })
}

fn mistake(form: &Form, shop: &Shop, key: &str, shops: &Shops) -> Mismatch {
    let is_signed = |form: &Form, key: &str| signature::verify(form, key).is_some();
    let without = |name: &str| form.iter().filter(|(other, _)| *other != name).collect::<Form>();
    let spaced =
        [" ", "\n", "\r\n", "\t"].map(|space| [format!("{key}{space}"), format!("{space}{key}")]);
    let is_encoded = |fields: Form| {
        let text = fields.encode();
        [text.replace("%20", "+"), text]
            .iter()
            .any(|it| signature::matches(form, it.as_bytes(), key))
    };

    if form.bytes("sign").is_none() {
        Mismatch::Unsigned
    } else if let Some(cause) = other_shop(form, shops) {
        cause
    } else if shop.api_keys.iter().any(|key| is_signed(form, key.expose_secret())) {
        Mismatch::ApiKey
    } else if spaced.as_flattened().iter().any(|key| is_signed(form, key)) {
        Mismatch::SpaceInKey
    } else if signature::readings(form).any(is_encoded) {
        Mismatch::EncodedValues
    } else if ["&key=", "&"].iter().any(|joint| is_signed(form, &format!("{joint}{key}")))
        || signature::matches(form, &form.signed_text(&["sign"]), key)
    {
        Mismatch::OtherRecipe
    } else if let Some((name, _)) = form.iter().find(|(name, _)| is_signed(&without(name), key)) {
        Mismatch::FieldAdded { name: name.to_owned() }
    } else {
        Mismatch::KeyOrContent
    }
}
