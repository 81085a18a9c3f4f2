//! Finding the order that a bill's row names.

use std::collections::HashMap;

use crate::domain::{BillRow, Order, number};

/// The orders of a batch of rows.
#[derive(Default)]
pub struct Found {
    pub by_id: HashMap<String, Order>,
    /// The orders' ids, by their first numbers.
    numbered: HashMap<String, String>,
    /// The orders' ids, by the trades that paid them.
    paid_by: HashMap<String, String>,
}

impl Found {
    pub fn extend(&mut self, orders: Vec<Order>) {
        for order in orders {
            self.numbered.insert(order.first_number().to_owned(), order.id.clone());
            self.paid_by.extend(order.paid_by.clone().map(|trade_no| (trade_no, order.id.clone())));
            self.by_id.insert(order.id.clone(), order);
        }
    }

    pub fn of(&self, row: &BillRow) -> Option<&Order> {
        let id = self.paid_by.get(&row.trade_no).or_else(|| self.numbered.get(&row.out_trade_no));
        self.by_id.get(id.map(String::as_str).or_else(|| number::order_of(&row.out_trade_no))?)
    }
}
