//! Accounts that have left the config, and the successors that take over their orders.

use crate::alipay::Account;
use crate::domain::{AlertCode, Field, FieldProblem, Message, MessageContent, Order};
use crate::payments::{Error, Payments, Result, Scoped};
use crate::store::{Anomaly, MissingAccount, NewAnomaly, OrderKey, Scope};

impl Payments {
    async fn missing_accounts(&self) -> Result<Vec<MissingAccount>> {
        let known: Vec<&str> = self.accounts.keys().map(String::as_str).collect();
        Ok(self.store.missing_accounts(&known).await?)
    }

    /// Keeps one alert open for each account that has left the config with unfinished work.
    pub async fn report_missing_accounts(&self) -> Result<()> {
        let missing_accounts = self.missing_accounts().await?;
        let alerts: Vec<_> = missing_accounts
            .iter()
            .map(|one| NewAnomaly::alert(&one.alert(), Some(&one.account), None))
            .collect();
        Ok(self.store.raise_only(AlertCode::AccountMissing, &alerts).await?)
    }

    /// Gives the unfinished orders of the account that an alert says is missing to the account `to`.
    pub async fn hand_over(&self, alert: &Scoped<Anomaly>, to: &str) -> Result<()> {
        let from = alert.missing_account().ok_or(Error::NotFound("missing account"))?;
        let successor = self.account(to)?;
        if self.accounts.contains_key(from) {
            let problem = FieldProblem::AccountStillConfigured { account: from.to_owned() };
            return Err(Field::Account.invalid(problem).into());
        }
        // A hand-over cannot be undone, so an account that can follow the trades is not passed over.
        let payees = self.store.payees_of_unfinished(from).await?;
        let fits = |account: &&Account| payees.contains(account.payee());
        if !fits(&successor)
            && let Some(better) = self.accounts.values().find(fits)
        {
            let problem = FieldProblem::NotTheBuyersAccount { account: better.name.clone() };
            return Err(Field::Account.invalid(problem).into());
        }
        self.store.record_successor(from, &successor.name).await?;
        while self.store.hand_over(from, &successor.name).await? {}
        self.report_missing_accounts().await
    }

    /// The account that answers to the name in one of Alipay's URLs.
    pub(in crate::payments) async fn account_or_successor(&self, name: &str) -> Result<&Account> {
        if let Some(account) = self.accounts.get(name) {
            return Ok(account);
        }
        // Boxed, since it is rare, and every notification's future would have room for it.
        let successor = Box::pin(self.store.successor_of(name)).await?;
        self.account(&successor.ok_or(Error::NotFound("account"))?)
    }

    /// A hand-over moves only unfinished orders at once, since the others may be millions. Each of those
    /// moves here, when it is next needed, unless its buyer went to another seller.
    pub(in crate::payments) async fn adopt(&self, order: Order) -> Result<Order> {
        if self.accounts.contains_key(&order.account) {
            return Ok(order);
        }
        let successor = Box::pin(self.store.successor_of(&order.account)).await?;
        let fits =
            |account: &&Account| order.trades.iter().all(|it| it.is_with(&account.seller_id));
        let Some(successor) = successor.and_then(|name| self.accounts.get(&name)).filter(fits)
        else {
            return Ok(order);
        };
        Box::pin(self.store.move_order(&order, &successor.name)).await?;
        Ok(Order { account: successor.name.clone(), ..order })
    }

    /// [`Self::adopt`], for the order that a message is about.
    pub(in crate::payments) async fn adopt_order_of(&self, message: &Message) -> Result<()> {
        let MessageContent::Trade(seen) = &message.content else { return Ok(()) };
        match self.store.order(&Scope::All, OrderKey::Number(&seen.number)).await? {
            Some(order) => self.adopt(order).await.map(drop),
            None => Ok(()),
        }
    }

    /// For a paid order whose account has left the config: an account of the same seller and application.
    pub fn renamed_account(&self, order: &Order) -> Option<&Account> {
        let payee = order.paying_trade()?.payee.as_ref();
        let same = self.accounts.values().find(|account| Some(account.payee()) == payee);
        same.filter(|_| !self.accounts.contains_key(&order.account))
    }

    /// An account that was renamed with nothing unfinished raises no alert to hand it over from. So
    /// moving one of its paid orders also makes the new name its successor.
    pub async fn move_to_renamed_account(&self, order: &Scoped<Order>) -> Result<()> {
        let account = self.renamed_account(order).ok_or(Error::NotFound("account"))?;
        let former = &order.account;
        let has_alert = self.missing_accounts().await?.iter().any(|it| it.account == *former);
        if !has_alert && self.store.successor_of(former).await?.is_none() {
            self.store.record_successor(former, &account.name).await?;
        }
        Ok(self.store.move_order(order, &account.name).await?)
    }
}
