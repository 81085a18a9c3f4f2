use time::Duration;

use crate::domain::Product::{App, Jsapi, Page, Precreate, Wap};
use crate::domain::TradeStatus::{Closed, Success};
use crate::domain::examples::{NOON, order, payee, seen};
use crate::domain::*;

/// Sends a buyer off, and gives the position of the trade.
fn go(order: &mut Order, product: Product, now: Timestamp) -> Option<u8> {
    let effects = &mut Effects::default();
    let trade = order.choose_trade(product, &payee(), &Buyer::default(), now, effects)?;
    let code = PaymentUrl { url: String::new(), obtained_at: now };
    let is_new = product == Precreate && trade.link.is_none();
    order.record_start(&trade.number, is_new.then_some(code), now, effects);
    Some(trade.position())
}

#[test]
fn a_trade_serves_until_the_product_the_buyer_the_code_or_the_seller_changes() {
    let (mut order, effects) = (order(), &mut Effects::default());
    order.restart(effects);
    assert_eq!([Wap, Wap, Page].map(|product| go(&mut order, product, NOON)), [1, 1, 2].map(Some));
    order.restart(effects);
    order.restart(effects);
    assert_eq!(go(&mut order, Page, NOON), Some(3));
    let codes = [0, 89, 90].map(|later| go(&mut order, Precreate, NOON + Duration::minutes(later)));
    assert_eq!(codes, [4, 4, 5].map(Some));

    let other = Payee { seller_id: "other".to_owned(), ..payee() };
    assert_eq!(
        order.choose_trade(Precreate, &other, &Buyer::default(), NOON, effects).unwrap().position(),
        6
    );
    let current: Vec<_> = order.trades.iter().map(|trade| !trade.replaced).collect();
    assert_eq!(current, [false, false, false, false, false, true]);
}

#[test]
fn the_tenth_trade_is_the_last_and_stays_payable() {
    let mut order = order();
    for expected in (1..=10).chain([10, 10]) {
        assert_eq!(go(&mut order, Wap, NOON), Some(expected));
        order.restart(&mut Effects::default());
    }
    assert_eq!(go(&mut order, Page, NOON), Some(10));
    assert_eq!((order.trades.len(), order.trades[9].product), (10, Some(Wap)));
    assert_eq!(go(&mut order, App, NOON), None);
}

#[test]
fn a_trade_keeps_its_first_address_and_has_one_named_buyer() {
    let mut order = order();
    let mut choose = |ip: &str, id: &str| {
        let buyer =
            Buyer { ip: ip.parse().ok(), id: Some(BuyerId::OpenId(id.into())), code_digest: None };
        let trade =
            order.choose_trade(Jsapi, &payee(), &buyer, NOON, &mut Effects::default()).unwrap();
        (trade.position(), trade.buyer.ip.map(|ip| ip.to_string()).unwrap_or_default())
    };
    assert_eq!([choose("", "a"), choose("192.0.2.1", "a")], [(1, "".into()), (1, "".into())]);
    assert_eq!(
        [choose("192.0.2.2", "b"), choose("192.0.2.3", "b")].map(|(_, ip)| ip),
        ["192.0.2.2"; 2]
    );
    assert_eq!(choose("", "a").0, 3);
}

#[test]
fn a_replaced_trade_is_closed_and_that_does_not_close_the_order() {
    let (mut order, mut effects) = (order(), Effects::default());
    go(&mut order, Wap, NOON);
    order.restart(&mut effects);
    assert_eq!(effects.jobs, [Job::watch(&order, "A-1")]);
    assert!(order.should_close(&order.trades[0]));

    order.observe_facts(&seen("T1", Closed), &mut effects).unwrap();

    assert_eq!((order.status(), effects.events.len()), (Status::Pending, 0));
    assert_eq!(go(&mut order, Wap, NOON), Some(2));
}

#[test]
fn paying_a_replaced_trade_has_its_successor_closed() {
    let (mut order, mut effects) = (order(), Effects::default());
    for product in [Wap, Page] {
        go(&mut order, product, NOON);
    }

    order.observe_facts(&seen("T1", Success), &mut effects).unwrap();

    assert_eq!(effects.jobs, [Job::watch(&order, &order.trades[1].number)]);
    assert!(order.should_close(&order.trades[1]));
    assert_eq!(go(&mut order, Page, NOON), None);
}

#[test]
fn an_order_expires_only_when_every_trade_has_been_asked_about() {
    let mut order = order();
    for product in [Wap, Page] {
        go(&mut order, product, NOON);
    }
    for (index, status) in [(1, Status::Pending), (0, Status::Closed)] {
        order.expire_trade(&order.trades[index].number.clone(), &mut Effects::default());
        assert_eq!(order.status(), status);
    }
}
