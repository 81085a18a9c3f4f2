//! A backup that the service takes while payments come in, and its restore on a new server.

use std::time::{Duration, Instant};

use crate::Figures;
use crate::load::{self, percentile};
use crate::service::{Bench, peak_memory, peak_memory_of};
use crate::support::{PASSPHRASE, Process, daozhang};

const PAYMENTS_PER_SECOND: usize = 50;
/// As the console's button does.
pub const ASK: &str = "
    update backup_status set asked_at = now();
    insert into jobs (name, kind, target, subject, due_at) values ('backup  ', 'backup', '', '', now())
    on conflict (name) do update set due_at = now()";

/// The most that any child of a process has held so far, in MB.
fn peak_of_children(process: &Process) -> f64 {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", process.id())).into_iter().flatten().flatten();
    let lists = String::from_iter(
        threads.flat_map(|it| std::fs::read_to_string(it.path().join("children"))),
    );
    let is_client = |id: &&str| {
        std::fs::read_to_string(format!("/proc/{id}/comm")).is_ok_and(|it| it.starts_with("pg_"))
    };
    lists.split_whitespace().filter(is_client).filter_map(peak_memory_of).fold(0.0, f64::max)
}

pub async fn measure(bench: &mut Bench, figures: &mut Figures) {
    let stored = bench.stored;
    let mut note = |name: &str, value| figures.add(format!("{stored} stored: {name}"), value);
    bench.forget_new_orders().await;
    bench.restart(&[]).await;
    let requests = bench.prepare("openapi", 600 * PAYMENTS_PER_SECOND).await;
    bench.restart(&[("backups.passphrase", PASSPHRASE)]).await;
    let shop = &bench.shop;
    let earlier = shop.backups().len();

    let start = Instant::now();
    shop.db.run(ASK).await;
    let (mut times, mut client_memory) = (Vec::new(), 0.0_f64);
    for batch in
        requests.chunks(PAYMENTS_PER_SECOND / 5).take_while(|_| shop.backups().len() == earlier)
    {
        let answers =
            load::send(&shop.url, batch, 1, Some(PAYMENTS_PER_SECOND as f64)).await.times(200);
        assert_eq!(answers.len(), batch.len());
        times.extend(answers);
        client_memory = client_memory.max(peak_of_children(&shop.service));
    }
    let file = shop.backups().split_off(earlier).pop().unwrap();
    note("backup, seconds", start.elapsed().as_secs_f64());
    note("backup, MB", std::fs::metadata(&file).unwrap().len() as f64 / 1e6);
    note("backup, service's peak memory, MB", peak_memory(&shop.service).unwrap());
    note("backup, pg_dump's peak memory, MB", client_memory);
    note("backup, notifications meanwhile, p50 ms", percentile(times.clone(), 50));
    note("backup, notifications meanwhile, p99 ms", percentile(times, 99));
    bench.shop.service.kill();

    let (new_server, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let mut command = daozhang(&["restore", &file, "--config"]);
    command
        .arg(new_server.path().join("daozhang.toml"))
        .env("DAOZHANG_BACKUPS__PASSPHRASE", PASSPHRASE);
    let (mut restore, mut memory) = (Process::spawn(&mut command), f64::NAN);
    while let Some(peak) = peak_memory(&restore) {
        memory = peak;
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert!(restore.wait().await.success(), "{}", restore.log());
    note("restore, seconds", start.elapsed().as_secs_f64());
    note("restore, peak memory, MB", memory);
}
