//! Changes that are made to copies, against orders that others have changed or hold.

use sqlx::{Connection, PgConnection};

use crate::domain::examples::{self, NOON};
use crate::domain::{
    Message, MessageContent, Observation, Order, Source, Terms, TradeFacts, TradeStatus,
};
use crate::store::private::PrivatePostgres;
use crate::store::{Address, OrderUpdate, Store, Subscriptions};

struct Books {
    store: Store,
    /// Another instance's.
    other: PgConnection,
    _server: (PrivatePostgres, tempfile::TempDir),
}

impl Books {
    /// With a pending order under each number, as it is stored.
    async fn with<const N: usize>(numbers: [&str; N]) -> (Self, [Order; N]) {
        let folder = tempfile::tempdir().unwrap();
        let postgres = PrivatePostgres::start_in(folder.path()).await.unwrap();
        let url = postgres.url("postgres");
        let store = Store::new(Address::new(&url, None).unwrap(), 4, Subscriptions::default());
        store.begin_migration().await.unwrap().run().await.unwrap();
        let orders = numbers.map(|number| {
            let terms = Terms { out_trade_no: number.to_owned(), ..examples::order().terms };
            Order::open("default", "main", terms, "", NOON)
        });
        store.insert_orders(&orders.each_ref()).await.unwrap();
        let stored = store.orders_numbered(&numbers).await.unwrap();
        let orders = orders.map(|new| stored.iter().find(|it| it.id == new.id).unwrap().clone());
        let other = PgConnection::connect(&url).await.unwrap();
        (Self { store, other, _server: (postgres, folder) }, orders)
    }

    async fn run(&mut self, sql: &'static str) {
        sqlx::raw_sql(sql).execute(&mut self.other).await.unwrap();
    }

    /// Each order's status, and what is stored about it.
    async fn rows(&mut self) -> Vec<String> {
        let select = "
            select concat_ws(' ', number, status, (select string_agg(name, ' ' order by name) from (
                select kind, order_id from jobs union all select kind, order_id from steps
                union all select type, order_id from events union all select notify_id, order_id from messages
            ) as about (name, order_id) where order_id = orders.id)) from orders order by number";
        sqlx::query_scalar(select).fetch_all(&mut self.other).await.unwrap()
    }
}

fn payment(number: &str, notify_id: &str) -> Message {
    let seen = examples::seen(&format!("T-{number}"), TradeStatus::Success);
    let facts = TradeFacts { number: number.to_owned(), ..seen };
    Message {
        account: "main".to_owned(),
        source: Source::Notification,
        notify_id: Some(notify_id.to_owned()),
        out_trade_no: Some(number.to_owned()),
        fields: [("notify_id".to_owned(), notify_id.to_owned())].into(),
        content: MessageContent::Trade(Observation::without_proof(facts)),
    }
}

#[tokio::test]
async fn nothing_is_written_about_an_order_that_has_changed_is_busy_or_is_gone() {
    let (mut books, orders) = Books::with(["busy", "changed", "gone", "same"]).await;
    let messages =
        orders.each_ref().map(|it| payment(it.first_number(), &format!("n-{}", it.first_number())));
    let updates = orders.each_ref().map(|order| {
        let mut update = OrderUpdate::new(order.clone());
        let number = order.first_number();
        update.order.record_start(number, None, NOON, &mut update.effects);
        let MessageContent::Trade(seen) = payment(number, "").content else { unreachable!() };
        update.order.observe(&seen, &mut update.effects).unwrap();
        update
    });
    let accepted = Vec::from_iter(messages.iter().zip(orders.iter().map(|it| Some(it.id.clone()))));
    books.run("update orders set buyer_ip = '192.0.2.1' where number = 'changed'").await;
    books.run("delete from orders where number = 'gone'").await;
    books.run("begin; select from orders where number = 'busy' for update").await;

    let mut db = PgConnection::connect_with(&books.store.address.options).await.unwrap();
    let stale = books.store.commit_simple(&mut db, &updates.each_ref(), &accepted).await.unwrap();

    assert_eq!(stale, orders[..3].iter().map(|it| it.id.clone()).collect::<Vec<_>>());
    assert_eq!(
        books.rows().await,
        [
            "busy pending expire",
            "changed pending expire",
            "same paid n-same order.paid sent watch webhook"
        ]
    );
}

#[tokio::test]
async fn of_two_changes_to_one_copy_only_the_first_is_committed() {
    let (mut books, [order]) = Books::with(["A"]).await;
    let mut update = OrderUpdate::new(order);
    update.order.record_start("A", None, NOON, &mut update.effects);

    assert_eq!(books.store.commit_if_unchanged(&[&update, &update]).await.unwrap(), [true, false]);
    assert_eq!(books.store.commit_if_unchanged(&[&update]).await.unwrap(), [false]);

    assert_eq!(books.rows().await, ["A pending expire sent watch"]);
}

#[tokio::test]
async fn a_repeat_an_unknown_order_and_a_used_notify_id_are_left_to_the_locking_way() {
    let (mut books, [first, _]) = Books::with(["A", "B"]).await;
    let [news, unknown, reused] = [payment("A", "n1"), payment("C", "n2"), payment("B", "n1")];

    let applied = books.store.apply_optimistically(&[&news, &news, &unknown]).await.unwrap();
    assert_eq!(applied, [Some(first.id), None, None]);
    for message in [&news, &reused] {
        assert_eq!(books.store.apply_optimistically(&[message]).await.unwrap(), [None]);
    }

    assert_eq!(books.rows().await, ["A paid n1 order.paid webhook", "B pending expire"]);
}
