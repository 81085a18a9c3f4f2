//! Probes for load balancers and supervisors.

use super::{Problem, State};

pub async fn alive() -> &'static str {
    "ok"
}

pub async fn ready(app: State) -> Result<&'static str, Problem> {
    app.payments.store.ping().await?;
    Ok("ok")
}
