//! daozhang (到账), a self-hosted Alipay checkout backend.
//!
//! The product is the `daozhang` binary, with its HTTP API and its settings. This library exists
//! to be that binary's body. `docs/architecture.md` is the map of it.

mod alipay;
mod backups;
mod cli;
mod config;
mod demo;
mod domain;
mod epay;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod jobs;
mod payments;
mod runtime;
mod sandbox;
mod settings;
mod store;
mod wire;

pub use cli::run;
/// For this package's own tests and benchmarks.
#[doc(hidden)]
pub use store::private::PrivatePostgres;
