//! What the service is compared with, on the same PostgreSQL.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::load::{self, CONNECTIONS, Sink, percentile};
use crate::stress::PACED_SECONDS;
use crate::support::{API_KEY, Alipay, Database, Process, SECRET, free_port, wap};
use crate::{Figures, fixtures, whole};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/baseline");
pub const NODE_PEAK: &str = "baseline: Node, notifications/s";
const DECRYPTIONS: usize = 1000;
const NODE_WARM_UP: usize = 1000;
const NODE_COUNT: usize = 5000;
const NODE_WHOLE_COUNT: usize = 2500;
/// Past the orders that the two scripts use.
const NODE_FIRST: usize = 400_000;

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub async fn measure(alipay: &Alipay, figures: &mut Figures) {
    figures.add("baseline: bare decryption/s", bare_decryption(alipay));
    let folder = Path::new(FOLDER);
    let db = Database::create().await;
    run(db.program("psql").args([&db.url, "-f"]).arg(folder.join("schema.sql")));
    for (name, options, rows) in [("textbook", "-c 32 -j 2", 1.0), ("batched", "-c 2 -j 1", 32.0)] {
        db.run("checkpoint").await;
        let mut pgbench = db.program("pgbench");
        pgbench.args("-n -M prepared -D n=0 -T 5".split(' ').chain(options.split(' ')));
        let report = run(pgbench.arg("-f").arg(folder.join(format!("{name}.sql"))).arg(&db.url));
        let tps: f64 =
            report.split("tps = ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        figures.add(format!("baseline: {name}/s"), tps * rows);
    }
    assert_eq!(
        db.count("orders where id = 1000000 and status = 'pending'").await,
        1,
        "it ran out of orders"
    );
    node_notifications(alipay, &db, figures).await;
    run(db.program("psql").args([&db.url, "-f"]).arg(folder.join("shop.sql")));
    figures.add("baseline: Node, whole payments/s", node_payments(alipay, &db).await);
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

/// Its peak, and its latency at half of that.
async fn node_notifications(alipay: &Alipay, db: &Database, figures: &mut Figures) {
    let ((_node, url), mut next) = (node(alipay, db, &[]).await, NODE_FIRST);
    let mut send = async |count: usize, rate| {
        let requests = fixtures::notifications(alipay, "openapi", next..next + count);
        next += count;
        load::send(&url, &requests, CONNECTIONS, rate).await
    };

    send(NODE_WARM_UP, None).await;
    let peak = send(NODE_COUNT, None).await.rate(200);
    let paced = send((peak / 2.0 * PACED_SECONDS) as usize, Some(peak / 2.0)).await;

    let paid = format!("orders where id between {NODE_FIRST} and 499999 and status = 'paid'");
    assert_eq!(db.count(&paid).await, next - NODE_FIRST);
    figures.add(NODE_PEAK, peak);
    figures.add("latency: Node p50, ms", percentile(paced.times(200), 50));
    figures.add("latency: Node p99, ms", percentile(paced.times(200), 99));
}

async fn node_payments(alipay: &Alipay, db: &Database) -> f64 {
    let sink = Sink::start().await;
    let (_node, url) = node(alipay, db, &[&sink.url, SECRET]).await;
    let create = |n| fixtures::creation(API_KEY, "openapi", &format!("N{n}"));
    let payments =
        |first, count| fixtures::payments(alipay, "openapi", first..first + count, create);
    whole::run(&url, db, &sink, payments(2_000_000, NODE_WARM_UP)).await;
    whole::run(&url, db, &sink, payments(3_000_000, NODE_WHOLE_COUNT)).await
}
