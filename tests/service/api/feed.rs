//! The event feed.

use crate::support::*;

#[tokio::test]
async fn a_reader_skips_nothing_when_commits_come_out_of_order() {
    let shop = Shop::start().await;
    let (_twin, twin_url) = shop.twin().await;
    let (slow, quick) = (shop.order("1").await, shop.order("1").await);
    // The slow order's event is written first, and its commit then waits for our lock.
    let gate = format!(
        "create function gate() returns trigger language plpgsql as 'begin perform pg_advisory_xact_lock(7); return null; end';
         create constraint trigger gate after insert on events initially deferred
         for each row when (new.order_id = '{}') execute function gate();
         select pg_advisory_lock(7)",
        slow.id
    );
    let gate = shop.db.run(&gate).await;

    let overtake = async {
        let waiting =
            "pg_stat_activity where datname = current_database() and wait_event = 'advisory'";
        until("the first commit waits", async || shop.db.count(waiting).await == 1).await;
        let notify = client().post(format!("{twin_url}/alipay/wap-md5/notify"));
        send(notify.body(shop.message(&quick, &[]))).await.expect(200);
        let seen = shop.list("/v1/events").await;
        drop(gate);
        seen
    };
    let (_, first) = tokio::join!(shop.tell(&slow, &[]), overtake);
    let second = shop.list(&format!("/v1/events?after={}", text(&first[0]["id"]))).await;

    assert_eq!(shop.db.value("select order_id from events order by serial limit 1").await, slow.id);
    assert_eq!(
        (&first[0]["data"]["order"]["id"], &second[0]["data"]["order"]["id"]),
        (&json!(quick.id), &json!(slow.id))
    );
    assert_eq!(shop.list("/v1/events").await, json!([first[0], second[0]]));
}

/// Adds events that no reader has seen. Each one's id and body have its number.
fn history(numbers: std::ops::RangeInclusive<u32>) -> String {
    format!(
        "insert into events (id, order_id, type, body)
         select 'evt_' || n, n, 'order.closed', json_build_object('id', 'evt_' || n)
         from generate_series({}, {}) n",
        numbers.start(),
        numbers.end()
    )
}

async fn read_on(shop: &Shop, mut after: String) -> Vec<String> {
    let mut all = Vec::new();
    loop {
        let page = each(&shop.list(&format!("/v1/events?limit=100&after={after}")).await, "id");
        let Some(last) = page.last() else { return all };
        after = last.clone();
        all.extend(page);
    }
}

#[tokio::test]
async fn a_poll_from_a_recent_event_does_not_rewrite_history_and_others_still_read_all_of_it() {
    let shop = Shop::start().await;
    // A writer in a copy of the database is none of its concern.
    let copy = Database::migrated().await;
    let _writer = copy.run(&format!("begin; {}", history(1..=1))).await;
    let ids = |range: std::ops::RangeInclusive<u32>| {
        range.map(|n| format!("evt_{n}")).collect::<Vec<_>>()
    };
    for last in [10_000, 20_000] {
        shop.db.run(&history(last - 9999..=last)).await;

        assert_eq!(read_on(&shop, format!("evt_{}", last - 2)).await, ids(last - 1..=last));
    }

    assert_eq!(shop.db.count("events where position is not null").await, 4000);
    shop.db.run(&history(20_001..=20_002)).await;
    assert_eq!(read_on(&shop, String::new()).await, ids(1..=20_002));
}

#[tokio::test]
async fn an_event_that_commits_late_is_not_buried_in_a_long_backlog() {
    let shop = Shop::start().await;
    shop.db.run(&history(1..=3000)).await;
    let mut slow = shop.db.run(&format!("begin; {}", history(3001..=3001))).await;
    shop.db.run(&history(3002..=7000)).await;
    assert_eq!(read_on(&shop, "evt_6999".to_owned()).await, ["evt_7000"]);

    sqlx::raw_sql("commit").execute(&mut slow).await.unwrap();

    assert_eq!(read_on(&shop, "evt_7000".to_owned()).await, ["evt_3001"]);
}

#[tokio::test]
async fn the_feed_pages_from_any_event() {
    let shop = Shop::start().await;
    let mut ids = Vec::new();
    for _ in 0..7 {
        let order = shop.order("1").await;
        shop.close(&order).await;
        ids.extend(each(&shop.list(&format!("/v1/events?order={}", order.id)).await, "id"));
    }
    let page = async |query: String| {
        let page = shop.get(&format!("/v1/events?{query}")).await.expect(200).json();
        (each(&page["data"], "id"), page["has_more"] == true)
    };

    assert_eq!(page("limit=1&after=".to_owned()).await, (ids[..1].to_vec(), true));
    assert_eq!(page(format!("limit=2&after={}", ids[3])).await, (ids[4..6].to_vec(), true));
    assert_eq!(page(format!("limit=2&after={}", ids[4])).await, (ids[5..].to_vec(), false));
    assert_eq!(shop.get("/v1/events?after=evt_0").await.expect(422).json()["field"], "after");
}
