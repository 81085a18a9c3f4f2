//! The service beside both baselines, from one connection to many.

use crate::baselines::{self, Baselines, SIGNING};
use crate::load::percentile;
use crate::service::Bench;
use crate::whole::Trial;
use crate::{Figures, numbers_in};

const CONNECTIONS: [usize; 7] = [1, 2, 4, 8, 16, 32, 128];
const TEXTBOOK: &str = "textbook/s";
const NOTIFICATIONS: &str = "MD5 notifications/s";
const NOTIFICATION_TIME: &str = "their p50, ms";
const NODE_NOTIFICATIONS: &str = "Node notifications/s";
const WHOLE: &str = "whole payments/s";
const REQUEST_TIME: &str = "a request's p50, ms";
const NODE_WHOLE: &str = "Node whole payments/s";

fn name(connections: usize, measure: &str) -> String {
    format!("sweep, {connections:>3} connections: {measure}")
}

pub async fn measure(bench: &mut Bench, wants: &impl Fn(&str) -> bool, figures: &mut Figures) {
    let alipay = crate::support::Alipay::start().await;
    let mut baselines = None;
    if wants("sweep") {
        figures.add(SIGNING, baselines::bare_signing(&alipay));
        baselines = Some(Baselines::start(&alipay).await);
    }
    for connections in numbers_in("CONNECTIONS", &CONNECTIONS) {
        let mut note = |measure, value| figures.add(name(connections, measure), value);
        // So that each measure takes a few seconds.
        let scale = connections.ilog2() as usize + 2;
        if let Some(baselines) = &mut baselines {
            let replies = baselines.node_notifications(400 * scale, connections, None).await;
            note(NODE_NOTIFICATIONS, replies.rate(200));
            note(NODE_WHOLE, baselines.node_payments(150 * scale, connections).await);
            note(TEXTBOOK, baselines.textbook(connections).await);
        }
        if wants("sweep") || wants("sweep-md5") {
            bench.forget_new_orders().await;
            bench.restart(&[]).await;
            let replies = bench.notify("wap-md5", 3000 * scale, connections).await;
            note(NOTIFICATIONS, replies.rate(200));
            note(NOTIFICATION_TIME, percentile(replies.times(200), 50));
        }
        if wants("sweep") || wants("sweep-whole") {
            let outcome = Trial::new(bench, connections).await.by_api("openapi", 600 * scale).await;
            note(WHOLE, outcome.rate);
            note(REQUEST_TIME, outcome.median);
        }
        bench.shop.service.kill();
    }
}

/// One table for notifications, and one for whole payments.
pub fn print(figures: &Figures) {
    for (ours, time, node) in
        [(NOTIFICATIONS, NOTIFICATION_TIME, NODE_NOTIFICATIONS), (WHOLE, REQUEST_TIME, NODE_WHOLE)]
    {
        println!("\nconnections | {ours} | {time} | {TEXTBOOK} | ratio | {node} | ratio");
        for connections in numbers_in("CONNECTIONS", &CONNECTIONS) {
            let [rate, time, textbook, node] = [ours, time, TEXTBOOK, node]
                .map(|measure| figures.median(&name(connections, measure)).unwrap_or(f64::NAN));
            let (of_textbook, of_node) = (rate / textbook, rate / node);
            println!(
                "{connections:>11} | {rate:.0} | {time:.1} | {textbook:.0} | {of_textbook:.2} | {node:.0} | {of_node:.1}"
            );
        }
    }
}
