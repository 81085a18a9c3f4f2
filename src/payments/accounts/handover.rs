//! Accounts that have left the config, and the successors that take over their orders.

use crate::alipay::Account;
use crate::domain::{AlertCode, Field, FieldProblem, Message, MessageContent, Order};
use crate::payments::Scoped;
use crate::payments::{Error, Payments, Result};
use crate::store::Anomaly;
use crate::store::{NewAnomaly, OrderKey, Scope};

impl Payments {
    /// Keeps one alert open for each account that has left the config with unfinished work.
    pub async fn report_missing_accounts(&self) -> Result<()> {
        let known: Vec<&str> = self.accounts.keys().map(String::as_str).collect();
        let missing_accounts = self.store.missing_accounts(&known).await?;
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

    /// A hand-over leaves finished orders behind. Such an order moves when the successor is sent news
    /// of it, unless its buyer went to another seller.
    pub(in crate::payments) async fn adopt_order(
        &self,
        successor: &Account,
        message: &Message,
    ) -> Result<()> {
        let MessageContent::Trade(seen) = &message.content else { return Ok(()) };
        let is_left_behind = |order: &Order| {
            !self.accounts.contains_key(&order.account)
                && order.trades.iter().all(|trade| trade.is_with(&successor.seller_id))
        };
        let order = self.store.order(&Scope::All, OrderKey::Number(&seen.number)).await?;
        match order.filter(is_left_behind) {
            Some(order) => Ok(self.store.hand_over_one(&order.id, &successor.name).await?),
            None => Ok(()),
        }
    }
}
