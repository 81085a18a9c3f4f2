//! What was taken and given back, by day and by shop.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::ops::Add;

use time::Date;

use crate::domain::Money;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figures {
    pub payments: i64,
    pub paid: Money,
    pub refunded: Money,
    /// `None` where no bill has given any.
    pub fees: Option<Money>,
}

impl Figures {
    /// Before fees.
    pub fn net(&self) -> Money {
        self.paid - self.refunded
    }

    pub fn after_fees(&self) -> Option<Money> {
        Some(self.net() - self.fees?)
    }
}

impl Add for Figures {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            payments: self.payments + other.payments,
            paid: self.paid + other.paid,
            refunded: self.refunded + other.refunded,
            fees: self.fees.into_iter().chain(other.fees).reduce(Add::add),
        }
    }
}

impl Sum for Figures {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Add::add)
    }
}

/// The days and shops of some span on which anything happened.
pub struct Takings(pub BTreeMap<(Date, String), Figures>);

impl Takings {
    pub fn total(&self) -> Figures {
        self.0.values().copied().sum()
    }

    pub fn by_day(&self) -> BTreeMap<Date, Figures> {
        self.by(|day, _| day)
    }

    /// The shop that took most comes first.
    pub fn by_shop(&self) -> Vec<(&str, Figures)> {
        let mut shops = Vec::from_iter(self.by(|_, shop| shop));
        shops.sort_by_key(|(_, figures)| -figures.paid);
        shops
    }

    fn by<'a, Key: Ord>(&'a self, key: impl Fn(Date, &'a str) -> Key) -> BTreeMap<Key, Figures> {
        let mut groups = BTreeMap::new();
        for ((day, shop), figures) in &self.0 {
            let sum: &mut Figures = groups.entry(key(*day, shop)).or_default();
            *sum = *sum + *figures;
        }
        groups
    }
}
