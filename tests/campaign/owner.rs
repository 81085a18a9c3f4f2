//! An owner who never stops changing the settings, on either instance.

use std::sync::Arc;
use std::time::Duration;

use rand::seq::IndexedRandom;

use crate::shops::SHOPS;
use crate::support::{Console, MAIN_FORM, PageForm, Reply, try_send, unique};
use crate::world::World;

pub const NAME: &str = "boss";
const PAUSE: Duration = Duration::from_millis(700);

pub struct Owner {
    world: Arc<World>,
}

impl Owner {
    pub async fn join(world: &Arc<World>, login_link: &str) -> Self {
        let console = Console::join(&world.instances[0], login_link, &[("user_name", NAME)]).await;
        world.logins.lock().unwrap().insert(NAME, console.into());
        Self { world: Arc::clone(world) }
    }

    pub async fn work(self) {
        while !self.world.is_over() {
            let business = self.world.business.read().await;
            self.change_something().await;
            drop(business);
            tokio::time::sleep(PAUSE).await;
        }
    }

    async fn change_something(&self) {
        let shop = SHOPS.choose(&mut rand::rng()).unwrap().name;
        let page = format!("/settings/shops/{shop}");
        match rand::random_range(0..4) {
            0 => {
                let switch = |page: Reply| {
                    let is_on_keys = page.text.contains("accounts/openapi\"");
                    let other = if is_on_keys { "openapi-cert" } else { "openapi" };
                    page.form("value=\"switch\"").with(&[("default_account", other)])
                };
                self.save("switch an account", "/settings/shops/blog", switch).await;
            }
            1 => {
                let url = format!("{}/{shop}?moved={}", self.world.site, unique());
                let moved = |page: Reply| page.form("move_webhook").with(&[("webhook_url", &url)]);
                self.save("move a webhook", &page, moved).await;
            }
            2 => {
                // The first key is the one that the shop uses.
                let roll = |page: Reply| match page.text.contains(">Key 2<") {
                    true => page.form("revoke_key").with(&[("item", "1")]),
                    false => page.form("add_key"),
                };
                self.save("roll a key", &page, roll).await;
            }
            _ => {
                let account = *["openapi", "openapi-cert", "wap-md5", "wap-rsa"]
                    .choose(&mut rand::rng())
                    .unwrap();
                let rename = |page: Reply| page.form(MAIN_FORM).with(&[("name", &unique())]);
                self.save(
                    "rename an account",
                    &format!("/settings/accounts/{account}/edit"),
                    rename,
                )
                .await;
            }
        }
    }

    /// One try. The page comes from one instance, and its form may go to the other.
    async fn save(&self, action: &'static str, path: &str, fill: impl FnOnce(Reply) -> PageForm) {
        let login = self.world.console(NAME);
        let any = || Console {
            cookies: login.cookies.clone(),
            csrf: login.csrf.clone(),
            ..Console::stranger(&self.world.instances[rand::random_range(0..2)])
        };
        let answer = match try_send(any().request("GET", path)).await {
            Ok(page) if page.status == 200 => any().try_submit(&fill(page)).await,
            other => other,
        };
        match answer.map(|reply| reply.status) {
            Ok(303) => *self.world.evidence.lock().unwrap().actions.entry(action).or_default() += 1,
            // The page came from a standby that lags, or the service is down.
            Ok(409 | 503) | Err(_) => {}
            Ok(status) => self.world.mishap(format!("{path} answered {status}")),
        }
    }
}
