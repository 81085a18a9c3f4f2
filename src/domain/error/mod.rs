//! The ways in which a request or a call fails. `docs/architecture.md` compares them.
//!
//! They are stored as JSON, so the names of their variants and fields are part of the format.

pub mod advice;
pub mod conflict;
pub mod failure;
pub mod field;
pub mod gateway;
pub mod transport;
