//! Figures, bills and exports.

pub mod bills;
pub mod export;
pub mod figures;
