use secrecy::ExposeSecret;

use super::*;
use crate::domain::{Lang, Localize, Product};

const CLEAN: &str = r#"
public_url = "https://pay.example.com/shop"
shop_name = "山间茶铺"
api_keys = ["0123456789abcdef01234567"]

[accounts.old]
protocol = "wap"
partner = "2088000000000001"
seller_account_name = "seller@example.com"
sign_type = "MD5"
md5_key = "01234567890123456789012345678901"
gateway_url = "http://127.0.0.1:9/service/rest.htm"
query = true
"#;

fn load(bytes: &[u8], env: &[(&str, &str)]) -> Result<Config> {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("daozhang.toml");
    std::fs::write(&file, bytes).unwrap();
    Document::load(&file, env.iter().map(|(name, value)| (name.to_string(), value.to_string())))?
        .config(&Sections::new())
        .map_err(|faulty| faulty.errors)
}

fn refusal(text: &str) -> String {
    load(text.as_bytes(), &[]).err().expect("the config should be refused").to_string()
}

fn shop(config: &Config) -> &Shop {
    config.shops.get("default").unwrap()
}

fn md5_key(config: &Config) -> &str {
    match &config.accounts["old"].protocol {
        Protocol::Wap(WapConfig { signing: WapSigning::Md5(key), query: true, .. }) => {
            key.expose_secret()
        }
        _ => panic!("not an MD5 account that can query"),
    }
}

#[test]
fn a_file_as_people_save_or_type_it_reads_like_the_clean_one() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let typed = CLEAN
        .replace("\"2088000000000001\"", "2088000000000001 # PID")
        .replace("\"01234567890123456789012345678901\"", "01234567890123456789012345678901")
        .replace("/shop", "/shop/")
        .replace("rest.htm", "rest.htm/?")
        .replace("[accounts.old]", "[Accounts.OLD]")
        .replace("protocol = \"wap\"", "\u{3000}Protocol\u{a0}= \" WAP \"")
        .replace("\"MD5\"", "\"md5\"")
        .replace("true", "True");
    for bytes in [
        CLEAN.as_bytes().to_vec(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{feff}{CLEAN}")),
        utf16(CLEAN),
        encoding_rs::GBK.encode(CLEAN).0.into_owned(),
        typed.into_bytes(),
    ] {
        let config = load(&bytes, &[]).unwrap();
        assert_eq!(
            config.server.site.notify_url("old"),
            "https://pay.example.com/shop/alipay/old/notify"
        );
        assert_eq!(config.server.site.prefix(), "/shop");
        assert_eq!(shop(&config).title.as_deref(), Some("山间茶铺"));
        assert_eq!(shop(&config).default_account, "old");
        assert_eq!(config.accounts["old"].seller_id, "2088000000000001");
        assert_eq!(
            config.accounts["old"].gateway_url.as_str(),
            "http://127.0.0.1:9/service/rest.htm"
        );
        assert_eq!(md5_key(&config), "01234567890123456789012345678901");
    }
}

#[test]
fn the_environment_wins_over_the_file() {
    let env = [
        ("DAOZHANG_ACCOUNTS__OLD__MD5_KEY", "00000000000000000000000000000e12"),
        ("DAOZHANG_API_KEYS", "aaaaaaaaaaaaaaaaaaaaaaaa, bbbbbbbbbbbbbbbbbbbbbbbb"),
        ("DAOZHANG_WEBHOOKS__0__URL", "http://me:secret@127.0.0.1:9/hook?token=1"),
        ("DAOZHANG_WEBHOOKS__0__SECRET", "[\"whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\"]"),
        ("DAOZHANG_SERVICE_HOST", "set by Kubernetes"),
    ];
    let config = load(CLEAN.as_bytes(), &env).unwrap();
    assert_eq!(md5_key(&config), "00000000000000000000000000000e12");
    assert_eq!(shop(&config).api_keys.len(), 2);
    assert_eq!(shop(&config).webhooks[0].url.path(), "/hook");
}

#[test]
fn plain_database_url_serves_only_where_nothing_else_sets_one() {
    let url = |text: &str| match load(text.as_bytes(), &[("DATABASE_URL", "postgres:///env")]) {
        Ok(Config { server: Server { database: Database::Url(url), .. }, .. }) => {
            url.expose_secret().to_owned()
        }
        _ => panic!("no database URL"),
    };
    assert_eq!(url(CLEAN), "postgres:///env");
    assert_eq!(url(&format!("database_url = 'postgres:///file'{CLEAN}")), "postgres:///file");
}

