//! What is done to the instances, to PostgreSQL and to Alipay.

use std::collections::BTreeMap;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::RawQuery;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use tokio::time::sleep;

use crate::cluster::Cluster;
use crate::installation::{Installation, Release};
use crate::shops::SHOPS;
use crate::support::{Alipay, free_port, json};
use crate::world::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    KillOneInstance,
    KillBothInstances,
    CutConnections,
    CrashPostgres,
    FailOver,
    DemotePrimary,
    Upgrade,
    Restore,
}

/// Faults are dealt from this deck, shuffled anew when it runs out. Those not in it come once.
const DECK: [(Fault, usize); 6] = [
    (Fault::KillOneInstance, 3),
    (Fault::KillBothInstances, 2),
    (Fault::CutConnections, 3),
    (Fault::CrashPostgres, 2),
    (Fault::FailOver, 1),
    (Fault::DemotePrimary, 1),
];

/// What goes wrong at Alipay until the calm, and in what share of the calls.
const AT_ALIPAY: [(&str, &str, u32); 21] = [
    ("token", "lost_reply", 3),
    ("oauth", "lost_reply", 10),
    ("create", "lost_reply", 15),
    ("query", "lost_reply", 10),
    ("query", "bad_signature", 3),
    ("close", "lost_reply", 10),
    ("pay", "lost_reply", 15),
    ("pay", "unavailable", 5),
    ("pay", "unsigned", 5),
    ("cancel", "lost_reply", 20),
    ("cancel", "20000", 10),
    ("cancel", "ACQ.CANCEL_NOT_ALLOWED", 10),
    ("refund", "lost_reply", 15),
    ("refund", "20000", 5),
    ("refund", "unsigned", 5),
    ("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 10),
    ("refund", "isv.insufficient-isv-permissions", 5),
    ("refund", "ACQ.TRADE_SETTLE_ERROR", 2),
    ("refund", "ACQ.BUYER_ERROR", 2),
    ("refund_query", "lost_reply", 10),
    ("query", "no_trade_no", 3),
];

/// How Alipay behaves to the end. Its notifications are left for the postman.
const HABITS: [(&str, &str, u32); 4] = [
    ("notify", "lost", 100),
    ("refund_query", "no_refund_status", 50),
    ("refund_query", "lagging", 100),
    ("bill", "early", 100),
];

pub struct Chaos {
    pub installation: Installation,
    pub cluster: Cluster,
    pub world: Arc<World>,
    /// How many of each.
    pub dealt: BTreeMap<Fault, u64>,
    dice: StdRng,
}

impl Chaos {
    pub async fn set_up(seed: u64, earlier: Option<&Release>) -> Self {
        let (cluster, alipay) = (Cluster::start().await, Alipay::seeded(seed).await);
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let site = format!("http://{}", listener.local_addr().unwrap());
        let world =
            World::new(alipay, [(); 2].map(|()| format!("http://127.0.0.1:{}", free_port())), site);
        spoil(&world.alipay, &[&AT_ALIPAY[..], &HABITS].concat()).await;
        tokio::spawn(axum::serve(listener, shops_sites(&world)).into_future());

        let installation = Installation::start(&world, &cluster.url, earlier).await;
        Self {
            installation,
            cluster,
            world,
            dealt: BTreeMap::new(),
            dice: StdRng::seed_from_u64(seed),
        }
    }

    pub async fn await_orders(&self, count: u64) {
        while self.world.begun.load(Relaxed) < count {
            sleep(Duration::from_millis(3)).await;
        }
    }

    /// Spreads the faults evenly over the orders that are to come. Half-way, one of them comes
    /// between a backup and its restore.
    pub async fn rage(&mut self, orders: u64, faults: u64) {
        let (mut hand, first) = (Vec::new(), self.world.begun.load(Relaxed).min(orders));
        for n in 1..=faults {
            self.await_orders(first + (orders - first) * n / (faults + 1)).await;
            if n == faults / 2 {
                self.back_up().await;
            } else if n == faults / 2 + 1 && n > 1 {
                self.deal(Fault::Restore).await;
            }
            if hand.is_empty() {
                hand = DECK.iter().flat_map(|(fault, count)| vec![*fault; *count]).collect();
                hand.shuffle(&mut self.dice);
            }
            // Now and then the shop is down altogether, until the next fault.
            self.world.shop_fails.store(if n % 7 == 3 { 100 } else { 10 }, Relaxed);
            // Three days pass for some of the deliveries that are failing.
            let failing = "select ctid from jobs where kind in ('webhook', 'callback') and retry limit 20 for update skip locked";
            self.cluster.ask(&format!("update jobs set created_at = now() - interval '3 days' where ctid = any(array({failing}))")).await;
            self.installation.reload();
            self.deal(hand.pop().unwrap()).await;
        }
    }

    pub async fn deal(&mut self, fault: Fault) {
        let (count, start) = (self.dealt.values().sum::<u64>(), Instant::now());
        let one = count as usize % 2;
        match fault {
            Fault::KillOneInstance | Fault::KillBothInstances => {
                let which = if fault == Fault::KillOneInstance { one..one + 1 } else { 0..2 };
                self.installation.kill(which.clone());
                self.installation.revive(which).await;
            }
            Fault::CutConnections => self.cluster.cut_connections(),
            Fault::CrashPostgres => self.cluster.crash_and_recover().await,
            Fault::FailOver => self.cluster.fail_over().await,
            Fault::DemotePrimary => self.cluster.demote_primary().await,
            Fault::Upgrade => self.installation.upgrade().await,
            Fault::Restore => self.restore().await,
        }
        *self.dealt.entry(fault).or_default() += 1;
        let (begun, took) = (self.world.begun.load(Relaxed), start.elapsed());
        eprintln!("fault {}: {fault:?}, for {took:.1?}, after {begun} orders", count + 1);
    }

    pub async fn calm_down(&self) {
        self.world.shop_fails.store(0, Relaxed);
        self.world.alipay.recover().await;
        spoil(&self.world.alipay, &HABITS).await;
    }

    /// All but the jobs that recur for ever, and the wait for a bill.
    pub async fn leftover_jobs(&self) -> Vec<String> {
        self.cluster.ask("select concat_ws(' ', kind, subject, attempts) from jobs where kind not in ('sweep', 'bill', 'recovery_bill')").await
    }
}

fn shops_sites(world: &Arc<World>) -> axum::Router {
    SHOPS.into_iter().fold(axum::Router::new(), |router, shop| {
        let (world, same) = (Arc::clone(world), Arc::clone(world));
        let webhook =
            async move |headers: HeaderMap, body: Bytes| world.receive(shop, &headers, &body);
        let callback = async move |RawQuery(query)| {
            let (status, text) = shop.take_callback(&same, &query.unwrap());
            (StatusCode::from_u16(status).unwrap(), text)
        };
        router.route(&format!("/{}", shop.name), post(webhook).get(callback))
    })
}

async fn spoil(alipay: &Alipay, faults: &[(&str, &str, u32)]) {
    for (call, fault, percent) in faults {
        let rule = json!({ "call": call, "fault": fault, "percent": percent, "times": u32::MAX });
        alipay.post("faults", rule).await.expect(204);
    }
}
