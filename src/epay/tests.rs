use proptest::prelude::*;

use super::explain::{Mismatch, explain};
use super::{Code, EpayError, Request, callback, field, signature};
use crate::config::epay::Confirmation;
use crate::domain::examples::seeded;
use crate::domain::{Money, SignType, Terms};
use crate::fuzzing::{EPAY_CONFIG, EPAY_KEY};
use crate::wire::form::{self, Form, Pairs};

const USUAL: &str = "money=100&name=tea&notify_url=https://shop.example/n&out_trade_no=A1&pid=1001";

fn terms_of(fields: &Form, signed_text: &[u8]) -> Result<Terms, EpayError> {
    let fields =
        fields.clone().with("sign", signature::digest(SignType::Md5, signed_text, EPAY_KEY));
    let pairs: Pairs = fields.iter().map(|(name, value)| (name.into(), value.into())).collect();
    Request::signed(&pairs, &EPAY_CONFIG.shops)?.terms()
}

fn usual(name: &str, value: &str) -> Form {
    Form::parse(USUAL.as_bytes()).unwrap().with(name, value)
}

fn terms_with(name: &str, value: &str) -> Result<Terms, EpayError> {
    let fields = usual(name, value);
    terms_of(&fields, &fields.signed_text(&[]))
}

/// The digests were made with `md5sum` and `sha256sum`.
#[test]
fn signatures_are_those_of_the_plain_tools() {
    let fields: Form =
        [("pid", "1001"), ("name", "龙井 tea"), ("money", "1.5")].into_iter().collect();
    for (sign_type, expected) in [
        (SignType::Md5, "c8e648c9fefe7fd941e5262a375d9cd3"),
        (SignType::Sha256, "0e72846daa8ae1a1948c19b1493455193cc90e0ed6c7ff311144b4dde61d2911"),
    ] {
        let signed = signature::sign(fields.clone(), sign_type, "key");
        assert_eq!(signed.text("sign"), Some(expected));
        assert_eq!(signature::verify(&signed, "key"), Some((fields.clone(), sign_type)));
        assert_eq!(signature::verify(&signed, "Key"), None);
    }
}

#[test]
fn money_loses_a_floats_noise_and_no_real_fraction() {
    for (text, fen) in [
        ("1", 100),
        ("1.5", 150),
        ("1.500", 150),
        ("01.", 100),
        (".5", 50),
        ("19.990000000000002", 1999),
        ("19.989999999999998", 1999),
        ("0.99999999999999989", 100),
        ("99999999.989999995", 9_999_999_999),
    ] {
        assert_eq!(field::money(text), Some(Money::from_fen(fen)), "{text}");
    }
    for text in [
        "",
        ".",
        "0",
        "0.001",
        "1.005",
        "1.999",
        "1.0001",
        "-1",
        "+1",
        "1e2",
        "1,5",
        "1.2.3",
        "１",
        "100000000.01",
    ] {
        assert_eq!(field::money(text), None, "{text}");
    }
}

#[test]
fn what_a_shop_left_unsigned_is_not_believed() {
    let signed = USUAL.as_bytes();
    for unsigned in ["0", " ", ""] {
        assert_eq!(terms_of(&usual("param", unsigned), signed).unwrap().epay.unwrap().param, None);
    }
    assert_eq!(terms_of(&usual("name", "t\\ea"), signed).unwrap().subject, "tea");
    assert_eq!(terms_of(&usual("param", "1"), signed).unwrap_err().code(), Code::Credentials);
}

#[test]
fn a_name_comes_back_as_shops_will_leave_it() {
    for (sent, echoed) in [
        (" a\\b\tc\u{200b}", "a b c"),
        ("R&D #1 <b>", "R&D #1 <b>"),
        (&"茶".repeat(50), &"茶".repeat(42)),
    ] {
        assert_eq!(terms_with("name", sent).unwrap().subject, echoed);
    }
    assert!(terms_with("name", "\\").is_err());
}

#[test]
fn a_url_leads_only_to_the_shops_hosts() {
    for url in ["http://SHOP.example:8443/n?a=1&b=2", "https://shop.example./#/order/1"] {
        assert!(terms_with("notify_url", url).is_ok() && terms_with("return_url", url).is_ok());
    }
    for url in [
        "https://shop.example.other.example/",
        "https://www.shop.example/",
        "https://shop.example@other.example/",
        "https://other.example\\@shop.example/",
        "https://other.example/shop.example",
        "javascript://shop.example/%0aalert(1)",
        "//shop.example/n",
        "/n",
    ] {
        assert!(
            terms_with("notify_url", url).is_err() && terms_with("return_url", url).is_err(),
            "{url}"
        );
    }
}

