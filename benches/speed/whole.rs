//! The whole payment: the shop creates an order, the buyer leaves for Alipay, Alipay notifies, and
//! the shop is told.

use std::cell::Cell;
use std::time::{Duration, Instant};

use futures_util::future::join_all;

use crate::load::{CONNECTIONS, Connection, Sink, request};
use crate::service::{Bench, peak_memory};
use crate::support::{API_KEY, Database, SECRET, epay};
use crate::{Figures, SMALL, fixtures};

const COUNT: usize = 15_000;
const WAP_COUNT: usize = 5000;
const SHOPS: usize = 100;
const PAGES: usize = 2000;
/// As often as a checkout page asks while its buyer has yet to pay.
const POLL_EVERY: Duration = Duration::from_secs(2);
/// Between the proxy and the service.
const POLL_CONNECTIONS: usize = 250;

/// The two requests that can be made beforehand. The departure needs the order's id.
pub struct Payment {
    pub create: Vec<u8>,
    pub notify: Vec<u8>,
}

/// Takes each payment through its steps. Gives the rate, up to the record of the last delivery.
pub async fn run(url: &str, db: &Database, sink: &Sink, payments: Vec<Payment>) -> f64 {
    db.run("truncate webhook_attempts; checkpoint").await;
    let opened = join_all((0..CONNECTIONS).map(|_| Connection::to(url))).await;
    let next = Cell::new(0);
    let start = Instant::now();
    let before = sink.count();
    let drive = async |mut connection: Connection| {
        while let Some(Payment { create, notify }) = payments.get(next.replace(next.get() + 1)) {
            assert!([201, 303].contains(&connection.exchange(create).await));
            let depart = request("GET", &format!("/pay/{}/go", connection.order_id()), "", "");
            assert_eq!(connection.exchange(&depart).await, 303);
            assert_eq!(connection.exchange(notify).await, 200);
        }
    };
    join_all(opened.into_iter().map(drive)).await;
    let delivered = "webhook_attempts where status = 200";
    while sink.count() - before < payments.len() || db.count(delivered).await < payments.len() {
        assert!(start.elapsed() < Duration::from_secs(300));
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert_eq!(sink.count() - before, payments.len());
    payments.len() as f64 / start.elapsed().as_secs_f64()
}

pub async fn measure(bench: &mut Bench, wants: &impl Fn(&str) -> bool, figures: &mut Figures) {
    let sink = Sink::start().await;
    let stored = bench.stored;
    let mut note = |name: &str, value| figures.add(format!("{stored} stored: {name}"), value);
    let mut trial = Trial { bench, sink: &sink };
    if wants("whole") {
        note("whole OpenAPI payments/s", trial.by_api("openapi", COUNT).await);
        note("whole: peak memory, MB", peak_memory(&trial.bench.shop.service).unwrap());
    }
    if wants("whole-epay") {
        note("whole EPay payments/s", trial.by_epay().await);
    }
    if wants("whole-wap") {
        note("whole WAP MD5 payments/s", trial.by_api("wap-md5", WAP_COUNT).await);
    }
    if wants("shops") && stored == SMALL {
        note("whole OpenAPI payments/s, 100 shops", trial.over_shops().await);
        note(
            "whole: peak memory with 100 shops, MB",
            peak_memory(&trial.bench.shop.service).unwrap(),
        );
    }
    if wants("polling") && stored == SMALL {
        let (rate, polls) = trial.while_pages_poll().await;
        note("whole OpenAPI payments/s, 2,000 pages polling", rate);
        note("whole: polls answered/s", polls);
    }
    trial.bench.shop.service.kill();
}

struct Trial<'a> {
    bench: &'a mut Bench,
    sink: &'a Sink,
}

