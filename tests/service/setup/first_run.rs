//! From `serve` with no config to the first owner.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::support::*;

fn without_domain<'a>(run: &'a FirstRun, database_url: &'a str) -> [(&'a str, &'a str); 3] {
    [("front", "none"), ("ip_address", &run.url), ("database_url", database_url)]
}

#[tokio::test]
async fn nothing_is_read_or_set_without_the_token_and_nothing_with_it_once_there_is_an_owner() {
    let (db, mut run) = (Database::create().await, FirstRun::start(&[]).await);
    let stays_closed = async |run: &FirstRun| {
        let before = run.config();
        for token in ["", "0".repeat(run.token.len()).as_str(), &run.token[1..]] {
            for path in ["/setup", "/setup/address", "/setup/owner"] {
                let page = send(client().get(format!("{}{path}?token={token}", run.url))).await;
                assert!(!page.expect(403).text.contains(&run.token));
            }
            let fields = [("token", token), ("front", "none"), ("ip_address", "203.0.113.7:1")];
            send(client().post(format!("{}/setup", run.url)).form(&fields)).await.expect(403);
        }
        assert_eq!(run.config(), before);
    };

    stays_closed(&run).await;
    assert_eq!(run.config(), None);
    run.choose(&without_domain(&run, &db.url)).await;
    stays_closed(&run).await;

    let spare_link = format!("{}{}", run.url, run.get("/owner").await.redirect());
    run.make_owner().await.get("/settings").await.expect(200);
    let before = run.config();
    assert!(!send(client().get(spare_link)).await.text.contains("new_password"));
    for _ in 0..2 {
        let console = format!("{}/console", run.url);
        assert_eq!(run.get("/owner").await.redirect(), console);
        let moved = run.post(&[("front", "none"), ("ip_address", "203.0.113.7:1")]).await;
        assert!(moved.expect(410).text.contains(&format!("href=\"{console}\"")));
        assert_eq!(run.config(), before);
        run.restart().await;
        assert!(!run.service.log().contains("token="));
    }
    assert!(!Path::new(&run.home.path("setup-link.txt")).exists());
}

#[tokio::test]
async fn the_same_link_goes_on_after_each_restart_and_a_second_tap_does_no_harm() {
    let mut run = FirstRun::start(&[]).await;
    let still_waits = async |run: &mut FirstRun| {
        run.restart().await;
        let (code, printed) = output(&mut run.command(&["login-link"])).await;
        assert!(code == 0 && printed.contains(&run.link()), "{printed}");
        assert!(run.service.log().contains(&run.link()));
        assert_eq!(output(&mut run.command(&["health"])).await, (0, String::new()));
        run.get("").await.expect(200).words()
    };

    assert!(still_waits(&mut run).await.contains("Step 1 of 3"));
    let fields = without_domain(&run, "");
    let taps = tokio::join!(run.post(&fields), run.post(&fields));
    assert_eq!((taps.0.status, taps.1.status, run.post(&fields).await.status), (303, 303, 303));
    let test = still_waits(&mut run).await;
    for words in ["The address works", "the EPay routes", "encrypted"] {
        assert!(test.contains(words), "{test}");
    }

    let home = run.make_owner().await.get("").await.expect(200).words();
    assert!(home.contains("Going live|Address and HTTPS|Not encrypted"), "{home}");
    assert_eq!(Vec::from_iter(run.config().unwrap().keys()), ["listen", "public_url"]);
}

/// Root's processes make the files here, as they do under sudo.
#[tokio::test]
async fn commands_find_the_installation_and_leave_each_file_to_its_folders_owner() {
    fn owners(path: &Path) -> Vec<(u32, String)> {
        let inside = std::fs::read_dir(path).into_iter().flatten().flatten();
        let own = (path.symlink_metadata().unwrap().uid(), path.display().to_string());
        inside.flat_map(|entry| owners(&entry.path())).chain([own]).collect()
    }
    let mut run = FirstRun::start(&[]).await;
    run.choose(&without_domain(&run, "")).await;
    run.make_owner().await;
    run.service.terminate();
    run.service.wait().await;

    for command in [&["login-link"][..], &["migrate"], &["settings", "export"]] {
        let (code, printed) = output(&mut run.command(command)).await;
        assert_eq!(code, 0, "{command:?}: {printed}");
    }

    let mut files = owners(Path::new(&run.home.path("")));
    let (owner, _) = files.pop().unwrap();
    assert!(files.iter().any(|(_, file)| file.ends_with("secret.key")));
    files.retain(|(user, _)| *user != owner);
    assert_eq!(files, []);
}

