//! What the actors share: the way to the instances and to Alipay, and the record of what they saw.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::http::{HeaderMap, StatusCode};
use reqwest::{Client, Method};
use serde::de::DeserializeOwned;
use time::{Date, OffsetDateTime};
use tokio::sync::RwLock;
use tokio_util::task::TaskTracker;

use crate::evidence::{Event, Evidence};
use crate::shops::{SHOPS, Shop};
use crate::support::{Alipay, Console, Reply, SECRET, Value, text};

pub const THIS_BUILD: u8 = 0;

pub struct World {
    pub alipay: Alipay,
    pub instances: [String; 2],
    /// Where the shops take their webhooks and callbacks.
    pub site: String,
    /// The shop of each order that is not the default one's.
    pub owners: Mutex<HashMap<String, Shop>>,
    pub http: Client,
    /// How many buyers have set out.
    pub begun: AtomicU64,
    /// Notifications that are still on their way.
    errands: TaskTracker,
    pub evidence: Mutex<Evidence>,
    /// The share of webhooks that the shop fails, in percent.
    pub shop_fails: AtomicU64,
    /// For each instance, the earlier format that it still runs, or [`THIS_BUILD`].
    pub formats: [AtomicU8; 2],
    /// Buyers and the operator hold it for reading. A restore waits for them.
    pub business: RwLock<()>,
    /// By the operator's name. A restore ends them, and they are then made anew.
    pub logins: Mutex<HashMap<&'static str, Arc<Console>>>,
    is_over: AtomicBool,
    first_day: Date,
}

fn today() -> Date {
    OffsetDateTime::now_utc().to_offset(time::macros::offset!(+8)).date()
}

impl World {
    pub fn new(alipay: Alipay, instances: [String; 2], site: String) -> Arc<Self> {
        let http = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        let http = http.timeout(Duration::from_secs(30)).pool_idle_timeout(Duration::from_secs(5));
        let (begun, errands, evidence, is_over, owners, formats, business, logins) =
            Default::default();
        Arc::new(Self {
            alipay,
            instances,
            site,
            owners,
            http: http.build().unwrap(),
            begun,
            errands,
            evidence,
            shop_fails: 10.into(),
            formats,
            business,
            logins,
            is_over,
            first_day: today(),
        })
    }

    /// Those in Beijing on which it has run.
    pub fn days(&self) -> BTreeSet<Date> {
        BTreeSet::from([self.first_day, today()])
    }

    pub async fn log_in(&self, name: &'static str) {
        let console = Console::named(&self.instances[0], name).await;
        self.logins.lock().unwrap().insert(name, console.into());
    }

    pub fn console(&self, name: &str) -> Arc<Console> {
        Arc::clone(&self.logins.lock().unwrap()[name])
    }

    pub fn has_format_1(&self) -> bool {
        self.formats.iter().any(|format| format.load(Relaxed) == 1)
    }

    /// The earlier formats have no links and no till, among other things.
    pub fn is_upgraded(&self) -> bool {
        self.formats.iter().all(|format| format.load(Relaxed) == THIS_BUILD)
    }

