//! Daily bills, and the reports of their reconciliation.

pub mod plan;
pub mod reports;
pub mod results;
pub mod rows;