#[tokio::test]
async fn a_config_that_was_moved_away_is_pointed_out_and_the_setup_keeps_its_data() {
    let mut run = FirstRun::start(&[]).await;
    assert!(!run.get("").await.words().contains("is missing"));
    run.choose(&without_domain(&run, "")).await;
    let owner = run.make_owner().await;
    let (config, elsewhere) = (run.home.path("daozhang.toml"), tempfile::tempdir().unwrap());
    std::fs::copy(&config, elsewhere.path().join("daozhang.toml")).unwrap();
    for (folder, is_copy) in [(elsewhere.path(), true), (Path::new(&run.home.path("")), false)] {
        let (_, printed) = output(run.command(&["health"]).current_dir(folder)).await;
        assert_eq!(printed.contains("not the installed service's"), is_copy, "{printed}");
    }

    std::fs::remove_file(config).unwrap();
    run.restart().await;
    run.token = token_in(&run.service, &run.url);

    assert!(run.get("").await.words().contains("daozhang.toml, is missing"));
    run.post(&without_domain(&run, "")).await.expect(303);
    owner.get("/settings").await.expect(200);
}

#[tokio::test]
async fn a_mistyped_config_starts_no_setup_unless_that_is_asked_for() {
    let (folder, address) = (tempfile::tempdir().unwrap(), format!("127.0.0.1:{}", free_port()));
    let file = folder.path().join("new/shop.toml");
    let mut serve = daozhang(&["serve", "--listen", &address, "--config", file.to_str().unwrap()]);

    let (code, printed) = output(&mut serve).await;
    assert!(code == 2 && printed.contains("shop.toml"), "{printed}");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);

    let service = Process::serving(serve.arg("--setup"), &format!("http://{address}")).await;
    assert!(service.log().contains(&format!("http://{address}/setup?token=")));
}

#[tokio::test]
async fn a_mistake_comes_back_beside_its_field_and_writes_nothing() {
    let run = FirstRun::start(&[]).await;
    let dead = format!("postgres://me:hunter2@127.0.0.1:{}/shop", free_port());
    for (front, field, typed, fault) in [
        ("own", "domain", "203.0.113.7", "holds an IP address"),
        ("own", "domain", "<b>pay", "must be a domain"),
        ("own", "domain", DOMAIN, "must have a registered domain"),
        ("none", "ip_address", "example.com", "must be an IP address"),
    ] {
        let page = run.post(&[("front", front), (field, typed)]).await.expect(422);
        assert!(page.faults().concat().contains(fault), "{typed}: {}", page.words());
        assert_eq!(page.form("name=\"front\"").value(field), typed);
    }
    for (url, fault) in [(dead.as_str(), "refused"), ("mysql://me:hunter2@127.0.0.1/x", "postgres")]
    {
        let page = run.post(&without_domain(&run, url)).await.expect(422);
        assert!(page.faults().concat().contains(fault), "{}", page.words());
        assert!(!(page.text + &run.service.log()).contains("hunter2"));
    }
    assert_eq!(run.config(), None);

    let db = Database::create().await;
    run.choose(&without_domain(&run, &db.url)).await;
    let too_late = run.post(&without_domain(&run, &dead)).await.expect(422).words();
    assert!(too_late.contains("The database has been chosen"), "{too_late}");
    assert_eq!(run.config().unwrap()["database_url"].as_str(), Some(db.url.as_str()));
    assert!(!Path::new(&run.home.path("daozhang-data/postgres")).exists());
}
