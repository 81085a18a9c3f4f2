//! The way to the database: URLs as psql takes them, TLS and PgBouncer.

use futures_util::future::join_all;
use sqlx::postgres::PgConnectOptions;

use crate::support::*;

#[tokio::test]
async fn a_url_that_psql_takes_works_or_is_named_with_a_remedy() {
    let mut shop = Shop::start().await;
    for (url, words) in [
        ("postgres://me:hunter2@127.0.0.1:9,127.0.0.1:19/x", "several hosts"),
        ("postgres://127.0.0.1,127.0.0.2:9/x", "several hosts"),
        ("postgres:///x?host=127.0.0.1,127.0.0.2&port=9", "several hosts"),
        ("postgres://me:hunter2#@127.0.0.1:9/x", "%23"),
        ("postgres://127.0.0.1:9/x?sslmode=disable&channel_binding=require", "needs TLS"),
        ("postgres://127.0.0.1:9/x?sslmode=verify-ca&sslrootcert=/nowhere", "does not exist"),
    ] {
        shop.refuses(&[("database_url", url)], &["database_url", words]).await;
    }

    let options: PgConnectOptions = shop.db.url.parse().unwrap();
    let (name, folder) = (options.get_database().unwrap(), options.get_socket().unwrap().display());
    let extras = "target_session_attrs=read-write&sslpassword=hunter2";
    let url = format!("postgresql://daozhang@:5432/{name}?password=a@b,c&host={folder}&{extras}");
    shop.works_with(&[("database_url", &url)]).await;
    let log = shop.service.log();
    assert!(log.contains("sslpassword in database_url is ignored") && !log.contains("hunter2"));
}

const CERTIFICATES: &str = "
    authority() { openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=$1 -keyout $1.key -out $1.crt; }
    authority ca; authority other
    openssl req -newkey rsa:2048 -nodes -subj /CN=localhost -keyout server.key -out server.csr
    sign() { openssl x509 -req -in server.csr -CA ca.crt -CAkey ca.key \"$@\"; }
    echo subjectAltName=IP:127.0.0.1 > names
    sign -extfile names -out v3.crt
    sign -out v1.crt
    openssl x509 -in v1.crt -text | grep -q 'Version: 1' ||
        openssl req -x509v1 -in server.csr -CA ca.crt -CAkey ca.key -out v1.crt
    openssl req -x509 -key server.key -subj /CN=localhost -out self.crt";

#[tokio::test]
#[ignore = "needs openssl"]
async fn a_server_is_verified_wherever_psql_would_verify_it() {
    let (mut shop, server) = (Shop::start().await, Server::start("").await);
    let url = |query: &str| {
        let query = query.replace("cert=/", &format!("cert={}", server.home.path("")));
        format!("postgres://daozhang@127.0.0.1:{}/postgres?{query}", server.port)
    };
    shop.refuses(&[("database_url", &url("channel_binding=require"))], &["channel_binding", "TLS"])
        .await;
    server.home.shell(CERTIFICATES).await;
    server.set("ssl_key_file", "../server.key").await;

    // The certificate, the URL, whether psql connects, and our remedy if we do not.
    for (certificate, query, psql_connects, remedy) in [
        ("v3", "sslmode=require", true, None),
        ("v3", "ssl=true&sslrootcert=/other.crt", false, Some("Set sslrootcert")),
        ("v3", "sslmode=require&sslrootcert=/ca.crt", true, None),
        ("v3", "sslmode=require&sslrootcert=/missing.crt", true, None),
        ("v3", "sslmode=verify-full&sslrootcert=/ca.crt", true, None),
        ("v3", "sslmode=require&sslrootcert=/other.crt", false, Some("Set sslrootcert")),
        ("v3", "sslmode=verify-full&sslrootcert=system", false, Some("Set sslrootcert")),
        ("v3", "sslmode=require&channel_binding=require", false, Some("channel_binding")),
        // psql also wants a password here, to bind the channel with.
        ("v3", "sslrootcert=/ca.crt&channel_binding=require", false, None),
        ("v1", "", true, Some("version 1 certificate")),
        ("self", "sslmode=require&sslrootcert=/self.crt", true, Some("CA:FALSE")),
    ] {
        server.set("ssl_cert_file", &format!("../{certificate}.crt")).await;
        server.set("ssl", "on").await;
        let url = url(query);

        let by_psql = output(shop.db.program("psql").args([&url, "-c", "select"])).await;
        assert_eq!(by_psql.0 == 0, psql_connects, "{query}: {}", by_psql.1);
        match remedy {
            Some(remedy) => shop.refuses(&[("database_url", &url)], &[remedy]).await,
            None => drop(shop.works_with(&[("database_url", &url)]).await),
        }
    }
}

/// PgBouncer with its stock settings but for these, and the URL through it.
async fn pgbouncer(server: &Server, settings: &str) -> (Process, String) {
    let (port, home) = (free_port(), &server.home);
    let config = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=daozhang\n[pgbouncer]\n\
         listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{settings}",
        server.port
    );
    std::fs::write(home.path("pgbouncer.ini"), config).unwrap();
    let process = Process::spawn(home.command("pgbouncer").arg("pgbouncer.ini"));
    until("PgBouncer listens", async || process.log().contains("process up")).await;
    (process, format!("postgres://daozhang@127.0.0.1:{port}/postgres"))
}

#[tokio::test]
#[ignore = "needs pgbouncer"]
async fn stock_pgbouncer_works_and_its_other_modes_are_named() {
    let (mut shop, server) = (Shop::start().await, Server::start("").await);
    for settings in [
        "pool_mode = transaction",
        "pool_mode = transaction\nserver_round_robin = 1\nmin_pool_size = 2",
        "pool_mode = statement",
    ] {
        let (_pgbouncer, url) = pgbouncer(&server, settings).await;
        shop.refuses(&[("database_url", &url)], &["transaction", "pool_mode = session"]).await;
    }

    let (small, url) = pgbouncer(&server, "default_pool_size = 10").await;
    let stopped = [("database_url", url.as_str()), ("listen", &free_port().to_string())];
    let (code, printed) = output(&mut shop.command(&["check"], &stopped)).await;
    assert!(code == 1 && printed.contains("pooler allows 10"), "{printed}");
    drop(small);

    let (_pgbouncer, url) = pgbouncer(&server, "").await;
    shop.edit_config("database_connections = 8", "");
    shop.works_with(&[("database_url", &url), ("database_schema", "pay")]).await;

    let pay = async |_| {
        let order = shop.order("1").await;
        shop.tell(&order, &[]).await.expect(200);
        shop.status(&order).await
    };
    assert_eq!(join_all((0..100).map(pay)).await, ["paid"; 100]);
    let (code, printed) = output(&mut shop.command(&["check"], &[])).await;
    assert_eq!(code, 0, "{printed}");
}
