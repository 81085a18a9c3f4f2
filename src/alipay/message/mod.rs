//! What the messages of both protocols have in common.

pub mod fields;
pub mod returns;
pub mod subject;
pub mod trade_key;
pub mod verified;
pub mod xml;
