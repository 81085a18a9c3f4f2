//! The messages, in words. None holds a subject, a buyer's details, or what Alipay or a shop wrote.

use time::Date;

use crate::domain::{
    DEFAULT_SHOP, Figures, Lang, Locale, Localize, RedactableUrl, Site, Takings, Timestamp, clock,
    guidance, id, string_enum,
};
use crate::store::{FailingTarget, NewAnomalies};

/// The robots take 2,048.
const MAX_BYTES: usize = 2000;
const MAX_LISTED_SHOPS: usize = 8;

string_enum! {
    pub enum Topic {
        Anomalies = "alert.anomalies",
        Deliveries = "alert.deliveries",
        Daily = "alert.daily",
        DatabaseDown = "alert.database_down",
        DatabaseUp = "alert.database_up",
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

/// How one seller's bill of a day stands.
pub enum Bill {
    Agrees,
    Differs,
    Awaited,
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

    /// It starts with one fixed word, which a robot can be given as its keyword.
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
        let (title, body) = lang.of(
            ("测试消息", "告警可以发到这里。出现异常、商店收不到通知、数据库中断时都会提醒你，每天上午还会发送前一天的收款和对账结果。"),
            ("Test message", "Alerts can reach you here: anomalies, shops that do not answer, an outage of the database, and each morning’s result."),
        );
        Self::new(Topic::Test, site, "", title.to_owned(), body.to_owned())
            .on_occasion(&id::random_hex())
    }

    /// Every kind is named, and as many as there is room for are explained.
    pub fn anomalies(lang: Lang, site: &Site, raised: &[NewAnomalies]) -> Self {
        let total: i64 = raised.iter().map(|kind| kind.count).sum();
        let noun = if total == 1 { "anomaly" } else { "anomalies" };
        let title = lang.of(format!("有 {total} 个新异常"), format!("{total} new {noun}"));
        let explaining = |count: usize| {
            let kinds = raised.iter().enumerate().map(|(n, kind)| describe(lang, kind, n < count));
            let body = String::from_iter(kinds).trim_end().to_owned();
            Self::new(Topic::Anomalies, site, "/anomalies", title.clone(), body)
        };
        (1..=raised.len())
            .rev()
            .map(explaining)
            .find(Self::is_whole)
            .unwrap_or_else(|| explaining(0))
    }

    /// `mended` are the shops that were failing, and for which nothing waits any more.
    pub fn deliveries(
        lang: Lang,
        site: &Site,
        failing: &[&FailingTarget],
        mended: &[&str],
    ) -> Self {
        let (title, advice) = match failing {
            [] => (lang.of("积压的商店通知已清空", "The failing deliveries are over"), None),
            _ => (
                lang.of("商店收不到通知", "A shop is not being told"),
                Some(lang.of(
                    "已经持续 5 分钟以上，买家可能付了款却没有收到货。请检查商店的网站；重试会持续三天。",
                    "That has lasted over 5 minutes, so buyers may have paid and got nothing. \
                     Check the shop’s site. Retries go on for three days.",
                )),
            ),
        };
        let failing = failing.iter().map(|FailingTarget { shop, url, cause, .. }| {
            let why = cause.0.as_ref().map(|why| why.localize_for(redacted(lang)));
            let parts = [
                Some(shop.clone()),
                url.clone().map(|url| RedactableUrl(url).localize_for(redacted(lang))),
                why,
            ]
            .into_iter()
            .flatten();
            format!("• {}", Vec::from_iter(parts).join(" · "))
        });
        let mended = mended.iter().map(|shop| {
            lang.of(
                format!("商店 {shop} 已经没有正在重试的通知了。"),
                format!("No delivery to shop {shop} is being retried any more."),
            )
        });
        let lines =
            Vec::from_iter(advice.map(str::to_owned).into_iter().chain(failing).chain(mended));
        Self::new(Topic::Deliveries, site, "#webhooks", title.to_owned(), lines.join("\n"))
    }

    /// `bills` are by account, and `open` counts the anomalies and the failing targets.
    pub fn daily(
        lang: Lang,
        site: &Site,
        (day, takings): (Date, &Takings),
        bills: &[(&str, Bill)],
        open: (i64, usize),
    ) -> Self {
        let total @ Figures { payments, paid, refunded, fees } = takings.total();
        let (net, shops) = (total.net(), takings.by_shop());
        let mut lines = vec![lang.of(
            format!("收款 ¥{paid}（{payments} 笔）\n退款 ¥{refunded}\n净额 ¥{net}"),
            format!("Takings ¥{paid} ({payments} paid)\nRefunds ¥{refunded}\nNet ¥{net}"),
        )];
        lines.extend(fees.map(|fees| format!("{} ¥{fees}", lang.of("服务费", "Fees"))));
        lines.extend(bills.iter().map(|(account, bill)| {
            let (chinese, english) = match bill {
                Bill::Agrees => ("一致", "agrees"),
                Bill::Differs => ("有差异，请到控制台核对", "differs. Look at it in the console"),
                Bill::Awaited if takings.0.is_empty() => {
                    ("没有取得，无法核对。如果当天确实没有交易，支付宝不出账单，这是正常的", "not in, so nothing was compared. If there really were no trades, Alipay makes none")
                }
                Bill::Awaited => (
                    "还没有取得，所以还不知道服务费；今天之内取得的话会再通知",
                    "not in yet, so its fees are not known. You will hear if it comes today",
                ),
            };
            lang.of(
                format!("账单（{account}）：{chinese}。"),
                format!("The bill ({account}): {english}."),
            )
        }));
        if bills.is_empty() {
            lines.push(
                lang.of(
                    "没有对账，所以不知道服务费。",
                    "No bill was reconciled, so the fees are not known.",
                )
                .to_owned(),
            );
        }
        let (anomalies, failing) = open;
        lines.extend((anomalies > 0).then(|| {
            lang.of(
                format!("还有 {anomalies} 个异常待处理。"),
                format!("Anomalies still open: {anomalies}."),
            )
        }));
        lines.extend((failing > 0).then(|| {
            lang.of(
                format!("还有 {failing} 个商店地址收不到通知。"),
                format!("Shops’ endpoints still failing: {failing}."),
            )
        }));
        let listed = shops.iter().filter(|_| shops.len() > 1).take(MAX_LISTED_SHOPS);
        lines.extend(
            listed.map(|(shop, its)| format!("• {shop} {} ¥{}", lang.of("净额", "net"), its.net())),
        );
        let title = lang.of(format!("{day} 的收款"), format!("The takings of {day}"));
        let path = format!("/figures?month={}", clock::month_of(day));
        Self::new(Topic::Daily, site, &path, title, lines.join("\n"))
    }

    pub fn database_down(lang: Lang, site: &Site, since: Timestamp, now: Timestamp) -> Self {
        let (minutes, since) = ((now - since).whole_minutes(), clock::to_beijing(since));
        let body = lang.of(
            format!("从 {since}（北京时间）起，服务的一个实例无法使用数据库，不能下单，也不能入账。已付的款不会丢失：恢复后支付宝会重发通知。请检查 PostgreSQL 和磁盘空间，并查看服务的日志。"),
            format!("Since {since} (UTC+8), an instance cannot use the database, so it can \
                     neither take orders nor apply payments. None is lost: Alipay sends its \
                     notifications again. Check PostgreSQL and its disk, and read the service’s \
                     log."),
        );
        let title = lang.of("数据库不可用", "The database is down").to_owned();
        Self::new(Topic::DatabaseDown, site, "", title, body)
            .on_occasion(&(minutes / 60).to_string())
    }

    pub fn database_up(lang: Lang, site: &Site, since: Timestamp, until: Timestamp) -> Self {
        let [since, until] = [since, until].map(clock::to_beijing);
        let body = lang.of(
            format!("中断时间是 {since} 至 {until}（北京时间）。这期间的付款会陆续入账。如果数据库是从备份恢复的，还需要对备份之后的每一天重新对账。"),
            format!("It was down from {since} to {until} (UTC+8). The payments of that time will \
                     be applied by themselves. If it was restored from a backup, reconcile each \
                     day since that was made."),
        );
        Self::new(
            Topic::DatabaseUp,
            site,
            "",
            lang.of("数据库已恢复", "The database is back").to_owned(),
            body,
        )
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
    let heading = format!("• {}{times}\n", guidance::heading(lang, code));
    if !in_full {
        return heading;
    }
    let Some(cause) = &cause.0 else {
        return format!("{heading}{}\n\n", guidance::advice(lang, code));
    };
    let first = if *count > 1 { lang.of("其中第一个：", "The first: ") } else { "" };
    let shop = shop.as_deref().filter(|shop| *shop != DEFAULT_SHOP).map(|shop| format!("{shop} "));
    let order = number.as_ref().map(|number| format!("[{}{number}] ", shop.unwrap_or_default()));
    let words = guidance::with_advice(lang, code, &cause.localize_for(redacted(lang)));
    format!("{heading}{first}{}{words}\n\n", order.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{AlertCode, AnomalyCause, RejectionCode};
    use crate::store::Stored;

    #[test]
    fn every_kind_at_once_fits_one_message_that_has_no_tag_and_keeps_its_link() {
        let alerts = AlertCode::ALL.iter().map(|code| code.as_str());
        let codes = alerts.chain(RejectionCode::ALL.iter().map(|code| code.as_str()));
        let raised = Vec::from_iter(codes.map(|code| NewAnomalies {
            code: code.to_owned(),
            count: 100_000,
            latest: 1,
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
            assert!(raised.iter().all(|kind| text.contains(guidance::heading(lang, &kind.code))));
            assert!(text.ends_with("\nhttps://pay.example.com/console/anomalies"));
        }
    }

    #[test]
    fn a_message_that_is_too_long_is_cut_between_characters() {
        let site = Site("https://pay.example.com".to_owned());
        let text = RobotMessage::deliveries(Lang::Chinese, &site, &[], &["茶铺"; 100]).text();
        assert!(
            text.len() <= 2048 && text.ends_with("…\n\nhttps://pay.example.com/console#webhooks")
        );
    }
}
