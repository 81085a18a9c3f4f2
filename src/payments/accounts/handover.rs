//! Accounts that have left the config, and those that take over their orders.

use crate::alipay::Account;
use crate::domain::{AlertCode, Invalid, Message, Order, Reading};
use crate::payments::{Error, Payments, Result};
use crate::store::{NewAnomaly, OrderKey, Scope};

impl Payments {
    /// Keeps one alert open for each account that has left the config with unfinished work.
    pub async fn report_missing_accounts(&self) -> Result<()> {
        let known: Vec<&str> = self.accounts.keys().map(String::as_str).collect();
        let stranded = self.store.stranded(&known).await?;
        let alerts: Vec<_> = stranded
            .iter()
            .map(|one| NewAnomaly::alert(&one.alert(), Some(&one.account), None))
            .collect();
        Ok(self.store.raise_only(AlertCode::AccountMissing, &alerts).await?)
    }

    /// Gives the unfinished orders of an account that has left the config to one that is in it.
    pub async fn hand_over(&self, from: &str, to: &str) -> Result<()> {
        let heir = self.account(to)?;
        if self.accounts.contains_key(from) {
            return Err(Invalid::new("account", format!("{from} is in the configuration")).into());
        }
        // It cannot be undone, so an account that can follow those trades is not passed over.
        let payees = self.store.payees_of_unfinished(from).await?;
        let fits = |account: &&Account| payees.contains(account.payee());
        if let (false, Some(better)) = (fits(&heir), self.accounts.values().find(fits)) {
            let problem =
                format!("must be {}, to whose application the buyers were sent", better.name);
            return Err(Invalid::new("account", problem).into());
        }
        self.store.name_heir(from, &heir.name).await?;
        while self.store.hand_over(from, &heir.name).await? {}
        self.report_missing_accounts().await
    }

    /// The account that answers to the name in one of Alipay's URLs.
    pub(in crate::payments) async fn account_or_heir(&self, name: &str) -> Result<&Account> {
        if let Some(account) = self.accounts.get(name) {
            return Ok(account);
        }
        // Boxed, since it is rare, and every notification's future would have room for it.
        let heir = Box::pin(self.store.heir_of(name)).await?;
        self.account(&heir.ok_or(Error::NotFound("account"))?)
    }

    /// A hand-over leaves finished orders behind. One follows when the heir is sent news of it,
    /// unless its buyer went to another seller.
    pub(in crate::payments) async fn inherit(
        &self,
        heir: &Account,
        message: &Message,
    ) -> Result<()> {
        let Reading::Trade(seen) = &message.reading else { return Ok(()) };
        let is_left_behind = |order: &Order| {
            !self.accounts.contains_key(&order.account)
                && order.trades.iter().all(|trade| trade.is_with(&heir.seller_id))
        };
        let order = self.store.order(&Scope::All, OrderKey::Number(&seen.number)).await?;
        match order.filter(is_left_behind) {
            Some(order) => Ok(self.store.hand_over_one(&order.id, &heir.name).await?),
            None => Ok(()),
        }
    }
}
