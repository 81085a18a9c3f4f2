//! The ways in which a request or a call fails. `docs/architecture.md` compares them.
//!
//! Those that derive `Serialize` are stored as JSON, so their names are part of the format.

pub mod advice;
pub mod certificate;
pub mod conflict;
pub mod failure;
pub mod field;
pub mod gateway;
pub mod system;
pub mod transport;
