//! A request's way to the books. Its credentials become a [`Desk`], which finds only what is in
//! their scope. The use cases take the order or anomaly that was found, never a bare id.

use std::sync::Arc;

use time::Date;
use tokio::sync::OwnedSemaphorePermit;

use super::{Error, Payments, Result};
use crate::config::Shop;
use crate::domain::{Invalid, Order, Report, Step, StepKind};
use crate::store::{
    Anomaly, AnomalyFilter, Attempt, Attention, Bodies, Cursor, Entry, EventPlace, FailingWebhook,
    OrderFilter, OrderKey, Page, Refused, ReportFilter, Scope, Search, ShopTakings, Store, Takings,
};

#[derive(Clone)]
pub struct Desk {
    pub(super) payments: Arc<Payments>,
    pub(super) scope: Scope,
    pub(super) seat: Option<Arc<OwnedSemaphorePermit>>,
}

impl Payments {
    /// For someone who has logged in to the console.
    pub fn operators_desk(self: &Arc<Self>) -> Desk {
        Desk { payments: Arc::clone(self), scope: Scope::All, seat: None }
    }
}

impl Desk {
    fn store(&self) -> &Store {
        &self.payments.store
    }

    /// The same, but for one shop alone. That shop may have left the config.
    pub fn narrowed(&self, shop: &str) -> Result<Self> {
        let scope = self.scope.holds_shop(shop).then(|| Scope::Shop(shop.to_owned()));
        let scope = scope.ok_or(Error::NotFound("shop"))?;
        Ok(Self { scope, payments: Arc::clone(&self.payments), seat: self.seat.clone() })
    }

    /// The configured shops that are in its scope.
    pub fn shops(&self) -> impl Iterator<Item = &Shop> {
        self.payments.shops.iter().filter(|shop| self.scope.holds_shop(&shop.name))
    }

    /// The one shop that it is for.
    pub(super) fn shop(&self) -> Result<&Shop> {
        self.scope
            .shop()
            .and_then(|name| self.payments.shops.get(name))
            .ok_or(Error::NotFound("shop"))
    }

    pub(super) async fn find(&self, key: OrderKey<'_>) -> Result<Option<Order>> {
        Ok(self.store().order(&self.scope, key).await?)
    }

    pub async fn order(&self, id: &str) -> Result<Order> {
        self.find(OrderKey::Id(id)).await?.ok_or(Error::NotFound("order"))
    }

    pub async fn orders(&self, filter: &OrderFilter, cursor: &Cursor) -> Result<Page<Order>> {
        Ok(self.store().orders(&self.scope, filter, cursor).await?)
    }

    pub async fn search_orders(&self, search: &Search, cursor: &Cursor) -> Result<Page<Order>> {
        Ok(self.store().search_orders(&self.scope, search, cursor).await?)
    }

    pub async fn story(&self, order: &Order, lines: i64) -> Result<Vec<Entry>> {
        Ok(self.store().story(order, lines).await?)
    }

    pub async fn event(&self, id: &str) -> Result<EventPlace> {
        self.store().event(&self.scope, id).await?.ok_or(Error::NotFound("event"))
    }

    /// One order's, or else the shop's feed.
    pub async fn events(&self, order_id: Option<&str>, cursor: &Cursor) -> Result<Bodies> {
        let page = match order_id {
            Some(id) => self.store().order_events(&self.scope, id, cursor).await?,
            None => self.store().feed(&self.shop()?.name, cursor).await?,
        };
        Ok(page.ok_or_else(Invalid::unknown_cursor)?)
    }

    pub async fn attempts(&self, event: &EventPlace, cursor: &Cursor) -> Result<Page<Attempt>> {
        Ok(self.store().attempts(event, cursor).await?)
    }

    pub async fn anomaly(&self, id: &str) -> Result<Anomaly> {
        self.store().anomaly(&self.scope, id).await?.ok_or(Error::NotFound("anomaly"))
    }

    pub async fn anomalies(
        &self,
        filter: &AnomalyFilter,
        cursor: &Cursor,
    ) -> Result<Page<Anomaly>> {
        let page = self.store().anomalies(&self.scope, filter, cursor).await?;
        Ok(page.ok_or_else(Invalid::unknown_cursor)?)
    }

    /// A bill covers every shop, so it is for none of the named ones.
    pub async fn reports(&self, filter: &ReportFilter, cursor: &Cursor) -> Result<Page<Report>> {
        Ok(match self.scope.holds_the_rest() {
            true => self.store().reports(filter, cursor).await?,
            false => cursor.page(Vec::new()),
        })
    }

    pub async fn report(&self, id: &str) -> Result<Report> {
        let filter = ReportFilter { id: Some(id.replace('\0', "")), ..ReportFilter::default() };
        let mut found = self.reports(&filter, &Cursor::FIRST).await?;
        found.items.pop().ok_or(Error::NotFound("reconciliation"))
    }

    pub async fn daily_reports(&self, before: Option<Date>, days: i64) -> Result<Vec<Report>> {
        Ok(match self.scope.holds_the_rest() {
            true => self.store().daily_reports(before, days).await?,
            false => Vec::new(),
        })
    }

    /// All of the messages that failed verification, or the one with this id.
    pub async fn refused(&self, id: Option<i64>) -> Result<Vec<Refused>> {
        Ok(match self.scope {
            Scope::All => self.store().refused(id).await?,
            Scope::Shop(_) => Vec::new(),
        })
    }

    pub async fn attention(&self) -> Result<Attention> {
        Ok(self.store().attention(&self.scope).await?)
    }

    pub async fn failing_webhooks(&self) -> Result<Vec<FailingWebhook>> {
        Ok(self.store().failing_webhooks(&self.scope).await?)
    }

    pub async fn takings(&self, first: Date, last: Date) -> Result<Vec<Takings>> {
        Ok(self.store().takings(&self.scope, first, last).await?)
    }

    /// Empty unless there are several shops to tell apart.
    pub async fn takings_by_shop(&self, first: Date, today: Date) -> Result<Vec<ShopTakings>> {
        Ok(match self.shops().nth(1) {
            Some(_) => self.store().takings_by_shop(&self.scope, first, today).await?,
            None => Vec::new(),
        })
    }

    pub async fn recent_actions(&self) -> Result<Vec<Entry>> {
        Ok(self.store().recent_actions(&self.scope).await?)
    }

    /// Notes what the operator is doing, in an order's story or in the service's.
    pub async fn record(&self, order_id: Option<&str>, action: String) -> Result<()> {
        Ok(self.store().note(order_id, &Step::new(StepKind::Operator, action)).await?)
    }

    pub async fn record_failure(&self, order_id: Option<&str>, error: &Error) -> Result<()> {
        let step = Step::because(StepKind::Operator, error.trouble());
        Ok(self
            .store()
            .note(order_id, &Step { detail: format!("failed {}", step.detail), ..step })
            .await?)
    }
}
