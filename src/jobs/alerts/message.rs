//! Composing the robots' messages. None holds a subject, a buyer's details, or what Alipay or a shop wrote.

use time::Date;

use super::text::{BillStatus, Line, Title};
use crate::domain::{
    DEFAULT_SHOP, Figures, Lang, Locale, Localize, Money, RedactableUrl, Site, Takings, Timestamp,
    clock, id, string_enum,
};
use crate::settings;
use crate::store::{Arrival, FailingTarget, HistoryEntry, NewAnomalies};
use crate::wire::form::Form;

/// The robots take 2,048 bytes.
const MAX_BYTES: usize = 2000;
const MAX_LISTED_SHOPS: usize = 8;
const MAX_LISTED_PAYMENTS: usize = 10;

string_enum! {
    pub enum Topic {
        Anomalies = "alert.anomalies",
        Deliveries = "alert.deliveries",
        Payments = "alert.payments",
        Daily = "alert.daily",
        DatabaseDown = "alert.database_down",
        DatabaseUp = "alert.database_up",
        Settings = "alert.settings",
        Test = "alert.test",
    }
}

pub struct RobotMessage {
    /// The same for each try at the same message.
    pub id: String,
    pub topic: Topic,
    pub link: String,
    title: String,
    body: String,
}

/// What the morning's message says of the day before.
pub struct DailySummary {
    pub day: Date,
    pub takings: Takings,
    /// By account. `None` for a robot of some shops.
    pub bills: Option<Vec<(String, BillStatus)>>,
    pub open_anomalies: i64,
    pub failing_targets: usize,
}

impl RobotMessage {
    fn new(topic: Topic, site: &Site, path: &str, title: String, body: String) -> Self {
        let id = format!("alr_{}", id::digest([topic.as_str(), &site.0, &title, &body]));
        Self { id, topic, link: format!("{}/console{path}", site.0), title, body }
    }

    /// Tells it from another of the same words.
    pub fn on_occasion(self, occasion: &str) -> Self {
        Self { id: format!("alr_{}", id::digest([self.id.as_str(), occasion])), ..self }
    }

    /// The text starts with one fixed word, which a robot can be given as its keyword.
    pub fn text(&self) -> String {
        let words = self.words();
        let (kept, rest) = words.split_at(words.floor_char_boundary(self.room()));
        format!("{kept}{}\n\n{}", if rest.is_empty() { "" } else { "…" }, self.link)
    }

    fn words(&self) -> String {
        // Feishu reads tags in plain text.
        format!("[daozhang] {}\n\n{}", self.title, self.body).replace('<', "‹")
    }

    /// The bytes that the link leaves for the words.
    fn room(&self) -> usize {
        MAX_BYTES.saturating_sub(self.link.len() + "…\n\n".len())
    }

    fn is_whole(&self) -> bool {
        self.words().len() <= self.room()
    }

    pub fn test(lang: Lang, site: &Site) -> Self {
        Self::new(Topic::Test, site, "", Title::Test.localize(lang), Line::Test.localize(lang))
            .on_occasion(&id::random_hex())
    }

    /// Every kind is named, and as many as there is room for are explained.
    pub fn anomalies(lang: Lang, site: &Site, raised: &[NewAnomalies]) -> Self {
        let total: i64 = raised.iter().map(|kind| kind.count).sum();
        let title = if total == 1 { Title::OneAnomaly } else { Title::Anomalies { count: total } };
        let title = title.localize(lang);
        let first = raised.iter().map(|kind| kind.first).min().unwrap_or_default();
        let latest = raised.iter().map(|kind| kind.latest).max().unwrap_or_default();
        let path = format!("/anomalies?raised={first}-{latest}");
        let explaining = |count: usize| {
            let kinds = raised.iter().enumerate().map(|(n, kind)| describe(lang, kind, n < count));
            let body = String::from_iter(kinds).trim_end().to_owned();
            Self::new(Topic::Anomalies, site, &path, title.clone(), body)
        };
        (1..=raised.len())
            .rev()
            .map(explaining)
            .find(Self::is_whole)
            .unwrap_or_else(|| explaining(0))
    }

