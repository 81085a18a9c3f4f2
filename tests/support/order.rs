//! Orders, as a shop makes and follows them through the API.

use super::*;

#[derive(Clone, Default)]
pub struct Order {
    pub id: String,
    pub number: String,
    pub account: String,
    pub amount: String,
    pub checkout_url: String,
    pub pay_url: String,
}

impl Order {
    /// Its page in the console.
    pub fn page(&self) -> String {
        format!("/orders/{}", self.id)
    }
}

impl From<&Value> for Order {
    fn from(order: &Value) -> Self {
        let field = |name| text(&order[name]).to_owned();
        Self {
            id: field("id"),
            number: field("out_trade_no"),
            account: field("account"),
            amount: field("amount"),
            checkout_url: field("checkout_url"),
            pay_url: field("pay_url"),
        }
    }
}

impl Shop {
    pub async fn order(&self, amount: &str) -> Order {
        self.order_with(json!({ "amount": amount })).await
    }

    pub async fn order_on(&self, account: &str) -> Order {
        self.order_with(json!({ "account": account })).await
    }

    /// An order of 100 yuan, unless `fields` say otherwise.
    pub async fn order_with(&self, fields: Value) -> Order {
        let mut body = json!({ "out_trade_no": unique(), "subject": "西湖龙井", "amount": "100" });
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        Order::from(&self.post("/v1/orders", body).await.expect(201).json())
    }

    pub async fn fetch(&self, order: &Order) -> Value {
        self.get(&format!("/v1/orders/{}", order.id)).await.expect(200).json()
    }

    pub async fn status(&self, order: &Order) -> String {
        text(&self.fetch(order).await["status"]).to_owned()
    }

    pub async fn becomes(&self, order: &Order, status: &str) {
        until(&format!("the order is {status}"), async || self.status(order).await == status).await;
    }

    pub async fn close(&self, order: &Order) -> Reply {
        self.post(&format!("/v1/orders/{}/close", order.id), json!({})).await
    }

    pub async fn paid_order(&self, account: &str) -> Order {
        let order = self.order_on(account).await;
        self.alipay.pay(&order).await;
        order
    }

    pub async fn refund(&self, order: &Order, number: &str, amount: &str) -> Reply {
        let body = json!({ "out_request_no": number, "amount": amount });
        self.post(&format!("/v1/orders/{}/refunds", order.id), body).await
    }

    /// Each refund's status and amount, once the jobs have run.
    pub async fn refunds(&self, order: &Order) -> Vec<String> {
        self.settle().await;
        let refunds = self.list(&format!("/v1/orders/{}/refunds", order.id)).await;
        let describe =
            |refund: &Value| format!("{} {}", text(&refund["status"]), text(&refund["amount"]));
        refunds.as_array().unwrap().iter().map(describe).collect()
    }

    /// Each trade's product and status.
    pub async fn trades(&self, order: &Order) -> Vec<String> {
        let trades = self.list(&format!("/v1/orders/{}/trades", order.id)).await;
        let describe = |trade: &Value| {
            format!("{} {}", trade["product"].as_str().unwrap_or("-"), text(&trade["status"]))
        };
        trades.as_array().unwrap().iter().map(describe).collect()
    }

    /// The order under the number of its latest trade, which is what the sandbox knows it by.
    pub async fn latest_trade(&self, order: &Order) -> Order {
        let trades = self.list(&format!("/v1/orders/{}/trades", order.id)).await;
        Order { number: each(&trades, "number").pop().unwrap(), ..order.clone() }
    }

    pub async fn start_trade(&self, order: &Order, request: Value) -> Reply {
        self.post(&format!("/v1/orders/{}/trades", order.id), request).await
    }

    /// The buyer starts over, and goes to the cashier again.
    pub async fn start_over(&self, order: &Order) -> Order {
        let restart = client().post(format!("{}/restart", order.checkout_url));
        assert_eq!(send(restart).await.redirect(), order.checkout_url);
        self.alipay.visit(order).await;
        self.latest_trade(order).await
    }

    pub async fn events(&self, order: &Order) -> Vec<String> {
        each(&self.list(&format!("/v1/events?order={}", order.id)).await, "type")
    }
}
