//! What start-up refuses.

use crate::support::*;

#[tokio::test]
async fn a_bad_key_or_setting_stops_the_start_and_is_named() {
    let shop = Shop::start().await;
    let file = |name| shop.alipay.path(name);
    let nowhere = format!("postgres://me:db-password@127.0.0.1:{}/x", free_port());
    for (setting, value, complaint) in [
        (
            "accounts.wap-rsa.alipay_public_key_file",
            file("wap-merchant.pub"),
            "holds your own public key",
        ),
        ("accounts.wap-rsa.mapi_public_key_file", file("wap-merchant.key"), "holds a private key"),
        ("accounts.wap-rsa.private_key_file", file("wap-merchant.pub"), "holds a public key"),
        ("accounts.wap-rsa.private_key_file", file("md5.key"), "belongs in md5_key"),
        ("accounts.wap-rsa.private_key_file", file("missing.pem"), "No such file"),
        (
            "accounts.wap-rsa.private_key_file",
            shop.alipay.read("wap-merchant.key"),
            "not its content",
        ),
        ("accounts.openapi.alipay_public_key_file", file("app.pub"), "holds your own public key"),
        ("accounts.openapi.alipay_public_key_file", file("alipay.crt"), "Certificate mode"),
        ("accounts.openapi.alipay_public_key_file", file("wap-alipay.pub"), "at least 2048 bits"),
        ("accounts.openapi.private_key_file", file("wap-merchant.key"), "at least 2048 bits"),
        (
            "accounts.openapi-cert.app_cert_file",
            file("alipay.crt"),
            "does not match private_key_file",
        ),
        ("accounts.openapi-cert.alipay_cert_file", file("app.crt"), "holds your own public key"),
        (
            "accounts.openapi-cert.alipay_cert_file",
            file("root.crt"),
            "belongs in alipay_root_cert_file",
        ),
        ("accounts.openapi-cert.alipay_root_cert_file", file("alipay.crt"), "支付宝根证书"),
        ("accounts.openapi.private_key", file("app.key"), "belongs in private_key_file"),
        ("accounts.openapi.private_key", shop.alipay.read("app.pub"), "holds a public key"),
        ("accounts.openapi.private_key", shop.alipay.read("app.key")[..900].into(), "cut short"),
        (
            "accounts.openapi.private_key_file",
            format!("MII{}", "0".repeat(29)),
            "belongs in md5_key",
        ),
        ("database_schema", "a\"b".to_owned(), "must be at most 63"),
        ("accounts.wap-md5.partner", "2088".to_owned(), "must be 16 digits"),
        ("accounts.wap-md5.md5key", "x".to_owned(), "Did you mean md5_key?"),
        ("database_url", nowhere, "Connection refused"),
    ] {
        let (code, printed) = output(&mut shop.command(&["serve"], &[(setting, &value)])).await;
        assert_eq!(code, 2);
        assert!(printed.contains(setting) && printed.contains(complaint), "{printed}");
        assert!(!printed.contains("MII") && !printed.contains("db-password"), "{printed}");
    }
}

#[tokio::test]
async fn an_address_that_cannot_be_listened_on_fails_the_check_too() {
    let (shop, free) = (Shop::start().await, free_port().to_string());
    // This address is reserved for documentation, so no machine has it.
    shop.refuses(&[("listen", "192.0.2.1:8080")], &["cannot listen on 192.0.2.1:8080"]).await;
    shop.refuses(&[("listen", &free), ("metrics_listen", &free)], &["listen"]).await;
}
