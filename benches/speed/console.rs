//! The console's pages, with few orders in the last month and with many.

use std::time::Instant;

use crate::Figures;
use crate::load::{self, percentile, request};
use crate::service::{Bench, peak_memory};
use crate::support::{Console, yesterday};

const VISITS: usize = 50;
/// A search also reads the latest rows of the bills.
const BILLED: &str = "
    insert into bills (account, seller_id, day, is_current) values ('openapi', '', now(), true) on conflict do nothing;
    insert into bill_rows select 1, row_number() over (order by id), amount, 1, false, trade_no, number
    from orders where not exists (select from bill_rows);
    analyze bills, bill_rows";

/// The largest statement that is allowed. The orders must all be of March 2026.
pub async fn statement(bench: &mut Bench, figures: &mut Figures) {
    bench.forget_new_orders().await;
    bench.restart(&[]).await;
    let console = Console::log_in(&bench.shop).await;
    let start = Instant::now();
    let reply = console.request("GET", "/statement.xlsx?month=2026-03").send().await.unwrap();
    assert!(reply.status() == 200 && reply.bytes().await.unwrap().starts_with(b"PK"));
    let name = format!("statement of {} payments", bench.stored);
    figures.add(format!("{name}: seconds"), start.elapsed().as_secs_f64());
    figures.add(format!("{name}: peak memory, MB"), peak_memory(&bench.shop.service).unwrap());
    bench.shop.service.kill();
}

pub async fn measure(benches: &mut [Bench], figures: &mut Figures) {
    let (day, _) = yesterday();
    for bench in benches {
        bench.restart(&[]).await;
        bench.shop.db.run(BILLED).await;
        let cookie = format!("Cookie: {}\r\n", Console::log_in(&bench.shop).await.cookies);
        for (name, path) in [
            ("home page", "/console"),
            ("a month's figures", "/console/figures"),
            ("a day's payments", &format!("/console/orders?by=paid&from={day}&to={day}")),
            ("search by a whole trade number", "/console/orders?q=2026030122000000000000000123"),
            ("search by an unknown trade number", "/console/orders?q=2026030122999999999999999999"),
            ("search by the start of a number", "/console/orders?q=H1234"),
            ("search by a start that all share", "/console/orders?q=h"),
            ("search by last digits", "/console/orders?q=0123"),
            ("search by an amount that all share", "/console/orders?q=1.00"),
            ("search by words that none has", "/console/orders?q=%E6%99%AE%E6%B4%B1+VIP"),
            (
                "search by words in one day",
                &format!("/console/orders?q=VIP&by=paid&from={day}&to={day}"),
            ),
        ] {
            let visits = vec![request("GET", path, &cookie, ""); VISITS];
            let times = load::send(&bench.shop.url, &visits, 1, None).await.times(200);
            assert_eq!(times.len(), VISITS);
            figures
                .add(format!("{} in the month: {name}, ms", bench.stored), percentile(times, 50));
        }
        bench.shop.service.kill();
    }
}
