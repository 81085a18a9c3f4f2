//! Health probes, metrics and the log of requests.

pub mod health;
pub mod metrics;
pub mod public_url;
pub mod telemetry;
