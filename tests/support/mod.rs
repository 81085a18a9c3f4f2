//! What the tests are written with.

mod alipay;
mod backups;
mod browser;
mod console;
mod counter;
mod database;
pub mod epay;
mod first_run;
mod forms;
mod order;
mod owner;
mod process;
mod shop;
mod net {
    pub mod http;
    pub mod nginx;
    pub mod pebble;
    pub mod proxy;
    pub mod receiver;
    pub mod route;
    pub mod seaweed;
}

use std::time::{Duration, Instant};

pub use serde_json::{Value, json};

pub use self::alipay::bill::bill;
pub use self::alipay::{Alipay, openapi, wap};
pub use self::backups::{PASSPHRASE, names_in};
pub use self::browser::Browser;
pub use self::console::{Console, PASSWORD, console_on, console_routes, open_console};
pub use self::counter::{CAN_SCAN, link_form};
pub use self::database::server::{Home, Server, database_url};
pub use self::database::{Database, released};
pub use self::first_run::{FirstRun, token_in};
pub use self::forms::{PageForm, UNTICKED, unescape};
pub use self::net::http::{
    DESKTOP, DOMAIN, PHONE, Reply, certificate_at, client, form, open_as, query_of, send,
    tls_client, try_send,
};
pub use self::net::nginx::nginx;
pub use self::net::pebble::Pebble;
pub use self::net::proxy::{Link, Proxy};
pub use self::net::receiver::{Answer, Delivery, Receiver, SECRET};
pub use self::net::route::Route;
pub use self::net::seaweed::Seaweed;
pub use self::order::Order;
pub use self::owner::{MAIN_FORM, new_installation};
pub use self::process::{Process, daozhang, demo, free_port, on_empty_disk, output, peer_program};
pub use self::shop::{API_KEY, Shop};

/// Waits for something to come true. The limit only keeps a failure from hanging.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(40);
    loop {
        if let Some(found) = check().await {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

pub async fn until(what: &str, mut check: impl AsyncFnMut() -> bool) {
    eventually(what, async || check().await.then_some(())).await;
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

/// One field of each entry of a list.
pub fn each(list: &Value, field: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|entry| text(&entry[field]).to_owned()).collect()
}

/// The text holds Chinese, and no English sentence: no three plain words in a row.
#[track_caller]
pub fn assert_chinese(text: &str) {
    let is_plain = |word: &&str| {
        let word = word.trim_end_matches(['.', ',']);
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphabetic())
    };
    let words = Vec::from_iter(text.split(' '));
    let sentence = words.windows(3).find(|three| three.iter().all(is_plain));
    assert_eq!(sentence, None, "{text}");
    assert!(text.contains(|c| ('一'..='鿿').contains(&c)), "{text}");
}

/// The first block of code in one of the docs that contains these words.
pub fn sample(doc: &str, words: &str) -> String {
    let doc =
        std::fs::read_to_string(format!("{}/docs/{doc}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let block = doc.split("```").skip(1).step_by(2).find(|block| block.contains(words));
    block.unwrap().split_once('\n').unwrap().1.to_owned()
}

/// Its first letter is fixed, so that no search for the start of another number finds it by chance.
pub fn unique() -> String {
    format!("u{:015x}", rand::random::<u64>() >> 4)
}

/// Yesterday in Beijing, and its noon as the sandbox takes a time.
pub fn yesterday() -> (String, String) {
    let day = (time::OffsetDateTime::now_utc() + time::Duration::hours(8 - 24)).date();
    (day.to_string(), format!("{day}T12:00:00+08:00"))
}
