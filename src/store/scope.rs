//! Whose orders a query may reach.

use crate::domain::{DEFAULT_SHOP, Order};

/// Every query that serves a request takes one, so that none can forget whose orders it reads.
#[derive(Clone, Debug)]
pub enum Scope {
    /// As that shop's keys see it.
    Shop(String),
    /// As an operator of these shops sees them: their orders, and nothing else.
    OrdersOf(Vec<String>),
    All,
}

impl Scope {
    /// As queries take it: `$1 is null or shop = any($1)`. One that lists rows in the order of an
    /// index spells out the case of a single shop, which PostgreSQL would not see in an array.
    ///
    /// One that looks for a number writes `shop || ''`. PostgreSQL takes a shop that is newer than
    /// its statistics to have no orders, and would go through them all by the index of shops.
    pub fn shops(&self) -> Option<&[String]> {
        match self {
            Self::Shop(name) => Some(std::slice::from_ref(name)),
            Self::OrdersOf(names) => Some(names),
            Self::All => None,
        }
    }

    /// The part of it that is one shop's.
    pub fn narrowed(&self, shop: &str) -> Option<Self> {
        self.covers_shop(shop).then(|| match self {
            Self::OrdersOf(_) => Self::OrdersOf(vec![shop.to_owned()]),
            _ => Self::Shop(shop.to_owned()),
        })
    }

    pub fn holds(&self, order: &Order) -> bool {
        self.covers_shop(&order.shop)
    }

    pub fn covers_shop(&self, name: &str) -> bool {
        self.shops().is_none_or(|own| own.iter().any(|shop| shop == name))
    }

    /// Whether it holds what is about no one order, such as bills.
    pub fn sees_unscoped(&self) -> bool {
        !matches!(self, Self::OrdersOf(_)) && self.covers_shop(DEFAULT_SHOP)
    }
}
