//! The buyer's phone at a till: the codes that it shows, and the page on which a person plays it.

use askama::Template;
use axum::extract::RawQuery;
use axum::http::StatusCode;
use axum::response::Response;
use time::Duration;

use super::State;
use super::ledger::Ledger;
use crate::domain::{Localize, Timestamp, TradeStatus, clock, localized, string_enum};
use crate::http::Lang;
use crate::http::page::{self, Qr};
use crate::wire::form::Form;

const CODE_LIFE: Duration = Duration::MINUTE;

string_enum! {
    /// What happens when a code is scanned.
    pub enum Scenario {
        Pays = "pays",
        PaysAfterPassword = "pays_after_password",
        AsksPassword = "asks_password",
        PaysUnanswered = "pays_unanswered",
        PaysBeforeCancel = "pays_before_cancel",
        NeedsSecondCancel = "needs_second_cancel",
        ArrivesAfterCancel = "arrives_after_cancel",
        LacksFunds = "lacks_funds",
    }
}

localized! {
    impl Scenario {
        Self::Pays => "立即付款", "Pays at once";
        Self::PaysAfterPassword => "输入密码后付款", "Pays after the password";
        Self::AsksPassword => "一直不输入密码", "Never types the password";
        Self::PaysUnanswered => "已付款，但没收到支付宝的结果", "Pays, and the answer is lost";
        Self::PaysBeforeCancel => "撤销前的一瞬间付款", "Pays just before the cancel";
        Self::NeedsSecondCancel => "撤销需要重试", "The cancel has to be repeated";
        Self::ArrivesAfterCancel => "扣款请求比撤销还晚到", "The charge arrives after its cancel";
        Self::LacksFunds => "余额不足", "Lacks the funds";
    }
}

pub struct Code {
    pub scenario: Scenario,
    pub expires_at: Timestamp,
}

impl Ledger {
    pub fn issue_code(&mut self, scenario: Scenario) -> String {
        let now = clock::now();
        self.codes.retain(|_, code| code.expires_at > now);
        let digits = format!("28{:016}", rand::random_range(0..10_u64.pow(16)));
        self.codes.insert(digits.clone(), Code { scenario, expires_at: now + CODE_LIFE });
        digits
    }
}

#[derive(Template)]
#[template(path = "sandbox_wallet.html")]
struct WalletPage {
    lang: Lang,
    scenario: Scenario,
    digits: String,
    qr: Option<Qr>,
    /// The cashier of the latest scan that waits for a password.
    waiting: Option<String>,
}

/// Each visit shows a new code.
pub async fn show(sandbox: State, lang: Lang, RawQuery(query): RawQuery) -> Response {
    let query = Form::parse(query.unwrap_or_default().as_bytes()).unwrap_or_default();
    let scenario = query.text("scenario").and_then(|it| it.parse().ok()).unwrap_or(Scenario::Pays);
    let mut ledger = sandbox.ledger();
    let digits = ledger.issue_code(scenario);
    let scans = ledger.trades.values().filter(|trade| trade.scenario.is_some());
    let waiting = scans.filter(|trade| trade.status == Some(TradeStatus::WaitBuyerPay));
    let waiting = waiting.max_by_key(|trade| trade.created_at);
    let waiting = waiting.map(|trade| sandbox.cashier_url(&trade.intent.out_trade_no));
    let page = WalletPage { lang, scenario, qr: Qr::of(&digits), digits, waiting };
    page::render(StatusCode::OK, &page)
}
