//! What the targets in `fuzz/` run: each parser on any bytes, and what must hold of its result.

use crate::alipay::openapi::{Envelope, certs};
use crate::alipay::{bill, keys, xml};
use crate::config::text;
use crate::wire::form::Form;

pub fn form(bytes: &[u8]) {
    if let Ok(form) = Form::parse(bytes) {
        form.to_fields(form.text("charset"));
        assert_eq!(Form::parse(form.encode().as_bytes()).as_ref(), Ok(&form));
    }
}

pub fn xml(bytes: &[u8]) {
    if let Ok(fields) = xml::parse_flat(bytes, "notify") {
        assert!(fields.len() < bytes.len());
    }
}

pub fn json_node(bytes: &[u8]) {
    if let Some(envelope) = Envelope::open(bytes, |name| name.ends_with("_response"))
        && envelope.fields().is_some()
    {
        assert!(envelope.node.starts_with(b"{") && envelope.node.ends_with(b"}"));
    }
}

/// As a file's text, and as the DER inside one, which random text would never reach.
pub fn key(bytes: &[u8]) {
    use base64::prelude::{BASE64_STANDARD, Engine};
    for text in [text::decode(bytes), BASE64_STANDARD.encode(bytes)] {
        let _ = (keys::private_key(&text), keys::public_key(&text));
        let _ = (certs::leaves(&text), certs::root_digest(&text));
    }
}

pub fn bill(bytes: &[u8]) {
    let mut rows = 0;
    let mut count = |_| {
        rows += 1;
        true
    };
    if let Ok(summary) = bill::read(std::io::Cursor::new(bytes), &mut count) {
        assert_eq!(summary.payments.count + summary.refunds.count, rows);
    }
}

#[cfg(test)]
mod tests {
    /// Every file under `tests/seeds` goes through every target. A finding is kept by adding it there.
    #[test]
    fn the_seeds_pass_every_target() {
        let seeds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/seeds")).unwrap();
        let seeds: Vec<_> =
            seeds.map(|seed| std::fs::read(seed.unwrap().path()).unwrap()).collect();
        assert!(seeds.len() >= 5);
        for target in [super::form, super::xml, super::json_node, super::key, super::bill] {
            seeds.iter().for_each(|seed| target(seed));
        }
    }
}
