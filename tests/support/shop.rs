use std::process::Command;

use reqwest::{Method, RequestBuilder};
use tempfile::TempDir;

use super::*;

pub const API_KEY: &str = "a-key-that-only-the-tests-know";

/// A shop's whole installation: `daozhang serve`, its database, and a sandbox for Alipay.
pub struct Shop {
    pub url: String,
    pub service: Process,
    pub alipay: Alipay,
    pub db: Database,
    /// Environment variables for the next process.
    settings: Vec<(String, String)>,
    folder: TempDir,
}

impl Shop {
    /// Has all of the sandbox's accounts, of which `wap-md5` is the default.
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(settings: &[(&str, &str)]) -> Self {
        Self::on(Database::migrated().await, settings).await
    }

    pub async fn on(db: Database, settings: &[(&str, &str)]) -> Self {
        let alipay = Alipay::start().await;
        let sections = usual_sections(&alipay);
        Self::of(Some(db), alipay, &sections, settings).await
    }

    /// On a private PostgreSQL of its own, once that has had its first backup.
    pub async fn private(settings: &[(&str, &str)]) -> Self {
        let alipay = Alipay::start().await;
        let sections = usual_sections(&alipay);
        let shop = Self::of(None, alipay, &sections, settings).await;
        until("the first backup is taken", async || !shop.backups().is_empty()).await;
        shop
    }

    /// Has no account, no shop and no one who can log in.
    pub async fn empty() -> Self {
        Self::of(Some(Database::migrated().await), Alipay::start().await, "", &[]).await
    }

    async fn of(
        db: Option<Database>,
        alipay: Alipay,
        sections: &str,
        settings: &[(&str, &str)],
    ) -> Self {
        let folder =
            database::memory().map_or_else(tempfile::tempdir, tempfile::tempdir_in).unwrap();
        let address = format!("127.0.0.1:{}", free_port());
        let url = format!("http://{address}");
        let (database_url, db) = match db {
            Some(db) => (format!("database_url = '{}'\n", db.url), db),
            None => {
                (String::new(), Database::of_service(&folder.path().join("daozhang-data")).await)
            }
        };
        let config = format!(
            "listen = '{address}'\npublic_url = '{url}'\n{database_url}database_connections = 8\n{sections}"
        );
        std::fs::write(folder.path().join("daozhang.toml"), config).unwrap();
        let settings: Vec<_> = settings.iter().map(variable).collect();
        let service = Process::serving(&mut command(&folder, &settings, &["serve"]), &url).await;
        Self { url, service, alipay, db, settings, folder }
    }

    /// Any command, with this shop's settings and `more`.
    pub fn command(&self, arguments: &[&str], more: &[(&str, &str)]) -> Command {
        let mut command = command(&self.folder, &self.settings, arguments);
        command.envs(more.iter().map(variable));
        command
    }

    /// `check` and `serve` both refuse these settings, in these words.
    pub async fn refuses(&self, settings: &[(&str, &str)], words: &[&str]) {
        for (command, status) in [("check", 1), ("serve", 2)] {
            let (code, printed) = output(&mut self.command(&[command], settings)).await;
            let is_named = words.iter().all(|words| printed.contains(words));
            assert!(code == status && is_named, "{command} with {settings:?}: {printed}");
        }
    }

    /// `check` passes these settings, and the service then takes a payment with them.
    pub async fn works_with(&mut self, settings: &[(&str, &str)]) -> Order {
        let (code, printed) = output(&mut self.command(&["check"], settings)).await;
        assert_eq!(code, 0, "{settings:?}: {printed}");
        self.restart(settings).await;
        self.get("/readyz").await.expect(200);
        let order = self.paid_order("openapi").await;
        assert_eq!(self.events(&order).await, ["order.paid"]);
        order
    }

    /// Kills the service with SIGKILL and starts it again, with further settings.
    pub async fn restart(&mut self, settings: &[(&str, &str)]) {
        self.service.kill();
        self.settings.extend(settings.iter().map(variable));
        self.service = Process::serving(&mut self.command(&["serve"], &[]), &self.url).await;
    }

    /// With SIGTERM, which also stops a private PostgreSQL.
    pub async fn stop(&mut self) {
        self.service.terminate();
        assert!(self.service.wait().await.success());
    }

    /// Starts it again after [`Self::stop`].
    pub async fn serve(&mut self) {
        self.service = Process::serving(&mut self.command(&["serve"], &[]), &self.url).await;
    }

