//! Choosing the account through which to call Alipay about a trade.

pub mod handover;
pub mod health;
pub mod throttle;

use super::{Error, Payments, Result};
use crate::alipay::Account;
use crate::domain::{
    AlertCode, AnomalyCause, Conflict, Field, FieldProblem, Order, Product, Trade,
};
use crate::store::NewAnomaly;

impl Payments {
    pub fn account(&self, name: &str) -> Result<&Account> {
        self.accounts.get(name).ok_or(Error::NotFound("account"))
    }

    pub(super) fn account_of(&self, order: &Order) -> Result<&Account> {
        self.accounts.get(&order.account).ok_or_else(|| Error::AccountGone(order.account.clone()))
    }

    /// The order's account, if its contract has this product.
    pub(super) fn account_offering(&self, order: &Order, product: Product) -> Result<&Account> {
        let account = self.account_of(order)?;
        if !account.products().contains(&product) {
            let products = account.products().iter().map(Product::to_string).collect();
            let problem =
                FieldProblem::ProductNotOffered { account: account.name.clone(), products };
            return Err(Field::Product.invalid(problem).into());
        }
        Ok(account)
    }

    /// The order's account, unless that has been pointed at another seller, whose trade of the same
    /// number it would then reach.
    pub(super) fn account_for(&self, order: &Order, trade: &Trade) -> Result<&Account> {
        let account = self.account_of(order)?;
        match &trade.payee {
            Some(payee) if !trade.is_with(&account.seller_id) => Err(Error::SellerChanged {
                account: account.name.clone(),
                seller_id: payee.seller_id.clone(),
            }),
            _ => Ok(account),
        }
    }

    /// The WAP protocol has no refunds, but an OpenAPI account of the same seller can name its trades.
    pub fn refunder(&self, order: &Order, trade: &Trade) -> Result<&Account> {
        let own = self.account_for(order, trade)?;
        let can_refund = |other: &&Account| other.can_refund() && other.seller_id == own.seller_id;
        [own]
            .into_iter()
            .chain(self.accounts.values())
            .find(can_refund)
            .ok_or(Conflict::RefundsNotSupported.into())
    }

    pub(super) async fn report_seller_change(&self, account: &str, seller_id: &str) -> Result<()> {
        let present = &self.account(account)?.seller_id;
        let alert = AlertCode::SellerChanged.about(
            &format!("{account}:{seller_id}:{present}"),
            AnomalyCause::SellerChanged {
                account: account.to_owned(),
                present: present.clone(),
                former: seller_id.to_owned(),
            },
        );
        Ok(self.store.raise(&[NewAnomaly::alert(&alert, Some(account), None)]).await?)
    }
}