    /// `recovered` are the shops that were failing, and for which nothing waits any more.
    pub fn deliveries(
        lang: Lang,
        site: &Site,
        failing: &[&FailingTarget],
        recovered: &[&str],
    ) -> Self {
        let title =
            if failing.is_empty() { Title::DeliveriesRecovered } else { Title::DeliveriesFailing };
        let mut lines =
            Vec::from_iter((!failing.is_empty()).then(|| Line::DeliveriesFailing.localize(lang)));
        for FailingTarget { shop, url, cause, .. } in failing {
            let url = url.clone().map(|url| RedactableUrl(url).localize_for(redacted(lang)));
            let why = cause.0.as_ref().map(|why| why.localize_for(redacted(lang)));
            let parts = Vec::from_iter([Some(shop.clone()), url, why].into_iter().flatten());
            lines.push(format!("• {}", parts.join(" · ")));
        }
        lines.extend(
            recovered.iter().map(|&shop| Line::ShopRecovered { shop: shop.into() }.localize(lang)),
        );
        let mut shops = Vec::from_iter(
            failing.iter().map(|it| it.shop.as_str()).chain(recovered.iter().copied()),
        );
        shops.dedup();
        let path = match shops[..] {
            [shop] => format!("/deliveries?shop={shop}"),
            _ => "/deliveries".to_owned(),
        };
        Self::new(Topic::Deliveries, site, &path, title.localize(lang), lines.join("\n"))
    }

    /// Newest first. With `is_cut`, there were earlier ones too.
    pub fn payments(lang: Lang, site: &Site, arrivals: &[Arrival], is_cut: bool) -> Self {
        let (count, amount) = (arrivals.len(), arrivals.iter().map(|it| it.amount).sum::<Money>());
        let title = if count == 1 {
            Title::OnePayment { amount }
        } else {
            Title::Payments { count, amount }
        };
        let mut lines = Vec::from_iter(arrivals.iter().take(MAX_LISTED_PAYMENTS).map(|it| {
            let shop =
                if it.shop == DEFAULT_SHOP { String::new() } else { format!("{} ", it.shop) };
            format!("• ¥{} · {} · {shop}{}", it.amount, clock::to_beijing(it.at), it.number)
        }));
        let unlisted = count.saturating_sub(MAX_LISTED_PAYMENTS);
        lines.extend((unlisted > 0).then(|| Line::MorePayments { count: unlisted }.localize(lang)));
        lines.extend(is_cut.then(|| Line::EarlierPayments.localize(lang)));
        // An order's id would let the whole group open the buyer's page.
        let path = match arrivals {
            [one] => format!("/orders?{}", Form::from_iter([("q", one.number.as_str())]).encode()),
            _ => "/orders?by=paid".to_owned(),
        };
        Self::new(Topic::Payments, site, &path, title.localize(lang), lines.join("\n"))
    }

    pub fn daily(lang: Lang, site: &Site, summary: DailySummary) -> Self {
        let DailySummary { day, takings, bills, open_anomalies, failing_targets } = summary;
        let total @ Figures { payments, paid, refunded, fees } = takings.total();
        let mut lines =
            vec![Line::Takings { paid, payments, refunded, net: total.net().with_sign() }];
        lines.extend(fees.map(|fees| Line::Fees { fees: fees.with_sign() }));
        lines.extend(bills.as_ref().is_some_and(Vec::is_empty).then_some(Line::NoBill));
        lines.extend(
            bills.into_iter().flatten().map(|(account, status)| Line::Bill { account, status }),
        );
        lines.extend((open_anomalies > 0).then_some(Line::OpenAnomalies { count: open_anomalies }));
        lines.extend(
            (failing_targets > 0).then_some(Line::FailingEndpoints { count: failing_targets }),
        );
        let shops = takings.by_shop();
        let listed = shops.iter().filter(|_| shops.len() > 1).take(MAX_LISTED_SHOPS);
        lines.extend(
            listed.map(|&(shop, its)| Line::ShopNet {
                shop: shop.into(),
                net: its.net().with_sign(),
            }),
        );

        let body = Vec::from_iter(lines.iter().map(|line| line.localize(lang))).join("\n");
        let path = format!("/figures?month={}#{day}", clock::month_of(day));
        Self::new(Topic::Daily, site, &path, Title::Daily { day }.localize(lang), body)
    }

