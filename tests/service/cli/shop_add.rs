//! `daozhang shop add`

use std::os::unix::fs::PermissionsExt;

use crate::support::epay::*;
use crate::support::*;

async fn add(shop: &Shop, arguments: &[&str]) -> (i32, String) {
    output(&mut shop.command(&[&["shop", "add"], arguments].concat(), &[])).await
}

/// The last word of the line that has this label.
fn printed<'a>(output: &'a str, label: &str) -> &'a str {
    output.lines().find(|line| line.contains(label)).unwrap().rsplit(' ').next().unwrap()
}

#[tokio::test]
async fn what_it_prints_is_all_that_a_shop_needs() {
    let mut install = Shop::start().await;
    install.edit_config("listen", "# 我的备注\nlisten");
    let before = std::fs::read_to_string(install.config_file()).unwrap();

    let (code, blog) =
        add(&install, &["Blog", "--epay", "http://127.0.0.1:3000/", "--name", "我的 \"博客\""])
            .await;
    let (_, cards) = add(&install, &["cards", "--epay", "a.example,b.example"]).await;
    let (_, app) = add(&install, &["app", "--account", "openapi"]).await;

    assert_eq!((code, printed(&blog, " pid "), printed(&cards, " pid ")), (0, "1001", "1002"));
    assert_eq!(printed(&blog, " address "), format!("{}/", install.url));
    assert!(std::fs::read_to_string(install.config_file()).unwrap().starts_with(&before));
    install.works_with(&[]).await;
    let api_key = app.lines().find(|line| line.starts_with("  ")).unwrap().trim();
    let order = json!({ "out_trade_no": "1", "subject": "茶", "amount": "1" });
    let order = install.call_as(api_key, "POST", "/v1/orders", order).await.expect(201).json();
    assert_eq!([&order["shop"], &order["account"]], ["app", "openapi"]);

    let (key, blog) =
        (printed(&blog, " key  "), Blog { install, site: Receiver::start(success()).await });
    let page = blog
        .send("GET", "/submit.php", &sign(blog.fields(&[("out_trade_no", "1")]), key))
        .await
        .redirect();
    assert!(send(client().get(&page)).await.text.contains("我的 &#34;博客&#34;"));
    let order =
        Order { number: "blog_1".into(), pay_url: format!("{page}/go"), ..Order::from(&order) };
    blog.alipay.pay(&order).await;
    let callback = query_of(&blog.site.at_least(1).await[0].line);
    assert_eq!(sign(callback.clone(), key), callback);
}

#[tokio::test]
async fn an_installation_that_is_kept_apart_by_a_prefix_stays_so() {
    let install = Shop::start().await;
    add(&install, &["early"]).await;
    install.edit_config("listen", "number_prefix = 'staging_'\nlisten");
    add(&install, &["blog"]).await;
    assert_eq!(add(&install, &[&"a".repeat(31)]).await.0, 0);

    let config = std::fs::read_to_string(install.config_file()).unwrap();
    assert!(config.contains("\nnumber_prefix = \"staging_blog_\""), "{config}");
    let findings = output(&mut install.command(&["check"], &[])).await.1;
    let notes = Vec::from_iter(findings.lines().filter(|line| line.contains("number_prefix")));
    assert!(notes.len() == 1 && notes[0].contains("shops.early.number_prefix"), "{findings}");
}

#[tokio::test]
async fn the_file_stays_as_it_was_saved_and_a_refusal_leaves_it_alone() {
    let shop = Shop::start().await;
    let file = shop.config_file();
    let clean = format!("# 备注\n{}# no line end", std::fs::read_to_string(&file).unwrap());
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();

    for (saved, encoding) in [
        (windows.into_bytes(), encoding_rs::UTF_8),
        (utf16, encoding_rs::UTF_16LE),
        (encoding_rs::GBK.encode(&clean).0.into_owned(), encoding_rs::GBK),
    ] {
        std::fs::write(&file, &saved).unwrap();
        assert_eq!(
            add(&shop, &["blog", "--epay", "blog.example.com", "--name", "博客"]).await.0,
            0
        );
        let after = std::fs::read(&file).unwrap();
        assert!(after.starts_with(&saved) && encoding.decode(&after).0.contains("name = \"博客\""));

        for (arguments, words) in [
            (&["BLOG"][..], "there is a shop blog already"),
            (&["default"], "Choose another name"),
            (&["a.b"], "must be named with"),
            (&["other", "--epay", "*.example.com"], "--epay must be a host"),
            (&["other", "--account", "nowhere"], "shops.other.accounts lists nowhere"),
        ] {
            let (code, printed) = add(&shop, arguments).await;
            assert!(code == 2 && printed.contains(words), "{printed}");
        }
        assert_eq!(std::fs::read(&file).unwrap(), after);
    }
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
