//! A shop's webhooks: adding, moving, rolling, testing and removing them.

use toml::{Table, Value};

use super::{remove_at, shop_of, shop_page};
use crate::config::{Shop, table, webhook_secret};
use crate::domain::{TransportError, id, localized, string_enum};
use crate::http::console::settings::access::ConfirmedForm;
use crate::http::console::settings::fault::Fault;
use crate::http::console::settings::input::{set_list, set_text};
use crate::http::console::settings::section::SectionView;
use crate::http::console::settings::view::FormView;
use crate::http::console::{Notice, PageResult, input};
use crate::jobs;

pub struct WebhookView {
    /// The whole of it only along with the secrets, since it may hold a password or a token.
    pub url: String,
    /// The newest first.
    pub secrets: Vec<String>,
}

impl WebhookView {
    pub fn all(section: &Table, shop: &Shop, shows_secrets: bool) -> Vec<Self> {
        let views = shop.webhooks.iter().zip(written(section)).map(|(endpoint, written)| Self {
            url: if shows_secrets {
                endpoint.url.to_string()
            } else {
                format!("{}/…", endpoint.url.origin().ascii_serialization())
            },
            secrets: table::list(&written, "secret"),
        });
        views.collect()
    }
}

fn written(section: &Table) -> Vec<Table> {
    let all = section.get("webhooks").map(table::as_list).unwrap_or_default();
    all.iter().filter_map(Value::as_table).cloned().collect()
}

string_enum! {
    pub enum Action {
        Add = "add_webhook",
        Move = "move_webhook",
        RollSecret = "roll_secret",
        DropOldSecrets = "drop_old_secrets",
        Remove = "remove_webhook",
        Test = "test",
    }
}

localized! {
    enum Wording {
        NotTaken { why: TransportError } => "测试事件没有送达：{why}", "The test event was not taken: {why}";
    }
}

pub async fn act(
    action: Action,
    sent: &ConfirmedForm,
    section: &SectionView<'_>,
    view: FormView,
) -> PageResult {
    let session = &sent.session;
    let context = &session.context;
    let endpoint = shop_of(session, &section.id.name)?.webhooks.get(sent.item());
    if action == Action::Test {
        let endpoint = endpoint.ok_or_else(|| sent.malformed())?;
        return match jobs::send_test_webhook(&session.app.settings.http, endpoint).await {
            Ok(()) => context.proceed(&section.path(), Notice::TestTaken),
            Err(why) => {
                let fault = Fault::general(&Wording::NotTaken { why }, context.lang);
                shop_page(session, section, view.with_fault(fault))
            }
        };
    }

    let url = input::trimmed(&sent.form, "webhook_url").unwrap_or_default();
    let edit = |section: &mut Table| {
        let mut all = written(section);
        change(&mut all, action, sent.item(), url);
        table::set(section, "webhooks", (!all.is_empty()).then(|| all.into()));
    };
    let outcome = sent.change(&section.id, view, edit).await?;
    if let (Action::Move, Ok(_), Some(endpoint)) = (action, &outcome, endpoint) {
        session
            .app
            .editor
            .retry_webhooks(&endpoint.target)
            .await
            .map_err(context.fail_settings())?;
    }
    sent.finish(&section.id, outcome, |view| shop_page(session, section, view))
}

fn change(all: &mut Vec<Table>, action: Action, item: usize, url: &str) {
    match (action, all.get_mut(item)) {
        (Action::Add, _) => {
            let settings =
                [("id", id::random_hex()), ("url", url.into()), ("secret", webhook_secret())];
            all.push(
                settings.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect(),
            );
        }
        (Action::Move, Some(webhook)) => set_text(webhook, "url", url),
        (Action::RollSecret, Some(webhook)) => {
            set_list(
                webhook,
                "secret",
                [vec![webhook_secret()], table::list(webhook, "secret")].concat(),
            );
        }
        (Action::DropOldSecrets, Some(webhook)) => {
            set_list(
                webhook,
                "secret",
                table::list(webhook, "secret").into_iter().take(1).collect(),
            );
        }
        (Action::Remove, _) => remove_at(all, item),
        (Action::Test, _) | (_, None) => {}
    }
}