    /// `None` if there are no changes.
    pub fn settings(lang: Lang, site: &Site, changes: &[HistoryEntry]) -> Option<Self> {
        let described = changes.iter().map(|change| {
            let (headline, lines) = settings::describe(change, lang);
            format!("• {headline}\n{}", String::from_iter(lines.iter().map(|it| format!("{it}\n"))))
        });
        let body = format!("{}\n{}", String::from_iter(described), Line::NotYou.localize(lang));
        let title = Title::SettingsChanged.localize(lang);
        let message = Self::new(Topic::Settings, site, "/settings/history", title, body);
        Some(message.on_occasion(&changes.first()?.id))
    }

    pub fn database_down(lang: Lang, site: &Site, since: Timestamp, now: Timestamp) -> Self {
        let body = Line::DatabaseDown { since: clock::to_beijing(since) }.localize(lang);
        Self::new(Topic::DatabaseDown, site, "", Title::DatabaseDown.localize(lang), body)
            .on_occasion(&(now - since).whole_hours().to_string())
    }

    pub fn database_up(lang: Lang, site: &Site, since: Timestamp, until: Timestamp) -> Self {
        let [since, until] = [since, until].map(clock::to_beijing);
        let body = Line::DatabaseUp { since, until }.localize(lang);
        Self::new(Topic::DatabaseUp, site, "", Title::DatabaseUp.localize(lang), body)
    }
}

fn redacted(lang: Lang) -> Locale {
    Locale { lang, is_redacted: true }
}

fn describe(
    lang: Lang,
    NewAnomalies { code, count, cause, shop, number, .. }: &NewAnomalies,
    in_full: bool,
) -> String {
    let times = if *count > 1 { format!(" × {count}") } else { String::new() };
    let heading = format!("• {}{times}\n", code.localize(lang));
    if !in_full {
        return heading;
    }
    let Some(cause) = &cause.0 else {
        return format!("{heading}{}\n\n", code.guidance(lang));
    };
    let first = (*count > 1).then_some(Line::FirstOfSeveral).localize(lang);
    let shop = shop.as_deref().filter(|shop| *shop != DEFAULT_SHOP).map(|shop| format!("{shop} "));
    let order = number.as_ref().map(|number| format!("[{}{number}] ", shop.unwrap_or_default()));
    let words = code.with_guidance(lang, &cause.localize_for(redacted(lang)));
    format!("{heading}{first}{}{words}\n\n", order.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{AnomalyCause, AnomalyCode};
    use crate::store::Stored;

    #[test]
    fn every_kind_at_once_fits_one_message_that_has_no_tag_and_keeps_its_link() {
        let codes = AnomalyCode::all();
        let raised = Vec::from_iter(codes.map(|code| NewAnomalies {
            code,
            count: 100_000,
            first: 1,
            latest: 9,
            cause: Stored(Some(AnomalyCause::UnknownOrder {
                number: "<at user_id=\"all\">".to_owned(),
            })),
            shop: None,
            number: None,
        }));
        let site = Site("https://pay.example.com".to_owned());
        for &lang in Lang::ALL {
            let text = RobotMessage::anomalies(lang, &site, &raised).text();
            assert!(text.len() <= 2048 && text.contains("‹at") && !text.contains('<'), "{text}");
            assert!(raised.iter().all(|kind| text.contains(&kind.code.localize(lang))));
            assert!(text.ends_with("\nhttps://pay.example.com/console/anomalies?raised=1-9"));
        }
    }

    #[test]
    fn a_message_that_is_too_long_is_cut_between_characters() {
        let site = Site("https://pay.example.com".to_owned());
        let text = RobotMessage::deliveries(Lang::Chinese, &site, &[], &["茶铺"; 100]).text();
        assert!(
            text.len() <= 2048
                && text.ends_with("…\n\nhttps://pay.example.com/console/deliveries?shop=茶铺")
        );
    }
}
