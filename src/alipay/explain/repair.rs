//! What befalls messages on their way, undone.

use encoding_rs::{GB18030, GBK};

use super::{Kind, Mismatch};
use crate::wire::form::{self, Pairs};

const HTML_ESCAPES: [(&str, &str); 9] = [
    ("&quot;", "\""),
    ("&#34;", "\""),
    ("&#034;", "\""),
    ("&#39;", "'"),
    ("&#039;", "'"),
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&amp;", "&"),
    ("\\\"", "\""),
];
/// Each of a value's first spaces is tried both as a space and as a `+`.
const MAX_SPACES: u32 = 4;

/// Each parameter costs a copy of the message. Real ones have about thirty.
const MAX_PARAMETERS: usize = 64;

/// Each cause, with the message as it would have been before it.
pub fn all(kind: Kind, message: &[u8]) -> Vec<(Mismatch, Vec<u8>)> {
    let mut repairs = vec![(Mismatch::HtmlEscaped, unescape_html(message))];
    if matches!(kind, Kind::Reply | Kind::WapQueryReply) {
        repairs.push((Mismatch::Transcoded, transcode(message)));
        let compact = crate::domain::compact_json(&form::decode(message, None));
        let escaped = compact.replace("\\/", "/").replace('/', "\\/");
        repairs.extend([compact, escaped].map(|text| (Mismatch::Reformatted, text.into_bytes())));
    } else {
        let pairs: Pairs = form::pairs(message).collect();
        let forms = of_form(message, &pairs).into_iter().filter(|(_, repaired)| *repaired != pairs);
        repairs.extend(forms.map(|(cause, repaired)| {
            (cause, form::encode(repaired.iter().map(|(n, v)| (&**n, &**v))).into_bytes())
        }));
    }
    repairs.retain(|(_, repaired)| repaired != message);
    repairs
}

fn of_form(message: &[u8], pairs: &Pairs) -> Vec<(Mismatch, Pairs)> {
    let each_value = |repair: &dyn Fn(&str, &[u8]) -> Vec<u8>| -> Pairs {
        pairs.iter().map(|(name, value)| (name.clone(), repair(name, value))).collect()
    };
    let is_base64 = |name: &str, value: &[u8]| {
        ["sign", "notify_data", "res_data"].contains(&name) && !value.contains(&b'<')
    };
    let mut repairs = vec![
        (Mismatch::DecodedTwice, split_as_is(message)),
        (
            Mismatch::PlusToSpace,
            each_value(&|name, value| {
                if is_base64(name, value) { replace(value, " ", "+") } else { value.to_vec() }
            }),
        ),
        (Mismatch::EncodedTwice, each_value(&|_, value| form::unescape(value))),
        (Mismatch::HtmlEscaped, each_value(&|_, value| unescape_html(value))),
        (Mismatch::Transcoded, each_value(&|_, value| transcode(value))),
    ];
    for (index, (name, value)) in pairs.iter().enumerate().filter(|_| pairs.len() <= MAX_PARAMETERS)
    {
        let with = |value: Option<Vec<u8>>| {
            let mut repaired = pairs.clone();
            repaired.splice(index..=index, value.map(|value| (name.clone(), value)));
            repaired
        };
        repairs.push((
            Mismatch::ParameterAdded { name: super::printable(name.as_bytes()) },
            with(None),
        ));
        if !is_base64(name, value) && !name.starts_with("gmt_") && !name.contains("time") {
            repairs
                .extend(with_pluses(value).map(|value| (Mismatch::PlusToSpace, with(Some(value)))));
        }
    }
    repairs
}

/// The pairs of a message that has already been decoded. What has no `=` was part of a value.
fn split_as_is(message: &[u8]) -> Pairs {
    let mut pairs = Pairs::new();
    for part in message.split(|&b| b == b'&') {
        let name = part.iter().take_while(|b| b.is_ascii_alphanumeric() || **b == b'_').count();
        match (part.split_at(name), pairs.last_mut()) {
            ((name, [b'=', value @ ..]), _) => {
                pairs.push((String::from_utf8_lossy(name).into(), value.to_vec()))
            }
            (_, Some((_, value))) => value.extend([b"&", part].concat()),
            _ => {}
        }
    }
    pairs
}

/// The value with each choice of its spaces turned into `+`.
fn with_pluses(value: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let spaces: Vec<usize> = (0..)
        .zip(value)
        .filter(|(_, b)| **b == b' ')
        .map(|(at, _)| at)
        .take(MAX_SPACES as usize)
        .collect();
    (1..1_u32 << spaces.len()).map(move |choice| {
        let is_chosen =
            |at| spaces.iter().position(|space| *space == at).is_some_and(|n| choice >> n & 1 == 1);
        (0..).zip(value).map(|(at, &byte)| if is_chosen(at) { b'+' } else { byte }).collect()
    })
}

/// UTF-8 to GBK, or the other way.
fn transcode(bytes: &[u8]) -> Vec<u8> {
    match std::str::from_utf8(bytes) {
        Ok(text) => GBK.encode(text).0.into_owned(),
        Err(_) => GB18030.decode(bytes).0.into_owned().into_bytes(),
    }
}

fn unescape_html(bytes: &[u8]) -> Vec<u8> {
    HTML_ESCAPES
        .iter()
        .fold(bytes.to_vec(), |bytes, (escape, plain)| replace(&bytes, escape, plain))
}

fn replace(bytes: &[u8], from: &str, to: &str) -> Vec<u8> {
    // Latin-1 gives each byte a character of its own, and back.
    let text = encoding_rs::mem::decode_latin1(bytes).replace(from, to);
    encoding_rs::mem::encode_latin1_lossy(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_of_many_parameters_gets_few_repairs() {
        let message = format!("sign=x{}", "&a=b+c".repeat(2000));
        assert!(all(Kind::Notification, message.as_bytes()).len() <= 6);
    }
}
