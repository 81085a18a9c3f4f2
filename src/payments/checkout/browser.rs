//! A browser's way to Alipay and back.

use std::net::IpAddr;

use super::start_trade::{Started, TradeRequest};
use crate::domain::{Buyer, Order, Product, clock, public_address};
use crate::payments::{Error, Payments, Result};
use crate::store::{OrderKey, Scope};

/// What a buyer is using.
#[derive(Clone, Copy, Default)]
pub struct Device {
    pub is_phone: bool,
    /// The buyer wants to pay on this device, and not by scanning its screen. A tablet may pass for a
    /// desktop.
    pub pays_itself: bool,
    /// Alipay's own browser, which opens a QR code's text as a cashier.
    pub is_alipay: bool,
    pub address: Option<IpAddr>,
}

impl Payments {
    /// The products to try for a device, best first: wap for a phone and any other for a desktop,
    /// as far as the contract has the choice. One that Alipay has refused this order comes last.
    pub fn products_for(&self, order: &Order, device: Device) -> Vec<Product> {
        let all = self.account_of(order).map_or(&[Product::Wap][..], |account| account.products());
        let is_open =
            |product: &Product| product.works_in_a_browser() && order.is_open_to_browsers();
        let mut products = Vec::from_iter(all.iter().copied().filter(is_open));
        products.sort_by_key(|&product| {
            let is_unwanted_code = device.pays_itself && product == Product::Precreate;
            (
                order.was_refused(product),
                is_unwanted_code,
                (product == Product::Wap) != device.is_phone,
            )
        });
        products
    }

    /// Alipay's code for the order's page to show, and the order as it is afterwards. Looking at a page
    /// does not take the order away from another device that is paying it in another way.
    pub async fn code_to_show(&self, order: Order, device: Device) -> (Order, Option<String>) {
        let product = Product::Precreate;
        let in_use = order.current_trade().and_then(|trade| trade.product);
        let is_best = self.products_for(&order, device).first() == Some(&product);
        let is_the_last = in_use == Some(product) && !order.can_have_another_trade();
        if !(is_best || is_the_last) || in_use.is_some_and(|in_use| in_use != product) {
            return (order, None);
        }
        let started = self.start_on(&order, product, device).await.ok().flatten();
        let order = self.load_order(&order.id).await.unwrap_or(order);
        let is_current = |it: &Started| {
            order.current_trade().is_some_and(|trade| trade.number == it.trade.number)
        };
        let code = started.filter(is_current).map(|started| started.instruction);
        (order, code)
    }

    /// Where to send the browser. `None` for the order's own page, which shows a code or says why
    /// the order cannot be paid.
    pub async fn start_payment(&self, order: &Order, device: Device) -> Result<Option<String>> {
        if self.time_to_pay(order, clock::now()).is_none() {
            return Ok(None);
        }
        let mut order = order.clone();
        let mut outcome = Ok(None);
        for product in self.products_for(&order, device) {
            outcome = self.start_on(&order, product, device).await;
            if !matches!(&outcome, Err(Error::Alipay(error)) if error.rules_out_the_product()) {
                break;
            }
            order = self.load_order(&order.id).await?;
        }
        let opens_codes = device.is_alipay && order.is_walk_in();
        let link =
            outcome?.filter(|it| opens_codes || it.trade.product != Some(Product::Precreate));
        Ok(link.map(|started| started.instruction))
    }

    async fn start_on(
        &self,
        order: &Order,
        product: Product,
        device: Device,
    ) -> Result<Option<Started>> {
        let ip = order.buyer_ip.or(device.address.and_then(public_address));
        self.start_trade(
            order,
            &TradeRequest { product, buyer: &Buyer { ip, ..Buyer::default() }, is_exact: false },
        )
        .await
    }

    /// The buyer starts over, and will next be sent to a new trade.
    pub async fn restart(&self, order: &Order) -> Result<()> {
        if self.time_to_pay(order, clock::now()).is_some() && order.can_restart() {
            self.change(&order.id, Order::restart).await?;
        }
        Ok(())
    }

    /// Verifies a buyer's return, and gives its order and its trade's number. A return moves no money.
    pub async fn receive_return(&self, account: &str, query: &[u8]) -> Result<(Order, String)> {
        let account = self.account_or_successor(account).await?;
        let number =
            account.verify_return(query).map_err(|why| self.refuse(account, query, why))?;
        let order = self.store.order(&Scope::All, OrderKey::Number(&number)).await?;
        let order = self.adopt(order.ok_or(Error::NotFound("order"))?).await?;
        if order.account != account.name {
            return Err(Error::NotFound("order"));
        }
        if order.has_return(&number) {
            return Ok((order, number));
        }
        let returned = self.change(&order.id, |order, effects| {
            order.record_return(&number, clock::now(), effects)
        });
        Ok((returned.await?.0, number))
    }
}
