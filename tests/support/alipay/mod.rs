//! The sandbox as a process, and messages that the tests sign in Alipay's place.

pub mod bill;
pub mod openapi;
pub mod wap;

use std::path::{Path, PathBuf};

use rsa::PrivateKey;
use rsa::pkcs8::DecodePrivateKey;
use tempfile::TempDir;

use crate::support::{
    Order, Process, Reply, Value, client, daozhang, eventually, free_port, json, send, text,
};

/// A `daozhang sandbox`, which retries a notification within a fifth of a second.
pub struct Alipay {
    pub url: String,
    folder: TempDir,
    _process: Process,
}

impl Alipay {
    pub async fn start() -> Self {
        Self::seeded(0).await
    }

    pub async fn seeded(seed: u64) -> Self {
        Self::with(seed, None).await
    }

    /// It notifies over HTTPS, and checks the certificate against these roots.
    pub async fn trusting(roots_file: &str) -> Self {
        Self::with(0, Some(roots_file)).await
    }

    async fn with(seed: u64, roots_file: Option<&str>) -> Self {
        // Making keys is slow, so each sandbox gets a copy of one set.
        static KEYS: tokio::sync::OnceCell<PathBuf> = tokio::sync::OnceCell::const_new();
        let keys = KEYS.get_or_init(async || {
            let keys = Path::new(env!("CARGO_TARGET_TMPDIR")).join("sandbox");
            Self::run_in(&keys, 0, None).await;
            keys
        });
        let folder = tempfile::tempdir().unwrap();
        for entry in std::fs::read_dir(keys.await).unwrap().flatten() {
            if !entry.file_name().to_string_lossy().starts_with('.') {
                std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
            }
        }
        let (url, _process) = Self::run_in(folder.path(), seed, roots_file).await;
        Self { url, folder, _process }
    }

    async fn run_in(folder: &Path, seed: u64, roots_file: Option<&str>) -> (String, Process) {
        let address = format!("127.0.0.1:{}", free_port());
        let mut command =
            daozhang(&["sandbox", "--listen", &address, "--speed", "600", "--data-dir"]);
        command.envs(roots_file.map(|file| ("SSL_CERT_FILE", file)));
        let url = format!("http://{address}");
        let process =
            Process::serving(command.arg(folder).arg(format!("--seed={seed}")), &url).await;
        (url, process)
    }

    pub fn path(&self, file: &str) -> String {
        self.folder.path().join(file).display().to_string()
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn key(&self, file: &str) -> PrivateKey {
        PrivateKey::from_pkcs8_pem(&self.read(file)).unwrap()
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        send(client().post(format!("{}/sandbox/{path}", self.url)).json(&body)).await
    }

    pub async fn get(&self, path: &str) -> Value {
        send(client().get(format!("{}/sandbox/{path}", self.url))).await.expect(200).json()
    }

    pub async fn act(&self, order: &Order, action: &str, options: Value) -> Value {
        self.post(&format!("trades/{}/{action}", order.number), options).await.expect(200).json()
    }

    /// Takes the buyer from pay_url to the cashier.
    pub async fn visit(&self, order: &Order) {
        let mut cashier = send(client().get(&order.pay_url)).await.redirect();
        // A QR code's link is on the order's own page.
        if cashier == order.checkout_url {
            let page = send(client().get(cashier)).await;
            cashier = page.between("id=\"fallback\" class=\"link\" href=\"", "\"")[0].to_owned();
        }
        assert!(cashier.starts_with(&self.url), "{cashier}");
        send(client().get(cashier)).await.expect(200);
    }

    /// Pays, waits until the notification is answered, and gives the return URL.
    pub async fn pay(&self, order: &Order) -> String {
        self.visit(order).await;
        let paid = self.act(order, "pay", json!({})).await;
        self.answered(order).await;
        text(&paid["return_url"]).to_owned()
    }

    /// Pays with the notification lost, and gives the return URL.
    pub async fn pay_silently(&self, order: &Order) -> String {
        self.visit(order).await;
        text(&self.act(order, "pay", json!({ "notify": "lost" })).await["return_url"]).to_owned()
    }

    /// Gives another system's trade to the seller, so many hours ago.
    pub async fn plant(&self, number: &str, amount: &str, status: &str, hours_ago: i64) -> Value {
        let at = time::OffsetDateTime::now_utc() - time::Duration::hours(hours_ago);
        let at = at.format(&time::format_description::well_known::Rfc3339).unwrap();
        let trade = json!({ "out_trade_no": number, "amount": amount, "status": status, "at": at });
        self.post("trades", trade).await.expect(201).json()
    }

    pub async fn trade(&self, order: &Order) -> Value {
        self.get(&format!("trades/{}", order.number)).await
    }

    pub async fn last_notification(&self, order: &Order) -> Value {
        self.trade(order).await["notifications"].as_array().unwrap().last().unwrap().clone()
    }

    /// Waits until the order's last notification has had `success`.
    pub async fn answered(&self, order: &Order) -> Value {
        eventually("the notification is answered", async || {
            let notification = self.last_notification(order).await;
            notification["answers"].as_array()?.contains(&json!("success")).then_some(notification)
        })
        .await
    }

    pub async fn fail(&self, call: &str, fault: &str, times: u32) {
        self.post("faults", json!({ "call": call, "fault": fault, "times": times }))
            .await
            .expect(204);
    }

    pub async fn recover(&self) {
        send(client().delete(format!("{}/sandbox/faults", self.url))).await.expect(204);
    }

    pub async fn calls(&self, call: &str) -> u64 {
        self.get("calls").await[call].as_u64().unwrap_or(0)
    }
}
