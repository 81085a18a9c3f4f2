//! Programs that others wrote, as judges of ours.

use std::path::{Path, PathBuf};
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::wap::joined;
use crate::support::*;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An interpreter with the packages that `.ci/install` provides.
pub fn interpreter(language: &str) -> Command {
    let mut command = match language {
        "python" => Command::new(project("target/peers/python/bin/python")),
        other => Command::new(other),
    };
    command.env("NODE_PATH", project("target/peers/node_modules")).env("NO_PROXY", "*");
    command
}

pub async fn succeed(command: &mut Command) -> String {
    let (code, printed) = output(command).await;
    assert_eq!(code, 0, "{printed}");
    printed
}

#[tokio::test]
#[ignore = "needs the PyPI package alipay"]
async fn the_python_wap_client_pays_at_the_sandbox() {
    let alipay = Alipay::start().await;
    let mut python = interpreter("python");
    python.arg(project("tests/peers/wap_client.py")).args([&alipay.url, &alipay.read("md5.key")]);
    assert!(succeed(&mut python).await.ends_with("paid and verified\n"));
}

#[tokio::test]
#[ignore = "needs the npm package alipay-sdk"]
async fn alipays_own_sdk_accepts_the_sandbox_in_every_mode() {
    let alipay = Alipay::start().await;
    for mode in ["keys", "certificates", "provider"] {
        let mut node = interpreter("node");
        node.arg(project("tests/peers/openapi_client.js")).args([
            &alipay.url,
            &alipay.path(""),
            mode,
        ]);
        assert!(succeed(&mut node).await.ends_with("all verified\n"));
    }
}

#[tokio::test]
#[ignore = "needs the npm package alipay-sdk"]
async fn alipays_own_sdk_makes_the_same_order_string() {
    let settings = [
        ("accounts.openapi.products", "app"),
        ("accounts.openapi.app_auth_token", "the-sellers-token"),
    ];
    let shop = Shop::with(&settings).await;
    let order = shop.order_with(json!({ "account": "openapi", "subject": "龙井 + 盖碗" })).await;
    let trade = shop
        .start_trade(&order, json!({ "product": "app", "buyer_ip": "203.0.113.1" }))
        .await
        .json();

    let mut node = interpreter("node");
    node.arg(project("tests/peers/order_string.js"));
    node.args([&shop.alipay.path("app.key"), text(&trade["order_string"])]);
    assert_eq!(succeed(&mut node).await, "the same\n");
}

#[tokio::test]
#[ignore = "needs the npm package alipay-sdk"]
async fn alipays_own_sdk_makes_the_same_requests_to_charge_and_to_cancel() {
    let gateway = Receiver::start(Answer::Status(503)).await;
    let shop = Shop::with(&[CAN_SCAN, ("accounts.openapi.gateway_url", &gateway.url)]).await;
    let order = shop.scanned("pays", "pending").await;
    shop.close(&order).await.expect(200);
    let made = async |method: &str| {
        let find = async || gateway.deliveries().into_iter().find(|it| it.line.contains(method));
        let request = eventually(method, find).await;
        assert!(!request.line.contains("auth_code"));
        let query = request.line.split_once('?').unwrap().1.split(' ').next().unwrap();
        format!("{query}&{}", request.body)
    };

    let mut node = interpreter("node");
    node.arg(project("tests/peers/till_requests.js")).arg(shop.alipay.path("app.key"));
    node.args([made("alipay.trade.pay").await, made("alipay.trade.cancel").await]);

    assert_eq!(
        succeed(&mut node).await,
        "alipay.trade.pay auth_code out_trade_no product_code scene subject time_expire total_amount\n\
         alipay.trade.cancel out_trade_no\n"
    );
}

struct OpenSsl<'a>(&'a Alipay);

impl OpenSsl<'_> {
    async fn run(&self, arguments: &str, input: &[u8]) -> Vec<u8> {
        std::fs::write(self.0.path("in"), input).unwrap();
        succeed(Command::new("openssl").args(arguments.split(' ')).current_dir(self.0.path("")))
            .await;
        std::fs::read(self.0.path("out")).unwrap()
    }

    async fn verify(&self, key: &str, text: &str, signature: &str) {
        std::fs::write(self.0.path("signature"), BASE64_STANDARD.decode(signature).unwrap())
            .unwrap();
        let verify = format!("dgst -sha1 -verify {key} -signature signature -out out in");
        assert_eq!(self.run(&verify, text.as_bytes()).await, b"Verified OK\n");
    }
}

