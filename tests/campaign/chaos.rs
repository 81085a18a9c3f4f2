//! The processes, and what is done to them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::RawQuery;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use tokio::time::sleep;

use crate::cluster::Cluster;
use crate::evidence::Report;
use crate::shops::SHOPS;
use crate::support::{Alipay, Process, console_on, daozhang, free_port, json};
use crate::world::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    KillOneInstance,
    KillBothInstances,
    CutConnections,
    CrashPostgres,
    FailOver,
}

/// Faults are dealt from this deck, shuffled anew when it runs out.
const DECK: [(Fault, usize); 5] = [
    (Fault::KillOneInstance, 4),
    (Fault::KillBothInstances, 2),
    (Fault::CutConnections, 3),
    (Fault::CrashPostgres, 2),
    (Fault::FailOver, 1),
];

/// What goes wrong at Alipay until the calm, and in what share of the calls.
const AT_ALIPAY: [(&str, &str, u32); 15] = [
    ("token", "lost_reply", 3),
    ("oauth", "lost_reply", 10),
    ("create", "lost_reply", 15),
    ("query", "lost_reply", 10),
    ("query", "bad_signature", 3),
    ("close", "lost_reply", 10),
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
    instances: Vec<(Command, Process)>,
    cluster: Cluster,
    world: Arc<World>,
    dice: StdRng,
}

impl Chaos {
    pub async fn set_up(seed: u64) -> (Arc<World>, Self) {
        let (cluster, alipay) = (Cluster::start().await, Alipay::seeded(seed).await);
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let site = format!("http://{}", listener.local_addr().unwrap());
        let world =
            World::new(alipay, [(); 2].map(|()| format!("http://127.0.0.1:{}", free_port())), site);
        spoil(&world.alipay, &[&AT_ALIPAY[..], &HABITS].concat()).await;
        tokio::spawn(axum::serve(listener, shops_sites(&world)).into_future());

        let config = format!(
            "public_url = '{}'\ndatabase_url = '{}'\ndefault_account = 'openapi'\n\
             console_password_hash = '{}'\n{}{}",
            world.instances[0],
            cluster.url,
            console_on().1.trim(),
            SHOPS.map(|shop| shop.settings(&world.site)).concat(),
            world
                .alipay
                .read("accounts.toml")
                .replace("protocol =", "max_calls_per_second = 1000\nprotocol =")
                .replace("\napp_id =", "\nproducts = 'wap,app,jsapi'\napp_id ="),
        );
        let file = world.alipay.path("daozhang.toml");
        std::fs::write(&file, config).unwrap();
        let mut instances = Vec::new();
        for url in &world.instances {
            let mut command = daozhang(&["serve", "--config", &file]);
            command
                .env("DAOZHANG_LISTEN", url.trim_start_matches("http://"))
                .env("RUST_LOG", "error");
            let process = Process::serving(&mut command, url).await;
            instances.push((command, process));
        }
        (Arc::clone(&world), Self { instances, cluster, world, dice: StdRng::seed_from_u64(seed) })
    }

    /// Spreads the faults evenly over the orders, and says how many of each it dealt.
    pub async fn rage(&mut self, orders: u64, faults: u64) -> BTreeMap<Fault, u64> {
        let (mut hand, mut dealt) = (Vec::new(), BTreeMap::new());
        for n in 1..=faults {
            while self.world.begun.load(Relaxed) < orders * n / (faults + 1) {
                sleep(Duration::from_millis(3)).await;
            }
            if hand.is_empty() {
                hand = DECK.iter().flat_map(|(fault, count)| vec![*fault; *count]).collect();
                hand.shuffle(&mut self.dice);
            }
            let fault = hand.pop().unwrap();
            // Now and then the shop is down altogether, until the next fault.
            self.world.shop_fails.store(if n % 7 == 3 { 100 } else { 10 }, Relaxed);
            // Three days pass for some of the deliveries that are failing.
            let failing = "select ctid from jobs where kind in ('webhook', 'callback') and retry limit 20 for update skip locked";
            self.sql(&format!("update jobs set created_at = now() - interval '3 days' where ctid = any(array({failing}))")).await;
            self.deal(fault, n as usize % 2).await;
            *dealt.entry(fault).or_default() += 1;
            eprintln!("fault {n}: {fault:?}, after {} orders", self.world.begun.load(Relaxed));
        }
        dealt
    }

    async fn deal(&mut self, fault: Fault, which: usize) {
        match fault {
            Fault::KillOneInstance => self.restart(which..which + 1).await,
            Fault::KillBothInstances => self.restart(0..2).await,
            Fault::CutConnections => self.cluster.cut_connections(),
            Fault::CrashPostgres => self.cluster.crash_and_recover().await,
            Fault::FailOver => self.cluster.fail_over().await,
        }
    }

    pub fn look_for_panics(&self, which: Range<usize>) {
        for (_, process) in &self.instances[which] {
            let log = process.log();
            log.lines()
                .filter(|line| line.contains("panicked"))
                .for_each(|line| self.world.mishap(line));
        }
    }

    async fn restart(&mut self, which: Range<usize>) {
        self.instances[which.clone()].iter_mut().for_each(|(_, process)| process.kill());
        self.look_for_panics(which.clone());
        for index in which {
            let (command, process) = &mut self.instances[index];
            *process = Process::serving(command, &self.world.instances[index]).await;
        }
    }

    pub async fn calm_down(&self) {
        self.world.shop_fails.store(0, Relaxed);
        self.world.alipay.recover().await;
        spoil(&self.world.alipay, &HABITS).await;
    }

    /// Compares the books with a day's bill. `None` if Alipay has none.
    pub async fn reconcile(&self, day: time::Date) -> Option<Report> {
        let (config, day) = (self.world.alipay.path("daozhang.toml"), day.to_string());
        let arguments =
            ["reconcile", "--config", &config, "--account", "openapi", "--json", "--date", &day];
        let mut command = daozhang(&arguments);
        let run = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
        let complaint = String::from_utf8_lossy(&run.stderr);
        assert!(complaint.is_empty() || complaint.contains("has no bill"), "{complaint}");
        serde_json::from_slice(&run.stdout).ok()
    }

    pub async fn sql(&self, sql: &str) -> Vec<String> {
        self.cluster.ask(sql).await
    }

    /// All but the jobs that recur for ever, and the wait for a bill.
    pub async fn leftover_jobs(&self) -> Vec<String> {
        self.cluster.ask("select concat_ws(' ', kind, subject, attempts) from jobs where kind not in ('sweep', 'bill')").await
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
