//! An account's two calls for a till. Both can move money.

use super::openapi::ScanReply;
use super::{Account, CallError, TradeKey};
use crate::domain::{
    Barcode, CancelReply, Message, Order, ScanRefusal, Site, Source, Trade, clock,
};

impl Account {
    /// Charges a buyer's code. The money may move before the reply is sent.
    pub async fn charge(
        &self,
        order: &Order,
        trade: &Trade,
        barcode: &Barcode,
        site: &Site,
    ) -> ScanReply<Message> {
        let app = match self.openapi() {
            Ok(app) => app,
            Err(error) => {
                let why = error.reason().into();
                return ScanReply::Refused(ScanRefusal::Settings { why }, error);
            }
        };
        match app.charge(order, trade, barcode, site).await {
            ScanReply::Paid(fields) => {
                ScanReply::Paid(self.read(Source::Scan, fields, clock::now()))
            }
            ScanReply::AsksPassword => ScanReply::AsksPassword,
            ScanReply::Refused(why, error) => ScanReply::Refused(why, error),
            ScanReply::Unknown(error) => {
                self.errors("pay").increment(1);
                ScanReply::Unknown(error)
            }
        }
    }

    /// Closes a scan's trade, and refunds all of it if it is paid.
    pub async fn cancel(&self, trade: TradeKey<'_>) -> Result<CancelReply, CallError> {
        self.counted("cancel", self.openapi()?.cancel(trade).await)
    }
}
