use std::os::unix::process::CommandExt;
use std::process::Command;

use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::{Process, assert_chinese, eventually, free_port, json, text, until};

const IPHONE: &str = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Mobile/15E148";
const IPAD: &str = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Version/18.0 Safari/605.1.15";

/// Headless Chromium. Traits: `desktop`, `ipad`, `wechat`, `english`, `dark`, `no-script` and
/// `any-certificate`.
pub struct Browser {
    pub client: Client,
    driver: Process,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub async fn start(traits: &[&str]) -> Self {
        let has = |name| traits.contains(&name);
        let (port, profile) = (free_port(), tempfile::tempdir().unwrap());
        let url = format!("http://127.0.0.1:{port}");
        let mut command = Command::new("chromedriver");
        command.arg(format!("--port={port}")).env("TMPDIR", profile.path()).process_group(0);
        let driver = Process::serving(&mut command, &url).await;

        let mut arguments = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-first-run",
            "--hide-scrollbars",
            "--window-size=1200,900",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE *.localhost",
        ];
        arguments.extend(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
        arguments.extend(has("dark").then_some("--blink-settings=preferredColorScheme=0"));
        let mut options = json!({
            "args": arguments,
            "prefs": {
                "intl.accept_languages": if has("english") { "en-US" } else { "zh-CN" },
                "profile.managed_default_content_settings.javascript": if has("no-script") { 2 } else { 1 },
            },
        });
        if has("ipad") {
            options["mobileEmulation"] = json!({
                "deviceMetrics": { "width": 820, "height": 1080, "pixelRatio": 1, "touch": false },
                "userAgent": IPAD,
            });
        } else if !has("desktop") {
            options["mobileEmulation"] = json!({
                "deviceMetrics": { "width": 360, "height": 700, "pixelRatio": 2, "touch": false },
                "userAgent": format!("{IPHONE}{}", if has("wechat") { " MicroMessenger/8.0" } else { "" }),
            });
        }
        let capabilities = [
            ("goog:chromeOptions".to_owned(), options),
            ("acceptInsecureCerts".to_owned(), has("any-certificate").into()),
        ];
        let capabilities = capabilities.into_iter().collect();
        let mut builder = ClientBuilder::new(HttpConnector::new());
        let client = builder.capabilities(capabilities).connect(&url).await.unwrap();
        Self { client, driver, _profile: profile }
    }

    pub async fn open(&self, url: &str) {
        self.client.goto(url).await.unwrap();
    }

    pub async fn shows(&self, selector: &str) -> fantoccini::elements::Element {
        let find = async || self.client.find(Locator::Css(selector)).await.ok();
        eventually(&format!("the page shows {selector}"), find).await
    }

    pub async fn text_of(&self, selector: &str) -> String {
        self.shows(selector).await.text().await.unwrap()
    }

    pub async fn reads(&self, words: &str) {
        let has_words = async || self.client.source().await.is_ok_and(|html| html.contains(words));
        until(&format!("the page says {words}"), has_words).await;
    }

    pub async fn fill(&self, selector: &str, keys: &str) {
        let field = self.shows(selector).await;
        field.clear().await.unwrap();
        field.send_keys(keys).await.unwrap();
    }

    pub async fn tap(&self, selector: &str) {
        let target = self.shows(selector).await;
        let shield =
            "document.querySelector('.shield')?.getAnimations().forEach(it => it.finish())";
        self.client.execute(shield, vec![]).await.unwrap();
        target.click().await.unwrap();
    }

    pub async fn scroll_to(&self, selector: &str) {
        self.shows(selector).await;
        let scroll = "document.querySelector(arguments[0]).scrollIntoView(); scrollBy(0, -12)";
        self.client.execute(scroll, vec![selector.into()]).await.unwrap();
    }

    /// Checks that the page is styled and fits the screen. With `SCREENSHOTS` set to a folder, also
    /// saves a picture there.
    pub async fn inspect(&self, name: &str) {
        let measure = "const page = document.documentElement;
            return [page.scrollWidth <= page.clientWidth, getComputedStyle(document.body).marginTop]";
        assert_eq!(
            self.client.execute(measure, vec![]).await.unwrap(),
            json!([true, "0px"]),
            "{name}"
        );
        self.keep_picture(name).await;
    }

    async fn keep_picture(&self, name: &str) {
        if let Ok(folder) = std::env::var("SCREENSHOTS") {
            std::fs::write(format!("{folder}/{name}.png"), self.client.screenshot().await.unwrap())
                .unwrap();
        }
    }

    /// What `audit.js` finds wrong with the page.
    pub async fn audit(&self, name: &str) -> Vec<String> {
        let axe =
            concat!(env!("CARGO_MANIFEST_DIR"), "/target/peers/node_modules/axe-core/axe.min.js");
        let script = std::fs::read_to_string(axe).unwrap() + ";\n" + include_str!("audit.js");
        let faults = self.client.execute_async(&script, vec![]).await.unwrap();
        self.keep_picture(name).await;
        faults.as_array().unwrap().iter().map(|fault| format!("{name}: {}", text(fault))).collect()
    }

    /// As [`Self::inspect`], and checks that the page has no English but in what is there to copy.
    pub async fn inspect_chinese(&self, name: &str) {
        self.inspect(name).await;
        let words = "const main = document.querySelector('main').cloneNode(true);
                     main.querySelectorAll('pre, script').forEach(it => it.remove()); return main.textContent";
        let words = self.client.execute(words, vec![]).await.unwrap();
        assert_chinese(&text(&words).replace("daozhang settings import", "").replace('\n', "|"));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.driver.id() as i32), Signal::SIGKILL);
    }
}
