//! The routes. A handler reads the request, calls one use case and shapes the reply.

mod acme;
mod alipay;
mod api;
mod checkout;
mod console;
mod cookies;
mod epay;
mod instance;
pub mod monitoring;
pub mod page;
mod problem;
mod qr;
pub mod request;
pub mod server;

use std::sync::Arc;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any, get};
use axum::{Router, middleware};
use tower_http::catch_panic::CatchPanicLayer;

pub use self::api::reconciliations::ReconciliationView;
pub use self::console::{login_link, setup, shows_settings};
pub use self::instance::{HttpsStatus, Instance};
use self::monitoring::{health, telemetry};
use self::problem::Problem;
use self::request::visitor::Visitor;
use crate::backups::BackupAccess;
use crate::config::Config;
pub use crate::domain::Lang;
use crate::payments::{BuyerAccess, Error, Payments};
use crate::settings::{Editor, Settings};

/// What every handler can reach. That includes no order: finding one takes a `ScopedAccess`, or on
/// the buyer's pages a `BuyerAccess`. Each change of the settings makes a new one, with a new router.
struct App {
    payments: Arc<Payments>,
    settings: Arc<Settings>,
    editor: Editor,
    backups: BackupAccess,
    instance: Arc<Instance>,
}

type State = axum::extract::State<Arc<App>>;
type Route = (&'static str, MethodRouter<Arc<App>>);

/// The service's router, and the one for `https.http_listen`.
pub fn routers(
    payments: Arc<Payments>,
    buyers: BuyerAccess,
    settings: Arc<Settings>,
    editor: Editor,
    backups: BackupAccess,
    instance: Arc<Instance>,
) -> (Router, Router) {
    let config = &Arc::clone(&settings.config);
    let app = Arc::new(App { payments, settings, editor, backups, instance });
    let plain_router = acme::plain_router(&app);
    let (mut routes, mut paths) = api::router(&app);
    for (path, handler) in open_routes(config)
        .into_iter()
        .chain(checkout::routes(&buyers))
        .chain(epay::routes())
        .chain(console::routes())
        .chain(setup::routes())
    {
        routes = routes.route(path, handler);
        paths.push(path.to_owned());
    }
    let routes =
        routes.method_not_allowed_fallback(async |app: State, lang: Lang, request: Request| {
            let home = console::redirect_home(&app, &request);
            let epay = epay::misaddressed(&app, lang, request).await;
            epay.or(home).unwrap_or_else(|| Problem::method_not_allowed().into_response())
        });
    for path in paths {
        telemetry::announce_counters(&path);
        telemetry::announce_counters(&format!("{}{path}", config.server.site.prefix()));
    }

    // A proxy may or may not strip public_url's path.
    let routes = match config.server.site.prefix() {
        "" => routes,
        prefix => routes.clone().nest(prefix, routes),
    };
    let router = routes
        .fallback(not_found)
        .layer(CatchPanicLayer::custom(|_| Problem::crashed()))
        .layer(middleware::from_fn(telemetry::observe))
        .with_state(app);
    (router, plain_router)
}

/// For Alipay, load balancers and the issuer of certificates.
fn open_routes(config: &Config) -> Vec<Route> {
    let notify = any(alipay::notify).layer(CatchPanicLayer::custom(|_| alipay::crashed()));
    vec![
        ("/alipay/{account}/return", get(alipay::handle_return)),
        ("/alipay/{account}/notify", notify.clone()),
        ("/alipay/{account}/notify/{suffix}", notify),
        ("/healthz", health::alive(config)),
        ("/readyz", get(health::ready)),
        acme::challenge_route(),
    ]
}

/// Any other path: a problem document for programs, and a page for people.
async fn not_found(app: State, visitor: Visitor, request: Request) -> Response {
    let error = Error::NotFound("route");
    let is_for_the_api = request.uri().path().contains("/v1/");
    let home = console::redirect_home(&app, &request).filter(|_| !is_for_the_api);
    let epay = epay::misaddressed(&app, visitor.lang, request).await;
    epay.or(home).unwrap_or_else(|| match is_for_the_api {
        true => Problem::from(error).into_response(),
        false => app.error_page(visitor, error, None),
    })
}
