//! The till's rule: the shop hears `order.paid` exactly when Alipay has kept the money. It holds for the
//! orders that the restore lost too, as far as the shop was told before it.

use std::collections::BTreeSet;

use super::Audit;
use crate::evidence::Evidence;

impl Audit<'_> {
    pub(super) fn till_sales(&mut self) {
        let Evidence { till_sales, webhooks, numbers, lost, .. } = self.evidence;
        let told = webhooks.iter().filter(|it| it.kind == "order.paid").map(|it| &it.data.order);
        let told = Vec::from_iter(told.filter(|order| till_sales.contains(&order.id)));
        let trades_of =
            |id| numbers.get(id).into_iter().flatten().map(|it| self.trades[it.as_str()]);
        let kept_of = |id| trades_of(id).filter(|it| it.paid_at.is_some() && !it.is_cancelled);
        let untrue = told.iter().filter(|order| {
            kept_of(&order.id).all(|trade| Some(&trade.trade_no) != order.trade_no.as_ref())
        });
        let mut findings = Vec::from_iter(
            untrue.map(|it| format!("told of money that Alipay did not keep: {it:?}")),
        );

        let told = BTreeSet::from_iter(told.iter().map(|order| &order.id));
        let untold = till_sales.iter().filter(|id| !lost.contains(*id) && !told.contains(id));
        findings.extend(untold.flat_map(|id| {
            kept_of(id)
                .map(move |trade| format!("not told of money that Alipay kept: {id:?} {trade:?}"))
        }));
        self.findings.extend(findings);
    }
}
