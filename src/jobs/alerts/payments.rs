//! Telling a robot of payments. Those that came since its last message share one.

use time::Duration;

use super::digest::{Digest, NextMessage};
use super::message::RobotMessage;
use crate::domain::{Timestamp, clock, id};
use crate::store::{ARRIVAL_OVERLAP, PaymentsTold, Result, RobotCursor};

/// The morning's message sums up what is older.
const MAX_AGE: Duration = Duration::DAY;
/// With more than this, the message says that it is incomplete.
const MAX_MERGED: u16 = 5000;

impl Digest<'_> {
    pub(super) async fn payments(&self, told: &RobotCursor) -> Result<Option<NextMessage>> {
        let now = clock::now();
        let recent = now - ARRIVAL_OVERLAP;
        let PaymentsTold { since, mut events } = told
            .payments
            .clone()
            .unwrap_or(PaymentsTold { since: recent.unix_timestamp(), events: vec![] });
        let since = Timestamp::from_unix_timestamp(since).unwrap_or(recent).max(now - MAX_AGE);
        let new = self.store.arrivals(&self.scope, since, &events, MAX_MERGED).await?;
        let Some(oldest) = new.last() else { return Ok(None) };

        let is_cut = new.len() == usize::from(MAX_MERGED);
        let since =
            since.max(recent).max(if is_cut { oldest.at } else { since }).truncate_to_second();
        events.extend(new.iter().map(|it| it.event_id.clone()));
        events.retain(|event| id::time_of("evt", event).is_some_and(|at| at >= since));
        let payments = Some(PaymentsTold { since: since.unix_timestamp(), events });
        let message = RobotMessage::payments(self.lang, self.site, &new, is_cut);
        Ok(Some((message, RobotCursor { payments, ..told.clone() })))
    }
}
