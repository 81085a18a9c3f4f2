//! Whose orders a query may reach.

use crate::domain::{DEFAULT_SHOP, Order};

/// Every query that serves a request takes one, so that none can forget whose orders it reads.
#[derive(Clone, Debug)]
pub enum Scope {
    Shop(String),
    All,
}

impl Scope {
    /// As queries take it: `$1 is null or shop = $1`.
    pub fn shop(&self) -> Option<&str> {
        match self {
            Self::Shop(name) => Some(name),
            Self::All => None,
        }
    }

    pub fn holds(&self, order: &Order) -> bool {
        self.holds_shop(&order.shop)
    }

    pub fn holds_shop(&self, name: &str) -> bool {
        self.shop().is_none_or(|own| own == name)
    }

    /// Whether it holds what is about no one order, such as bills.
    pub fn holds_the_rest(&self) -> bool {
        self.holds_shop(DEFAULT_SHOP)
    }
}
