//! Trades for a shop that has its own screen: an app, a mini-program or a page of its own.

use std::time::Duration;

use super::start_trade::{Started, TradeRequest};
use crate::alipay::{Account, RefusalScope};
use crate::domain::{
    Buyer, BuyerId, Conflict, Field, FieldProblem, Order, Payer, Product, Status, TradeDraft,
    clock, id,
};
use crate::payments::Scoped;
use crate::payments::{Error, Payments, Result};

/// Time for a copy of the request, which has used the auth_code up, to record whose it was.
const TWINS_GRACE: Duration = Duration::from_millis(500);

impl Payments {
    /// Starts a trade, or finds the one that the same request started before.
    pub async fn start_native_trade(
        &self,
        order: &Scoped<Order>,
        draft: TradeDraft,
    ) -> Result<Started> {
        let product = draft.product;
        let account = self.account_offering(order, product)?;
        if product == Product::Jsapi && account.lacks_mini_program() {
            let problem = FieldProblem::NeedsMiniProgram { account: account.name.clone() };
            return Err(Field::Product.invalid(problem).into());
        }
        self.time_to_pay(order, clock::now()).ok_or_else(|| not_payable(order))?;

        let mut buyer = Buyer { ip: draft.buyer_ip.or(order.buyer_ip), ..Buyer::default() };
        let field = match &draft.payer {
            Some(Payer::Known(BuyerId::OpenId(_))) => Field::BuyerOpenId,
            Some(Payer::Known(BuyerId::UserId(_))) => Field::BuyerId,
            _ => Field::AuthCode,
        };
        let names_a_buyer = draft.payer.is_some();
        let started = async {
            match draft.payer {
                Some(Payer::AuthCode(code)) => {
                    let digest = id::digest([code.as_str()]);
                    buyer.id = Some(self.identify(account, order, &code, &digest).await?);
                    buyer.code_digest = Some(digest);
                }
                Some(Payer::Known(id)) => buyer.id = Some(id),
                None => {}
            }
            self.start_trade(order, &TradeRequest { product, buyer: &buyer, is_exact: true }).await
        };
        match started.await {
            Ok(Some(started)) => Ok(started),
            Ok(None) => Err(not_payable(&self.load_order(&order.id).await?)),
            Err(Error::Alipay(error))
                if names_a_buyer && error.scope() == Some(RefusalScope::Buyer) =>
            {
                Err(field
                    .invalid(FieldProblem::RefusedByAlipay { why: error.reason().into() })
                    .into())
            }
            Err(error) => Err(error),
        }
    }

    async fn identify(
        &self,
        account: &Account,
        order: &Order,
        code: &str,
        digest: &str,
    ) -> Result<BuyerId> {
        if let Some(known) = order.buyer_with_code(digest) {
            return Ok(known.clone());
        }
        if !self.may_call_for_buyer(account, order, false).await? {
            return Err(Error::Throttled);
        }
        let identified = account.identify(code).await;
        let Err(error) = &identified else { return Ok(identified?) };
        self.record_call_outcome(account, Some(Product::Jsapi), &identified).await;
        if error.scope() == Some(RefusalScope::Buyer) {
            tokio::time::sleep(TWINS_GRACE).await;
            if let Some(known) = self.load_order(&order.id).await?.buyer_with_code(digest) {
                return Ok(known.clone());
            }
        }
        Ok(identified?)
    }
}

fn not_payable(order: &Order) -> Error {
    Error::from(match order.status() {
        Status::Pending if order.has_open_scan() => Conflict::ScanInProgress,
        Status::Pending if order.can_have_another_trade() => Conflict::NoTimeToPay,
        Status::Pending => Conflict::NoTradeLeft,
        status => Conflict::NotPayable { status },
    })
}
