//! Named operators: their logins, their roles and their shops.

use aws_lc_rs::hmac;

use crate::shops::isolation::BLOG;
use crate::support::*;

/// The base32 of RFC 6238's own secret.
const TOTP_SECRET: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

pub fn operators() -> Vec<(&'static str, &'static str)> {
    let hash = console_on().1;
    vec![
        BLOG,
        ("shops.games.api_keys", "the-api-key-of-the-shop-called-games"),
        ("operators.boss.password_hash", hash),
        ("operators.boss.role", "admin"),
        ("operators.auditor.password_hash", hash),
        ("operators.auditor.role", "viewer"),
        ("operators.blogger.password_hash", hash),
        ("operators.blogger.role", "admin"),
        ("operators.blogger.shops", "blog,games"),
        ("operators.reader.password_hash", hash),
        ("operators.reader.role", "viewer"),
        ("operators.reader.shops", "blog"),
        ("operators.clerk.password_hash", hash),
        ("operators.clerk.role", "admin"),
        ("operators.clerk.shops", "default"),
    ]
}

/// What an app shows, so many half minutes from now.
pub fn totp_code(steps_ahead: i64) -> String {
    totp_code_of(TOTP_SECRET, steps_ahead)
}

pub fn totp_code_of(base32: &str, steps_ahead: i64) -> String {
    let secret = totp_rs::Secret::try_from_base32(base32).unwrap();
    let step = time::OffsetDateTime::now_utc().unix_timestamp() / 30 + steps_ahead;
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, secret.as_bytes());
    let tag = hmac::sign(&key, &step.to_be_bytes());
    let at = usize::from(tag.as_ref()[19] & 15);
    let number = u32::from_be_bytes(tag.as_ref()[at..at + 4].try_into().unwrap()) & 0x7fff_ffff;
    format!("{:06}", number % 1_000_000)
}

pub const BOSS_TOTP: (&str, &str) = ("operators.boss.totp_secret", TOTP_SECRET);

pub async fn try_login(url: &str, name: &str, password: &str, code: &str) -> u16 {
    let fields = [("name", name), ("password", password), ("code", code)];
    send(client().post(format!("{url}/console/login")).form(&fields)).await.status
}

#[tokio::test]
async fn a_shops_operator_cannot_reach_another_shop_through_a_forms_fields() {
    let shop = Shop::with(&operators()).await;
    shop.tell(&shop.order("1").await, &[("trade_status", "NOVEL")]).await.expect(422);
    let id = each(&shop.list("/v1/anomalies").await, "id").remove(0);
    let blogger = Console::named(&shop.url, "blogger").await;

    blogger.post("/anomalies/resolve-ticked", &[(&id, "1")]).await.expect(303);
    blogger
        .post("/anomalies/resolve-all", &[("code", "unknown_status"), ("latest", "99")])
        .await
        .expect(303);
    blogger
        .post("/collect", &[("shop", "default"), ("amount", "1"), ("subject", "茶")])
        .await
        .expect(404);

    assert_eq!(
        (shop.anomalies().await, shop.db.count("orders").await),
        (vec!["unknown_status".to_owned()], 1)
    );
}

#[tokio::test]
async fn an_action_is_on_record_under_its_operators_name() {
    let shop = Shop::with(&operators()).await;
    let (order, boss) =
        (shop.paid_order("openapi").await, Console::named(&shop.url, " ＢＯＳＳ ").await);

    boss.post(&format!("{}/close", order.page()), &[]).await.expect(409);
    boss.get("/orders.csv").await.expect(200);

    let steps = "select string_agg(operator || ' ' || split_part(detail, ' ', 1) || case when cause is null then '' else ' failed' end, ', ' order by id) from steps where kind = 'operator'";
    assert_eq!(shop.db.value(steps).await, "boss login, boss close failed, boss export");
    let auditor = Console::named(&shop.url, "auditor").await;
    assert_eq!(auditor.get(&order.page()).await.text.matches("<b>boss</b>").count(), 1);
    assert_eq!(auditor.get("").await.text.matches("<b>boss</b>").count(), 3);
}

