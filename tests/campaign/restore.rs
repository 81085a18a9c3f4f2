//! A backup, the loss of all that came after it, and the recovery that docs/database.md describes.

use std::collections::HashMap;

use crate::chaos::Chaos;
use crate::shops::yuan;
use crate::support::{json, output};

/// Each order, with a digest of all that is stored about it and the others under its number.
const STATES: &str = "
    select id || ' ' || sum(hashtextextended(concat(
        orders::text,
        array(select id from messages where order_id = orders.id order by 1),
        array(select id from anomalies where order_id = orders.id order by 1),
        array(select refunds::text from refunds where order_id = orders.id order by 1)
    ), 0)) over (partition by shop, out_trade_no) from orders";

impl Chaos {
    pub async fn back_up(&self) {
        self.run_on_dump("pg_dump", &["--format=custom", "--file"]).await;
    }

    /// Buyers finish first, since one whose order vanished would have no story left to tell.
    pub async fn restore(&mut self) {
        let world = self.world.clone();
        let pause = world.business.write().await;
        world.finish_errands().await;
        self.installation.kill(0..2);
        let before = self.states().await;
        self.cluster.ask("drop schema public cascade").await;
        self.cluster.ask("create schema public").await;
        self.run_on_dump("pg_restore", &["--no-owner", "--single-transaction"]).await;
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
        self.installation.reconcile().await;
        self.installation.revive(0..2).await;
        for (id, number, fen) in refunds {
            let request = json!({ "out_request_no": number, "amount": yuan(fen.0 as u32) });
            world.post(&format!("/v1/orders/{id}/refunds"), request).await;
        }
        drop(pause);
    }

    async fn states(&self) -> HashMap<String, String> {
        let split =
            |line: String| line.split_once(' ').map(|(id, state)| (id.into(), state.into()));
        self.cluster.ask(STATES).await.into_iter().filter_map(split).collect()
    }

    async fn run_on_dump(&self, program: &str, arguments: &[&str]) {
        let mut command = self.cluster.client(program);
        let (code, printed) =
            output(command.args(arguments).arg(self.world.alipay.path("dump"))).await;
        assert_eq!(code, 0, "{printed}");
    }
}
