//! An owner, who sets an installation up in the console.

use super::*;

/// The words that find a page's main form.
pub const MAIN_FORM: &str = "name=\"nonce\"";

impl Shop {
    /// A link from `daozhang login-link`.
    pub async fn login_link(&self) -> String {
        let (code, printed) = output(&mut self.command(&["login-link"], &[])).await;
        assert_eq!(code, 0, "{printed}");
        printed.lines().find(|line| line.starts_with("http")).unwrap().to_owned()
    }

    /// Makes or recovers an owner, who has just given the password.
    pub async fn owner(&self, name: &str) -> Console {
        Console::join(&self.url, &self.login_link().await, &[("user_name", name)]).await
    }

    /// As [`Self::owner`], at the service's own port and not at its `public_url`.
    pub async fn owner_at_ip(&self) -> Console {
        let link = self.login_link().await;
        let link = format!("{}/console{}", self.url, link.split_once("/console").unwrap().1);
        Console::join(&self.url, &link, &[("user_name", "boss")]).await
    }

    /// Makes everyone give the password again.
    pub async fn let_confirmations_lapse(&self) {
        self.db.run("delete from logins where expires_at < now() + interval '11 minutes'").await;
    }

    /// What `settings export` prints.
    pub async fn exported(&self) -> toml::Table {
        let (code, printed) = output(&mut self.command(&["settings", "export"], &[])).await;
        assert_eq!(code, 0, "{printed}");
        printed.parse().unwrap()
    }
}

impl Console {
    /// Chooses the usual password at a one-time link.
    pub async fn join(service_url: &str, link: &str, more: &[(&str, &str)]) -> Self {
        let form = send(client().get(link)).await.expect(200).form(MAIN_FORM).with(more);
        let form = form.with(&[("new_password", PASSWORD), ("new_password_again", PASSWORD)]);
        let stranger = Self::stranger(service_url);
        stranger.logged_in_by(send(form.request(&stranger)).await).await
    }

    /// The form for an account in key mode on the sandbox's application, with its own private key.
    pub async fn account_form(&self, alipay: &Alipay) -> PageForm {
        let form = self.form("/settings/new-account", MAIN_FORM).await;
        form.with(&[
            ("app_id", "2021000000000001"),
            ("seller_id", "2088000000000001"),
            ("gateway_url", &format!("{}/gateway.do", alipay.url)),
            ("private_key", &alipay.read("app.key")),
            ("alipay_public_key", &alipay.read("alipay.pub")),
            ("products.wap", "on"),
        ])
    }

    pub async fn add_account(&self, alipay: &Alipay, changes: &[(&str, &str)]) -> Reply {
        self.follow(self.submit(&self.account_form(alipay).await.with(changes)).await).await
    }

    pub async fn add_shop(&self, software: &str, changes: &[(&str, &str)]) -> Reply {
        self.save(&format!("/settings/new-shop?software={software}"), MAIN_FORM, changes).await
    }

    /// A WeCom robot, since that signs nothing.
    pub async fn add_robot(&self, changes: &[(&str, &str)]) -> Receiver {
        let robot = Receiver::start(Answer::Text(200, r#"{"errcode":0}"#.into())).await;
        let address = [("kind", "wecom"), ("url", &robot.url)];
        self.save("/settings/new-robot", MAIN_FORM, &[&address, changes].concat()).await;
        robot
    }

    /// Gives the invitation's link.
    pub async fn invite(&self, name: &str, role: &str, more: &[(&str, &str)]) -> String {
        let fields = [&[("user_name", name), ("role", role)], more].concat();
        let page = self.save("/settings/new-person", MAIN_FORM, &fields).await;
        page.between("<pre tabindex=\"0\" class=\"whole\">", "<")[0].to_owned()
    }
}

impl Receiver {
    /// What it has been told as a WeCom robot.
    pub fn messages(&self) -> Vec<String> {
        self.deliveries().iter().map(|it| text(&it.event()["text"]["content"]).to_owned()).collect()
    }

    pub async fn hears(&self, words: &str) -> String {
        let heard = async || self.messages().into_iter().find(|text| text.contains(words));
        eventually(&format!("the robot hears {words}"), heard).await
    }
}

/// An installation with nothing but the server's settings, and its first owner, `boss`.
pub async fn new_installation() -> (Shop, Console) {
    let shop = Shop::empty().await;
    let owner = shop.owner("boss").await;
    (shop, owner)
}
