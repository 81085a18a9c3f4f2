//! The fault campaign: buyers, shops and an operator go about their business while everything around them
//! fails. Then an auditor compares Alipay's books, the API and what the shop was told.
//!
//! `CAMPAIGN_ORDERS`, `CAMPAIGN_FAULTS` and `CAMPAIGN_SEED` size and seed it. The seed fixes what
//! each buyer does and which faults come in which order, though not how they interleave.
//! `CAMPAIGN_FORMAT_1` or `CAMPAIGN_FORMAT_2` names that format's binary, with which the campaign then
//! begins.

#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod auditor;
mod buyer;
mod chaos;
mod cluster;
mod evidence;
mod installation;
mod operator;
mod owner;
mod postman;
mod restore;
mod shops;
#[allow(dead_code, unused_imports, reason = "shared with the other tests, which use all of it")]
#[path = "../support/mod.rs"]
mod support;
mod till;
mod world;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use self::chaos::{Chaos, Fault};
use self::installation::Release;
use self::operator::Operator;
use self::owner::Owner;

const BUYERS_AT_ONCE: usize = 48;
/// A campaign of so many orders that lacks any of the six types of event has not tested them.
const ENOUGH_FOR_EVERY_EVENT: u64 = 10_000;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

#[tokio::test]
#[ignore = "takes a few minutes"]
async fn no_payment_is_lost_doubled_or_forged() {
    let (orders, faults) = (setting("CAMPAIGN_ORDERS", 600), setting("CAMPAIGN_FAULTS", 12));
    let (seed, start) = (setting("CAMPAIGN_SEED", 1), Instant::now());
    let earlier = [1, 2].into_iter().find_map(|format| {
        Some(Release { format, binary: std::env::var(format!("CAMPAIGN_FORMAT_{format}")).ok()? })
    });
    let mut chaos = Chaos::set_up(seed, earlier.as_ref()).await;
    let world = Arc::clone(&chaos.world);
    let read_feed = |shop: &shops::Shop| tokio::spawn(Arc::clone(&world).read_feed(*shop));
    let mut readers = vec![read_feed(&shops::SHOPS[0])];

    let mut buyers = JoinSet::new();
    for _ in 0..BUYERS_AT_ONCE {
        let world = Arc::clone(&world);
        buyers.spawn(async move {
            while let Some(n) = Some(world.begun.fetch_add(1, Relaxed)).filter(|n| *n < orders) {
                buyer::story(&world, seed, n).await;
            }
        });
    }
    if earlier.is_some() {
        chaos.await_orders(orders / 50 + BUYERS_AT_ONCE as u64).await;
        chaos.deal(Fault::Upgrade).await;
    } else {
        println!("NOT DEALT: the upgrade, since neither CAMPAIGN_FORMAT_1 nor _2 is set");
    }
    readers.extend(shops::SHOPS[1..].iter().map(read_feed));
    let operator = Operator::log_in(&world).await;
    let at_console = tokio::spawn(Arc::clone(&operator).work());
    let owner = Owner::join(&world, &chaos.installation.store_settings().await).await;
    let in_settings = tokio::spawn(owner.work());
    tokio::join!(buyers.join_all(), chaos.rage(orders, faults));

    chaos.crash_between_a_sales_steps().await;
    world.finish_errands().await;
    chaos.calm_down().await;
    chaos.cluster.ask("update orders set expires_at = expires_at - interval '3 days'").await;
    settle(&chaos, &operator).await;
    // The bill is the last resort. What its first run brings to light may need the operator.
    let mut reports = Vec::new();
    for _ in 0..2 {
        reports = chaos.installation.reconcile().await;
        settle(&chaos, &operator).await;
    }

    chaos.installation.look_for_panics(0..2);
    world.end();
    tokio::try_join!(futures_util::future::try_join_all(readers), at_console, in_settings).unwrap();
    settle(&chaos, &operator).await;
    let mut evidence = world.gather().await;
    evidence.reports = reports;
    evidence.leftover_jobs = chaos.leftover_jobs().await;
    evidence.notify_ids.extend(
        chaos.cluster.ask("select notify_id from messages where notify_id is not null").await,
    );
    evidence.takings_errors = chaos.cluster.ask("select takings_errors()::text").await;
    let (seconds, dealt) = (start.elapsed().as_secs(), &chaos.dealt);
    println!("seed {seed}, {seconds} s\nfaults: {dealt:?}\n{}", evidence.summary());
    let types = evidence.events_by_type().len();
    let has_changed_settings = evidence.actions.contains_key("move a webhook");
    let has_given_back = evidence.ledger.iter().any(|trade| trade.is_cancelled);
    let findings = auditor::audit(evidence);
    for finding in findings.iter().take(30) {
        println!("FINDING {finding}");
        show_its_order(&chaos, finding).await;
    }
    assert_eq!(findings.len(), 0);
    assert!(has_changed_settings && has_given_back);
    assert!(types == 6 || orders < ENOUGH_FOR_EVERY_EVENT);
}

/// Prints what is stored of the first order that a finding names, since the database will be gone.
async fn show_its_order(chaos: &Chaos, finding: &str) {
    let Some(id) = finding.split('"').find(|part| part.starts_with("ord_")) else { return };
    for (table, key) in
        [("orders", "id"), ("refunds", "order_id"), ("steps", "order_id"), ("messages", "order_id")]
    {
        let rows = format!("select to_json({table})::text from {table} where {key} = '{id}'");
        chaos.cluster.ask(&rows).await.iter().for_each(|row| println!("  {table} {row}"));
    }
}

/// Lets every job come due that is waiting for a later hour, until none is left or none ends.
async fn settle(chaos: &Chaos, operator: &Operator) {
    let (mut fewest, mut since) = (usize::MAX, Instant::now());
    while fewest > 0 && since.elapsed() < Duration::from_secs(45) {
        // Skipping what is locked keeps this from deadlocking with the instances.
        let waiting = "select ctid from jobs where subject <> '' and kind not like '%bill' and due_at > now() for update skip locked";
        chaos.age_scans().await;
        chaos
            .cluster
            .ask(&format!("update jobs set due_at = now() where ctid = any(array({waiting}))"))
            .await;
        tokio::time::sleep(Duration::from_secs(2)).await;
        operator.see_to_anomalies().await;
        let left = chaos.leftover_jobs().await.len();
        if left < fewest {
            (fewest, since) = (left, Instant::now());
        }
    }
}
