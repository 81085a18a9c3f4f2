//! Latency, and behaviour under far too much.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::baselines::NODE_PEAK;
use crate::load::{self, CONNECTIONS, Connection, percentile, request};
use crate::service::{Bench, peak_memory};
use crate::{Figures, SMALL};

const LONE_COUNT: usize = 500;
pub const PACED_SECONDS: f64 = 5.0;
/// Within the common limit of 1,024 open files.
const FLOOD_CONNECTIONS: usize = 960;
const PAID: &str = "orders where status = 'paid'";

/// At the rate that Node was offered in this round.
pub async fn latency(bench: &mut Bench, figures: &mut Figures) {
    let peak = figures.latest(NODE_PEAK).expect("latency needs the part baselines");
    let count = LONE_COUNT + (peak / 2.0 * PACED_SECONDS) as usize;
    bench.restart(&[]).await;
    let requests = bench.prepare("openapi", count).await;
    bench.shop.db.run("checkpoint").await;
    let (lone, paced) = requests.split_at(LONE_COUNT);

    let lone = load::send(&bench.shop.url, lone, 1, Some(100.0)).await;
    let paced = load::send(&bench.shop.url, paced, CONNECTIONS, Some(peak / 2.0)).await;

    bench.assert_paid(count).await;
    figures.add("latency: half of Node's peak, sent/s", paced.rate(200));
    figures.add("latency: one lone notification, ms", percentile(lone.times(200), 50));
    figures.add("latency: p50, ms", percentile(paced.times(200), 50));
    figures.add("latency: p99, ms", percentile(paced.times(200), 99));
    bench.shop.service.kill();
}

pub async fn floods(bench: &mut Bench, figures: &mut Figures) {
    bench.restart(&[]).await;
    let genuine = String::from_utf8(bench.prepare("wap-rsa", 1).await.remove(0)).unwrap();
    let forged = vec![genuine.replace("v=1.0", "v=1.1").into_bytes(); 150_000];
    assert_eq!(flood(bench, "forged RSA", &forged, None, figures).await, 0);

    let peak = figures.median(&format!("{SMALL} stored: WAP RSA notifications/s"));
    let tenfold = 10.0 * peak.expect("flood needs the part rsa");
    let requests = bench.prepare("wap-rsa", (tenfold * PACED_SECONDS) as usize).await;
    flood(bench, "valid RSA", &requests, Some(tenfold), figures).await;

    // The generator cannot offer ten times this peak, so it offers all that it can.
    let requests = bench.prepare("wap-md5", 100_000).await;
    flood(bench, "valid MD5", &requests, None, figures).await;
}

/// Sends while a buyer keeps loading a page. Gives the number of orders that it paid.
async fn flood(
    bench: &mut Bench,
    name: &str,
    requests: &[Vec<u8>],
    rate: Option<f64>,
    figures: &mut Figures,
) -> usize {
    let paid_before = bench.shop.db.count(PAID).await;
    bench.restart(&[]).await;
    let page = request("GET", &format!("/pay/{}", bench.shop.order("1").await.id), "", "");
    let mut buyer = Connection::to(&bench.shop.url).await;
    let is_over = Cell::new(false);
    let flooding = async {
        let replies = load::send(&bench.shop.url, requests, FLOOD_CONNECTIONS, rate).await;
        is_over.set(true);
        replies
    };
    let browsing = async {
        let mut times = Vec::new();
        while !is_over.get() {
            let start = Instant::now();
            assert_eq!(buyer.exchange(&page).await, 200);
            times.push(start.elapsed().as_secs_f64() * 1000.0);
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        times
    };
    let (replies, page_times) = tokio::join!(flooding, browsing);

    let mut note = |what: &str, value| figures.add(format!("flood of {name}: {what}"), value);
    note("offered/s", replies.all.len() as f64 / replies.seconds);
    note("accepted/s", replies.times(200).len() as f64 / replies.seconds);
    note(
        "turned away with 503, %",
        100.0 * replies.times(503).len() as f64 / replies.all.len() as f64,
    );
    note("p99 of a 503, ms", percentile(replies.times(503), 99));
    note("p99 of a checkout page, ms", percentile(page_times, 99));
    note("peak memory, MB", peak_memory(&bench.shop.service).unwrap_or(f64::NAN));
    let paid = bench.shop.db.count(PAID).await - paid_before;
    assert!(paid >= replies.times(200).len());
    paid
}
