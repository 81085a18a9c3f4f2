//! Events: the feed, who subscribes to them, and the attempts to deliver them.

pub mod arrivals;
pub mod attempts;
pub mod feed;
pub mod find;
pub mod subscriptions;
pub mod undelivered;
