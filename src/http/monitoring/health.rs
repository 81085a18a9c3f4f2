//! Probes for load balancers, supervisors and `daozhang check`.

use axum::http::StatusCode;
use axum::routing::{MethodRouter, get};

use crate::config::Config;
use crate::domain::id;
use crate::http::{Problem, State};

/// The header by which `/healthz` says which installation has answered.
pub const INSTALLATION: &str = "daozhang-installation";

/// The same for all instances of one installation, and made of nothing secret.
pub fn installation(config: &Config) -> String {
    let accounts = config.accounts.iter().flat_map(|(name, account)| [name, &account.seller_id]);
    id::digest(accounts.chain([&config.server.site.0]).map(String::as_str))
}

pub fn alive<S: Clone + Send + Sync + 'static>(config: &Config) -> MethodRouter<S> {
    get(([(INSTALLATION, installation(config))], "ok"))
}

pub(in crate::http) async fn ready(app: State) -> Result<&'static str, Problem> {
    app.payments.ready().await?;
    if app.settings.is_outdated {
        let detail = "this instance cannot load the settings that were last saved";
        return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "settings_outdated", detail));
    }
    Ok("ok")
}
