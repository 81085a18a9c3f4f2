//! The operator's console. Every handler but those that let someone in takes a session or a form that
//! stands for a permission, so none can forget to check the login, the role or the CSRF token.

mod anomalies;
mod auth;
mod counter;
mod deliveries;
mod error;
mod home;
mod input;
mod navigation;
mod notice;
mod orders;
mod recovery;
mod reports;
mod sales;
mod settings;
pub mod setup;
mod standing_links;
mod till;

use std::sync::Arc;

use askama::Template;
use axum::extract::{DefaultBodyLimit, RawQuery, Request};
use axum::http::{Method, StatusCode};
use axum::middleware::{self, Next};
use axum::response::Response;
use axum::routing::{get, post};
use tracing::Instrument;

use self::auth::login;
use self::auth::session::{
    AdminForm, AllShopsSession, AnySession, CashierForm, Session, SupportForm,
};
use self::error::{ConsoleError, ErrorResponse};
use self::notice::Notice;
use self::orders::{actions, collect, list, refund};
use self::reports::{bills, export, figures, refunds, statement};
use self::settings::{accounts, address, backups, links, overview, own, people, robots, shops};
pub use self::settings::{links::login_link, shows_settings};
use super::request::arrival::Arrival;
use super::{App, Lang, Problem, Route, page};
use crate::config::{Permission, Role, SectionKind};
use crate::domain::{Localize, clock};
use crate::settings::Settings;
use crate::wire::form::Form;

pub fn routes() -> Vec<Route> {
    let upload = post(bills::upload).layer(DefaultBodyLimit::max(bills::MAX_UPLOAD_BYTES));
    let routes = vec![
        ("/console", get(home::show)),
        ("/console/", get(home::show)),
        ("/console/login", get(login::form).post(login::log_in)),
        ("/console/logout", post(login::log_out)),
        ("/console/collect", get(collect::form).post(collect::create)),
        ("/console/counter", get(counter::show)),
        ("/console/counter/news", get(counter::news)),
        ("/console/till", get(till::show).post(till::sell)),
        ("/console/till/{id}", get(till::sale::show).post(till::sale::act)),
        ("/console/links", get(standing_links::list).post(standing_links::create)),
        ("/console/links/{id}", get(standing_links::show).post(standing_links::change)),
        ("/console/links/{id}/poster", get(standing_links::poster)),
        ("/console/links/{id}/code.png", get(standing_links::code)),
        ("/console/figures", get(figures::show)),
        ("/console/figures.csv", get(export::figures)),
        ("/console/statement.xlsx", get(statement::download)),
        ("/console/refunds", get(refunds::list)),
        ("/console/refunds.csv", get(export::refunds)),
        ("/console/orders", get(list::show)),
        ("/console/trades/ask", post(list::ask_for_trade)),
        ("/console/orders.csv", get(export::orders)),
        ("/console/orders/{id}", get(orders::show)),
        ("/console/orders/{id}/ask", post(actions::ask)),
        ("/console/orders/{id}/close", post(actions::close)),
        ("/console/orders/{id}/refund", post(refund::request)),
        ("/console/orders/{id}/give-up", post(refund::give_up)),
        ("/console/orders/{id}/decide", post(refund::decide)),
        ("/console/orders/{id}/decide-scan", post(actions::decide_scan)),
        (
            "/console/orders/{id}/refund-second",
            get(refund::confirm_duplicate).post(refund::of_duplicate),
        ),
        ("/console/orders/{id}/end-hold", post(actions::end_hold)),
        ("/console/orders/{id}/refund-total", post(refund::enter_total)),
        ("/console/orders/{id}/call-back", post(actions::call_back)),
        ("/console/orders/{id}/confirm-callback", post(actions::confirm_callback)),
        ("/console/orders/{id}/hand-over", post(actions::hand_over)),
        ("/console/events/{id}/resend", post(actions::resend)),
        ("/console/deliveries", get(deliveries::list)),
        ("/console/deliveries/resend", post(deliveries::resend_all)),
        ("/console/anomalies", get(anomalies::list)),
        ("/console/anomalies/resolve-ticked", post(anomalies::resolve_ticked)),
        ("/console/anomalies/resolve-all", post(anomalies::resolve_all)),
        ("/console/anomalies/{id}/apply", post(anomalies::actions::apply)),
        ("/console/anomalies/{id}/claim", post(anomalies::actions::claim)),
        ("/console/anomalies/{id}/hand-over", post(anomalies::actions::hand_over)),
        ("/console/anomalies/{id}/wind-up", post(anomalies::actions::wind_up)),
        ("/console/anomalies/{id}/resolve", post(anomalies::actions::resolve)),
        ("/console/bills", get(bills::list).merge(upload)),
        ("/console/bills/{id}", get(bills::show)),
        ("/console/bills/{id}/compare", post(bills::compare_again)),
        ("/console/recovery", get(recovery::show).post(recovery::end)),
        ("/console/refused", get(anomalies::unverified::list)),
        ("/console/refused/{id}", get(anomalies::unverified::show)),
        ("/console/settings", get(overview::show)),
        ("/console/settings/address", get(address::show).post(address::act)),
        ("/console/settings/backups", get(backups::show).post(backups::act)),
        ("/console/settings/backups/{name}", get(backups::download)),
        ("/console/settings/history", get(overview::history)),
        ("/console/settings/new-account", get(accounts::new).post(accounts::create)),
        ("/console/settings/accounts/{name}", get(accounts::show).post(accounts::act)),
        ("/console/settings/accounts/{name}/edit", get(accounts::edit).post(accounts::update)),
        ("/console/settings/accounts/{name}/test", get(accounts::test)),
        ("/console/settings/new-shop", get(shops::new).post(shops::create)),
        ("/console/settings/shops/{name}", get(shops::show).post(shops::act)),
        ("/console/settings/shops/{name}/edit", get(shops::edit).post(shops::update)),
        ("/console/settings/new-person", get(people::new).post(people::invite)),
        ("/console/settings/people/{name}", get(people::show).post(people::act)),
        ("/console/settings/new-robot", get(robots::new).post(robots::create)),
        ("/console/settings/robots/{name}", get(robots::show).post(robots::act)),
        ("/console/settings/me", get(own::show).post(own::act)),
        ("/console/settings/join", get(links::invitation).post(links::join)),
        ("/console/settings/recover", get(links::recovery).post(links::recover)),
    ];
    routes.into_iter().map(see_through).collect()
}

