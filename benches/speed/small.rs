//! A small server: the service with its private PostgreSQL, first busy and then idle.

use std::time::{Duration, Instant};

use crate::load::{self, percentile};
use crate::service::Bench;
use crate::support::{PASSPHRASE, Process};
use crate::{Figures, LARGE, backup, bill};

const PAYMENTS_PER_SECOND: usize = 20;
const LONGEST_SECONDS: usize = 600;
/// Long enough for unused connections to close, and for the last checkpoint to end.
const SETTLING: Duration = Duration::from_secs(90);
/// It includes two of the sweeps that run each minute.
const IDLING: Duration = Duration::from_secs(120);
const TICKS_PER_SECOND: f64 = 100.0;

pub async fn measure(figures: &mut Figures) {
    let mut bench = Bench::private(LARGE).await;
    bench.restart(&[("backups.passphrase", PASSPHRASE)]).await;
    busy(&mut bench, figures).await;
    idle(&bench, figures).await;
}

/// Payments arrive while a backup is taken and a bill is compared, both at once.
async fn busy(bench: &mut Bench, figures: &mut Figures) {
    let requests = bench.prepare("wap-md5", LONGEST_SECONDS * PAYMENTS_PER_SECOND).await;
    let shop = &bench.shop;
    let earlier = shop.backups().len();
    let mut reconcile = Process::spawn(&mut bill::command(bench));
    shop.db.run(backup::ASK).await;
    let (start, mut times) = (Instant::now(), Vec::new());
    let mut batches = requests.chunks(PAYMENTS_PER_SECOND);
    while shop.backups().len() == earlier || !reconcile.has_ended() {
        let batch = batches.next().expect("the backup and the bill end in time");
        let replies = load::send(&shop.url, batch, 4, Some(PAYMENTS_PER_SECOND as f64)).await;
        assert_eq!(replies.times(200).len(), batch.len());
        times.extend(replies.times(200));
    }
    figures.add("small: a backup and a bill at once, seconds", start.elapsed().as_secs_f64());
    bill::assert_agreed(bench, &mut reconcile).await;
    assert_eq!(shop.db.count("orders where id > 'ord_1' and status = 'paid'").await, times.len());
    figures.add("small: payments meanwhile", times.len() as f64);
    figures.add("small: payments meanwhile, p50 ms", percentile(times.clone(), 50));
    figures.add("small: payments meanwhile, p99 ms", percentile(times, 99));
}

async fn idle(bench: &Bench, figures: &mut Figures) {
    let pid_file = bench.shop.path("daozhang-data/postgres/data/postmaster.pid");
    let postmaster = std::fs::read_to_string(pid_file).unwrap().lines().next().unwrap().to_owned();
    let service = [bench.shop.service.id().to_string()];
    let postgres = || {
        let children = proc_file(&postmaster, &format!("task/{postmaster}/children"));
        Vec::from_iter(children.split_whitespace().chain([&*postmaster]).map(str::to_owned))
    };
    bench.shop.db.run("vacuum").await;
    bench.shop.db.run("checkpoint").await;
    tokio::time::sleep(SETTLING).await;
    let before = (seconds_used(&service), seconds_used(&postgres()));
    tokio::time::sleep(IDLING).await;
    let percent = |seconds: f64| 100.0 * seconds / IDLING.as_secs_f64();
    figures.add("small: idle, service's % of a core", percent(seconds_used(&service) - before.0));
    figures.add(
        "small: idle, PostgreSQL's % of a core",
        percent(seconds_used(&postgres()) - before.1),
    );
    figures.add("small: idle, service's MB", megabytes(&service));
    figures.add("small: idle, PostgreSQL's MB", megabytes(&postgres()));
}

/// Empty if the process has ended.
fn proc_file(id: &str, name: &str) -> String {
    std::fs::read_to_string(format!("/proc/{id}/{name}")).unwrap_or_default()
}

/// By these processes, and by those of their children that have ended.
fn seconds_used(ids: &[String]) -> f64 {
    let ticks = |id: &String| -> f64 {
        let stat = proc_file(id, "stat");
        let times = stat.rsplit(')').next().unwrap().split_whitespace().skip(11).take(4);
        times.map(|it| it.parse::<f64>().unwrap()).sum()
    };
    ids.iter().map(ticks).sum::<f64>() / TICKS_PER_SECOND
}

/// The proportional set size, which counts a shared page once.
fn megabytes(ids: &[String]) -> f64 {
    let kilobytes = |id: &String| -> Option<f64> {
        proc_file(id, "smaps_rollup").split("Pss:").nth(1)?.split_whitespace().next()?.parse().ok()
    };
    ids.iter().filter_map(kilobytes).sum::<f64>() * 1024.0 / 1e6
}
