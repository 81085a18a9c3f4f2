//! What the service is compared with, on the same PostgreSQL.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::load::{self, CONNECTIONS};
use crate::support::{Alipay, Database, Process, free_port, wap};
use crate::{Figures, fixtures};

const DECRYPTIONS: usize = 1000;
const NODE_COUNT: usize = 8000;
/// Past the orders that the two scripts use.
const NODE_FIRST: usize = 400_000;

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub async fn measure(alipay: &Alipay, figures: &mut Figures) {
    figures.add("baseline: bare decryption/s", bare_decryption(alipay));
    let Some(folder) = std::env::var_os("BASELINES") else {
        return eprintln!(
            "  NOT MEASURED: the other baselines. Set BASELINES to the folder of their SQL."
        );
    };
    let (folder, db) = (Path::new(&folder), Database::create().await);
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
    figures.add("baseline: Node handler/s", node_handler(alipay, &db).await);
}

/// Notifications a second, if decrypting them were all there was to do.
fn bare_decryption(alipay: &Alipay) -> f64 {
    let keys = wap::Rsa::of(alipay);
    let (sealed, start) = (keys.seal(&fixtures::notify_data(100_000)), Instant::now());
    fixtures::in_parallel(0..DECRYPTIONS, |_| {
        Vec::from_iter(
            sealed.chunks(128).map(|block| keys.merchant.pkcs1v15_decrypt(block).unwrap()),
        )
    });
    DECRYPTIONS as f64 / start.elapsed().as_secs_f64()
}

async fn node_handler(alipay: &Alipay, db: &Database) -> f64 {
    let (root, port) = (Path::new(env!("CARGO_MANIFEST_DIR")), free_port().to_string());
    let mut node = Command::new("node");
    node.arg(root.join("benches/speed/handler.js")).args([&port, &db.url, &alipay.path("")]);
    let url = format!("http://127.0.0.1:{port}");
    let _node =
        Process::serving(node.env("NODE_PATH", root.join("target/peers/node_modules")), &url).await;
    let requests = fixtures::notifications(alipay, "openapi", NODE_FIRST..NODE_FIRST + NODE_COUNT);
    let (warm_up, timed) = requests.split_at(NODE_COUNT / 4);

    load::send(&url, warm_up, CONNECTIONS, None).await;
    let rate = load::send(&url, timed, CONNECTIONS, None).await.rate(200);

    let paid = format!("orders where id between {NODE_FIRST} and 499999 and status = 'paid'");
    assert_eq!(db.count(&paid).await, NODE_COUNT);
    rate
}
