//! A backup, the loss of all that came after it, and the recovery that docs/backups.md describes.

use std::collections::HashMap;

use reqwest::Method;

use crate::chaos::Chaos;
use crate::evidence::Fen;
use crate::shops::yuan;
use crate::support::{Value, json, until};
use crate::{buyer, operator, owner};

const BY_HAND: Fen = Fen(3000);

/// Each order, with a digest of all that is stored about it and the others under its number.
const STATES: &str = "
    select id || ' ' || sum(hashtextextended(concat(
        orders::text,
        array(select id from messages where order_id = orders.id order by 1),
        array(select id from anomalies where order_id = orders.id order by 1),
        array(select refunds::text from refunds where order_id = orders.id order by 1)
    ), 0)) over (partition by shop, out_trade_no) from orders";

impl Chaos {
    /// Business goes on meanwhile. One refund is pending in the backup, and is then given up and made in
    /// Alipay's console.
    pub async fn back_up(&self) {
        let world = &self.world;
        let order = buyer::pay_one(world, "by-hand").await;
        let console = world.console(operator::NAME);
        // The rate limit for its trade keeps it from being sent.
        let limit = format!(
            "insert into budgets values ('refund:{}', now() + interval '1 hour')",
            order.id
        );
        self.cluster.ask(&limit).await;
        let mut refund = Value::Null;
        until("the refund is accepted", async || {
            console.post(&format!("{}/ask", order.page()), &[]).await;
            let request = json!({ "out_request_no": "R1", "amount": yuan(BY_HAND.0 as u32) });
            refund = world.post(&format!("/v1/orders/{}/refunds", order.id), request).await.json();
            refund["status"] == "pending"
        })
        .await;

        self.installation.command(&["backup", &world.alipay.path("backup")]).await;

        let refund = [("refund", refund["id"].as_str().unwrap())];
        console.post(&format!("{}/give-up", order.page()), &refund).await.expect(303);
        let by_hand = json!({ "amount": yuan(BY_HAND.0 as u32), "notify": "lost" });
        world
            .at_alipay(Method::POST, &format!("trades/{}/refund", order.number), by_hand)
            .await
            .expect(200);
        world.evidence.lock().unwrap().repaid_by_hand.insert(order.id.clone(), BY_HAND);
    }

    /// Buyers finish first, since one whose order vanished would have no story left to tell.
    pub async fn restore(&mut self) {
        let world = self.world.clone();
        let pause = world.business.write().await;
        world.finish_errands().await;
        self.installation.kill(0..2);
        let before = self.states().await;
        let failed = self
            .cluster
            .ask("select id from refunds where status = 'failed' or stage <> 'calling'")
            .await;
        self.installation.command(&["restore", "--replace", &world.alipay.path("backup")]).await;
        let after = self.states().await;

        let mut refunds = Vec::new();
        {
            let evidence = &mut *world.evidence.lock().unwrap();
            evidence.feed_before_restore = std::mem::take(&mut evidence.feed);
            for (id, state) in before {
                match after.get(&id) {
                    None => evidence.lost.extend([id]),
                    Some(restored) if *restored == state => {}
                    Some(_) => {
                        let accepted = evidence.accepted_refunds.get(&id).into_iter().flatten();
                        refunds.extend(
                            accepted.map(|(number, fen)| (id.clone(), number.clone(), *fen)),
                        );
                        evidence.rewound.insert(id);
                    }
                }
            }
        }
        self.installation.revive(0..2).await;
        tokio::join!(world.log_in(operator::NAME), world.log_in(owner::NAME));
        // The service would wait until the next morning for today's bill.
        self.installation.reconcile().await;
        self.end_recovery(&failed).await;
        for (id, number, fen) in refunds {
            let request = json!({ "out_request_no": number, "amount": yuan(fen.0 as u32) });
            world.post(&format!("/v1/orders/{id}/refunds"), request).await;
        }
        drop(pause);
    }

    /// The operator knows which refunds they have given up, and approves the others. First the service
    /// gets the time to send one that it should not.
    async fn end_recovery(&self, given_up: &[String]) {
        let paused = "from refunds, recovery where id = any(paused_refunds) and status = 'pending'";
        let unasked = format!("select id {paused} and stage = 'calling' and problem is null");
        until("Alipay is asked about each paused refund", async || {
            self.cluster.ask(&unasked).await.is_empty()
        })
        .await;
        let console = self.world.console(operator::NAME);
        let rows = self.cluster.ask(&format!("select order_id || ' ' || id {paused}")).await;
        let mut approved = Vec::new();
        for (order_id, id) in rows.iter().filter_map(|row| row.split_once(' ')) {
            match given_up.iter().any(|it| it == id) {
                true => drop(
                    console
                        .post(&format!("/orders/{order_id}/give-up"), &[("refund", id)])
                        .await
                        .expect(303),
                ),
                false => approved.push((id, "on")),
            }
        }
        console.post("/recovery", &approved).await.expect(303);
    }

    async fn states(&self) -> HashMap<String, String> {
        let split =
            |line: String| line.split_once(' ').map(|(id, state)| (id.into(), state.into()));
        self.cluster.ask(STATES).await.into_iter().filter_map(split).collect()
    }
}
