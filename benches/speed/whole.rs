//! The whole payment: the shop creates an order, the buyer leaves for Alipay, Alipay notifies, and
//! the shop is told.

use std::cell::Cell;
use std::time::{Duration, Instant};

use futures_util::future::join_all;

use crate::load::{CERTIFICATE, CONNECTIONS, Connection, Sink, percentile, request};
use crate::service::{Bench, peak_memory};
use crate::support::{API_KEY, Console, DOMAIN, Database, SECRET, epay, free_port};
use crate::{Figures, SMALL, fixtures};

const COUNT: usize = 15_000;
const WAP_COUNT: usize = 5000;
const SHOPS: usize = 100;
const PAGES: usize = 2000;
/// As often as a checkout page asks while its buyer has yet to pay.
const POLL_EVERY: Duration = Duration::from_secs(2);
/// Between the proxy and the service.
const POLL_CONNECTIONS: usize = 250;
const SCREENS: usize = 200;
/// Between a counter screen's answer and its next request.
const SCREEN_PAUSE: Duration = Duration::from_millis(700);

/// The two requests that can be made beforehand. The departure needs the order's id.
pub struct Payment {
    pub create: Vec<u8>,
    pub notify: Vec<u8>,
}

pub struct Outcome {
    /// Up to the record of the last delivery.
    pub rate: f64,
    /// The milliseconds that a request took.
    pub median: f64,
}

