//! What the targets in `fuzz/` run: each parser on any bytes, and what must hold of its result.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use tokio_util::sync::CancellationToken;

use crate::alipay::message::xml;
use crate::alipay::openapi::{Envelope, certs};
use crate::alipay::{Account, bill, explain, keys};
use crate::config::{Config, Document, Sections, text};
use crate::domain::{self, Barcode, Money, SearchText, Searchable, SignType};
use crate::epay::{self, Request};
use crate::settings::load_accounts;
use crate::wire::client;
use crate::wire::form::Form;
use crate::{backups, store};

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

pub const EPAY_KEY: &str = "a-key-for-fuzzing-and-nothing-else";

pub(crate) static EPAY_CONFIG: LazyLock<Config> = LazyLock::new(|| {
    let text = format!(
        "public_url = 'http://127.0.0.1:9'\n\
         [accounts.a]\nprotocol = 'wap'\npartner = 2088000000000001\nseller_account_name = 'a@example.com'\n\
         sign_type = 'MD5'\nmd5_key = '{0:032}'\ngateway_url = 'http://127.0.0.1:9'\n\
         [shops.blog.epay]\npid = 1001\nkey = '{EPAY_KEY}'\nhosts = ['shop.example']\nrefunds = true",
        0
    );
    let document = Document::parse(&text, "".as_ref(), []).expect("it is TOML");
    document.config(&Sections::new()).ok().expect("it is valid")
});

/// As it is, and signed, which random bytes would never be.
pub fn epay(bytes: &[u8]) {
    let shops = &EPAY_CONFIG.shops;
    let pairs = crate::wire::form::pairs(bytes).collect();
    let _ = Request::keyed(&pairs, shops).map(|request| request.act(true));
    let kept = epay::explain::keepable(&pairs, shops);
    assert!(!String::from_utf8_lossy(&kept).contains(EPAY_KEY));
    epay::explain::explain(&kept, shops);

    let signed = epay::signature::sign(pairs.into_iter().collect(), SignType::Md5, EPAY_KEY);
    let pairs = signed.iter().map(|(name, value)| (name.to_owned(), value.to_vec())).collect();
    let Ok(terms) = Request::signed(&pairs, shops).and_then(|request| request.terms()) else {
        return;
    };
    // The callback's signed text falls apart into its own fields and no others.
    let own = terms.epay.expect("they are an EPay order's");
    for echoed in [terms.subject, terms.out_trade_no, own.kind, own.param.unwrap_or_default()] {
        let mut inner = echoed.split('&').skip(1).filter_map(|part| part.split_once('='));
        assert!(inner.all(|(name, _)| !crate::domain::id::is_plain(name, usize::MAX)));
        assert!(!echoed.contains('\0'));
    }
    for url in terms.success_url.iter().chain([&own.notify_url]) {
        let url = url::Url::parse(url).expect("it was parsed before");
        assert_eq!(crate::config::epay::host_of(&url), Some("shop.example"));
    }
}

/// As a backup's file, as its name, and as a line of the script that its dump gives.
pub fn backup(bytes: &[u8]) {
    let (file, stop) = (std::io::Cursor::new(bytes), CancellationToken::new());
    if let Ok(unpacked) = backups::read_archive(file, &[], backups::Keep::Nothing, &stop) {
        let leads_out = |name: &String| name.split('/').any(|part| ["", ".."].contains(&part));
        assert!(!unpacked.files.keys().any(leads_out));
    }
    for line in String::from_utf8_lossy(bytes).split_inclusive('\n') {
        let _ = (backups::Name::parse(line.trim_end()), store::parse_script_line(line));
    }
}

/// Each line as what a person types or scans: an amount, a buyer's code and a search.
pub fn typed(bytes: &[u8]) {
    for text in String::from_utf8_lossy(bytes).lines() {
        let amount = Money::price(&domain::typed::amount(text)).ok();
        if let Ok(code) = text.parse::<Barcode>() {
            assert!(code.expose().bytes().all(|b| b.is_ascii_digit()));
        }
        let Some(search) = SearchText::new(text) else { continue };
        let _ = (search.spellings(), search.is_trade_no(), search.ends(text));
        let order =
            |amount| Searchable { amount, subject: "龙井 tea", note: None, numbers: &["A1"] };
        let fits = search.fits(&order(amount.unwrap_or(Money::ZERO)));
        assert!(fits || amount.is_none(), "an amount finds its order");
    }
}

static ACCOUNTS: LazyLock<BTreeMap<String, Account>> = LazyLock::new(|| {
    let http = client::new().expect("it needs no network");
    load_accounts(&EPAY_CONFIG.accounts, &http, &BTreeMap::new()).expect("they are valid")
});

/// As a message that was refused, or was pasted from a log.
pub fn unverified(bytes: &[u8]) {
    epay::explain::summarise(bytes);
    for account in ACCOUNTS.values() {
        account.summarise_unverified(bytes);
        let diagnosis = explain::explain(account, ACCOUNTS.values(), bytes);
        assert!(!diagnosis.causes.is_empty(), "nobody here has signed it");
        assert!(!diagnosis.signed_text.unwrap_or_default().contains(['\x1b', '\0']));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every file under `tests/seeds` goes through every target. A finding is kept by adding it there.
    #[test]
    fn the_seeds_pass_every_target() {
        let seeds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/seeds")).unwrap();
        let seeds: Vec<_> =
            seeds.map(|seed| std::fs::read(seed.unwrap().path()).unwrap()).collect();
        assert!(seeds.len() >= 5);
        for target in [form, xml, json_node, key, bill, epay, backup, typed, unverified] {
            seeds.iter().for_each(|seed| target(seed));
        }
    }
}
