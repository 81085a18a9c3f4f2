use std::io::Write;
use std::process::Stdio;
use std::sync::LazyLock;

use super::{Reply, Shop, client, daozhang, send};

pub const PASSWORD: &str = "correct horse battery";

/// The setting that turns the console on.
pub fn console_on() -> (&'static str, &'static str) {
    static HASH: LazyLock<String> = LazyLock::new(|| {
        let mut command = daozhang(&["hash-password"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        writeln!(child.stdin.take().unwrap(), "{PASSWORD}").unwrap();
        String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
    });
    ("console_password_hash", &HASH)
}

/// Each method and path below `/console`, as the source lists them, but for those that let
/// someone in.
pub fn console_routes() -> Vec<(&'static str, String)> {
    let source = include_str!("../../src/http/console/mod.rs");
    let table = source.split("pub fn routes").nth(1).unwrap().split("\n}").next().unwrap();
    let table = table.split("];").next().unwrap();
    let lines = table.split("\"/console").skip(1);
    let mut routes = Vec::new();
    for (path, handlers) in lines.map(|line| line.split_once('"').unwrap()) {
        let posts = handlers.contains("post(") || handlers.contains("upload");
        assert!(posts || handlers.contains("get("), "{path}");
        routes.extend(handlers.contains("get(").then(|| ("GET", path.to_owned())));
        routes.extend(posts.then(|| ("POST", path.to_owned())));
    }
    routes
        .retain(|(_, path)| !["/login", "/settings/join", "/settings/recover"].contains(&&**path));
    assert!(routes.len() > 30);
    routes
}

/// An operator who has logged in.
pub struct Console {
    pub url: String,
    pub cookies: String,
    pub csrf: String,
    pub language: &'static str,
}

impl Console {
    pub async fn log_in(shop: &Shop) -> Self {
        Self::at(&shop.url).await
    }

    pub async fn at(service_url: &str) -> Self {
        Self::named(service_url, "").await
    }

    pub async fn named(service_url: &str, name: &str) -> Self {
        let stranger = Self::stranger(service_url);
        let reply = stranger.post("/login", &[("name", name), ("password", PASSWORD)]).await;
        stranger.logged_in_by(reply).await
    }

    pub fn stranger(service_url: &str) -> Self {
        let url = format!("{service_url}/console");
        Self { url, cookies: String::new(), csrf: String::new(), language: "en" }
    }

    /// With the cookies that a reply has set.
    pub async fn logged_in_by(&self, reply: Reply) -> Self {
        let reply = reply.expect(303);
        let lines = reply.headers.get_all("set-cookie").iter();
        let cookies = lines.map(|line| line.to_str().unwrap().split(';').next().unwrap());
        let cookies = Vec::from_iter(cookies).join("; ");
        let console = Self { url: self.url.clone(), cookies, csrf: String::new(), ..*self };
        let page = console.follow(reply).await;
        Self { csrf: page.between("name=\"csrf\" value=\"", "\"")[0].to_owned(), ..console }
    }

    pub fn request(&self, method: &str, path: &str) -> reqwest::RequestBuilder {
        let request = client().request(method.parse().unwrap(), format!("{}{path}", self.url));
        request.header("cookie", &self.cookies).header("accept-language", self.language)
    }

    pub async fn get(&self, path: &str) -> Reply {
        send(self.request("GET", path)).await
    }

    pub async fn post(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        send(self.request("POST", path).form(&[fields, &[("csrf", &self.csrf)]].concat())).await
    }

    /// Where the forms in a page's content lead.
    pub async fn actions(&self, path: &str) -> Vec<String> {
        let page = self.get(path).await.expect(200);
        let all = page.between("method=\"post\" action=\"/console", "\"").into_iter();
        all.filter(|action| *action != "/logout").map(String::from).collect()
    }

    /// Sends the one form of a page whose path ends so, with its hidden fields and `more`.
    pub async fn press(&self, path: &str, ending: &str, more: &[(&str, &str)]) -> Reply {
        let page = self.get(path).await.expect(200);
        let forms = page.between("method=\"post\" action=\"/console", "</form>").into_iter();
        let forms: Vec<_> = forms
            .map(|form| form.split_once('"').unwrap())
            .filter(|(action, _)| action.ends_with(ending))
            .collect();
        let [(action, form)] = forms[..] else { panic!("{} forms end in {ending}", forms.len()) };
        let hidden = form.split("type=\"hidden\" name=\"").skip(1).map(|input| {
            let parts: Vec<&str> = input.split('"').collect();
            (parts[0], parts[2])
        });
        let fields: Vec<_> = hidden
            .filter(|(name, _)| *name != "csrf" && more.iter().all(|(given, _)| given != name))
            .collect();
        self.post(action, &[&fields, more].concat()).await
    }

    /// Follows a page's first link for refunding a duplicate, and confirms it if it can be refunded.
    pub async fn refund_duplicate(&self, path: &str) -> Reply {
        let page = self.get(path).await.expect(200);
        let question =
            self.get(page.between("class=\"act duplicate\" href=\"/console", "\"")[0]).await;
        if question.status == 200 {
            self.submit(&question.form("id=\"confirm\"")).await
        } else {
            question
        }
    }

    pub async fn upload(&self, csrf: &str, file: &[u8]) -> Reply {
        let part = |name: &str, content: &[u8]| {
            [
                format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n")
                    .as_bytes(),
                content,
                b"\r\n",
            ]
            .concat()
        };
        let body = [
            part("csrf", csrf.as_bytes()),
            part("account", b"wap-md5"),
            part("file", file),
            b"--x--\r\n".to_vec(),
        ];
        send(
            self.request("POST", "/bills")
                .header("content-type", "multipart/form-data; boundary=x")
                .body(body.concat()),
        )
        .await
    }
}

/// A shop whose operator has logged in.
pub async fn open_console() -> (Shop, Console) {
    let shop = Shop::with(&[console_on()]).await;
    let console = Console::log_in(&shop).await;
    (shop, console)
}
