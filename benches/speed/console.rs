//! The console's pages, with few orders in the last month and with many.

use crate::Figures;
use crate::load::{self, percentile, request};
use crate::service::Bench;
use crate::support::Console;

const VISITS: usize = 50;

pub async fn measure(benches: &mut [Bench], figures: &mut Figures) {
    for bench in benches {
        bench.restart(&[]).await;
        let cookie = format!("Cookie: {}\r\n", Console::log_in(&bench.shop).await.cookies);
        for (name, path) in [
            ("home page", "/console"),
            ("a month's figures", "/console/figures"),
            ("search by the start of a number", "/console/orders?q=H123"),
            ("search by too short a start", "/console/orders?q=H"),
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
