//! Keys in variables, and in whatever form a tool has written them.

use std::process::Command;

use crate::support::*;

#[tokio::test]
async fn every_key_and_every_setting_can_come_from_the_environment() {
    let (mut shop, empty) = (Shop::start().await, tempfile::tempdir().unwrap());
    let accounts: toml::Table = shop.alipay.read("accounts.toml").parse().unwrap();
    let mut command = daozhang(&["serve"]);
    let address = shop.url.trim_start_matches("http://");
    for (name, value) in [
        ("LISTEN", address),
        ("PUBLIC_URL", &shop.url),
        ("DATABASE_URL", &shop.db.url),
        ("API_KEYS", API_KEY),
        ("DEFAULT_ACCOUNT", "openapi"),
    ] {
        command.env(format!("DAOZHANG_{name}"), value);
    }
    let mut twins = Vec::new();
    for (account, settings) in accounts["accounts"].as_table().unwrap() {
        for (key, value) in settings.as_table().unwrap() {
            let mut value = value.as_str().map_or(value.to_string(), str::to_owned);
            if let Some(twin) = key.strip_suffix("_file") {
                value = std::fs::read_to_string(value).unwrap().replace('\n', "\\n");
                twins.push(twin);
            }
            let key = key.trim_end_matches("_file");
            command.env(format!("DAOZHANG_ACCOUNTS__{account}__{key}").to_uppercase(), value);
        }
    }
    twins.sort();
    twins.dedup();
    assert_eq!(twins.len(), 6, "{twins:?}");

    shop.service.kill();
    shop.service = Process::serving(command.current_dir(&empty), &shop.url).await;

    for account in ["wap-rsa", "openapi", "openapi-cert"] {
        assert_eq!(shop.status(&shop.paid_order(account).await).await, "paid");
    }
}

#[tokio::test]
async fn a_twin_in_the_environment_wins_over_the_file_and_two_in_one_place_are_refused() {
    let mut shop = Shop::start().await;
    let (path, key) = (shop.alipay.path("app.key"), shop.alipay.read("app.key"));
    let both =
        [("accounts.openapi.private_key_file", &*path), ("accounts.openapi.private_key", &key)];
    shop.refuses(&both, &["private_key and private_key_file are both set"]).await;
    let list = json!([shop.alipay.read("root.pub"), shop.alipay.read("alipay.pub")]).to_string();
    shop.edit_config(
        &format!("private_key_file = {path:?}"),
        &format!("private_key = \"\"\"\n{key}\"\"\""),
    );
    std::fs::remove_file(path).unwrap();
    std::fs::remove_file(shop.alipay.path("alipay.pub")).unwrap();

    shop.works_with(&[("accounts.openapi.alipay_public_key", &list)]).await;
}

#[tokio::test]
async fn of_several_keys_in_one_value_each_is_trusted_or_the_value_is_refused() {
    let mut shop = Shop::start().await;
    let [other, alipay] = ["root.pub", "alipay.pub"].map(|file| shop.alipay.read(file));
    let bare = |pem: &str| pem.lines().filter(|line| !line.starts_with('-')).collect::<String>();
    for both in [format!("{other}{alipay}"), format!("{},{}", bare(&other), bare(&alipay))] {
        shop.refuses(&[("accounts.wap_rsa.alipay_public_key", &both)], &["several keys"]).await;
        shop.works_with(&[("accounts.openapi.alipay_public_key", &both)]).await;
    }

    // The second certificate is read too: that is how it is found to be the wrong one.
    let both = shop.alipay.read("alipay.crt") + &shop.alipay.read("app.crt");
    shop.refuses(&[("accounts.openapi_cert.alipay_cert", &both)], &["your own public key"]).await;
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn whatever_openssl_writes_loads_or_is_named_with_the_setting_where_it_belongs() {
    let shop = Shop::start().await;
    let (private, public) = ("openapi-cert.private_key_file", "openapi.alipay_public_key_file");
    let certificate = "openapi-cert.app_cert_file";
    let request = "req -new -key app.key -subj /CN=shop";
    let pfx = "pkcs12 -export -inkey app.key -in app.crt -passout pass:";
    let unpacked = format!("{pfx} | openssl pkcs12 -nodes -passin pass:");
    let curve = "ecparam -genkey -name prime256v1";
    for (setting, recipe, complaint) in [
        (private, "rsa -in app.key -traditional", ""),
        (private, "rsa -in app.key -text", ""),
        (private, "rsa -in app.key -traditional -outform DER", ""),
        (private, "pkcs8 -topk8 -nocrypt -in app.key -outform DER", ""),
        (private, &unpacked, ""),
        (certificate, &unpacked, ""),
        (certificate, "x509 -in app.crt -outform DER", ""),
        (certificate, "x509 -in app.crt -text", ""),
        (certificate, "x509 -in app.crt -trustout -addtrust clientAuth", ""),
        (public, "pkey -pubin -in alipay.pub -outform DER", ""),
        (public, "rsa -pubin -in alipay.pub -RSAPublicKey_out", ""),
        (certificate, request, "signing request (CSR). Upload it"),
        (private, &format!("{request} -outform DER"), "signing request"),
        (certificate, &format!("{request} | grep -v -- ---"), "signing request"),
        (public, "x509 -in alipay.crt -outform DER", "(支付宝公钥证书) in alipay_cert_file"),
        (certificate, "pkey -pubin -in alipay.pub", "belongs in alipay_public_key_file"),
        (certificate, "pkey -in app.key", "belongs in private_key_file"),
        (private, &format!("{pfx}secret"), "PKCS#12"),
        (certificate, &format!("{pfx}secret | base64"), "PKCS#12"),
        (private, &format!("{pfx}secret | head -c 1500"), "cut short"),
        (certificate, "crl2pkcs7 -nocrl -certfile app.crt", "PKCS#7"),
        (certificate, "crl2pkcs7 -nocrl -certfile app.crt -outform DER", "PKCS#7"),
        (private, "pkey -in app.key -aes256 -passout pass:secret", "with a password"),
        (private, "rsa -in app.key -traditional -aes256 -passout pass:secret", "with a password"),
        (
            private,
            "pkcs8 -topk8 -in app.key -passout pass:x -v1 PBE-SHA1-3DES -outform DER",
            "with a password",
        ),
        (private, curve, "not RSA, such as"),
        (private, &format!("{curve} -noout -outform DER"), "not RSA, such as"),
        (private, "genpkey -algorithm SM2 | grep -v -- ---", "SM2"),
        (
            public,
            "genpkey -algorithm ED25519 | openssl pkey -pubout -outform DER",
            "not RSA, such as",
        ),
        (private, "genrsa 512", "at least 1024 bits"),
        (private, "rand -base64 16", "AES key"),
    ] {
        let mut openssl = Command::new("sh");
        openssl
            .args(["-c", &format!("openssl {recipe} > written")])
            .current_dir(shop.alipay.path(""));
        assert_eq!(output(&mut openssl).await.0, 0, "{recipe}");

        let (setting, file) = (format!("accounts.{setting}"), shop.alipay.path("written"));
        let mut check = shop.command(&["check", "--online"], &[(&setting, &file)]);
        let (code, printed) = output(&mut check).await;

        assert_eq!(code == 0, complaint.is_empty(), "{recipe}: {printed}");
        assert!(printed.contains(complaint), "{recipe}: {printed}");
    }
}