#[tokio::test]
async fn a_code_is_needed_and_works_once_on_any_instance() {
    let shop = Shop::with(&[operators(), vec![BOSS_TOTP]].concat()).await;
    let (_twin, twin_url) = shop.twin().await;
    let code = totp_code(1);

    for (name, password, code) in [
        ("boss", PASSWORD, ""),
        ("boss", PASSWORD, &totp_code(5)),
        ("boss", "guess", &code),
        ("", PASSWORD, ""),
    ] {
        assert_eq!(try_login(&shop.url, name, password, code).await, 401);
    }
    shop.db.run("delete from budgets").await;

    let typed = format!("{} {}", &code[..3], &code[3..]);
    let (here, there) = tokio::join!(
        try_login(&shop.url, "boss", PASSWORD, &typed),
        try_login(&twin_url, "boss", PASSWORD, &code)
    );
    assert_eq!((here.min(there), here.max(there)), (303, 401));
}

#[tokio::test]
async fn guesses_at_a_code_run_out_whatever_address_they_come_from() {
    let shop = Shop::with(&[operators(), vec![BOSS_TOTP]].concat()).await;
    let mut statuses = Vec::new();
    for n in 0..11 {
        let request = client()
            .post(format!("{}/console/login", shop.url))
            .header("x-forwarded-for", format!("203.0.113.{n}"));
        statuses.push(
            send(request.form(&[("name", "boss"), ("password", PASSWORD), ("code", "x")]))
                .await
                .status,
        );
    }
    assert_eq!(statuses, [&[401; 10][..], &[429]].concat());
}

#[tokio::test]
async fn removing_an_operator_ends_their_logins_for_good_and_no_one_elses() {
    let mut shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let [single, boss, clerk] = [
        Console::log_in(&shop).await,
        Console::named(&shop.url, "boss").await,
        Console::named(&shop.url, "clerk").await,
    ];

    shop.restart_without("operators.clerk").await;
    clerk.get("").await.expect(303);
    assert_eq!(try_login(&shop.url, "clerk", PASSWORD, "").await, 401);

    shop.restart(&[operators(), vec![("operators.boss.role", "viewer")]].concat()).await;
    clerk.get("").await.expect(303);
    single.get("/collect").await.expect(200);
    boss.get("/collect").await.expect(403);

    shop.restart(&[BOSS_TOTP]).await;
    boss.get("").await.expect(303);
}

#[tokio::test]
#[ignore = "needs zbar and oathtool"]
async fn hash_password_makes_a_secret_that_another_implementation_can_use() {
    let mut shop = Shop::start().await;
    let file = shop.alipay.path("password");
    std::fs::write(&file, PASSWORD).unwrap();
    let made = daozhang(&["hash-password", "--totp", "小王"])
        .stdin(std::fs::File::open(file).unwrap())
        .output()
        .unwrap();
    let (lines, picture) =
        (String::from_utf8(made.stdout).unwrap(), String::from_utf8(made.stderr).unwrap());
    let config = std::fs::read_to_string(shop.config_file()).unwrap();
    let section = picture.split("under ").nth(1).unwrap().split(',').next().unwrap();
    std::fs::write(shop.config_file(), format!("{config}\n{section}\n{lines}role = 'admin'\n"))
        .unwrap();
    shop.restart(&[]).await;

    // The terminal's blocks are its light dots, two to a character.
    let rows = picture.lines().filter(|line| line.contains('█')).flat_map(|line| {
        ["█▀", "█▄"].map(|light| {
            String::from_iter(line.chars().map(|c| if light.contains(c) { "0000" } else { "1111" }))
        })
    });
    let rows = Vec::from_iter(rows.flat_map(|row| vec![row; 4]));
    let image = shop.alipay.path("code.pbm");
    std::fs::write(&image, format!("P1 {} {}\n{}\n", rows[0].len(), rows.len(), rows.join("\n")))
        .unwrap();
    let (_, url) =
        output(std::process::Command::new("zbarimg").args(["--quiet", "--raw", &image])).await;
    let secret = &query_of(url.lines().last().unwrap())["secret"];
    let (_, code) =
        output(std::process::Command::new("oathtool").args(["--totp", "--base32", secret])).await;

    assert_eq!(try_login(&shop.url, "小王", PASSWORD, &code).await, 303);
}
