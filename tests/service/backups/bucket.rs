//! Copies in an S3-compatible bucket.

use crate::support::*;

async fn with_owner() -> (Shop, Console) {
    let shop = Shop::start().await;
    let owner = shop.owner("boss").await;
    (shop, owner)
}

async fn set_bucket(owner: &Console, endpoint: &str, changes: &[(&str, &str)]) {
    let usual = [
        ("s3.endpoint", endpoint),
        ("s3.bucket", Seaweed::BUCKET),
        ("s3.access_key", Seaweed::ACCESS_KEY),
        ("s3.secret_key", Seaweed::SECRET_KEY),
        ("s3.prefix", "/shop/"),
    ];
    owner.save("/settings/backups", "id=\"bucket\"", &[&usual, changes].concat()).await;
    owner.backups_page().await;
}

async fn test_bucket(owner: &Console) -> Reply {
    owner.submit(&owner.button("/settings/backups", "test").await).await
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn backups_are_copied_to_a_real_bucket_pruned_there_and_restore_from_it() {
    let (mut s3, (mut shop, owner)) = tokio::join!(Seaweed::start(), with_owner());
    owner.set_passphrase().await;
    owner.save("/settings/backups", "id=\"schedule\"", &[("keep", "2")]).await;
    for (change, advice) in [
        (("s3.secret_key", "mistyped"), "Check the secret access key"),
        (("s3.access_key", "mistyped"), "Check the access key ID"),
    ] {
        set_bucket(&owner, &s3.url, &[change]).await;
        assert!(test_bucket(&owner).await.expect(422).words().contains(advice));
        shop.raises("backup_failed", advice).await;
    }

    set_bucket(&owner, &s3.url, &[]).await;
    assert!(owner.follow(test_bucket(&owner).await).await.words().contains("The bucket works"));
    owner.back_up_now().await;
    shop.settle().await;
    assert!(shop.run(0, &["backup"], &[]).await.contains("copied to the bucket"));

    let here = Vec::from_iter(
        shop.backups().iter().map(|it| format!("shop/{}", it.rsplit('/').next().unwrap())),
    );
    assert_eq!((s3.keys().await, here.len()), (here.clone(), 2));
    assert!(owner.get("").await.words().contains("A copy off this server|In the bucket"));
    assert_eq!(shop.anomalies().await, [""; 0]);
    let file = shop.alipay.path("from-the-bucket");
    std::fs::write(&file, s3.get(&here[1]).await).unwrap();

    s3.stop();
    owner.back_up_now().await;
    shop.raises("backup_failed", "cannot be reached").await;
    assert!(owner.get("").await.words().contains("Not the latest"));
    assert!(
        !shop.service.log().contains("X-Amz") && !shop.service.log().contains(Seaweed::SECRET_KEY)
    );
    shop.roll_back_to(&file).await;
}

#[tokio::test]
async fn a_server_that_takes_anything_and_keeps_nothing_does_not_count_as_a_copy() {
    let website = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", website.local_addr().unwrap());
    tokio::spawn(
        axum::serve(website, axum::Router::new().fallback(async |_: axum::body::Bytes| "ok"))
            .into_future(),
    );
    let (shop, owner) = with_owner().await;
    owner.set_passphrase().await;

    set_bucket(&owner, &url, &[]).await;

    shop.raises("backup_failed", "differs from what it was sent").await;
    test_bucket(&owner).await.expect(422);
    assert!(owner.get("").await.words().contains("A copy off this server|None"));
}
