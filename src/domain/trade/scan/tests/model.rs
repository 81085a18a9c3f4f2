use proptest::prelude::*;

use super::*;
use crate::domain::examples::seeded;

/// What can happen next, to a sale and to a model of its trade at Alipay.
#[derive(Clone, Copy, Debug)]
enum Happening {
    BuyerPays,
    Notification,
    Stop,
    Outage,
    /// The job's turn. Each of its two calls may never arrive, or may lose its reply.
    Turn {
        is_answered: bool,
        call_arrives: bool,
        call_is_answered: bool,
        may_cancel: bool,
    },
}

fn happening() -> impl Strategy<Value = Happening> {
    let turn =
        any::<[bool; 4]>().prop_map(|[is_answered, call_arrives, call_is_answered, may_cancel]| {
            Happening::Turn { is_answered, call_arrives, call_is_answered, may_cancel }
        });
    prop_oneof![
        2 => Just(Happening::BuyerPays),
        2 => Just(Happening::Notification),
        2 => Just(Happening::Stop),
        1 => Just(Happening::Outage),
        12 => turn,
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_shop_hears_of_a_payment_exactly_when_alipay_keeps_the_money(story in prop::collection::vec(happening(), 0..60)) {
        let (mut sale, mut status, mut was_paid) = (Sale::begin(), WaitBuyerPay, false);
        let calm = Happening::Turn { is_answered: true, call_arrives: true, call_is_answered: true, may_cancel: true };
        for happening in story.into_iter().chain([calm; 40]) {
            match happening {
                Happening::BuyerPays if status == WaitBuyerPay => (status, was_paid) = (Success, true),
                Happening::Notification if was_paid => sale.hear(Source::Notification, Success),
                Happening::Stop => drop(sale.order.close(&mut sale.effects)),
                Happening::Outage => sale.now += Duration::MINUTE,
                Happening::Turn { is_answered, call_arrives, call_is_answered, may_cancel } => {
                    sale.now += Duration::seconds(3);
                    if is_answered {
                        let facts = TradeFacts { paid_at: was_paid.then_some(NOON), ..sale.facts(Source::Query, status) };
                        sale.order.observe_facts(&facts, &mut sale.effects).unwrap();
                    }
                    let shown = match status {
                        _ if !is_answered => no_answer(),
                        WaitBuyerPay => Shown::Unpaid,
                        _ => Shown::Decided,
                    };
                    match sale.turn(0, &shown) {
                        ScanStep::Cancel if call_arrives => {
                            let trade_no = Some("T1".into());
                            let reply = match (may_cancel, was_paid) {
                                (false, _) => CancelReply::Refused(FailureReason::Internal),
                                (true, true) => CancelReply::GivenBack { trade_no },
                                (true, false) => CancelReply::Closed { trade_no },
                            };
                            status = if may_cancel { Closed } else { status };
                            if call_is_answered {
                                sale.cancelled(reply);
                            }
                        }
                        ScanStep::Close(_) if call_arrives => status = Closed,
                        _ => {}
                    }
                }
                Happening::BuyerPays | Happening::Notification => {}
            }
            prop_assert!(sale.payments_told() == 0 || status == Success);
        }
        prop_assert_eq!(sale.payments_told(), usize::from(status == Success));
        prop_assert!(status != WaitBuyerPay && !sale.order.has_open_scan());
    }
}
