//! Saving a setting with a hundred stored shops, and how soon another instance has it.

use std::time::Instant;

use crate::Figures;
use crate::load::percentile;
use crate::support::{Process, SECRET, Shop, client, output, send, unique, until};

const SHOPS: usize = 100;
const SAVES: usize = 20;

pub async fn measure(figures: &mut Figures) {
    let mut install = Shop::start().await;
    install.append_config(&String::from_iter((0..SHOPS).map(section)));
    assert_eq!(output(&mut install.command(&["settings", "import"], &[])).await.0, 0);
    install.service.kill();
    let mut serve = install.command(&["serve"], &[]);
    install.service = Process::serving(serve.env_remove("RUST_LOG"), &install.url).await;
    let (_twin, twin_url) = install.twin().await;
    let owner = install.owner("boss").await;

    let (mut saving, mut spreading) = (Vec::new(), Vec::new());
    for shop in 0..SAVES {
        let form = owner.button(&format!("/settings/shops/s{shop}"), "add_key").await;
        let start = Instant::now();
        let key = owner.follow(owner.submit(&form).await).await.copyable("Key 2");
        saving.push(start.elapsed().as_secs_f64() * 1000.0);
        let list = || send(client().get(format!("{twin_url}/v1/orders")).bearer_auth(&key));
        until("the twin takes the key", async || list().await.status == 200).await;
        spreading.push(start.elapsed().as_secs_f64() * 1000.0);
    }
    figures
        .add("settings, 100 shops: a save and the next page, slowest, ms", percentile(saving, 99));
    figures.add(
        "settings, 100 shops: in force on another instance, slowest, ms",
        percentile(spreading, 99),
    );
}

fn section(number: usize) -> String {
    format!(
        "[shops.s{number}]\napi_keys = '{0}{0}'\n\
         webhooks = [{{ url = 'http://127.0.0.1:9/{number}', secret = '{1}' }}]\n\
         epay = {{ pid = {2}, key = '{0}{0}e', hosts = '127.0.0.1' }}\n",
        unique(),
        SECRET,
        1001 + number,
    )
}
