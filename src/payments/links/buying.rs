//! A buyer takes a link up. Anyone can, so the orders are limited by browser, by address and by link.

use std::net::IpAddr;

use time::Duration;

use crate::domain::{Conflict, Line, Link, Order, Price, Status, clock, id};
use crate::payments::{BuyerAccess, Error, Result};
use crate::store::{OrderKey, Rate, RateLimit, Scope};

/// Each is well within the next. So one browser leaves room for the crowd behind its mobile address,
/// and one address leaves room for everyone else.
const BY_BROWSER: Rate = Rate { burst: 10, interval: Duration::seconds(10) };
const BY_ADDRESS: Rate = Rate { burst: 200, interval: Duration::seconds(2) };
const BY_LINK: Rate = Rate { burst: 2000, interval: Duration::milliseconds(200) };
/// How many orders one form can lead to, when Back brings it up again after each.
const MAX_REUSES: usize = 10;

pub struct LinkVisit<'a> {
    pub amount: Option<Price>,
    pub note: Option<Line<60>>,
    /// The same for a form that is sent twice.
    pub nonce: &'a str,
    /// From a cookie. Those that have none count as one browser for each address.
    pub browser: &'a str,
    pub address: Option<IpAddr>,
}

impl LinkVisit<'_> {
    fn limits(&self, link: &Link) -> [RateLimit; 3] {
        // One customer can have a whole /48 of IPv6.
        let network = match self.address {
            Some(IpAddr::V6(ip)) => (ip.to_bits() >> 80).to_string(),
            other => other.map(|ip| ip.to_string()).unwrap_or_default(),
        };
        let limit = |parts: &[&str], rate| {
            RateLimit::new(format!("link:{}:{}", link.id, id::digest(parts.iter().copied())), rate)
        };
        [
            limit(&[&network, self.browser], BY_BROWSER),
            limit(&[&network], BY_ADDRESS),
            limit(&[], BY_LINK),
        ]
    }
}

impl BuyerAccess {
    /// A link's id cannot be guessed, and is the key to its page.
    pub async fn link(&self, id: &str) -> Result<Link> {
        self.0.store.link(&Scope::All, id).await?.ok_or(Error::NotFound("link"))
    }

    pub fn ensure_open(&self, link: &Link) -> Result<()> {
        Ok(self.0.link_is_open(link).then_some(()).ok_or(Conflict::LinkInactive)?)
    }

    /// Makes the buyer's order, or finds the one that the same form has made and that can still be paid.
    pub async fn take_up(&self, link: &Link, visit: &LinkVisit<'_>) -> Result<Order> {
        self.ensure_open(link)?;
        let payments = &self.0;
        let shop = payments.shops.get(&link.shop).ok_or(Conflict::LinkInactive)?;
        let access = payments.shop_access(shop).await?;
        let mut nonce = visit.nonce.to_owned();
        for _ in 0..MAX_REUSES {
            let draft = link.order_for(visit.amount, visit.note.clone(), &nonce, clock::now())?;
            match access.find(OrderKey::OutTradeNo(&shop.name, &draft.terms.out_trade_no)).await? {
                Some(earlier) if self.is_still_going(&earlier) => return Ok(earlier),
                Some(earlier) => nonce = earlier.id,
                None => {
                    payments.store.can_take_payments().await?;
                    for limit in visit.limits(link) {
                        payments
                            .store
                            .try_acquire(&limit)
                            .await?
                            .then_some(())
                            .ok_or(Error::Throttled)?;
                    }
                    return Ok(access.create_order(draft).await?.value);
                }
            }
        }
        Err(Error::Throttled)
    }

    fn is_still_going(&self, order: &Order) -> bool {
        order.status() == Status::Held || self.0.time_to_pay(order, clock::now()).is_some()
    }
}
