//! The access of a shop's key or an operator's login. It finds only the orders in its scope, and marks
//! what it finds as [`Scoped`], which is what the use cases that change anything take.

use std::ops::Deref;
use std::sync::Arc;

use time::Date;
use tokio::sync::OwnedSemaphorePermit;

use crate::config::{Operator, Shop};
use crate::domain::{Field, FieldProblem, InvalidField, Order, Report, Takings, Timestamp};
use crate::payments::{Error, Payments, Result};
use crate::store::{
    Anomaly, AnomalyFilter, AnomalyGroup, Arrival, Attempt, Attention, Cursor, EventBodies,
    EventRef, OrderFilter, OrderKey, Page, ReportFilter, Scope, Selection, Store, TimelineEntry,
};

/// An order, link, event or anomaly that a [`ScopedAccess`] has found, so the caller may act on it.
pub struct Scoped<T>(pub(in crate::payments) T);

impl<T> Deref for Scoped<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

#[derive(Clone)]
pub struct ScopedAccess {
    pub(in crate::payments) payments: Arc<Payments>,
    scope: Scope,
    #[expect(dead_code, reason = "it is held for as long as the request lasts")]
    permit: Option<Arc<OwnedSemaphorePermit>>,
    /// The name that goes on record with what is done.
    pub(super) operator: Option<String>,
}

impl Payments {
    /// For a request that has shown one of this shop's keys.
    pub async fn shop_access(self: &Arc<Self>, shop: &Shop) -> Result<ScopedAccess> {
        Ok(ScopedAccess {
            payments: Arc::clone(self),
            scope: Scope::Shop(shop.name.clone()),
            permit: self.concurrency_limits.acquire_permit(shop).await?.map(Arc::new),
            operator: None,
        })
    }

    /// For someone who has logged in to the console.
    pub fn operator_access(self: &Arc<Self>, operator: &Operator) -> ScopedAccess {
        let scope = operator.shops.clone().map_or(Scope::All, Scope::OrdersOf);
        ScopedAccess {
            payments: Arc::clone(self),
            scope,
            permit: None,
            operator: operator.named().map(str::to_owned),
        }
    }
}

impl ScopedAccess {
    pub(in crate::payments) fn store(&self) -> &Store {
        &self.payments.store
    }

    pub(in crate::payments) fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The same access, but to one shop alone. That shop may have left the config.
    pub fn narrowed(&self, shop: &str) -> Result<Self> {
        Ok(Self {
            scope: self.scope.narrowed(shop).ok_or(Error::NotFound("shop"))?,
            ..self.clone()
        })
    }

    pub(in crate::payments) fn is_for_all_shops(&self) -> bool {
        matches!(self.scope, Scope::All)
    }

    /// The configured shops that are in its scope.
    pub fn shops(&self) -> impl Iterator<Item = &Shop> {
        self.payments.shops.iter().filter(|shop| self.scope.covers_shop(&shop.name))
    }

    /// The shop, where this access is to exactly one.
    pub fn shop(&self) -> Result<&Shop> {
        let Some([name]) = self.scope.shops() else { return Err(Error::NotFound("shop")) };
        self.payments.shops.get(name).ok_or(Error::NotFound("shop"))
    }

    pub(in crate::payments) async fn find(&self, key: OrderKey<'_>) -> Result<Option<Order>> {
        match self.store().order(&self.scope, key).await? {
            Some(order) => self.payments.adopt(order).await.map(Some),
            None => Ok(None),
        }
    }

    pub async fn order(&self, id: &str) -> Result<Scoped<Order>> {
        self.find(OrderKey::Id(id)).await?.map(Scoped).ok_or(Error::NotFound("order"))
    }

    pub async fn orders(&self, filter: &OrderFilter, cursor: &Cursor) -> Result<Page<Order>> {
        Ok(self.store().orders(&self.scope, filter, cursor).await?)
    }

    pub async fn timeline(&self, order: &Order, limit: u16) -> Result<Vec<TimelineEntry>> {
        Ok(self.store().timeline(order, limit).await?)
    }

    pub async fn event(&self, id: &str) -> Result<Scoped<EventRef>> {
        self.store().event(&self.scope, id).await?.map(Scoped).ok_or(Error::NotFound("event"))
    }

    /// One order's, or else the shop's feed.
    pub async fn events(&self, order_id: Option<&str>, cursor: &Cursor) -> Result<EventBodies> {
        let page = match order_id {
            Some(id) => self.store().order_events(&self.scope, id, cursor).await?,
            None => self.store().feed(&self.shop()?.name, cursor).await?,
        };
        Ok(page.ok_or_else(unknown_cursor)?)
    }

    pub async fn attempts(&self, event: &EventRef, cursor: &Cursor) -> Result<Page<Attempt>> {
        Ok(self.store().attempts(event, cursor).await?)
    }

    pub async fn anomaly(&self, id: &str) -> Result<Scoped<Anomaly>> {
        self.store().anomaly(&self.scope, id).await?.map(Scoped).ok_or(Error::NotFound("anomaly"))
    }

    pub async fn anomalies(
        &self,
        filter: &AnomalyFilter,
        cursor: &Cursor,
    ) -> Result<Page<Anomaly>> {
        let page = self.store().anomalies(&self.scope, filter, cursor).await?;
        Ok(page.ok_or_else(unknown_cursor)?)
    }

    pub async fn anomaly_groups(&self) -> Result<Vec<AnomalyGroup>> {
        Ok(self.store().anomaly_groups(&self.scope).await?)
    }

    /// Marks many anomalies as dealt with, on record, and says how many.
    pub async fn dismiss(&self, selection: &Selection) -> Result<u64> {
        let mut total = 0;
        loop {
            match self
                .store()
                .dismiss_many(&self.scope, selection, self.operator.as_deref())
                .await?
            {
                0 => return Ok(total),
                count => total += count,
            }
        }
    }

    /// A bill covers every shop, so it is for none of the named ones.
    pub async fn reports(&self, filter: &ReportFilter, cursor: &Cursor) -> Result<Page<Report>> {
        Ok(match self.scope.sees_unscoped() {
            true => self.store().reports(filter, cursor).await?,
            false => cursor.page(Vec::new()),
        })
    }

    pub async fn report(&self, id: &str) -> Result<Report> {
        let filter = ReportFilter { id: Some(id.replace('\0', "")), ..ReportFilter::default() };
        let mut found = self.reports(&filter, &Cursor::FIRST).await?;
        found.items.pop().ok_or(Error::NotFound("reconciliation"))
    }

    pub async fn attention(&self) -> Result<Attention> {
        Ok(self.store().attention(&self.scope).await?)
    }

    /// Whether the installation has been shown to work, in any shop.
    pub async fn has_notified_payment(&self) -> Result<bool> {
        Ok(self.store().has_notified_payment().await?)
    }

    pub async fn takings(&self, first: Date, last: Date) -> Result<Takings> {
        Ok(self.store().takings(&self.scope, first, last).await?)
    }

    /// The latest payments that became known since a moment, newest first.
    pub async fn arrivals(&self, since: Timestamp, limit: u16) -> Result<Vec<Arrival>> {
        Ok(self.store().arrivals(&self.scope, since, &[], limit).await?)
    }
}

fn unknown_cursor() -> InvalidField {
    Field::After.invalid(FieldProblem::UnknownCursor)
}
