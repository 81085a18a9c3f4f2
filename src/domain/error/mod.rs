//! The ways in which a request or a call fails. `docs/architecture.md` compares them.

pub mod advice;
pub mod conflict;
pub mod failure;