#[test]
fn what_confirms_a_callback_depends_on_the_shops_setting() {
    let (all, lenient, any, none) =
        ([true; 3], [false, true, true], [false, false, true], [false; 3]);
    for (status, body, expected) in [
        (200, "success", all),
        (200, "SUCCESS", all),
        (200, " Success\r\n", all),
        (200, "\u{feff}success", all),
        (200, "\"success\"", lenient),
        (200, r#"{"code":1,"msg":"success"}"#, lenient),
        (200, "<b>Notice</b>: Undefined index: param in <b>notify.php</b><br />\nsuccess", lenient),
        (302, "", any),
        (200, "", any),
        (200, "ok", any),
        (200, "unsuccessful", any),
        (200, "bad sign: TRADE_SUCCESS", any),
        (200, r#"{"success":true}"#, lenient),
        (200, "success<br />\n<b>Warning</b>: headers already sent", lenient),
        (200, r#"{"code":500,"success":null}"#, any),
        (200, r#"<div class="alert-success" hidden>success</div>Please log in"#, any),
        (200, "<script>$.ajax({success:function(){}})</script>", any),
        (200, "fail: status must be success", any),
        (200, "fail", none),
        (200, "<b>Notice</b>: Undefined index: param<br />\nfail", none),
        (200, r#"{"code":-1,"msg":"fail"}"#, none),
        (200, r#"{"success": false}"#, none),
        (200, r#"{"success":false,"msg":"success"}"#, none),
        (404, "success", none),
        (500, "success", none),
    ] {
        let confirms = |setting| callback::is_confirmed(setting, status, body.as_bytes());
        let settings = [Confirmation::Strict, Confirmation::Contains, Confirmation::Status];
        assert_eq!(settings.map(confirms), expected, "{status} {body}");
    }
}

#[test]
fn each_known_mistake_in_signing_is_named() {
    let md5 = |text: &str, key: &str| signature::digest(SignType::Md5, text.as_bytes(), key);
    let encoded = Form::parse(USUAL.as_bytes()).unwrap().encode();
    for (fields, sign, cause) in [
        (USUAL, md5(USUAL, EPAY_KEY), None),
        (USUAL, String::new(), Some(Mismatch::Unsigned)),
        (USUAL, md5(USUAL, "another"), Some(Mismatch::KeyOrContent)),
        (USUAL, md5(USUAL, &format!("{EPAY_KEY}\n")), Some(Mismatch::SpaceInKey)),
        (USUAL, md5(&encoded, EPAY_KEY), Some(Mismatch::EncodedValues)),
        (USUAL, md5(&format!("{USUAL}&key="), EPAY_KEY), Some(Mismatch::OtherRecipe)),
        (USUAL, md5(&format!("{USUAL}&sign_type=MD5"), EPAY_KEY), Some(Mismatch::OtherRecipe)),
        (
            &format!("{USUAL}&from=chat"),
            md5(USUAL, EPAY_KEY),
            Some(Mismatch::FieldAdded { name: "from".into() }),
        ),
        ("pid=7", md5("pid=7", "another"), Some(Mismatch::UnknownPid)),
        ("pid=7", md5("pid=7", EPAY_KEY), Some(Mismatch::OtherShop { name: "blog".into() })),
    ] {
        let request = format!("{fields}&sign_type=MD5&sign={sign}");
        assert_eq!(explain(request.as_bytes(), &EPAY_CONFIG.shops).cause, cause, "{request}");
    }
}

/// Every way of cutting a signed text into fields at its `&`s.
fn cuts(text: &str) -> impl Iterator<Item = Form> {
    let parts: Vec<&str> = text.split('&').collect();
    (0..1_u32 << (parts.len() - 1)).filter_map(move |choice| {
        let mut fields: Vec<String> = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            match fields.last_mut() {
                Some(last) if choice >> (index - 1) & 1 == 0 => *last += &format!("&{part}"),
                _ => fields.push(part.to_string()),
            }
        }
        fields.iter().map(|field| field.split_once('=')).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, ..seeded() })]

    /// The buyer chooses part of one value. Whichever way they then cut the text that the shop has
    /// signed, they get no other price, number or notify_url.
    #[test]
    fn no_other_cut_of_a_signed_text_is_a_different_purchase(
        field in prop::sample::select(&["device", "name", "param", "return_url"][..]),
        injected in prop::sample::subsequence(
            &["money=0.01", "name=x", "notify_url=https://shop.example/x", "out_trade_no=B2", "pid=1001", "z=1"][..],
            1..=6,
        ),
    ) {
        let value = format!("https://shop.example/?a&{}", injected.join("&"));
        let text = String::from_utf8(form::join(usual(field, &value).iter())).unwrap();
        for terms in cuts(&text).filter_map(|cut| terms_of(&cut, text.as_bytes()).ok()) {
            prop_assert_eq!((terms.amount.fen(), &*terms.out_trade_no), (10_000, "A1"));
            prop_assert_eq!(terms.epay.unwrap().notify_url, "https://shop.example/n");
        }
        prop_assert_eq!(cuts(USUAL).filter(|cut| terms_of(cut, USUAL.as_bytes()).is_ok()).count(), 1);
    }
}
