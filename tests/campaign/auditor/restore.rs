//! What is promised of an order that had changed since the backup. Its messages and events are lost,
//! and its shop may hear twice, but in the end its money is as Alipay has it.

use super::Audit;
use crate::evidence::{Fen, Order};

impl Audit<'_> {
    pub(super) fn rewound_orders(&mut self) {
        for order in &self.evidence.orders {
            let trades = self.trades_of(order);
            let paid = Vec::from_iter(trades.iter().filter(|trade| trade.paid_at.is_some()));
            let agrees = match paid.iter().find(|it| Some(&it.trade_no) == order.trade_no.as_ref())
            {
                Some(trade) => {
                    (order.amount, order.amount_refunded) == (trade.amount, trade.refunded)
                }
                None => paid.is_empty() && order.status == "closed",
            };
            let kept = paid.iter().filter(|trade| trade.refunded < trade.amount).count();
            self.expect(agrees && kept <= 1, || {
                format!("after the restore, the books differ: {order:?} against {trades:?}")
            });
            self.expect(self.has_heard(order), || {
                format!("after the restore, the shop was told wrongly of {order:?}")
            });
        }
    }

    pub(super) fn repaid_by_hand(&mut self) {
        for (id, amount) in &self.evidence.repaid_by_hand {
            let order = self.evidence.orders.iter().find(|order| order.id == *id).unwrap();
            let refunded = Fen(self.trades_of(order).iter().map(|trade| trade.refunded.0).sum());
            self.expect(refunded == *amount, || {
                format!("a refund of {amount:?} became {refunded:?}: {order:?}")
            });
        }
    }

    fn has_heard(&self, order: &Order) -> bool {
        let evidence = self.evidence;
        let told = || evidence.webhooks.iter().filter(|event| event.data.order.id == order.id);
        let mut stored = evidence.events.iter().filter(|event| event.data.order.id == order.id);
        let is_kept = order.trade_no.is_some() && order.amount_refunded < order.amount;
        let is_called_back = (evidence.callbacks.iter())
            .any(|it| (it.shop, &it.out_trade_no) == (&order.shop, &order.out_trade_no));
        let listed = evidence.refunds.iter().filter(|it| it.order_id == order.id);
        let refunded =
            listed.clone().filter(|it| it.status == "succeeded").map(|it| it.amount.0).sum();
        stored.all(|event| told().any(|delivered| delivered == event))
            && told().any(|event| event.kind == "order.paid") == order.trade_no.is_some()
            && (order.shop == "default" || is_called_back || !is_kept)
            && (listed.count() == 0 || Fen(refunded) == order.amount_refunded)
    }
}
