//! The numbers that an order's trades have at Alipay (its `out_trade_no`).
//!
//! The first is the shop's own where that will do. Any other is `{order id}_{position}_{product}`.
//! It names its order, so a restored backup that never heard of it can still place it, and one
//! that makes it again asks for the same thing under it.

use crate::domain::{Product, id};

const MAX_LEN: usize = 64;
/// The most trades that an order can start.
pub const MAX_TRADES: u8 = 10;

/// The parts of a generated number.
#[derive(Debug, PartialEq)]
pub struct Generated<'a> {
    pub order_id: &'a str,
    pub position: u8,
    /// Absent from a first number, which is fixed before the product is known.
    pub product: Option<Product>,
}

/// The prefix and the shop's number, unless Alipay would refuse that or it looks like a generated
/// number.
pub fn first(order_id: &str, prefix: &str, out_trade_no: &str) -> String {
    Some(format!("{prefix}{out_trade_no}"))
        .filter(|number| id::is_plain(number, MAX_LEN) && parse(number).is_none())
        .unwrap_or_else(|| generated_first(order_id))
}

pub fn generated_first(order_id: &str) -> String {
    format!("{order_id}_1")
}

pub fn later(order_id: &str, position: u8, product: Product) -> String {
    format!("{order_id}_{position}_{product}")
}

pub fn parse(number: &str) -> Option<Generated<'_>> {
    let (order_id, rest) = number.split_at_checked(id::length("ord"))?;
    id::time_of("ord", order_id)?;
    let rest = rest.strip_prefix('_')?;
    if rest == "1" {
        return Some(Generated { order_id, position: 1, product: None });
    }
    let (position, product) = rest.split_once('_')?;
    let position = (2..=MAX_TRADES).find(|n| n.to_string() == position)?;
    Some(Generated { order_id, position, product: Some(product.parse().ok()?) })
}

/// The id of the order that a later number names.
pub fn order_of(number: &str) -> Option<&str> {
    parse(number).filter(|parts| parts.position > 1).map(|parts| parts.order_id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_later_number_fits_alipay_and_names_its_order() {
        let order_id = id::new("ord");
        for &product in Product::ALL {
            for position in 2..=MAX_TRADES {
                let number = later(&order_id, position, product);
                assert!(id::is_plain(&number, MAX_LEN));
                let parts = Generated { order_id: &order_id, position, product: Some(product) };
                assert_eq!(parse(&number), Some(parts));
            }
        }
        for rest in ["", "_1", "_2", "_02_wap", "_11_wap", "_2_cash"] {
            assert_eq!(order_of(&format!("{order_id}{rest}")), None, "{rest}");
        }
    }

    #[test]
    fn the_first_number_is_the_shops_where_that_will_do() {
        let order_id = id::new("ord");
        let other = id::new("ord");
        assert_eq!(first(&order_id, "blog_", "1001"), "blog_1001");
        for unfit in ["9".repeat(60), "订单".to_owned()] {
            assert_eq!(first(&order_id, "blog_", &unfit), generated_first(&order_id));
        }
        for anothers in [generated_first(&other), later(&other, 2, Product::Wap)] {
            assert_eq!(first(&order_id, "", &anothers), generated_first(&order_id));
        }
    }
}