/// Answers a form in a task of its own. Otherwise a second tap, or a phone that lost its signal, could
/// break it off between a change and what follows from it, such as its entry in the audit trail.
fn see_through((path, handler): Route) -> Route {
    let in_own_task = middleware::from_fn(async |request: Request, next: Next| {
        if request.method() == Method::GET {
            return next.run(request).await;
        }
        let answering = tokio::spawn(next.run(request).in_current_span());
        answering.await.unwrap_or_else(|_| Problem::crashed())
    });
    (path, handler.route_layer(in_own_task))
}

/// A mistyped address, or a form's that is opened again from the history, leads to the home page.
pub fn redirect_home(app: &App, request: &Request) -> Option<Response> {
    let is_here = request.method() == Method::GET && request.uri().path().contains("/console/");
    is_here.then(|| page::see_other(&format!("{}/console", app.payments.site.prefix())))
}

/// What every page of the console needs.
#[derive(Clone)]
pub struct PageContext {
    lang: Lang,
    settings: Arc<Settings>,
    arrival: Arrival,
    /// The console's path, with any prefix.
    root: String,
    /// The first step of the path below it, such as `/orders`.
    section: String,
    /// Empty before logging in.
    csrf: String,
    /// What the last action did.
    notice: Option<Notice>,
    /// The shop that the page is filtered by.
    shop: Option<String>,
    /// The shops that the operator can choose from.
    shops: Vec<String>,
    /// Empty for whoever has the single password.
    operator: String,
    /// `None` before logging in.
    role: Option<Role>,
    /// False for an operator of some shops.
    sees_all: bool,
}

/// A page's query string, which counts as empty if it cannot be read.
fn query(RawQuery(text): RawQuery) -> Form {
    Form::parse(text.unwrap_or_default().as_bytes()).unwrap_or_default()
}

/// A finished page, whether it reports success or failure.
type PageResult = Result<Response, ErrorResponse>;

impl PageContext {
    fn may(&self, permission: Permission) -> bool {
        self.role.is_some_and(|role| role.may(permission))
    }

    fn may_read(&self) -> bool {
        self.may(Permission::Read)
    }

    fn may_collect(&self) -> bool {
        self.may(Permission::Collect)
    }

    fn may_assist(&self) -> bool {
        self.may(Permission::Assist)
    }

    fn may_act(&self) -> bool {
        self.may(Permission::Act)
    }

    fn is_owner(&self) -> bool {
        self.may(Permission::ChangeSettings)
    }

    fn shop_title(&self, name: &str) -> String {
        self.settings.title(SectionKind::Shop, name)
    }

    fn account_title(&self, name: &str) -> String {
        self.settings.title(SectionKind::Account, name)
    }

    fn has_several_shops(&self) -> bool {
        self.shops.len() > 1
    }

    /// What keeps a link to the same shop, as a query's last field.
    fn same_shop(&self, separator: char) -> String {
        self.shop.as_ref().map(|shop| format!("{separator}shop={shop}")).unwrap_or_default()
    }

    /// A status, a kind or an outcome, as a word that stands alone.
    fn label(&self, value: &impl Localize) -> String {
        let word = value.localize(self.lang);
        word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
    }

    fn ok(page: &impl Template) -> PageResult {
        Ok(page::render(StatusCode::OK, page))
    }

    /// Goes on to a page of the console, which says what was `done`.
    fn proceed(&self, path: &str, done: Notice) -> PageResult {
        self.go_to(&self.saying(path, done))
    }

    /// A path below the console's, whose page says what was `done`.
    fn saying(&self, path: &str, done: Notice) -> String {
        let separator = if path.contains('?') { '&' } else { '?' };
        let (at, shop) = (clock::now().unix_timestamp(), self.same_shop('&'));
        format!("{path}{separator}at={at}&done={done}{shop}")
    }

    fn go_to(&self, path: &str) -> PageResult {
        Ok(page::see_other(&format!("{}{path}", self.root)))
    }
}