/// Takes each payment through its steps.
pub async fn run(
    url: &str,
    db: &Database,
    sink: &Sink,
    payments: Vec<Payment>,
    connections: usize,
) -> Outcome {
    db.run("truncate webhook_attempts; checkpoint").await;
    let opened = join_all((0..connections).map(|_| Connection::to(url))).await;
    let next = Cell::new(0);
    let start = Instant::now();
    let before = sink.count();
    let drive = async |mut connection: Connection| {
        let mut times = Vec::new();
        let mut exchange = async |connection: &mut Connection, request: &[u8]| {
            let began = Instant::now();
            let status = connection.exchange(request).await;
            times.push(began.elapsed().as_secs_f64() * 1000.0);
            status
        };
        while let Some(Payment { create, notify }) = payments.get(next.replace(next.get() + 1)) {
            assert!([201, 303].contains(&exchange(&mut connection, create).await));
            let depart = request("GET", &format!("/pay/{}/go", connection.order_id()), "", "");
            assert_eq!(exchange(&mut connection, &depart).await, 303);
            assert_eq!(exchange(&mut connection, notify).await, 200);
        }
        times
    };
    let times = join_all(opened.into_iter().map(drive)).await.concat();
    let delivered = "webhook_attempts where status = 200";
    while sink.count() - before < payments.len() || db.count(delivered).await < payments.len() {
        assert!(start.elapsed() < Duration::from_secs(300));
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert_eq!(sink.count() - before, payments.len());
    let rate = payments.len() as f64 / start.elapsed().as_secs_f64();
    Outcome { rate, median: percentile(times, 50) }
}

pub async fn measure(bench: &mut Bench, wants: &impl Fn(&str) -> bool, figures: &mut Figures) {
    let stored = bench.stored;
    let mut note = |name: &str, value| figures.add(format!("{stored} stored: {name}"), value);
    let mut trial = Trial::new(bench, CONNECTIONS).await;
    if wants("whole") {
        note("whole OpenAPI payments/s", trial.by_api("openapi", COUNT).await.rate);
        note("whole: peak memory, MB", peak_memory(&trial.bench.shop.service).unwrap());
    }
    if wants("whole-epay") {
        note("whole EPay payments/s", trial.by_epay().await);
    }
    if wants("whole-wap") {
        note("whole WAP MD5 payments/s", trial.by_api("wap-md5", WAP_COUNT).await.rate);
    }
    if wants("shops") && stored == SMALL {
        let payments = trial.start_shops().await;
        note("whole OpenAPI payments/s, 100 shops", trial.run(payments).await.rate);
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
    if wants("counters") && stored == SMALL {
        let (rate, polls) = trial.while_counters_poll().await;
        note("whole OpenAPI payments/s, 100 shops, 200 counter screens", rate);
        note("whole: counter polls answered/s", polls);
    }
    if wants("https") && stored == SMALL {
        note("whole OpenAPI payments/s, HTTPS", trial.over_https().await);
    }
    trial.bench.shop.service.kill();
}

pub struct Trial<'a> {
    bench: &'a mut Bench,
    sink: Sink,
    connections: usize,
}

impl<'a> Trial<'a> {
    pub async fn new(bench: &'a mut Bench, connections: usize) -> Self {
        Self { bench, sink: Sink::start().await, connections }
    }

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

    fn usual_payments(&mut self, account: &str, count: usize) -> Vec<Payment> {
        self.payments(account, count, |n| fixtures::creation(API_KEY, account, &format!("N{n}")))
    }

    async fn run(&self, payments: Vec<Payment>) -> Outcome {
        self.run_at(&self.bench.shop.url, payments).await
    }

    async fn run_at(&self, url: &str, payments: Vec<Payment>) -> Outcome {
        let shop = &self.bench.shop;
        let count = payments.len();
        let outcome = run(url, &shop.db, &self.sink, payments, self.connections).await;
        let paid = "orders join steps on order_id = orders.id and kind = 'sent'
                    where orders.id > 'ord_1' and status = 'paid'";
        assert_eq!(shop.db.count(paid).await, count);
        outcome
    }

    pub async fn by_api(&mut self, account: &str, count: usize) -> Outcome {
        let payments = self.usual_payments(account, count);
        self.start(&[]).await;
        self.run(payments).await
    }

    async fn over_https(&mut self) -> f64 {
        let payments = self.usual_payments("openapi", COUNT);
        let [certificate, key] = ["tls.crt", "tls.key"].map(|it| self.bench.shop.alipay.path(it));
        std::fs::write(&certificate, CERTIFICATE.cert.pem()).unwrap();
        std::fs::write(&key, CERTIFICATE.signing_key.serialize_pem()).unwrap();
        let port = free_port();
        let url = format!("https://{DOMAIN}:{port}");
        self.start(&[
            ("public_url", &url),
            ("https.listen", &format!("127.0.0.1:{port}")),
            ("https.http_listen", &format!("127.0.0.1:{}", free_port())),
            ("https.certificate_file", &certificate),
            ("https.private_key_file", &key),
        ])
        .await;
        self.run_at(&url, payments).await.rate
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
        self.run(payments).await.rate
    }

    /// The orders go round the shops, each of which has its own key and endpoint.
    async fn start_shops(&mut self) -> Vec<Payment> {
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
        payments
    }

    /// Each shop has two screens. Gives the rate of payments, and that of the screens' requests.
    async fn while_counters_poll(&mut self) -> (f64, f64) {
        let payments = self.start_shops().await;
        let shop = &self.bench.shop;
        let cookie = format!("Cookie: {}\r\n", Console::log_in(shop).await.cookies);
        let answered = Cell::new(0);
        let start = Instant::now();
        let poll = async |screen: usize| {
            let mut connection = Connection::to(&shop.url).await;
            tokio::time::sleep(SCREEN_PAUSE * screen as u32 / SCREENS as u32).await;
            let now = || time::OffsetDateTime::now_utc().unix_timestamp();
            let mut since = now();
            loop {
                let path = format!("/console/counter/news?since={since}&shop=s{}", screen % SHOPS);
                since = now();
                assert_eq!(connection.exchange(&request("GET", &path, &cookie, "")).await, 200);
                answered.set(answered.get() + 1);
                tokio::time::sleep(SCREEN_PAUSE).await;
            }
        };
        tokio::select! {
            run = self.run(payments) => (run.rate, f64::from(answered.get()) / start.elapsed().as_secs_f64()),
            _ = join_all((0..SCREENS).map(poll)) => unreachable!(),
        }
    }

    /// Gives the rate of payments, and that of the pages' requests.
    async fn while_pages_poll(&mut self) -> (f64, f64) {
        let payments = self.usual_payments("openapi", COUNT);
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
            run = self.run(payments) => (run.rate, f64::from(answered.get()) / start.elapsed().as_secs_f64()),
            _ = join_all((0..POLL_CONNECTIONS).map(poll)) => unreachable!(),
        }
    }
}
