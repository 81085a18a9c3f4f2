//! What the service is compared with, on the same PostgreSQL.

use std::process::Command;
use std::time::Instant;

use crate::load::{self, CONNECTIONS, Replies, Sink, percentile};
use crate::stress::PACED_SECONDS;
use crate::support::{API_KEY, Alipay, Database, Process, SECRET, free_port, wap};
use crate::{Figures, fixtures, whole};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/baseline");
pub const TEXTBOOK: &str = "baseline: textbook/s";
pub const NODE_PEAK: &str = "baseline: Node, notifications/s";
pub const NODE_WHOLE: &str = "baseline: Node, whole payments/s";
pub const SIGNING: &str = "baseline: bare signing/s";
pub const DECRYPTION: &str = "baseline: bare decryption/s";
const DECRYPTIONS: usize = 1000;
const SIGNATURES: usize = 4000;
const NODE_WARM_UP: usize = 1000;
const NODE_COUNT: usize = 5000;
const NODE_WHOLE_COUNT: usize = 2500;
/// Of the stored orders, those that one run of a script may use.
const ORDERS_FOR_A_RUN: usize = 60_000;

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// PostgreSQL's default settings, but with a connection for each of the textbook's clients. They hold from
/// the server's next start.
pub async fn set_up_postgres() {
    let db = Database::create().await;
    db.run("alter system set max_connections = 250").await;
    db.run("alter system set shared_buffers = '128MB'").await;
}

pub async fn measure(alipay: &Alipay, figures: &mut Figures) {
    figures.add(DECRYPTION, bare_decryption(alipay));
    figures.add(SIGNING, bare_signing(alipay));
    let mut baselines = Baselines::start(alipay).await;
    figures.add(TEXTBOOK, baselines.textbook(32).await);
    let peak = baselines.node_notifications(NODE_COUNT, CONNECTIONS, None).await.rate(200);
    let count = (peak / 2.0 * PACED_SECONDS) as usize;
    let paced = baselines.node_notifications(count, CONNECTIONS, Some(peak / 2.0)).await;
    figures.add(NODE_PEAK, peak);
    figures.add("latency: Node p50, ms", percentile(paced.times(200), 50));
    figures.add("latency: Node p99, ms", percentile(paced.times(200), 99));
    figures.add(NODE_WHOLE, baselines.node_payments(NODE_WHOLE_COUNT, CONNECTIONS).await);
    figures.add("baseline: batched/s", baselines.batched().await);
}

/// Notifications a second, if decrypting them were all there was to do.
fn bare_decryption(alipay: &Alipay) -> f64 {
    let keys = wap::Rsa::of(alipay);
    let sealed = keys.seal(&fixtures::notify_data(100_000));
    let start = Instant::now();
    fixtures::in_parallel(0..DECRYPTIONS, |_| {
        Vec::from_iter(
            sealed.chunks(128).map(|block| keys.merchant.pkcs1v15_decrypt(block).unwrap()),
        )
    });
    DECRYPTIONS as f64 / start.elapsed().as_secs_f64()
}

/// Whole payments a second, if signing their trades were all there was to do.
pub fn bare_signing(alipay: &Alipay) -> f64 {
    let sign = fixtures::signer(alipay);
    let start = Instant::now();
    fixtures::in_parallel(0..SIGNATURES, |n| sign(&n.to_string()));
    SIGNATURES as f64 / start.elapsed().as_secs_f64()
}

/// A database of pending orders, and the Node backend on it.
pub struct Baselines<'a> {
    alipay: &'a Alipay,
    /// One that sends no webhooks, and its URL.
    quiet_node: (Process, String),
    node: (Process, String),
    sink: Sink,
    db: Database,
    /// The first stored order that nothing has used.
    next_stored: usize,
    /// The next number for an order that Node creates.
    next_new: usize,
}

impl<'a> Baselines<'a> {
    pub async fn start(alipay: &'a Alipay) -> Self {
        let (db, sink) = (Database::create().await, Sink::start().await);
        run(db.program("psql").args([&db.url, "-f", &format!("{FOLDER}/schema.sql")]));
        let quiet_node = node(alipay, &db, &[]).await;
        let node = node(alipay, &db, &[&sink.url, SECRET]).await;
        let mut baselines =
            Self { alipay, quiet_node, node, sink, db, next_stored: 1, next_new: 2_000_000 };
        baselines.node_notifications(NODE_WARM_UP, CONNECTIONS, None).await;
        baselines.node_payments(NODE_WARM_UP, CONNECTIONS).await;
        baselines
    }

    pub async fn textbook(&mut self, clients: usize) -> f64 {
        self.pgbench("textbook", clients, ORDERS_FOR_A_RUN).await
    }

    async fn batched(&mut self) -> f64 {
        32.0 * self.pgbench("batched", 2, 10 * ORDERS_FOR_A_RUN).await
    }

    /// Transactions a second.
    async fn pgbench(&mut self, script: &str, clients: usize, orders: usize) -> f64 {
        self.db.run("checkpoint").await;
        let (first, threads) = (self.next_stored, clients.min(2));
        self.next_stored += orders;
        let options = format!(
            "-n -M prepared -T 3 -c {clients} -j {threads} -D n=0 -D first={first} -D clients={clients}"
        );
        let mut pgbench = self.db.program("pgbench");
        pgbench.args(options.split(' ')).args(["-f", &format!("{FOLDER}/{script}.sql")]);
        let report = run(pgbench.arg(&self.db.url));
        let untouched = format!("orders where id = {} and status = 'pending'", self.next_stored);
        assert_eq!(self.db.count(&untouched).await, 1, "it ran out of orders");
        report.split("tps = ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    }

    /// Node reads only the OpenAPI's.
    pub async fn node_notifications(
        &mut self,
        count: usize,
        connections: usize,
        rate: Option<f64>,
    ) -> Replies {
        let (first, last) = (self.next_stored, self.next_stored + count - 1);
        self.next_stored += count;
        let requests = fixtures::notifications(self.alipay, "openapi", first..last + 1);
        self.db.run("checkpoint").await;
        let replies = load::send(&self.quiet_node.1, &requests, connections, rate).await;
        let paid = format!("orders where id between {first} and {last} and status = 'paid'");
        assert_eq!(self.db.count(&paid).await, count);
        replies
    }

    pub async fn node_payments(&mut self, count: usize, connections: usize) -> f64 {
        let numbers = self.next_new..self.next_new + count;
        self.next_new += count;
        let create = |n| fixtures::creation(API_KEY, "openapi", &format!("N{n}"));
        let payments = fixtures::payments(self.alipay, "openapi", numbers, create);
        whole::run(&self.node.1, &self.db, &self.sink, payments, connections).await.rate
    }
}

/// Starts the Node backend, and gives its URL.
async fn node(alipay: &Alipay, db: &Database, webhook: &[&str]) -> (Process, String) {
    let mut node = Command::new("node");
    let port = free_port().to_string();
    node.arg(format!("{FOLDER}/shop.js"))
        .args([&port, &db.url, &alipay.path(""), API_KEY])
        .args(webhook);
    node.env("NODE_PATH", concat!(env!("CARGO_MANIFEST_DIR"), "/target/peers/node_modules"));
    let url = format!("http://127.0.0.1:{port}");
    (Process::serving(&mut node, &url).await, url)
}