    /// A path in the config's folder.
    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(name)
    }

    pub fn config_file(&self) -> std::path::PathBuf {
        self.folder.path().join("daozhang.toml")
    }

    /// Changes the config file for the next process.
    pub fn edit_config(&self, from: &str, to: &str) {
        let file = self.config_file();
        std::fs::write(&file, std::fs::read_to_string(&file).unwrap().replace(from, to)).unwrap();
    }

    pub fn append_config(&self, more: &str) {
        let file = self.config_file();
        std::fs::write(&file, std::fs::read_to_string(&file).unwrap() + more).unwrap();
    }

    /// A second instance on the same database, and its URL.
    pub async fn twin(&self) -> (Process, String) {
        self.twin_with(&[]).await
    }

    pub async fn twin_with(&self, settings: &[(&str, &str)]) -> (Process, String) {
        let address = format!("127.0.0.1:{}", free_port());
        let url = format!("http://{address}");
        let mut serve = self.command(&["serve"], &[settings, &[("listen", &address)]].concat());
        (Process::serving(&mut serve, &url).await, url)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        client().request(method, format!("{}{path}", self.url)).bearer_auth(API_KEY)
    }

    /// A request with another shop's key.
    pub async fn call_as(&self, key: &str, method: &str, path: &str, body: Value) -> Reply {
        let request = client().request(method.parse().unwrap(), format!("{}{path}", self.url));
        send(request.bearer_auth(key).json(&body)).await
    }

    /// Stops the service with SIGKILL, and starts it again without the settings that begin so.
    pub async fn restart_without(&mut self, start: &str) {
        self.settings.retain(|(name, _)| !name.starts_with(&variable(&(start, "")).0));
        self.restart(&[]).await;
    }

    pub async fn get(&self, path: &str) -> Reply {
        send(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        send(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn list(&self, path: &str) -> Value {
        self.get(path).await.expect(200).json()["data"].take()
    }

    /// Dumps the database, and gives the file.
    pub async fn back_up(&self) -> String {
        self.settle().await;
        let dump = self.alipay.path(&unique());
        assert_eq!(
            output(self.db.program("pg_dump").args(["-Fc", "-f", &dump, &self.db.url])).await.0,
            0
        );
        dump
    }

    /// Loses the database, and carries on from a dump.
    pub async fn restore(&mut self, dump: &str) {
        self.settle().await;
        let restored = Database::create().await;
        let mut restore = restored.program("pg_restore");
        assert_eq!(output(restore.args(["--no-owner", "-d", &restored.url, dump])).await.0, 0);
        self.restart(&[("database_url", &restored.url)]).await;
        self.db = restored;
    }

    /// Compares today's bill, which Alipay would not give until tomorrow. Gives the exit code.
    pub async fn reconcile_today(&self) -> i32 {
        self.settle().await;
        self.alipay.fail("bill", "early", 1).await;
        let today = time::OffsetDateTime::now_utc().to_offset(time::macros::offset!(+8)).date();
        let arguments = ["reconcile", "--account", "openapi", "--date", &today.to_string()];
        output(&mut self.command(&arguments, &[])).await.0
    }

    /// The first open anomaly of this code.
    pub async fn anomaly(&self, code: &str) -> Value {
        let open = self.list("/v1/anomalies?resolved=false").await;
        let found = open.as_array().unwrap().iter().find(|one| one["code"] == code);
        found.unwrap_or_else(|| panic!("no {code} in {open}")).clone()
    }

    /// Waits for an open anomaly of this code that has these words.
    pub async fn raises(&self, code: &str, words: &str) {
        let is_it = |one: &Value| one["code"] == code && one.to_string().contains(words);
        let is_open = async || {
            self.list("/v1/anomalies?resolved=false").await.as_array().unwrap().iter().any(is_it)
        };
        until(&format!("{code} says {words}"), is_open).await;
    }

    /// The codes of the anomalies that are not resolved.
    pub async fn anomalies(&self) -> Vec<String> {
        each(&self.list("/v1/anomalies?resolved=false").await, "code")
    }

    pub async fn notify(&self, account: &str, body: impl Into<reqwest::Body>) -> Reply {
        send(client().post(format!("{}/alipay/{account}/notify", self.url)).body(body)).await
    }

    /// Makes it as if this many seconds had passed for every order and job.
    pub async fn pass(&self, seconds: u32) {
        let back = |columns: &[&str]| {
            let shift = |column| format!("{column} = {column} - interval '{seconds} s'");
            columns.iter().map(shift).collect::<Vec<_>>().join(", ")
        };
        self.settle().await;
        let earlier = |time: &str| format!("({time})::timestamptz - interval '{seconds} s'");
        let trades = format!(
            "select jsonb_agg(jsonb_strip_nulls(trade || jsonb_build_object(
                 'sent_at', {}, 'returned_at', {},
                 'link', trade->'link' || jsonb_build_object('obtained_at', {}))) order by n)
             from jsonb_array_elements(trades) with ordinality each (trade, n)",
            earlier("trade->>'sent_at'"),
            earlier("trade->>'returned_at'"),
            earlier("trade->'link'->>'obtained_at'"),
        );
        let orders = back(&["created_at", "expires_at"]);
        self.db
            .run(&format!("update orders set {orders}, trades = ({trades}); delete from budgets"))
            .await;
        let (refunds, jobs) = (back(&["created_at", "quiet_at"]), back(&["created_at", "due_at"]));
        self.db.run(&format!("update refunds set {refunds}")).await;
        self.db.run(&format!("update jobs set {jobs}")).await;
        self.settle().await;
    }

    /// Makes jobs six minutes overdue. One that is running just now runs again.
    pub async fn hurry(&self, which: &str) {
        self.db
            .run(&format!(
                "update jobs set due_at = now() - interval '6 minutes',
                                 wanted_at = case when lease is not null then now() end
                 where {which}"
            ))
            .await;
    }

    /// Waits until no job is running or due.
    pub async fn settle(&self) {
        let busy = "jobs where lease is not null or due_at <= now()";
        until("the jobs have run", async || self.db.count(busy).await == 0).await;
    }
}

fn usual_sections(alipay: &Alipay) -> String {
    format!(
        "api_keys = ['{API_KEY}']\ndefault_account = 'wap-md5'\n{}",
        alipay.read("accounts.toml")
    )
}

fn variable((setting, value): &(&str, &str)) -> (String, String) {
    (format!("DAOZHANG_{}", setting.replace('.', "__").to_uppercase()), value.to_string())
}

fn command(folder: &TempDir, settings: &[(String, String)], arguments: &[&str]) -> Command {
    let mut command = daozhang(arguments);
    command.arg("--config").arg(folder.path().join("daozhang.toml"));
    command.envs(settings.iter().cloned()).env("RUST_LOG", "daozhang=debug,warn");
    command
}
