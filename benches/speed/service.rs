//! The service's rates, on a database that already holds so many paid orders.

use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use crate::load::{self, CONNECTIONS, Replies};
use crate::support::{API_KEY, Process, SECRET, Shop, console_on};
use crate::{Figures, SMALL, fixtures};

/// Requests in one round of a fast measure.
const COUNT: usize = 30_000;
const RSA_COUNT: usize = 1500;
/// Fewer than the decryption pool takes before it answers 503.
const RSA_CONNECTIONS: usize = 32;
const BILL_DAY: &str = "timestamptz '2026-03-01 00:00+08'";

pub struct Bench {
    pub shop: Shop,
    pub stored: usize,
    /// The next order's number.
    next: usize,
}

/// The most memory that a process has held so far, in MB.
pub fn peak_memory(process: &Process) -> Option<f64> {
    peak_memory_of(&process.id().to_string())
}

pub fn peak_memory_of(id: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    let kilobytes: f64 = status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024.0 / 1e6)
}

fn settings() -> [(&'static str, &'static str); 4] {
    [
        ("accounts.openapi.reconcile", "false"),
        ("accounts.openapi-cert.reconcile", "false"),
        ("database_connections", "16"),
        console_on(),
    ]
}

impl Bench {
    /// Its orders were all paid on the day of the benchmark's bill.
    pub async fn start(stored: usize) -> Self {
        Self::with_history(Shop::with(&settings()).await, stored, BILL_DAY, 86_399).await
    }

    /// As [`Self::start`], on a private PostgreSQL.
    pub async fn private(stored: usize) -> Self {
        Self::with_history(Shop::private(&settings()).await, stored, BILL_DAY, 86_399).await
    }

    pub async fn of_the_last_month(stored: usize) -> Self {
        let shop = Shop::with(&settings()).await;
        Self::with_history(shop, stored, "now() - interval '29 days'", 29 * 86_400).await
    }

    async fn with_history(mut shop: Shop, stored: usize, start: &str, seconds: u32) -> Self {
        eprintln!("storing {stored} paid orders");
        shop.service.kill();
        let history = include_str!("history.sql").replace(":count", &stored.to_string());
        shop.db
            .run(&history.replace(":start", start).replace(":seconds", &seconds.to_string()))
            .await;
        shop.db.run("vacuum analyze").await;
        Self { shop, stored, next: 0 }
    }

    /// A fresh process with the usual logging, and nothing left for PostgreSQL to write.
    pub async fn restart(&mut self, settings: &[(&str, &str)]) {
        self.shop.service.kill();
        self.shop.db.run("checkpoint").await;
        let mut serve = self.shop.command(&["serve"], settings);
        self.shop.service = Process::serving(serve.env_remove("RUST_LOG"), &self.shop.url).await;
    }

    /// Leaves only the stored ones, whose ids sort before all others.
    pub async fn forget_new_orders(&self) {
        let forget = "delete from orders where id > 'ord_1'; delete from events where id > 'evt_1';
                      delete from messages where order_id > 'ord_1'; truncate jobs, steps";
        self.shop.db.run(forget).await;
        self.shop.db.run("vacuum").await;
    }

    pub fn numbers(&mut self, count: usize) -> std::ops::Range<usize> {
        self.next += count;
        self.next - count..self.next
    }

    /// Creates orders through the API. Gives their numbers, and the rate.
    async fn create(&mut self, account: &str, count: usize) -> (std::ops::Range<usize>, f64) {
        let numbers = self.numbers(count);
        let create = |n| fixtures::creation(API_KEY, account, &format!("N{n}"));
        let requests: Vec<_> = numbers.clone().map(create).collect();
        (numbers, load::send(&self.shop.url, &requests, CONNECTIONS, None).await.rate(201))
    }

    /// Pending orders, and a notification for each.
    pub async fn prepare(&mut self, account: &str, count: usize) -> Vec<Vec<u8>> {
        let (numbers, _) = self.create(account, count).await;
        fixtures::notifications(&self.shop.alipay, account, numbers)
    }

    /// Pays so many new orders, as fast as it can.
    pub async fn notify(&mut self, account: &str, count: usize, connections: usize) -> Replies {
        let requests = self.prepare(account, count).await;
        self.shop.db.run("checkpoint").await;
        let replies = load::send(&self.shop.url, &requests, connections, None).await;
        self.assert_paid(count).await;
        replies
    }

    /// Checks that the last `count` orders are paid, each with one message and one event.
    pub async fn assert_paid(&self, count: usize) {
        let paid = format!(
            "generate_series({}, {} - 1) n join orders on out_trade_no = 'N' || n and status = 'paid'
             join messages on messages.order_id = orders.id join events on events.order_id = orders.id",
            self.next - count,
            self.next
        );
        assert_eq!(self.shop.db.count(&paid).await, count);
    }

    pub async fn measure(&mut self, wants: &impl Fn(&str) -> bool, figures: &mut Figures) {
        let stored = self.stored;
        let mut note = |name: &str, value| figures.add(format!("{stored} stored: {name}"), value);
        self.forget_new_orders().await;
        self.restart(&[]).await;
        if wants("create") {
            note("orders created/s", self.create("wap-md5", COUNT).await.1);
        }
        for (part, account, count, connections, name) in [
            ("md5", "wap-md5", COUNT, CONNECTIONS, "WAP MD5 notifications/s"),
            ("rsa2", "openapi", COUNT, CONNECTIONS, "OpenAPI RSA2 notifications/s"),
            ("rsa", "wap-rsa", RSA_COUNT, RSA_CONNECTIONS, "WAP RSA notifications/s"),
        ] {
            if wants(part) && (connections == CONNECTIONS || stored == SMALL) {
                note(name, self.notify(account, count, connections).await.rate(200));
            }
        }
        note("peak memory, MB", peak_memory(&self.shop.service).unwrap_or(f64::NAN));
        if wants("webhooks") {
            note("webhooks delivered/s", self.deliver().await);
        }
        self.shop.service.kill();
    }

    /// Times a backlog of deliveries, and leaves the endpoint configured.
    async fn deliver(&mut self) -> f64 {
        let url = load::Sink::start().await.url;
        self.restart(&[("webhooks.0.url", &url), ("webhooks.0.secret", SECRET)]).await;
        let db = &self.shop.db;
        // What the service files an endpoint's jobs under.
        let digest = Sha256::new()
            .chain_update((url.len() as u64).to_le_bytes())
            .chain_update(&url)
            .finalize();
        let target = hex::encode(&digest[..16]);
        db.run("truncate webhook_attempts").await;
        db.run(&format!(
            "insert into jobs (name, kind, target, subject, order_id, due_at)
             select 'webhook {target} ' || id, 'webhook', '{target}', id, order_id, now()
             from events order by id desc limit {COUNT}"
        ))
        .await;
        self.delivery_rate(Instant::now()).await
    }

    /// Waits until the last of `COUNT` deliveries is recorded as done.
    async fn delivery_rate(&self, start: Instant) -> f64 {
        let mut watcher = self.shop.db.connect().await;
        let waiting = "select from jobs where name > 'webhook' order by name limit 1";
        while sqlx::query(waiting).fetch_optional(&mut watcher).await.unwrap().is_some() {
            assert!(start.elapsed() < Duration::from_secs(300));
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        let seconds = start.elapsed().as_secs_f64();
        assert_eq!(self.shop.db.count("webhook_attempts where error is null").await, COUNT);
        COUNT as f64 / seconds
    }
}
