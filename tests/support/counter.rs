//! Links and the till, as buyers and cashiers use them.

use super::*;

/// The settings of a shop that can scan.
pub const CAN_SCAN: (&str, &str) = ("accounts.openapi.products", "wap,barcode");

impl Alipay {
    /// A new code on a buyer's phone.
    pub async fn barcode(&self, scenario: &str) -> String {
        let issued = self.post("codes", json!({ "scenario": scenario })).await.expect(201).json();
        text(&issued["barcode"]).to_owned()
    }
}

impl Shop {
    pub async fn scan(&self, order: &Order, barcode: &str) -> Reply {
        self.start_trade(order, json!({ "product": "barcode", "barcode": barcode })).await
    }

    /// A new order of 100 yuan, under the number of its scan, whose status is as given.
    pub async fn scanned(&self, scenario: &str, status: &str) -> Order {
        let order = self.order_on("openapi").await;
        let trade =
            self.scan(&order, &self.alipay.barcode(scenario).await).await.expect(201).json();
        assert_eq!(trade["status"], status);
        Order { number: text(&trade["number"]).to_owned(), ..order }
    }

    /// Makes each scan this much older, as if its job had followed it all the while.
    pub async fn age_scans(&self, seconds: u32) {
        // Writing the marker anew keeps it from looking like a restored one.
        self.db
            .run(&format!(
                "update restore_marker set noticed_at = noticed_at - interval '{seconds} s',
                     written_in = split_part(written_in, ':', 1) || ':' || txid_current() % 4294967296"
            ))
            .await;
        self.shift_scans(&["sent_at", "scan,first_cancel_at", "scan,last_cancel_at"], seconds)
            .await;
    }

    /// As if no instance had run for this long.
    pub async fn sit_out(&mut self, seconds: u32) {
        self.service.kill();
        self.shift_scans(&["scan,followed_at"], seconds).await;
        self.age_scans(seconds).await;
        self.db.run("update jobs set lease = null, leased_until = null").await;
        self.restart(&[]).await;
    }

    pub async fn shift_scans(&self, paths: &[&str], seconds: u32) {
        for path in paths {
            let earlier =
                format!("to_jsonb((trade #>> '{{{path}}}')::timestamptz - interval '{seconds} s')");
            self.db
                .run(&format!(
                    "update orders set trades = (
                         select jsonb_agg(coalesce(jsonb_set(trade, '{{{path}}}', {earlier}), trade) order by n)
                         from jsonb_array_elements(trades) with ordinality each (trade, n))"
                ))
                .await;
        }
        self.hurry("kind = 'follow_scan'").await;
    }

    pub async fn scans_end(&self) {
        until("every scan has ended", async || {
            self.hurry("kind = 'follow_scan' and lease is null").await;
            self.db.count("jobs where kind = 'follow_scan'").await == 0
        })
        .await;
    }

    pub async fn link(&self, fields: Value) -> Value {
        let mut body = json!({ "subject": "到店付款", "account": "openapi" });
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        self.post("/v1/links", body).await.expect(201).json()
    }

    /// Sends a link's form from a phone, and gives the order that it leads to.
    pub async fn take_up(&self, link: &Value, fields: &[(&str, &str)]) -> Order {
        let pay_url = send(link_form(link, fields)).await.redirect();
        let id = pay_url.strip_suffix("/go").unwrap().rsplit('/').next().unwrap();
        Order::from(&self.get(&format!("/v1/orders/{id}")).await.expect(200).json())
    }
}

pub fn link_form(link: &Value, fields: &[(&str, &str)]) -> reqwest::RequestBuilder {
    client().post(text(&link["url"])).header("user-agent", PHONE).form(fields)
}
