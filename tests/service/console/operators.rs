//! Named operators: their logins, their roles and their shops.

use aws_lc_rs::hmac;

use crate::shops::isolation::{BLOG, blogs_order};
use crate::support::*;

/// The base32 of RFC 6238's own secret.
const TOTP_SECRET: (&str, &[u8]) = ("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", b"12345678901234567890");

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
    let step = time::OffsetDateTime::now_utc().unix_timestamp() / 30 + steps_ahead;
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, TOTP_SECRET.1);
    let tag = hmac::sign(&key, &step.to_be_bytes());
    let at = usize::from(tag.as_ref()[19] & 15);
    let number = u32::from_be_bytes(tag.as_ref()[at..at + 4].try_into().unwrap()) & 0x7fff_ffff;
    format!("{:06}", number % 1_000_000)
}

pub const BOSS_TOTP: (&str, &str) = ("operators.boss.totp_secret", TOTP_SECRET.0);

async fn try_login(url: &str, name: &str, password: &str, code: &str) -> u16 {
    let fields = [("name", name), ("password", password), ("code", code)];
    send(client().post(format!("{url}/console/login")).form(&fields)).await.status
}

/// One shop's things, by the first step of the routes that take their ids.
struct Things {
    shop: &'static str,
    ids: [(&'static str, String); 3],
    /// What shows that a page holds something of this shop's.
    signs: Vec<String>,
}

async fn things_of(shop: &Shop, name: &'static str, order: Order) -> Things {
    shop.alipay.pay(&order).await;
    shop.tell(&order, &[("trade_status", "NOVEL")]).await.expect(422);
    let id_in = async |table| {
        shop.db.value(&format!("select id from {table} where order_id = '{}'", order.id)).await
    };
    let ids = [
        ("orders", order.id.clone()),
        ("events", id_in("events").await),
        ("anomalies", id_in("anomalies").await),
    ];
    let signs = ids.iter().map(|(_, id)| id.clone()).chain([order.amount]).collect();
    Things { shop: name, ids, signs }
}

#[tokio::test]
async fn every_route_holds_each_kind_of_operator_to_their_role_and_their_shops() {
    let shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let all = [
        things_of(&shop, "default", shop.order("123.45").await).await,
        things_of(&shop, "blog", blogs_order(&shop, "B1").await).await,
    ];
    let stray = Order { number: "nobodys-number".into(), ..shop.order("1").await };
    shop.tell(&stray, &[]).await.expect(422);
    let orphan = shop.db.value("select id from anomalies where order_id is null").await;
    shop.notify("openapi", "sign=1&a=1").await.expect(400);
    assert_eq!(shop.reconcile_today().await, 0);
    let bill = shop.db.value("select max(id) from reconciliations").await;
    until("the refusal is kept", async || shop.db.count("refused_messages").await == 1).await;
    let books = async || {
        let tables =
            ["orders", "refunds", "anomalies", "events", "steps where detail not like 'export%'"];
        let mut rows = String::new();
        for table in tables {
            rows += &shop
                .db
                .value(&format!(
                    "select md5(string_agg(t::text, '' order by id)) from (select * from {table}) t"
                ))
                .await;
        }
        rows
    };

    // Those who may do least go first, while every anomaly is still open.
    for (name, may_act, shops) in [
        ("reader", false, Some("blog")),
        ("auditor", false, None),
        ("blogger", true, Some("blog")),
        ("clerk", true, Some("default")),
        ("boss", true, None),
        ("", true, None),
    ] {
        let console = Console::named(&shop.url, name).await;
        let (own, others): (Vec<_>, Vec<_>) =
            all.iter().partition(|it| shops.is_none_or(|own| own == it.shop));
        let mut hidden = Vec::from_iter(others.iter().flat_map(|it| it.signs.clone()));
        hidden.extend(
            shops.iter().flat_map(|_| [orphan.clone(), bill.clone(), stray.number.clone()]),
        );
        for (method, route) in console_routes() {
            let section = route.split('/').nth(1).unwrap_or_default();
            let is_global = ["bills", "refused"].contains(&section);
            let id_of = |things: &Things| {
                things.ids.iter().find(|(kind, _)| *kind == section).map(|(_, id)| id.clone())
            };
            let mut cases = match section {
                _ if !route.contains("{id}") => vec![(route.clone(), true)],
                "bills" | "refused" => vec![(
                    route.replace("{id}", if section == "bills" { &bill } else { "1" }),
                    true,
                )],
                _ => Vec::from_iter(all.iter().map(|it| {
                    (
                        route.replace("{id}", &id_of(it).unwrap()),
                        shops.is_none_or(|own| own == it.shop),
                    )
                })),
            };
            cases.extend(
                (section == "anomalies" && route.contains("{id}"))
                    .then(|| (route.replace("{id}", &orphan), shops.is_none())),
            );
            cases.extend(
                others
                    .iter()
                    .filter(|_| !is_global)
                    .map(|it| (format!("{}?shop={}", cases[0].0, it.shop), false))
                    .collect::<Vec<_>>(),
            );

            for (path, is_own) in cases.into_iter().filter(|_| route != "/logout") {
                let (before, case) = (books().await, format!("{method} {path} as {name:?}"));
                let reply = match (method, &*path) {
                    ("GET", _) => console.get(&path).await,
                    (_, "/bills") => console.upload(&console.csrf, b"").await,
                    _ => console.post(&path, &[]).await,
                };
                let is_forbidden = (!may_act && (method == "POST" || route == "/collect"))
                    || (is_global && shops.is_some());
                match (is_forbidden, is_own) {
                    (true, true) => assert_eq!(reply.status, 403, "{case}"),
                    (true, false) => assert!([403, 404].contains(&reply.status), "{case}"),
                    (false, false) => assert_eq!(reply.status, 404, "{case}"),
                    (false, true) if method == "GET" => assert_eq!(reply.status, 200, "{case}"),
                    (false, true) => assert!(
                        [303, 404, 409, 422].contains(&reply.status),
                        "{case}: {}",
                        reply.status
                    ),
                }
                if is_forbidden || !is_own || method == "GET" {
                    assert_eq!(books().await, before, "{case}");
                }
                assert!(
                    !hidden.iter().any(|sign| reply.text.contains(sign)),
                    "{case}: {}",
                    reply.text
                );
                assert!(may_act || reply.text.matches("method=\"post\"").count() <= 1, "{case}");
                shop.settle().await;
            }
        }
        for things in own {
            for path in ["/orders", "/orders.csv", "/figures"] {
                assert!(
                    console.get(path).await.text.contains(things.signs.last().unwrap()),
                    "{path} as {name:?}"
                );
            }
        }
        console.post("/logout", &[]).await.expect(303);
        console.get("").await.expect(303);
    }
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

    let steps = "select string_agg(operator || ' ' || split_part(detail, ' ', 1), ', ' order by id) from steps where kind = 'operator'";
    assert_eq!(shop.db.value(steps).await, "boss login, boss close, boss failed, boss export");
    let auditor = Console::named(&shop.url, "auditor").await;
    assert_eq!(auditor.get(&order.page()).await.text.matches("<b>boss</b>").count(), 2);
    assert_eq!(auditor.get("").await.text.matches("<b>boss</b>").count(), 4);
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
