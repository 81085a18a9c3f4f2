//! Trying an account as far as that goes without a buyer, and so without a trade.

use time::Duration;

use super::{Account, CallError, InstructionKind, RefusalScope, TradeKey};
use crate::domain::{DEFAULT_SHOP, Metadata, Money, Order, Product, Site, Terms, Trade, clock, id};

pub enum Trial {
    Passed,
    /// Alipay did not object to the account, and stopped with this code for want of a buyer.
    Unfinished(String),
    /// The probe stopped because the product needs a buyer's address.
    NeedsAddress,
    /// Only a real payment would show whether it works.
    Untried,
}

/// Why a payment instruction is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Payment,
    /// To test the account's settings. The order is never stored, and no buyer gets the instruction.
    Probe,
}

impl Account {
    fn probing_order(&self) -> Order {
        let terms = Terms {
            out_trade_no: id::new("check"),
            subject: "daozhang check".to_owned(),
            amount: Money::from_fen(1),
            out_user: None,
            success_url: None,
            cancel_url: None,
            expires_in: Duration::minutes(5),
            metadata: Metadata::default(),
            epay: None,
            link: None,
        };
        Order::open(DEFAULT_SHOP, &self.name, terms, "", clock::now())
    }

    /// Sees that each side accepts the other's signature. `None` if the account cannot query.
    pub async fn probe_query(&self) -> Option<Result<(), CallError>> {
        let order = self.can_query().then(|| self.probing_order())?;
        Some(self.query(TradeKey::numbered(order.first_number())).await.map(drop))
    }

    /// A token or a QR code becomes a trade only when a buyer uses it.
    pub async fn probe(&self, product: Product, site: &Site) -> Result<Trial, CallError> {
        // A code that was made up for a trial could be someone's.
        if product == Product::Barcode {
            return Ok(Trial::Untried);
        }
        let order = self.probing_order();
        let trade = Trade { product: Some(product), ..Trade::under(order.first_number()) };
        let reply =
            self.instruction_for(Purpose::Probe, &order, &trade, site, order.created_at).await;
        match (self.instruction_kind(product), reply) {
            (InstructionKind::Signed, Ok(_)) => Ok(Trial::Untried),
            (_, Ok(_)) => Ok(Trial::Passed),
            (_, Err(error)) if error.wants_buyers_address() => Ok(Trial::NeedsAddress),
            (
                InstructionKind::Created,
                Err(CallError::Refused {
                    code,
                    transient: false,
                    scope: None | Some(RefusalScope::Buyer),
                    ..
                }),
            ) => Ok(Trial::Unfinished(code)),
            (_, Err(error)) => Err(error),
        }
    }
}
