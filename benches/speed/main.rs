//! The speed benchmark. docs/performance.md has its method and its figures.
//!
//! `cargo bench` runs all of it but `small`, and `cargo bench -- WORD…` the parts named: baselines,
//! sweep (or without the baselines, sweep-md5 and sweep-whole), whole, whole-epay, whole-wap, shops,
//! polling, counters, https, md5, rsa2, rsa, create, webhooks, latency, flood, large, bill, backup,
//! console, settings, storage, small. `ROUNDS` sets how many rounds there are, and `CONNECTIONS` the
//! sweep's steps, as in `CONNECTIONS=1,8`.

#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]
#![allow(clippy::float_arithmetic, reason = "rates and times are not money")]

mod backup;
mod baselines;
mod bill;
mod console;
mod fixtures;
mod load;
mod service;
mod settings;
mod small;
mod storage;
mod stress;
#[allow(dead_code, unused_imports, reason = "shared with the tests, which use all of it")]
#[path = "../../tests/support/mod.rs"]
mod support;
mod sweep;
mod whole;

use std::collections::BTreeMap;

use self::service::Bench;

const ROUNDS: usize = 5;
const WHOLE: &str = "whole OpenAPI payments/s";
const SMALL: usize = 100_000;
const LARGE: usize = 1_000_000;

/// Each measure's value in every round.
#[derive(Default)]
pub struct Figures(BTreeMap<String, Vec<f64>>);

impl Figures {
    pub fn add(&mut self, name: impl Into<String>, value: f64) {
        let name = name.into();
        eprintln!("  {name}: {value:.2}");
        self.0.entry(name).or_default().push(value);
    }

    pub fn median(&self, name: &str) -> Option<f64> {
        let mut values = self.0.get(name)?.clone();
        values.sort_by(f64::total_cmp);
        Some(values[(values.len() - 1) / 2].midpoint(values[values.len() / 2]))
    }

    pub fn latest(&self, name: &str) -> Option<f64> {
        self.0.get(name)?.last().copied()
    }

    fn print(&self) {
        println!("\n{:<62}{:>11}   each round", "measure", "median");
        for (name, values) in &self.0 {
            println!("{name:<62}{:>11.2}   {values:.1?}", self.median(name).unwrap());
        }
        let small = |name| format!("{SMALL} stored: {name}");
        let large = |name| format!("{LARGE} stored: {name}");
        let mut ratios = vec![
            (small("OpenAPI RSA2 notifications/s"), baselines::NODE_PEAK.to_owned()),
            (small(WHOLE), baselines::NODE_WHOLE.to_owned()),
            (small(WHOLE), baselines::SIGNING.to_owned()),
            (small("whole OpenAPI payments/s, HTTPS"), small(WHOLE)),
            (small("whole OpenAPI payments/s, 100 shops, 200 counter screens"), small(WHOLE)),
            (small("whole OpenAPI payments/s, 100 shops"), small(WHOLE)),
            (small("whole OpenAPI payments/s, 2,000 pages polling"), small(WHOLE)),
            (small("WAP RSA notifications/s"), baselines::DECRYPTION.to_owned()),
            ("latency: p99, ms".to_owned(), "latency: Node p99, ms".to_owned()),
        ];
        for name in [
            WHOLE,
            "whole EPay payments/s",
            "whole WAP MD5 payments/s",
            "WAP MD5 notifications/s",
            "OpenAPI RSA2 notifications/s",
            "orders created/s",
            "webhooks delivered/s",
        ] {
            ratios.extend([
                (small(name), baselines::TEXTBOOK.to_owned()),
                (large(name), small(name)),
            ]);
        }
        println!();
        for (over, under) in ratios {
            if let Some((top, bottom)) = self.median(&over).zip(self.median(&under)) {
                println!("{:>6.2}  {over}  over  {under}", top / bottom);
            }
        }
    }
}

/// The numbers that an environment variable lists, or else the usual ones.
fn numbers_in(variable: &str, usual: &[usize]) -> Vec<usize> {
    let parse = |text: String| text.split(',').map(|it| it.parse().unwrap()).collect();
    std::env::var(variable).map_or(usual.to_vec(), parse)
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let parts: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |part: &str| parts.is_empty() || parts.iter().any(|wanted| wanted == part);
    let mut figures = Figures::default();
    if parts == ["small"] {
        small::measure(&mut figures).await;
        return figures.print();
    }
    let sweeps = ["sweep", "sweep-md5", "sweep-whole"].into_iter().any(wants);
    baselines::set_up_postgres().await;
    let mut benches = vec![Bench::start(SMALL).await];
    if wants("large") || wants("bill") || wants("backup") {
        benches.push(Bench::start(LARGE).await);
    }

    let mut months = Vec::new();
    for stored in [1000, LARGE].into_iter().filter(|_| wants("console")) {
        months.push(Bench::of_the_last_month(stored).await);
    }

    // Rounds take turns, so that a change in the machine's mood touches every measure alike.
    let rounds = numbers_in("ROUNDS", &[ROUNDS])[0];
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        if wants("baselines") {
            baselines::measure(&benches[0].shop.alipay, &mut figures).await;
        }
        if sweeps {
            sweep::measure(&mut benches[0], &wants, &mut figures).await;
        }
        for bench in &mut benches {
            whole::measure(bench, &wants, &mut figures).await;
            bench.measure(&wants, &mut figures).await;
        }
        console::measure(&mut months, &mut figures).await;
        if wants("console") {
            console::statement(&mut benches[0], &mut figures).await;
        }
        if wants("settings") {
            settings::measure(&mut figures).await;
        }
        if wants("latency") {
            stress::latency(&mut benches[0], &mut figures).await;
        }
    }
    if wants("flood") {
        stress::floods(&mut benches[0], &mut figures).await;
    }
    if wants("bill") {
        bill::measure(&benches[1], &mut figures).await;
    }
    for bench in benches.iter_mut().filter(|_| wants("backup")) {
        backup::measure(bench, &mut figures).await;
    }
    if wants("storage") {
        storage::measure(&mut figures).await;
    }
    figures.print();
    if sweeps {
        sweep::print(&figures);
    }
}