    /// The shop that a path begins with, as `blog/v1/events` does, or else that of the order in it.
    fn caller<'a>(&self, path: &'a str) -> (Shop, &'a str) {
        let (name, path) = path.split_at(path.find('/').unwrap());
        let owners = self.owners.lock().unwrap();
        let owner = path.split(['/', '?']).find_map(|part| owners.get(part));
        (*SHOPS.iter().find(|shop| shop.name == name).or(owner).unwrap_or(&SHOPS[0]), path)
    }

    /// One try at either instance. `None` if it is down, or dies under the request.
    pub async fn attempt(&self, method: Method, path: &str, body: String) -> Option<Reply> {
        let ((shop, path), index) = (self.caller(path), rand::random_range(0..2));
        let is_old = self.formats[index].load(Relaxed) != THIS_BUILD;
        let url = format!("{}{path}", self.instances[index]);
        let response = self
            .http
            .request(method, url)
            .bearer_auth(shop.api_key)
            .body(body)
            .send()
            .await
            .ok()?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        // That is how an earlier format answers once the database has been migrated.
        let is_outdated = is_old && status == 500;
        Some(Reply { status, headers, text: response.text().await.ok()? }).filter(|_| !is_outdated)
    }

    /// Tries until there is an answer that is not the service's own failure.
    pub async fn insist(&self, method: Method, path: &str, body: String) -> Reply {
        let deadline = Instant::now() + Duration::from_secs(180);
        for tries in 0.. {
            match self.attempt(method.clone(), path, body.clone()).await {
                Some(reply) if reply.status == 500 => self.mishap(format!("{path} answered 500")),
                Some(reply) if reply.status < 429 => return reply,
                last => assert!(Instant::now() < deadline, "{path} never recovered: {last:?}"),
            }
            tokio::time::sleep(Duration::from_millis((tries * 20).min(500))).await;
        }
        unreachable!()
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.insist(Method::GET, path, String::new()).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.insist(Method::POST, path, body.to_string()).await
    }

    pub async fn at_alipay(&self, method: Method, path: &str, body: Value) -> Reply {
        crate::support::send(
            self.http.request(method, format!("{}/sandbox/{path}", self.alipay.url)).json(&body),
        )
        .await
    }

    pub fn mishap(&self, what: impl ToString) {
        self.evidence.lock().unwrap().mishaps.push(what.to_string());
    }

    /// Does something in the background. Should it panic, that is a finding.
    pub fn errand(self: &Arc<Self>, work: impl Future<Output = ()> + Send + 'static) {
        let (world, work) = (Arc::clone(self), tokio::spawn(work));
        self.errands.spawn(async move { work.await.unwrap_or_else(|panic| world.mishap(panic)) });
    }

    pub async fn finish_errands(&self) {
        self.errands.close();
        self.errands.wait().await;
        self.errands.reopen();
    }

    /// A shop's endpoint. It counts a webhook as seen only if it answers 2xx.
    pub fn receive(&self, shop: Shop, headers: &HeaderMap, body: &[u8]) -> StatusCode {
        if rand::random_range(0..100) < self.shop_fails.load(Relaxed) {
            return StatusCode::INTERNAL_SERVER_ERROR;
        }
        if standardwebhooks::Webhook::new(SECRET).unwrap().verify(body, headers).is_err() {
            self.mishap("a webhook was badly signed");
            return StatusCode::UNAUTHORIZED;
        }
        let event: Event = serde_json::from_slice(body).unwrap();
        if headers["webhook-id"] != event.id {
            self.mishap(format!("event {} came under another webhook-id", event.id));
        }
        if event.data.order.shop != shop.name {
            self.mishap(format!("shop {} was sent event {}", shop.name, event.id));
        }
        self.evidence.lock().unwrap().webhooks.push(event);
        StatusCode::NO_CONTENT
    }

    /// Follows the feed throughout, as a shop that polls would.
    pub async fn read_feed(self: Arc<Self>, shop: Shop) {
        let (path, mut after) = (format!("{}/v1/events", shop.name), String::new());
        loop {
            let is_last_look = self.is_over();
            let (events, has_more): (Vec<Event>, _) = self.page(&path, &mut after).await;
            self.evidence.lock().unwrap().feed.extend(events);
            if !has_more && is_last_look {
                return;
            }
            tokio::time::sleep(Duration::from_millis(if has_more { 0 } else { 50 })).await;
        }
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Relaxed)
    }

    pub fn end(&self) {
        self.is_over.store(true, Relaxed);
    }

    async fn page<T: DeserializeOwned>(&self, path: &str, after: &mut String) -> (Vec<T>, bool) {
        // An order's trades are always given whole.
        let paging =
            format!("{}limit=1000&after={after}", if path.contains('?') { '&' } else { '?' });
        let paging = if path.ends_with("/trades") { "" } else { &paging };
        let mut page = self.get(&format!("{path}{paging}")).await.expect(200).json();
        if let Some(id) = page["data"].as_array().unwrap().last().and_then(|last| last.get("id")) {
            *after = text(id).to_owned();
        }
        (serde_json::from_value(page["data"].take()).unwrap(), page["has_more"] == true)
    }

    pub async fn all<T: DeserializeOwned>(&self, path: &str) -> Vec<T> {
        let (mut all, mut after, mut has_more) = (Vec::new(), String::new(), true);
        while has_more {
            let items;
            (items, has_more) = self.page(path, &mut after).await;
            all.extend(items);
        }
        all
    }

    /// Each shop's list, one after the other.
    pub async fn of_all_shops<T: DeserializeOwned>(&self, path: &str) -> Vec<T> {
        let mut all = Vec::new();
        for Shop { name, .. } in SHOPS {
            for item in self.all::<Value>(&format!("{name}{path}")).await {
                let owner = item.get("shop").unwrap_or(&item["data"]["order"]["shop"]);
                if owner.as_str().unwrap_or("default") != name {
                    self.mishap(format!("shop {name} was shown {item}"));
                }
                all.push(serde_json::from_value(item).unwrap());
            }
        }
        all
    }

    /// Adds the final state of things to what was seen on the way.
    pub async fn gather(&self) -> Evidence {
        let (orders, events, anomalies) = tokio::join!(
            self.of_all_shops("/v1/orders"),
            self.of_all_shops("/v1/events"),
            self.of_all_shops("/v1/anomalies"),
        );
        let seen = std::mem::take(&mut *self.evidence.lock().unwrap());
        let mut evidence = Evidence { orders, events, anomalies, ..seen };
        evidence.ledger =
            serde_json::from_str(&self.at_alipay(Method::GET, "trades", Value::Null).await.text)
                .unwrap();
        // A scan's answer may never have come, so only Alipay knows its number.
        for trade in &evidence.ledger {
            if let Some(id) =
                trade.out_trade_no.get(..40).filter(|id| evidence.till_sales.contains(*id))
            {
                evidence
                    .numbers
                    .entry(id.to_owned())
                    .or_default()
                    .insert(trade.out_trade_no.clone());
            }
        }
        for id in evidence.accepted_refunds.keys().filter(|id| !evidence.lost.contains(*id)) {
            evidence.refunds.extend(self.all(&format!("/v1/orders/{id}/refunds")).await);
        }
        evidence
    }
}
