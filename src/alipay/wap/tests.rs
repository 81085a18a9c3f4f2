use rsa::PrivateKey;

use super::*;
use crate::alipay::message::xml;
use crate::alipay::vectors::{cases, text};
use crate::domain::examples::{NOON, order};

const KEY: &str = "0123456789abcdef0123456789abcdef";

fn merchant(partner: &str, keys: Keyring) -> Merchant {
    Merchant {
        account: "main".to_owned(),
        payee: Payee { seller_id: partner.to_owned(), app_id: partner.to_owned() },
        seller_account_name: "seller@example.com".to_owned(),
        notify_suffix: keys.notify_suffix(),
        keys,
        mapi_keys: None,
    }
}

#[test]
fn under_rsa_notify_url_has_a_suffix_of_its_key_where_there_is_room() {
    let notify_url = |key: &PrivateKey, site: &str| {
        let merchant = merchant("2088000000000001", Keyring::rsa(key, key.to_public_key()));
        let req_data = merchant.trade_request(&order(), "A-1", &Site(site.to_owned()), NOON);
        xml::parse_flat(req_data.as_bytes(), "direct_trade_create_req").unwrap()["notify_url"]
            .clone()
    };
    let [one, other] = [(); 2].map(|()| PrivateKey::new(&mut rand::rng(), 1024).unwrap());
    let roomy = "x".repeat(148);

    assert_eq!(notify_url(&one, &roomy).len(), 200);
    assert_eq!(notify_url(&one, &roomy), notify_url(&one, &roomy));
    assert_ne!(notify_url(&one, &roomy), notify_url(&other, &roomy));
    assert!(notify_url(&one, &(roomy + "x")).ends_with("/alipay/main/notify"));
}

#[test]
fn the_token_call_carries_all_nine_fields() {
    let mut order = order();
    order.terms.out_user = Some("u-7".to_owned());
    let site = Site("https://pay.example.com".to_owned());
    let merchant = merchant("2088000000000001", Keyring::Md5(KEY.into()));

    let req_data = merchant.trade_request(&order, "A-1", &site, NOON + time::Duration::seconds(61));

    let expected = format!(
        "<direct_trade_create_req><subject>龙井茶</subject><out_trade_no>A-1</out_trade_no>\
         <total_fee>100.00</total_fee><seller_account_name>seller@example.com</seller_account_name>\
         <call_back_url>https://pay.example.com/alipay/main/return</call_back_url>\
         <notify_url>https://pay.example.com/alipay/main/notify</notify_url><out_user>u-7</out_user>\
         <merchant_url>https://pay.example.com/pay/{}</merchant_url><pay_expire>29</pay_expire>\
         </direct_trade_create_req>",
        order.id
    );
    assert_eq!(req_data, expected);
    assert!(
        merchant.trade_request(&order, "A-1", &site, order.expires_at).contains("<pay_expire>1<")
    );
}

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_returns_signed_by_alipay_verify_and_fail_when_altered() {
    let own = PrivateKey::new(&mut rand::rng(), 1024).unwrap();
    for case in cases("wap_returns.json", 3) {
        let keys = Keyring::rsa(&own, keys::public_key(text(&case, "alipay_public_key")).unwrap());
        let verify = |query: &str| callbacks::verify_return(&keys, query.as_bytes());
        let query = text(&case, "query");

        let signed = verify(query).unwrap().signed_text(&["sign"]);
        assert_eq!(signed, text(&case, "signed_text").as_bytes());
        assert!(verify(&format!("from=proxy&{query}&from=router")).is_ok());
        assert_eq!(verify(&query.replace("trade_no=2", "trade_no=3")), Err(Unverified::Signature));
    }
}

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_requests_are_signed_as_another_client_signs_them() {
    for case in cases("wap_requests_md5.json", 3) {
        let theirs = Form::parse(text(&case, "query").as_bytes()).unwrap();
        let keys = Keyring::Md5(text(&case, "key").into());
        assert_eq!(theirs.signed_text(MAPI_UNSIGNED), text(&case, "signing_string").as_bytes());
        assert_eq!(keys.sign_form(theirs.clone(), MAPI_UNSIGNED).unwrap(), theirs);
    }
}

/// No key is known for these replies, so the good ones are signed again with ours.
#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_real_token_replies_are_understood() {
    let keys = Keyring::Md5(KEY.into());
    let mut outcomes = Vec::new();
    for case in cases("wap_token_replies.json", 5) {
        let form = Form::parse(text(&case, "body").as_bytes()).unwrap();
        let merchant = merchant(form.text("partner").unwrap(), keys.clone());
        let req_id = form.text("req_id").unwrap();
        let resigned = keys.sign_form(form.clone(), &["sign"]).unwrap().encode();

        assert!(merchant.read_token(text(&case, "body").as_bytes(), req_id).is_err());
        assert!(merchant.read_token(resigned.as_bytes(), "another").is_err());
        outcomes.push(match merchant.read_token(resigned.as_bytes(), req_id) {
            Ok(token) => token,
            Err(CallError::Refused { code, transient, .. }) => format!("{code} {transient}"),
            Err(_) => {
                let sealed = keys::unbase64(form.bytes("res_data").unwrap()).unwrap();
                assert!(xml::parse(&sealed, "direct_trade_create_res").is_err());
                format!("{} encrypted bytes", sealed.len())
            }
        });
    }
    let expected = [
        "20130328b85feea832d5a31b8b9dcbfeae1cf281",
        "UTP5b94db4a3e6d4029889e15ec059f4688$00",
        "0000 true",
        "0005 false",
        "256 encrypted bytes",
    ];
    assert_eq!(outcomes, expected);
}
