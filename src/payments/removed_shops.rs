//! Shops that have left the config with unfinished work.

use super::{Error, Payments, Result, Scoped};
use crate::domain::{AlertCode, Order};
use crate::store::{Anomaly, NewAnomaly};

impl Payments {
    /// Keeps one alert open for each shop that has left the config with unfinished work.
    pub async fn report_missing_shops(&self) -> Result<()> {
        let missing = self.store.missing_shops().await?;
        let alerts: Vec<_> =
            missing.iter().map(|one| NewAnomaly::alert(&one.alert(), None, None)).collect();
        Ok(self.store.raise_only(AlertCode::ShopMissing, &alerts).await?)
    }

    /// Closes the open orders of the shop that an alert says is missing, and stops trying to tell
    /// it anything. Its orders and their events stay.
    pub async fn wind_up(&self, alert: &Scoped<Anomaly>) -> Result<()> {
        let shop = alert.missing_shop().ok_or(Error::NotFound("missing shop"))?;
        while let open @ [_, ..] = &self.store.unattended_orders(shop).await?[..] {
            for id in open {
                // Closing fails only if the money has just arrived.
                let _ = self.change(id, Order::close).await?;
            }
        }
        while self.store.drop_deliveries(shop).await? {}
        self.report_missing_shops().await
    }
}