#[test]
fn a_refusal_names_the_setting() {
    for (from, to, expected) in [
        ("partner", "partnr", "accounts.old.partnr is not a setting. Did you mean partner?"),
        ("\"2088000000000001\"", "208800000000001", "accounts.old.partner must be 16 digits"),
        ("\"MD5\"", "\"RSA\"", "accounts.old.private_key_file is missing"),
        ("\"MD5\"", "\"RSA2\"", "accounts.old.sign_type must be"),
        ("0123456789abcdef01234567", "short", "api_keys must list keys of at least 24"),
        ("/shop", "/shop?x=1", "public_url must have no query"),
        ("/shop", "/shop!", "public_url has '!' in its path"),
        ("shop_name", "trusted_proxies", "trusted_proxies must list addresses"),
        ("shop_name", "default_account", "default_account must be one of old"),
    ] {
        let message = refusal(&CLEAN.replace(from, to));
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn a_syntax_error_gives_the_line_but_not_the_secret_on_it() {
    let message = refusal(&CLEAN.replace("8901\"", "8901"));
    assert!(message.contains("line 11") && !message.contains("0123456789"), "{message}");
}

#[test]
fn only_the_real_gateway_needs_a_public_address() {
    for host in ["localhost:8080", "127.0.0.1", "[::1]", "192.168.1.5", "pay"] {
        let local = CLEAN.replace("pay.example.com", host);
        assert!(load(local.as_bytes(), &[]).is_ok());
        let message = refusal(&local.replace("gateway_url", "# gateway_url"));
        assert!(message.starts_with("public_url is a local address"), "{message}");
    }
    let long = CLEAN.replace("/shop", &"/shop".repeat(40)).replace("gateway_url", "# gateway_url");
    assert!(refusal(&long).starts_with("public_url is too long"));
}

#[test]
fn an_openapi_account_picks_its_gateway_and_takes_products_by_any_name() {
    let account = "[accounts.new]\nprotocol = 'OpenAPI'\napp_id = 2021000000000001\n\
                   seller_id = 2088000000000001\nprivate_key_file = 'a'\nalipay_public_key_file = ['b', 'c']\n";
    let with = |more: &str| format!("default_account = 'new'{CLEAN}{account}{more}");
    for (more, host, products) in [
        ("", "openapi.alipay.com", &[Product::Wap][..]),
        (
            "sandbox = true\nproducts = ['Page.pay', 'alipay.trade.precreate']",
            "openapi-sandbox.dl.alipaydev.com",
            &[Product::Page, Product::Precreate],
        ),
    ] {
        let config = load(with(more).as_bytes(), &[]).unwrap();
        assert_eq!(config.accounts["new"].gateway_url.domain(), Some(host));
        assert!(
            matches!(&config.accounts["new"].protocol, Protocol::OpenApi(app) if app.products == products)
        );
    }
    assert!(refusal(&with("app_cert_file = 'd'")).contains("left out in certificate mode"));
    assert!(
        refusal(&with("products = 'cash'"))
            .contains("must be one of wap, page, precreate, app, jsapi, barcode")
    );
    for (more, reconciles) in
        [("", true), ("sandbox = true", false), ("sandbox = true\nreconcile = true", true)]
    {
        let config = load(with(more).as_bytes(), &[]).unwrap();
        assert!(
            matches!(&config.accounts["new"].protocol, Protocol::OpenApi(app) if app.reconcile == reconciles)
        );
    }
}

const BLOG: &str = "[shops.my-blog.epay]\npid = 1001\nkey = 'bbbbbbbbbbbbbbbbbbbbbbbb'\nhosts = ['blog.example.com']\n";

#[test]
fn a_named_shop_needs_only_its_keys_and_then_the_default_one_may_be_left_out() {
    let text = CLEAN.replace("api_keys", "# api_keys") + BLOG;
    let hosts = (
        "DAOZHANG_SHOPS__MY_BLOG__EPAY__HOSTS",
        "HTTPS://Blog.Example.com:8443/pay/, 博客.example, [::1]",
    );
    let shops = load(text.as_bytes(), &[hosts]).unwrap().shops;
    let (blog, epay) = shops.with_pid(1001).unwrap();
    assert_eq!(
        (shops.iter().len(), &*blog.number_prefix, &*blog.default_account),
        (1, "my-blog_", "old")
    );
    assert_eq!(epay.hosts, ["blog.example.com", "xn--9krq6q.example", "[::1]"]);
    assert!(!epay.refunds && blog.title.is_none());
}

#[test]
fn a_shops_fault_is_named_and_no_key_is_quoted() {
    let other = |settings: &str| format!("{BLOG}[shops.other]\n{settings}");
    let (own, blogs) = ("api_keys = 'cccccccccccccccccccccccc'", "bbbbbbbbbbbbbbbbbbbbbbbb");
    for (shops, expected) in [
        (
            other("api_keys = '0123456789abcdef01234567'"),
            "shops.other.api_keys is also shop default's",
        ),
        (other(&format!("api_keys = '{blogs}'")), "shops.other.api_keys is also shop my-blog's"),
        (
            other("") + &BLOG.replace("my-blog", "other").replace("1001", "2"),
            "shops.other.epay.key is also shop my-blog's",
        ),
        (
            other("") + &BLOG.replace("my-blog", "other").replace("bb", "cc"),
            "shops.other.epay.pid is also shop my-blog's",
        ),
        (other(""), "shops.other.api_keys must list keys"),
        (
            other(&format!("{own}\naccounts = ['new']")),
            "shops.other.accounts lists new, but the accounts are old",
        ),
        (
            other(&format!("{own}\ndefault_account = 'new'")),
            "shops.other.default_account must be one of old",
        ),
        (BLOG.replace("my-blog", "default"), "shops.default is the shop of the top-level settings"),
        (BLOG.replace(blogs, "bbbb"), "shops.my-blog.epay.key must be at least 24"),
        (BLOG.replace("'blog.", "'*."), "shops.my-blog.epay.hosts must list"),
        (BLOG.replace("1001", "'abc'"), "shops.my-blog.epay.pid must be a whole number"),
    ] {
        let message = refusal(&format!("{CLEAN}{shops}"));
        assert!(message.starts_with(expected) && !message.contains("bbbb"), "{message}");
    }
}

#[test]
fn a_wrong_default_account_at_the_top_is_not_blamed_on_a_shop() {
    for top in [CLEAN.to_owned(), CLEAN.replace("api_keys", "# api_keys")] {
        let message = refusal(&format!("default_account = 'new'\n{top}{BLOG}"));
        assert!(message.starts_with("default_account must be one of old"), "{message}");
    }
}

#[test]
fn a_wrong_operator_or_robot_is_named_and_no_secret_is_quoted() {
    let hash = password::hash("a long enough password").unwrap();
    let ops = format!("[operators.ops]\npassword_hash = '{hash}'\n");
    let robot = "[[alerts]]\nurl = 'https://open.feishu.cn/hook/hidden'\n";
    for (section, problem) in [
        (ops.clone(), "operators.ops.role is missing"),
        (format!("{ops}role = 'root'"), "role must be one of owner, admin, support"),
        (format!("{ops}role = 'owner'\nshops = 'default'"), "cannot be set for an owner"),
        (format!("{ops}role = 'admin'\nshops = []"), "shops must list some of default"),
        (format!("{ops}role = 'admin'\nshops = ['blgo']"), "shops must list some of default"),
        (format!("{ops}role = 'admin'\nshop = 'default'"), "Did you mean shops?"),
        (format!("{ops}role = 'admin'\ntotp_secret = 'hidden'"), "totp_secret must be at least"),
        (format!("{ops}role = 'admin'\ntotp_secret = ' '"), "totp_secret must be at least"),
        ("[operators.ops]\npassword_hash = 'hidden'".to_owned(), "must be an Argon2 hash"),
        ("[operators.'a b']".to_owned(), "must be named with"),
        (format!("{robot}kind = 'dingtalk'"), "alerts[0].kind must be feishu"),
        (format!("{robot}kind = 'feishu'\nlanguage = 'fr'"), "language must be zh or en"),
        (format!("{robot}kind = 'feishu'\n").repeat(2), "alerts[1].url is listed twice"),
        ("[[alerts]]\nkind = 'webhook'\nurl = 'http://hidden'".to_owned(), "secret must be"),
    ] {
        let refusal = refusal(&format!("{CLEAN}{section}"));
        assert!(refusal.contains(problem) && !refusal.contains("hidden"), "{refusal}");
    }
}

#[test]
fn every_fault_is_reported_at_once_and_none_brings_others_with_it() {
    let text = CLEAN
        .replace("partner", "partnr")
        .replace("query = true", "query = 'maybe'")
        .replace("/shop", "/shop?x");
    let more = "[shops.tea]\naccounts = ['old']\n[shops.tea.epay]\npid = 0\nkey = 'short'\nhosts = 'tea.example'\n\
                [operators.ops]\nrole = 'admin'\nshops = ['tea']\n[[alerts]]\nkind = 'pager'\n";
    let text = format!("retention_days = 0\n{text}{more}");

    let errors = load(text.as_bytes(), &[("DAOZHANG_API_KEYS__7", "x")]).err().unwrap();

    let mut settings = Vec::from_iter(errors.0.iter().map(|error| error.setting.as_str()));
    settings.sort_unstable();
    let expected = [
        "DAOZHANG_API_KEYS__7",
        "accounts.old.partnr",
        "accounts.old.query",
        "alerts[0].kind",
        "alerts[0].url",
        "operators.ops.password_hash",
        "public_url",
        "retention_days",
        "shops.tea.epay.key",
        "shops.tea.epay.pid",
    ];
    assert_eq!(settings, expected);
    let chinese = errors.localize(Lang::Chinese);
    assert!(
        chinese.contains("\naccounts.old.partnr 不是配置项。是不是想写 partner？\n"),
        "{chinese}"
    );
}

#[test]
fn a_config_without_accounts_has_that_one_fault() {
    let text = format!("{}{BLOG}", CLEAN.split("[accounts").next().unwrap());

    assert_eq!(refusal(&text), "accounts is missing. Add a section such as [accounts.main].");
}
