//! Every route of the console, under every role.

use super::operators::operators;
use crate::shops::isolation::blogs_order;
use crate::support::*;

/// The roles that may use a route, as the manual gives them.
fn roles_for(method: &str, route: &str) -> &'static [&'static str] {
    let assists =
        ["/ask", "/resend", "/call-back", "/compare"].iter().any(|end| route.ends_with(end));
    match (method, route) {
        (_, "" | "/" | "/settings/me") | ("GET", "/orders/{id}" | "/counter" | "/counter/news") => {
            &["owner", "admin", "support", "cashier", "viewer"]
        }
        _ if route.starts_with("/settings") => &["owner"],
        _ if route == "/collect" || route.starts_with("/till") => &["owner", "admin", "cashier"],
        (_, "/orders/{id}/refund-second") => &["owner", "admin"],
        ("GET", _) => &["owner", "admin", "support", "viewer"],
        _ if assists => &["owner", "admin", "support"],
        _ => &["owner", "admin"],
    }
}

/// One shop's things, by the first step of the routes that take their ids.
struct Things {
    shop: &'static str,
    ids: [(&'static str, String); 5],
    /// What shows that a page holds something of this shop's.
    signs: Vec<String>,
}

async fn things_of(shop: &Shop, name: &'static str, order: Order) -> Things {
    shop.alipay.pay(&order).await;
    shop.tell(&order, &[("trade_status", "NOVEL")]).await.expect(422);
    let id_in = async |table| {
        shop.db.value(&format!("select id from {table} where order_id = '{}'", order.id)).await
    };
    let key = if name == "blog" { epay::BLOG_API_KEY } else { API_KEY };
    let made = async |path, body| {
        text(&shop.call_as(key, "POST", path, body).await.expect(201).json()["id"]).to_owned()
    };
    let metadata = json!({ "created_in": "console", "till": true });
    let sale =
        json!({ "out_trade_no": "T1", "subject": "茶", "amount": "1", "metadata": metadata });
    let ids = [
        ("orders", order.id.clone()),
        ("events", id_in("events").await),
        ("anomalies", id_in("anomalies").await),
        ("links", made("/v1/links", json!({ "subject": "茶" })).await),
        ("till", made("/v1/orders", sale).await),
    ];
    let signs = ids.iter().map(|(_, id)| id.clone()).chain([order.amount]).collect();
    Things { shop: name, ids, signs }
}

#[tokio::test]
async fn every_route_holds_each_kind_of_operator_to_their_role_and_their_shops() {
    let shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let owner = shop.owner("owner").await;
    for (name, role, shops) in
        [("helper", "support", &[][..]), ("till", "cashier", &[("shops.blog", "on")])]
    {
        Console::join(&shop.url, &owner.invite(name, role, shops).await, &[]).await;
    }
    owner.add_robot(&[]).await;
    let robot = shop.db.value("select name from settings where kind = 'robot'").await;
    let named = |route: String| {
        let names =
            [("accounts", "openapi"), ("shops", "blog"), ("people", "till"), ("robots", &robot)];
        names.iter().fold(route, |route, (kind, name)| {
            route.replace(&format!("{kind}/{{name}}"), &format!("{kind}/{name}"))
        })
    };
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
        let tables = [
            "orders",
            "refunds",
            "anomalies",
            "events",
            "links",
            "settings_history",
            "steps where detail not like 'export%'",
        ];
        let digest = |table| {
            format!(
                "(select md5(string_agg(t::text, '' order by id)) from (select * from {table}) t)"
            )
        };
        shop.db.value(&format!("select concat({})", tables.map(digest).join(", "))).await
    };

    // Those who may do least go first, while every anomaly is still open.
    for (name, role, shops) in [
        ("reader", "viewer", Some("blog")),
        ("auditor", "viewer", None),
        ("till", "cashier", Some("blog")),
        ("helper", "support", None),
        ("blogger", "admin", Some("blog")),
        ("clerk", "admin", Some("default")),
        ("boss", "admin", None),
        ("", "admin", None),
        ("owner", "owner", None),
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
            let is_global = ["bills", "recovery", "refused"].contains(&section);
            let id_of = |things: &Things| {
                things.ids.iter().find(|(kind, _)| *kind == section).map(|(_, id)| id.clone())
            };
            let mut cases = match section {
                _ if !route.contains("{id}") => vec![(named(route.clone()), true)],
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
                let is_forbidden =
                    !roles_for(method, &route).contains(&role) || (is_global && shops.is_some());
                match (is_forbidden, is_own) {
                    (true, true) => assert_eq!(reply.status, 403, "{case}"),
                    (true, false) => assert!([403, 404].contains(&reply.status), "{case}"),
                    (false, false) => assert_eq!(reply.status, 404, "{case}"),
                    (false, true) if route == "/settings/backups/{name}" => {
                        assert_eq!(reply.status, 303, "{case}: a download asks for the password")
                    }
                    (false, true) if method == "GET" && route.ends_with("/refund-second") => {
                        assert_eq!(reply.status, 303, "{case}: there is no duplicate")
                    }
                    // Under settings, a form leads to the page that asks for the password.
                    (false, true) if method == "GET" || section == "settings" => {
                        assert_eq!(reply.status, 200, "{case}")
                    }
                    (false, true) => assert!(
                        [303, 404, 409, 422].contains(&reply.status),
                        "{case}: {}",
                        reply.status
                    ),
                }
                if is_forbidden || !is_own || reply.status == 200 {
                    assert_eq!(books().await, before, "{case}");
                }
                assert!(
                    !hidden.iter().any(|sign| reply.text.contains(sign)),
                    "{case}: {}",
                    reply.text
                );
                for offered in reply.between("method=\"post\" action=\"/console", "\"") {
                    let is_allowed =
                        roles_for("POST", offered.split('?').next().unwrap()).contains(&role);
                    assert!(is_allowed || offered == "/logout", "{case} offers {offered}");
                }
                shop.settle().await;
            }
        }
        for things in own.into_iter().filter(|_| role != "cashier") {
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
