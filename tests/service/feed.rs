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
