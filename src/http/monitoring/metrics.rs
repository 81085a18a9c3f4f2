//! Prometheus metrics, for a listener of their own.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};

use crate::http::alipay;
use crate::payments::Payments;

const BUCKETS_SECONDS: [f64; 10] = [0.002, 0.005, 0.01, 0.025, 0.1, 0.25, 0.5, 1.0, 3.0, 10.0];

/// Starts recording, which until now has cost nothing. An alert on a rise misses a counter that
/// first appears at 1, so each is announced at zero.
pub fn start_recording() -> Result<PrometheusHandle, BuildError> {
    let recorder = PrometheusBuilder::new().set_buckets(&BUCKETS_SECONDS)?.install_recorder()?;
    alipay::announce_counters();

    let kept = recorder.clone();
    tokio::spawn(async move {
        // Samples pile up until this folds them into their buckets.
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            kept.run_upkeep();
        }
    });
    Ok(recorder)
}

/// `current` gives the use cases of the settings in force.
pub fn router(
    recorder: PrometheusHandle,
    current: impl Fn() -> Arc<Payments> + Clone + Send + Sync + 'static,
) -> Router {
    let scrape = async move || {
        let payments = current();
        let (gauges, ready) = tokio::join!(payments.gauges(), payments.ready());
        metrics::gauge!("daozhang_database_up").set(u8::from(gauges.is_ok() && ready.is_ok()));
        if let Ok(gauges) = gauges {
            metrics::gauge!("daozhang_oldest_due_job_seconds").set(gauges.oldest_due_job_seconds);
            metrics::gauge!("daozhang_open_anomalies").set(gauges.open_anomalies);
        }
        ([(CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render())
    };
    Router::new().route("/metrics", get(scrape))
}
