//! Standing links: making and changing them here, and taking one up in `buying`.

pub mod buying;

use super::{Error, Payments, Placed, Result, Scoped, ScopedAccess};
use crate::config::Shop;
use crate::domain::{Field, FieldProblem, Link, LinkDraft, LinkTakings, Wording, clock, id};
use crate::payments::orders::refusal_of_new_order;
use crate::store::{Cursor, Page, Sorting};

impl ScopedAccess {
    /// With the `id` that a form was given beforehand, sending the form twice makes one link.
    pub async fn create_link(&self, draft: LinkDraft, id: Option<&str>) -> Result<Placed<Link>> {
        let shop = self.shop()?;
        let id = id.filter(|id| id::time_of("lnk", id).is_some());
        let id = id.map_or_else(|| id::new("lnk"), str::to_owned);
        let mut link = Link::open(id, &shop.name, draft, clock::now())?;
        self.payments.refusal_of_link(shop, &link).map_or(Ok(()), Err)?;
        while !self.store().insert_link(&link).await? {
            let earlier = self.store().link(self.scope(), &link.id).await?;
            let is_same = |it: &Link| Link { created_at: it.created_at, ..link.clone() } == *it;
            if let Some(earlier) = earlier.filter(is_same) {
                return Ok(Placed { value: earlier, is_new: false });
            }
            link.id = id::new("lnk");
        }
        Ok(Placed { value: link, is_new: true })
    }

    pub async fn link(&self, id: &str) -> Result<Scoped<Link>> {
        self.store().link(self.scope(), id).await?.map(Scoped).ok_or(Error::NotFound("link"))
    }

    pub async fn links(
        &self,
        sorting: Sorting,
        cursor: &Cursor,
    ) -> Result<Page<(Link, LinkTakings)>> {
        let Page { items, has_more } = self.store().links(self.scope(), sorting, cursor).await?;
        let ids = Vec::from_iter(items.iter().map(|link| link.id.as_str()));
        let all = self.store().link_takings(&ids).await?;
        let with_takings = |link: Link| {
            let takings = all.get(&link.id).copied().unwrap_or_default();
            (link, takings)
        };
        Ok(Page { items: items.into_iter().map(with_takings).collect(), has_more })
    }
}

impl Payments {
    pub async fn link_takings(&self, link: &Scoped<Link>) -> Result<LinkTakings> {
        Ok(self.store.link_takings(&[&link.id]).await?.remove(&link.id).unwrap_or_default())
    }

    pub async fn reword_link(&self, link: &Scoped<Link>, wording: &Wording) -> Result<()> {
        Ok(self.store.reword_link(&link.id, wording).await?)
    }

    /// The orders that buyers have made from it can still be paid.
    pub async fn switch_link(&self, link: &Scoped<Link>, is_on: bool) -> Result<()> {
        Ok(self.store.switch_link(&link.id, is_on).await?)
    }

    /// False while its shop is disabled or gone, or has no account for it that a browser can pay.
    pub fn can_sell_through(&self, link: &Link) -> bool {
        self.shops.get(&link.shop).is_some_and(|shop| self.refusal_of_link(shop, link).is_none())
    }

    pub fn link_is_open(&self, link: &Link) -> bool {
        link.is_active(clock::now()) && self.can_sell_through(link)
    }

    fn refusal_of_link(&self, shop: &Shop, link: &Link) -> Option<Error> {
        self.refusal_of_browsers(shop, link.account.as_ref().unwrap_or(&shop.default_account))
    }

    /// Why a shop cannot be paid into this account from a browser.
    pub fn refusal_of_browsers(&self, shop: &Shop, account: &String) -> Option<Error> {
        let is_closed = self.account(account).is_ok_and(|it| !it.works_in_a_browser());
        let problem = || Field::Account.invalid(FieldProblem::NothingForBrowsers).into();
        refusal_of_new_order(shop, account).or_else(|| is_closed.then(problem))
    }
}
