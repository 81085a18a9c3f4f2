//! Figures, refunds, bills and exports.

pub mod bills;
mod columns;
pub mod export;
pub mod figures;
pub mod month;
pub mod refunds;
pub mod statement;
