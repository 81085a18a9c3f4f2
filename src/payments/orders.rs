//! What a shop does with its orders.

use std::sync::Arc;

use super::{Error, Payments, Result, ScopedAccess};
use crate::config::Shop;
use crate::domain::{Conflict, Field, FieldProblem, Order, OrderDraft, clock};
use crate::payments::Scoped;
use crate::payments::SystemAccess;
use crate::store::OrderKey;

/// The result of a request that may be a repeat.
pub struct Placed<T> {
    pub value: T,
    pub is_new: bool,
}

impl<T> Placed<T> {
    pub fn new(value: T) -> Self {
        Self { value, is_new: true }
    }
}

impl ScopedAccess {
    /// Creates an order, or finds the one that the same request created before.
    pub async fn create_order(&self, draft: OrderDraft) -> Result<Placed<Order>> {
        let shop = self.shop()?;
        let account = draft.account.as_ref().unwrap_or(&shop.default_account);
        let terms = draft.terms.clone();
        let mut order = Order::open(&shop.name, account, terms, &shop.number_prefix, clock::now());
        order.buyer_ip = draft.buyer_ip;
        let earlier = || self.find(OrderKey::OutTradeNo(&shop.name, &draft.terms.out_trade_no));
        if let Some(refusal) = refusal_of_new_order(shop, account) {
            // The shop or the account may have been disabled since the first request.
            let is_same = |existing: &Order| shop.is_disabled || existing.account == *account;
            return repeat(&draft, &order, earlier().await?.filter(is_same).ok_or(refusal)?);
        }
        // Should another order have its first number, as after a change of number_prefix, the
        // second try is under a generated one.
        for _ in 0..2 {
            let is_new;
            (order, is_new) = self.payments.insert(order).await?;
            if is_new {
                return Ok(Placed { value: order, is_new });
            }
            match earlier().await? {
                Some(existing) => return repeat(&draft, &order, existing),
                None => order = order.with_generated_number(),
            }
        }
        Err(Error::Overloaded)
    }
}

pub(super) fn refusal_of_new_order(shop: &Shop, account: &String) -> Option<Error> {
    if shop.is_disabled {
        return Some(Conflict::ShopDisabled.into());
    }
    let refusal = || Field::Account.invalid(FieldProblem::not_one_of(&shop.accounts)).into();
    (!shop.accounts.contains(account)).then(refusal)
}

impl Payments {
    /// Gives the order back, and says whether it was stored. If not, one of its numbers is taken.
    pub(super) async fn insert(&self, order: Order) -> Result<(Order, bool)> {
        let order = Arc::new(order);
        let is_new = self.new_orders.submit(&order).await?;
        if is_new {
            tracing::info!(order = order.id, account = order.account, "order created");
        }
        Ok((Arc::unwrap_or_clone(order), is_new))
    }

    /// This also stops a scan that has no outcome yet.
    pub async fn close_order(&self, order: &Scoped<Order>) -> Result<Order> {
        self.take_a_last_look(order).await;
        match self.change(&order.id, Order::close).await? {
            (order, Ok(())) => Ok(order),
            (_, Err(status)) => Err(Conflict::NotClosable { status }.into()),
        }
    }
}

/// The answer to a request whose out_trade_no an order has.
fn repeat(draft: &OrderDraft, order: &Order, existing: Order) -> Result<Placed<Order>> {
    match draft.difference(&existing, clock::now()) {
        // The existing order is this very order if a commit went through and its confirmation did not.
        None => Ok(Placed { is_new: existing.id == order.id, value: existing }),
        Some(field) => Err(Conflict::NumberTaken { field: field.to_owned() }.into()),
    }
}

impl SystemAccess {
    /// The job that closes an order whose number another order has paid.
    pub async fn close_if_open(&self, order_id: &str) -> Result<()> {
        self.change(order_id, Order::close).await.map(drop)
    }
}
