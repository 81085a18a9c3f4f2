//! What only the console lists.

use crate::domain::{Order, Report, clock};
use crate::payments::{Error, Result, Scoped, ScopedAccess};
use crate::store::{
    Cursor, DayResult, Days, Found, ListedOrder, ListedRefund, Page, RefundFilter, Search,
    UndeliveredPage, UnverifiedMessage,
};

impl ScopedAccess {
    pub async fn search_orders(&self, search: &Search, cursor: &Cursor) -> Result<Found> {
        Ok(self.store().search_orders(self.scope(), search, cursor).await?)
    }

    /// For going through all that fit a search, however old. Gives those among the next so many orders,
    /// and what to go on after.
    pub async fn next_orders(
        &self,
        search: &Search,
        cursor: &Cursor,
    ) -> Result<(Vec<ListedOrder>, Option<String>)> {
        let (ids, end) = self.store().read_list(self.scope(), search, cursor).await?;
        Ok((self.store().listed_orders(&ids).await?, end.map(|end| end.order_id)))
    }

    pub async fn listed(&self, order: &Scoped<Order>) -> Result<ListedOrder> {
        let mut found = self.store().listed_orders(std::slice::from_ref(&order.id)).await?;
        found.pop().ok_or(Error::NotFound("order"))
    }

    /// The newest order whose number starts so.
    pub async fn latest_numbered(&self, start: &str) -> Result<Option<Order>> {
        Ok(self.store().latest_numbered(self.scope(), start).await?)
    }

    pub async fn refunds(
        &self,
        filter: RefundFilter,
        cursor: &Cursor,
    ) -> Result<Page<ListedRefund>> {
        Ok(self.store().refunds(self.scope(), filter, cursor).await?)
    }

    pub async fn undelivered(&self, cursor: &Cursor) -> Result<UndeliveredPage> {
        Ok(self.store().undelivered(self.scope(), false, cursor).await?)
    }

    pub async fn day_results(&self, days: Days) -> Result<Vec<DayResult>> {
        Ok(match self.scope().sees_unscoped() {
            true => self.store().day_results(days).await?,
            false => Vec::new(),
        })
    }

    /// How the day and seller of a report stand now.
    pub async fn current_result(&self, report: &Report) -> Result<DayResult> {
        let day = clock::parse_day(&report.date).map_err(|_| Error::NotFound("reconciliation"))?;
        let mut all = self.day_results(Days::One(day)).await?.into_iter();
        all.find(|it| it.report.seller_id == report.seller_id)
            .ok_or(Error::NotFound("reconciliation"))
    }

    /// The messages that failed verification. They may be about any shop.
    pub async fn unverified_messages(&self) -> Result<Vec<UnverifiedMessage>> {
        Ok(match self.is_for_all_shops() {
            true => self.store().unverified_messages().await?,
            false => Vec::new(),
        })
    }

    /// One of them, with its body.
    pub async fn unverified_message(&self, id: i64) -> Result<(UnverifiedMessage, Vec<u8>)> {
        let message = self.unverified_messages().await?.into_iter().find(|it| it.id == id);
        message.zip(self.store().unverified_body(id).await?).ok_or(Error::NotFound("message"))
    }

    /// The latest of them that claims to be Alipay's word on this order.
    pub async fn unverified_about(
        &self,
        order: &Scoped<Order>,
    ) -> Result<Option<UnverifiedMessage>> {
        let names_it = |message: &UnverifiedMessage| {
            let number = message.account.as_ref().and(message.claims.number.as_ref());
            order.trades.iter().any(|trade| Some(&trade.number) == number)
        };
        Ok(self.store().unverified_messages().await?.into_iter().find(names_it))
    }
}