impl Trial<'_> {
    async fn start(&mut self, more: &[(&str, &str)]) {
        let usual = [
            ("webhooks.0.url", &*self.sink.url),
            ("webhooks.0.secret", SECRET),
            ("accounts.wap-md5.max_calls_per_second", "100000"),
        ];
        self.bench.shop.service.kill();
        self.bench.forget_new_orders().await;
        self.bench.restart(&[&usual, more].concat()).await;
    }

    fn payments(
        &mut self,
        account: &str,
        count: usize,
        create: impl Fn(usize) -> Vec<u8>,
    ) -> Vec<Payment> {
        let numbers = self.bench.numbers(count);
        fixtures::payments(&self.bench.shop.alipay, account, numbers, create)
    }

    async fn run(&self, payments: Vec<Payment>) -> f64 {
        let shop = &self.bench.shop;
        let count = payments.len();
        let rate = run(&shop.url, &shop.db, self.sink, payments).await;
        let paid = "orders join steps on order_id = orders.id and kind = 'sent'
                    where orders.id > 'ord_1' and status = 'paid'";
        assert_eq!(shop.db.count(paid).await, count);
        rate
    }

    async fn by_api(&mut self, account: &str, count: usize) -> f64 {
        let payments = self
            .payments(account, count, |n| fixtures::creation(API_KEY, account, &format!("N{n}")));
        self.start(&[]).await;
        self.run(payments).await
    }

    async fn by_epay(&mut self) -> f64 {
        let url = self.sink.url.clone();
        let payments = self.payments("openapi", COUNT, |n| {
            let fields = [
                ("pid", "1001"),
                ("type", "alipay"),
                ("out_trade_no", &n.to_string()),
                ("name", "西湖龙井 100 克"),
                ("money", "1.00"),
                ("notify_url", &url),
                ("return_url", &url),
                ("sign_type", "MD5"),
            ];
            let signed = epay::sign(epay::with(epay::Fields::new(), &fields), epay::KEY);
            request("POST", "/submit.php", "", &epay::encode(&signed))
        });
        let blog = [
            ("shops.blog.default_account", "openapi"),
            ("shops.blog.number_prefix", "N"),
            ("shops.blog.epay.pid", "1001"),
            ("shops.blog.epay.key", epay::KEY),
            ("shops.blog.epay.hosts", "127.0.0.1"),
        ];
        self.start(&blog).await;
        self.run(payments).await
    }

    /// The orders go round the shops, each of which has its own key and endpoint.
    async fn over_shops(&mut self) -> f64 {
        let key = |n: usize| format!("{API_KEY}-{}", n % SHOPS);
        let payments = self
            .payments("openapi", COUNT, |n| fixtures::creation(&key(n), "openapi", &n.to_string()));
        let settings = Vec::from_iter((0..SHOPS).flat_map(|n| {
            let own = [
                ("api_keys", key(n)),
                ("number_prefix", "N".to_owned()),
                ("webhooks.0.url", self.sink.url.clone()),
                ("webhooks.0.secret", SECRET.to_owned()),
            ];
            own.map(|(name, value)| (format!("shops.s{n}.{name}"), value))
        }));
        self.start(&Vec::from_iter(settings.iter().map(|(name, value)| (&**name, &**value)))).await;
        self.run(payments).await
    }

    /// Gives the rate of payments, and that of the pages' requests.
    async fn while_pages_poll(&mut self) -> (f64, f64) {
        let payments = self.payments("openapi", COUNT, |n| {
            fixtures::creation(API_KEY, "openapi", &format!("N{n}"))
        });
        self.start(&[]).await;
        let url = self.bench.shop.url.clone();
        let mut polls = Vec::new();
        let mut connection = Connection::to(&url).await;
        for n in self.bench.numbers(PAGES) {
            assert_eq!(
                connection
                    .exchange(&fixtures::creation(API_KEY, "openapi", &format!("N{n}")))
                    .await,
                201
            );
            polls.push(request("GET", &format!("/pay/{}/status", connection.order_id()), "", ""));
        }

        let answered = Cell::new(0);
        let start = Instant::now();
        let poll = async |first: usize| {
            let mut connection = Connection::to(&url).await;
            for turn in (first..).step_by(POLL_CONNECTIONS) {
                tokio::time::sleep_until((start + POLL_EVERY * turn as u32 / PAGES as u32).into())
                    .await;
                assert_eq!(connection.exchange(&polls[turn % PAGES]).await, 200);
                answered.set(answered.get() + 1);
            }
        };
        tokio::select! {
            rate = self.run(payments) => (rate, f64::from(answered.get()) / start.elapsed().as_secs_f64()),
            _ = join_all((0..POLL_CONNECTIONS).map(poll)) => unreachable!(),
        }
    }
}
