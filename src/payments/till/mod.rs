//! Charging the code on a buyer's phone. The call moves money, so it has a refund's shape: commit the
//! scan and its job, call, and fold the answer. The job finishes whatever this leaves open.

mod follow;

use std::net::IpAddr;

use super::{CallClass, Error, Payments, Result, Scoped};
use crate::alipay::{Account, CallError, ScanReply};
use crate::config::Shop;
use crate::domain::{
    Barcode, Buyer, Conflict, Message, Order, Product, ScanRefusal, ScanStage, Status, Step,
    StepKind, Trade, clock,
};

impl Payments {
    /// The shop's default account, unless only another of the same seller can scan.
    pub fn till_account(&self, shop: &Shop) -> Result<&Account> {
        let default = self.account(&shop.default_account)?;
        let others = shop.accounts.iter().filter_map(|name| self.accounts.get(name));
        let can_scan = |account: &&Account| {
            account.seller_id == default.seller_id && account.products().contains(&Product::Barcode)
        };
        Ok([default].into_iter().chain(others).find(can_scan).unwrap_or(default))
    }

    /// Gives the trade as it stands after the call. An error means that this call charged nothing.
    pub async fn scan(
        &self,
        order: &Scoped<Order>,
        barcode: &Barcode,
        till_address: Option<IpAddr>,
    ) -> Result<Trade> {
        let account = self.account_offering(order, Product::Barcode)?;
        if !self.has_shop_for(order) {
            return Err(Conflict::NoTimeToPay.into());
        }
        self.store.can_take_payments().await?;
        self.look_for_an_earlier_payment(order).await?;
        self.throttle(account, order, CallClass::Till).await?;
        let buyer = Buyer { ip: till_address.or(order.buyer_ip), ..Buyer::default() };
        let begun = self.change(&order.id, |order, effects| {
            order.begin_scan(account.payee(), buyer, clock::now(), effects)
        });
        let (order, trade) = begun.await?;
        let trade = trade?;

        let reply = account.charge(&order, &trade, barcode, &self.site).await;
        let latest = match self.fold_scan(account, &order, &trade.number, reply).await {
            Ok(order) => order.trades.into_iter().rfind(|it| it.number == trade.number),
            // The buyer may have paid, so the caller must hear that the scan is pending.
            Err(error) => {
                tracing::warn!(order = order.id, "a scan's reply is left to its job: {error}");
                None
            }
        };
        let trade = latest.unwrap_or(trade);
        let scan = trade.scan.as_ref().filter(|scan| !scan.is_open() && !trade.has_money());
        match scan.and_then(|scan| scan.refusal.clone()) {
            Some(why) => Err(Error::ScanRefused(why)),
            None => Ok(trade),
        }
    }

    /// A scan charges at once, so it must not follow a payment whose notification is late. Nor may it
    /// take the number of a paid scan that a restore has lost: a cancel would give that money back.
    async fn look_for_an_earlier_payment(&self, order: &Order) -> Result<()> {
        if order.status() != Status::Pending || order.has_open_scan() {
            return Ok(());
        }
        if self.may_have_lost_trades(order).await? {
            return Err(Conflict::SearchInProgress.into());
        }
        let may_be_paid =
            |trade: &&Trade| trade.has_begun() && !trade.closed && trade.scan.is_none();
        for trade in order.trades.iter().filter(may_be_paid) {
            // If Alipay does not say, the sale goes ahead, and a second payment is reported as any is.
            let _ = self.query_trade(order, trade, CallClass::Till).await;
        }
        Ok(())
    }

    async fn fold_scan(
        &self,
        account: &Account,
        order: &Order,
        number: &str,
        reply: ScanReply<Message>,
    ) -> Result<Order> {
        let product = Some(Product::Barcode);
        match reply {
            ScanReply::Paid(message) => {
                self.apply(message).await?;
                self.record_call_outcome(account, product, &Ok::<(), CallError>(())).await;
            }
            ScanReply::AsksPassword => {
                self.change(&order.id, |order, _| order.note_password_asked(number)).await?;
            }
            ScanReply::Refused(why, error) => {
                if matches!(why, ScanRefusal::Settings { .. }) {
                    self.record_call_outcome(account, product, &Err::<(), _>(error)).await;
                }
                self.change(&order.id, |order, effects| {
                    order.note_scan_refused(number, why, effects)
                })
                .await?;
            }
            ScanReply::Unknown(error) => {
                tracing::warn!(order = order.id, account = order.account, "{error}");
                let step = Step::because(StepKind::ScanUnanswered, error.reason());
                self.store.add_step(&order.id, &step).await?;
            }
        }
        self.load_order(&order.id).await
    }

    /// Before a stop: a buyer who has just paid should get the goods, and not the money back. If
    /// Alipay does not answer, the stop goes ahead.
    pub(super) async fn take_a_last_look(&self, order: &Order) {
        let is_waiting =
            |trade: &&Trade| trade.open_scan().is_some_and(|scan| scan.stage == ScanStage::Waiting);
        if let Some(trade) = order.latest_scan().filter(is_waiting) {
            let _ = self.query_trade(order, trade, CallClass::Till).await;
        }
    }

    /// Ends a scan as the operator says, unless Alipay can say how it stands.
    pub async fn decide_scan(
        &self,
        order: &Scoped<Order>,
        number: &str,
        is_paid: bool,
    ) -> Result<()> {
        let trade = order.unpaid_trade(number).ok_or(Conflict::ScanNotInDoubt)?;
        let _ = self.query_trade(order, trade, CallClass::Operator).await;
        let decided = self.change(&order.id, |order, effects| {
            order.decide_scan(number, is_paid, clock::now(), effects)
        });
        Ok(decided.await?.1?)
    }
}
