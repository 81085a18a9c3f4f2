//! Finding trades whose record was lost in a restore.
//!
//! A later number follows from the order's id, a position and a product. So there are few that an
//! order could have had, and Alipay can be asked about each.

use time::Duration;

use crate::alipay::{QueryReply, TradeKey};
use crate::domain::{Order, Product, Status, Task, Verdict};
use crate::payments::{CallClass, Error, Payments, Result, SystemAccess};

const SHORTEST_RETRY: Duration = Duration::seconds(10);
/// By then the order's own polling has reported an Alipay that does not answer.
const GIVE_UP_AFTER: Duration = Duration::days(30);
/// How long an order's expiry waits for its search.
const EXPIRY_WAITS: Duration = Duration::hours(6);

impl Payments {
    /// Applies what Alipay has under any number that the order could have had with these products. Says
    /// whether it had any.
    pub(super) async fn query_unrecorded_numbers(
        &self,
        order: &Order,
        products: &[Product],
        class: CallClass,
    ) -> Result<bool> {
        let account = self.account_of(order)?;
        let mut has_any = false;
        for number in order.unrecorded_numbers(products) {
            self.throttle(account, order, class).await?;
            if let QueryReply::Trade(message) = account.query(TradeKey::numbered(&number)).await? {
                has_any |= !matches!(self.apply(*message).await?, Verdict::Rejected(_));
            }
        }
        Ok(has_any)
    }

    /// Whether the order may have a trade, perhaps a paid one, that is not on record yet.
    pub(in crate::payments) async fn may_have_lost_trades(&self, order: &Order) -> Result<bool> {
        if !self.store.may_be_restored_since(order.created_at).await? {
            return Ok(false);
        }
        self.store.notice_restore().await?;
        Ok(self.store.has_recent_job(&search_of(order), GIVE_UP_AFTER).await?)
    }
}

fn search_of(order: &Order) -> Task {
    Task::FindLostTrades { order_id: order.id.clone(), account: order.account.clone() }
}

impl SystemAccess {
    /// Whether the search may yet show that the order was paid in time. Until then the shop must not
    /// hear that the order has expired.
    pub(super) async fn awaits_search(&self, order: &Order) -> Result<bool> {
        Ok(order.status() == Status::Pending
            && self.store.has_recent_job(&search_of(order), EXPIRY_WAITS).await?)
    }

    /// One turn of the job. Gives the wait until the next, if there is to be one.
    pub async fn find_lost_trades(
        &self,
        order_id: &str,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let order = self.load_order(order_id).await?;
        let account = self.account_of(&order)?;
        if !account.can_query() {
            return Ok(None);
        }
        // Catching up shares the bills' rate limit, so that it takes nothing from today's buyers.
        let class = CallClass::Bills;
        let search = async {
            // The other recorded trades are being polled.
            for trade in order
                .trades
                .iter()
                .filter(|it| !it.has_begun() && self.account_for(&order, it).is_ok())
            {
                self.query_trade(&order, trade, class).await?;
            }
            // The restore may have taken the account's list of products back too.
            self.query_unrecorded_numbers(&order, account.possible_products(), class).await
        };
        match search.await {
            Ok(_) => Ok(None),
            Err(Error::Alipay(error)) => {
                tracing::warn!(order = order.id, account = order.account, "{error}");
                Ok((age < GIVE_UP_AFTER).then_some(SHORTEST_RETRY.max(age / 4)))
            }
            Err(error) => Err(error),
        }
    }
}
