//! The routes. A handler reads the request, calls one use case and shapes the reply.

mod api;
pub mod body;
mod callbacks;
mod checkout;
mod console;
pub mod health;
pub mod metrics;
pub mod page;
mod problem;
pub mod server;
mod telemetry;
mod visitor;

use std::sync::Arc;

use axum::routing::{any, get, post};
use axum::{Router, middleware};
use secrecy::SecretString;
use tower_http::catch_panic::CatchPanicLayer;

use self::api::ApiKeys;
use self::problem::Problem;
pub use self::visitor::Lang;
use crate::config::Config;
use crate::payments::Payments;

/// What every handler can reach.
struct App {
    payments: Arc<Payments>,
    api_keys: ApiKeys,
    shop_name: Option<String>,
    password_hash: Option<SecretString>,
}

type State = axum::extract::State<Arc<App>>;

pub fn router(payments: Arc<Payments>, config: &Config) -> Router {
    let api_keys = ApiKeys::new(&config.api_keys);
    let app = Arc::new(App {
        payments,
        api_keys,
        shop_name: config.shop_name.clone(),
        password_hash: config.console_password_hash.clone(),
    });
    let notify = any(callbacks::notify).layer(CatchPanicLayer::custom(|_| callbacks::crashed()));
    let routes = Router::new()
        .merge(api::router(&app))
        .merge(console::router())
        .route("/pay/{id}", get(checkout::show))
        .route("/pay/{id}/go", get(checkout::go))
        .route("/pay/{id}/restart", post(checkout::restart))
        .route("/pay/{id}/status", get(checkout::status))
        .route("/alipay/{account}/return", get(callbacks::come_back))
        .route("/alipay/{account}/notify", notify)
        .route("/healthz", health::alive(config))
        .route("/readyz", get(health::ready))
        .method_not_allowed_fallback(async || Problem::method_not_allowed());

    // A proxy may or may not strip public_url's path.
    let routes = match config.site.prefix() {
        "" => routes,
        prefix => routes.clone().nest(prefix, routes),
    };
    routes
        .fallback(checkout::nowhere)
        .layer(CatchPanicLayer::custom(|_| Problem::crashed()))
        .layer(middleware::from_fn(telemetry::observe))
        .with_state(app)
}
