//! Sending events to their shops again.

use super::{Payments, Result, Scoped, ScopedAccess, SystemAccess};
use crate::domain::{AlertCode, Job, Task};
use crate::store::{Cursor, EventRef, Subscriptions};

const BATCH_ROWS: u16 = 200;

#[derive(Clone, Copy, PartialEq)]
enum Resend {
    /// To the shop's endpoints, and for an EPay order to its notify_url.
    Everywhere,
    WithoutCallback,
    /// To the endpoints that have taken the place of one which has left the config.
    Readdressed,
}

impl Payments {
    /// Sends an event again to every endpoint of its shop, and says how many there are.
    pub async fn resend_event(&self, event: &Scoped<EventRef>) -> Result<usize> {
        self.resend(event, Resend::Everywhere).await
    }

    /// Says how many deliveries it has queued.
    async fn resend(&self, event: &EventRef, how: Resend) -> Result<usize> {
        let resent = self.change(&event.order_id, |order, effects| {
            let callback = Subscriptions::callback(order, &event.id);
            let mut deliveries = self.store.subscriptions.webhooks(order, &event.id);
            deliveries.extend(callback.filter(|_| how == Resend::Everywhere && event.is_payment()));
            if how != Resend::Readdressed && !deliveries.is_empty() {
                // That includes a delivery that was given up for an endpoint whose URL has been
                // corrected since.
                effects.cleared.push(AlertCode::WebhookAbandoned.key(&event.id));
            }
            effects.redeliver(&event.id, deliveries);
            effects.jobs.len()
        });
        Ok(resent.await?.1)
    }
}

impl ScopedAccess {
    /// Has all that its shops have not had tried again now. Says how many events have nowhere to go.
    pub async fn resend_undelivered(&self) -> Result<usize> {
        let store = self.store();
        store.retry_deliveries_now(self.scope()).await?;
        store.enqueue(vec![Job::new(Task::Sweep)]).await?;
        let mut cursor = Cursor { after: None, limit: BATCH_ROWS };
        let mut stranded = 0;
        loop {
            let mut given_up = store.undelivered(self.scope(), true, &cursor).await?.page;
            for one in &given_up.items {
                // Some shop software credits an order again for each callback.
                let how = match store.has_confirmed_callback(&one.event_id).await? {
                    true => Resend::WithoutCallback,
                    false => Resend::Everywhere,
                };
                let event = self.event(&one.event_id).await?;
                stranded += usize::from(self.payments.resend(&event, how).await? == 0);
            }
            match given_up.items.pop().filter(|_| given_up.has_more) {
                Some(last) => cursor.after = Some(last.event_id),
                None => return Ok(stranded),
            }
        }
    }
}

impl SystemAccess {
    /// Queues an event for its shop's present webhook endpoints, and says how many there are.
    pub async fn readdress_event(&self, event: &EventRef) -> Result<usize> {
        self.resend(event, Resend::Readdressed).await
    }
}
