//! The first page: what needs attention, and the takings.

use askama::Template;
use time::Duration;

use super::{Frame, Operator, Reply, labels};
use crate::domain::{Money, clock};
use crate::http::Lang;
use crate::store::{Attention, Entry, FailingWebhook, ShopTakings, Takings};

const DAYS: i64 = 30;
const CHART_HEIGHT: i128 = 100;

#[derive(Template)]
#[template(path = "console/home.html")]
struct HomePage<'a> {
    lang: Lang,
    frame: &'a Frame,
    attention: Attention,
    webhooks: Vec<FailingWebhook>,
    takings: Vec<Takings>,
    by_shop: Vec<ShopTakings>,
    actions: Vec<Entry>,
}

impl HomePage<'_> {
    fn total(&self) -> Money {
        self.takings.iter().map(|day| day.paid).sum()
    }

    fn best(&self) -> Money {
        self.takings.iter().map(|day| day.paid).max().unwrap_or_default()
    }

    /// An empty day keeps a sliver, so that every day can be seen.
    fn bar_height(&self, day: &Takings) -> i128 {
        (i128::from(day.paid.fen()) * CHART_HEIGHT / i128::from(self.best().fen().max(1))).max(1)
    }
}

pub async fn show(Operator { frame, desk }: Operator) -> Reply {
    let today = clock::day_of(clock::now());
    let first = today - Duration::days(DAYS - 1);
    let (attention, webhooks, takings, by_shop, actions) = tokio::try_join!(
        desk.attention(),
        desk.failing_webhooks(),
        desk.takings(first, today),
        desk.takings_by_shop(first, today),
        desk.recent_actions(),
    )
    .map_err(frame.fail())?;
    Frame::ok(&HomePage {
        lang: frame.lang,
        frame: &frame,
        attention,
        webhooks,
        takings,
        by_shop,
        actions,
    })
}