#[tokio::test]
#[ignore = "needs the openssl command"]
async fn openssl_agrees_with_the_rsa_messages() {
    let shop = Shop::with(&[("accounts.wap-rsa.query", "false")]).await;
    let (openssl, order) = (OpenSsl(&shop.alipay), shop.order_on("wap-rsa").await);
    let redirect = send(client().get(&order.pay_url)).await.redirect();
    let return_url = shop.alipay.pay_silently(&order).await;
    for (url, key) in [(redirect, "wap-merchant.pub"), (return_url, "wap-alipay.pub")] {
        let pairs = query_of(&url);
        let signed = pairs.iter().filter(|(name, _)| !name.starts_with("sign"));
        openssl
            .verify(key, &joined(signed.map(|(name, value)| (&**name, &**value))), &pairs["sign"])
            .await;
    }

    let theirs = query_of(text(&shop.alipay.last_notification(&order).await["body"]));
    let mut blocks = Vec::new();
    for block in BASE64_STANDARD.decode(&theirs["notify_data"]).unwrap().chunks(128) {
        blocks.push(
            openssl.run("pkeyutl -decrypt -inkey wap-merchant.key -in in -out out", block).await,
        );
    }
    assert_eq!(blocks[0].len(), 100);
    let envelope =
        [("service", "alipay.wap.trade.create.direct"), ("v", "1.0"), ("sec_id", "0001")];
    let signed = |xml: &str| format!("{}&notify_data={xml}", joined(envelope));
    openssl
        .verify(
            "wap-alipay.pub",
            &signed(&String::from_utf8(blocks.concat()).unwrap()),
            &theirs["sign"],
        )
        .await;

    // The other way round, in full blocks that split characters.
    let xml = wap::notify_data(&order, &[("subject", &"茶".repeat(80))]);
    let mut sealed = Vec::new();
    for part in xml.as_bytes().chunks(117) {
        sealed.extend(
            openssl
                .run("pkeyutl -encrypt -pubin -inkey wap-merchant.pub -in in -out out", part)
                .await,
        );
    }
    let signature =
        openssl.run("dgst -sha1 -sign wap-alipay.key -out out in", signed(&xml).as_bytes()).await;
    let (sealed, signature) = (BASE64_STANDARD.encode(sealed), BASE64_STANDARD.encode(signature));
    let ours = form(envelope.into_iter().chain([("notify_data", &*sealed), ("sign", &*signature)]));
    assert_eq!(shop.notify("wap-rsa", ours).await.brief(), (200, "success"));
    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
#[ignore = "needs Python"]
async fn the_guides_handler_counts_a_payment_once_even_under_new_ids() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&receiver.settings()).await;
    let order = shop.paid_order("openapi").await;
    shop.refund(&order, "R1", "0.29").await.expect(201);
    shop.settle().await;
    let now = shop.fetch(&order).await;
    // What a restore can bring: the same payment under other ids, and a total that is too low.
    let mut restored = now.clone();
    restored["id"] = "ord_made_again".into();
    restored["amount_refunded"] = "0.00".into();
    let mut events = Vec::from_iter(receiver.at_least(2).await.iter().map(|one| one.event()));
    events.extend(events.clone());
    events.push(json!({ "id": "evt_new", "type": "order.paid", "data": { "order": restored } }));
    events.insert(0, json!({ "id": "evt_test", "type": "webhook.test", "data": {} }));
    let harness = "
import json, os, sqlite3
orders = {order['id']: order for order in json.loads(os.environ['ORDERS'])}
fetch_order = orders.__getitem__
def fulfil(db, number): print('fulfilled')
db = sqlite3.connect(':memory:')
db.execute('create table orders (number, fulfilled default false, refunded_fen default 0)')
db.execute('insert into orders (number) values (?)', [os.environ['NUMBER']])
for event in json.loads(os.environ['EVENTS']): handle(event, db)
print(*db.execute('select refunded_fen from orders').fetchone())";

    let mut python = interpreter("python");
    python.args(["-c", &(sample("integration.md", "def handle") + harness)]);
    python.env("ORDERS", json!([now, restored]).to_string()).env("NUMBER", &order.number);

    assert_eq!(succeed(python.env("EVENTS", json!(events).to_string())).await, "fulfilled\n29\n");
}

/// The Python and Node samples use the `standardwebhooks` packages.
#[tokio::test]
#[ignore = "needs PHP and the standardwebhooks packages"]
async fn the_guides_samples_verify_a_real_delivery_and_refuse_a_forged_one() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&receiver.settings()).await;
    shop.alipay.pay(&shop.order("19.99").await).await;
    let delivery = receiver.at_least(1).await.remove(0);
    let headers: Value = delivery
        .headers
        .keys()
        .map(|name| (name.as_str(), delivery.header(name.as_str())))
        .collect();
    let guide = std::fs::read_to_string(project("docs/integration.md")).unwrap();

    for (language, fence, flag, call) in [
        (
            "python",
            "python",
            "-c",
            "import json; print(verify(json.loads(os.environ['HEADERS']), os.environb[b'BODY'])['type'])",
        ),
        (
            "node",
            "js",
            "-e",
            "console.log(verify(JSON.parse(process.env.HEADERS), Buffer.from(process.env.BODY)).type)",
        ),
        (
            "php",
            "php",
            "-r",
            "echo verify(json_decode(getenv('HEADERS'), true), getenv('BODY'))['type'], PHP_EOL;",
        ),
    ] {
        let sample =
            guide.split(&format!("```{fence}\n")).nth(1).unwrap().split("```").next().unwrap();
        let mut command = interpreter(language);
        command.args([flag, &format!("{sample}\n{call}")]);
        command.env("WEBHOOK_SECRET", SECRET).env("HEADERS", headers.to_string());

        assert_eq!(succeed(command.env("BODY", &delivery.body)).await, "order.paid\n");
        assert_ne!(output(command.env("BODY", delivery.body.replace("19.99", "99.99"))).await.0, 0);
    }

    let by_hand = guide.split("```sh\nkey=").nth(1).unwrap().split("```").next().unwrap();
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("key={by_hand}")])
        .env("WEBHOOK_SECRET", SECRET)
        .env("BODY", &delivery.body);
    shell
        .env("WEBHOOK_ID", delivery.header("webhook-id"))
        .env("WEBHOOK_TIMESTAMP", delivery.header("webhook-timestamp"));
    assert_eq!(
        format!("v1,{}", succeed(&mut shell).await.trim()),
        delivery.header("webhook-signature")
    );
}
