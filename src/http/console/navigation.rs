//! The tabs at the top of every page, and the pages under each. A role sees only what it can use.

use super::PageContext;
use crate::domain::localized;

localized! {
    #[derive(Copy)]
    pub enum Label {
        Home => "概览", "Home";
        Today => "今日", "Today";
        Orders => "订单", "Orders";
        Collect => "收款", "Collect";
        Counter => "柜台", "Counter";
        Books => "账目", "Books";
        Problems => "异常", "Problems";
        Till => "收银台", "Till";
        Screen => "到账播报", "Screen";
        Links => "收款码", "Standing links";
        OneOff => "单次链接", "One-off";
        Figures => "报表", "Figures";
        Refunds => "退款", "Refunds";
        Bills => "对账", "Bills";
        Anomalies => "待处理", "Anomalies";
        Deliveries => "未送达商店", "Undelivered";
        Refused => "验签失败", "Refused";
    }
}

/// A page's path below the console's, and its name.
type Entry = (&'static str, Label);

pub struct Tab {
    pub label: Label,
    pub url: String,
    pub is_current: bool,
    pub is_collect: bool,
}

impl PageContext {
    /// Each tab with its pages, of which it opens the first.
    fn groups(&self) -> Vec<(Label, Vec<Entry>)> {
        let allowed = |pages: &[(Entry, bool)]| {
            Vec::from_iter(
                pages.iter().filter(|(_, is_allowed)| *is_allowed).map(|(page, _)| *page),
            )
        };
        let ways = allowed(&[
            (("/collect", Label::OneOff), self.may_collect()),
            (("/till", Label::Till), self.may_collect()),
            (("/counter", Label::Screen), true),
            (("/links", Label::Links), self.may_read()),
        ]);
        let alone = |page: Entry| (page.1, vec![page]);
        if !self.may_read() {
            return [("", Label::Today)].into_iter().chain(ways).map(alone).collect();
        }
        let books = allowed(&[
            (("/figures", Label::Figures), true),
            (("/refunds", Label::Refunds), true),
            (("/bills", Label::Bills), self.sees_all),
        ]);
        let problems = allowed(&[
            (("/anomalies", Label::Anomalies), true),
            (("/deliveries", Label::Deliveries), true),
            (("/refused", Label::Refused), self.sees_all),
        ]);
        vec![
            alone(("", Label::Home)),
            alone(("/orders", Label::Orders)),
            (if self.may_collect() { Label::Collect } else { Label::Counter }, ways),
            (Label::Books, books),
            (Label::Problems, problems),
        ]
    }

    fn is_among(&self, pages: &[Entry]) -> bool {
        pages.iter().any(|(path, _)| *path == self.section)
    }

    fn tab(&self, label: Label, pages: &[Entry]) -> Tab {
        let path = pages.first().map_or("", |(path, _)| path);
        let is_for_all_shops = ["/bills", "/refused"].contains(&path);
        let shop = if is_for_all_shops { String::new() } else { self.same_shop('?') };
        let url = format!("{}{path}{shop}", self.root);
        Tab { label, url, is_current: self.is_among(pages), is_collect: path == "/collect" }
    }

    pub(super) fn tabs(&self) -> Vec<Tab> {
        self.groups().iter().map(|(label, pages)| self.tab(*label, pages)).collect()
    }

    /// The pages of the current tab, if it has several.
    pub(super) fn neighbours(&self) -> Vec<Tab> {
        let mut groups = self.groups().into_iter().map(|(_, pages)| pages);
        let pages =
            groups.find(|pages| pages.len() > 1 && self.is_among(pages)).unwrap_or_default();
        pages.iter().map(|page| self.tab(page.1, &[*page])).collect()
    }
}
