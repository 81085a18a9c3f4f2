//! The private PostgreSQL, by way of the demo.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use sha2::{Digest, Sha256};

use crate::support::*;

async fn buy(url: &str) -> String {
    send(client().post(url).form(&[("item", "sample")])).await.redirect()
}

fn server_pid(data_dir: &Path) -> Option<Pid> {
    let file = fs::read_to_string(data_dir.join("postgres/data/postmaster.pid")).ok()?;
    Some(Pid::from_raw(file.lines().next()?.parse().ok()?))
}

async fn stop(mut process: Process, data_dir: &Path) {
    process.terminate();
    assert!(process.wait().await.success());
    assert_eq!(server_pid(data_dir), None);
}

#[tokio::test]
async fn it_is_private_survives_kill_9_and_stops_cleanly() {
    let folder =
        tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o700)).tempdir().unwrap();
    let data_dir =
        folder.path().join("a folder, with 中文 and a name too long for a socket ".repeat(2));
    let (mut command, url) = demo(&data_dir);
    let mut process = Process::serving(&mut command, &url).await;
    let page = buy(&url).await;
    let is_there = async || send(client().get(&page)).await.status == 200;
    assert_eq!(
        fs::metadata(data_dir.join("postgres")).unwrap().permissions().mode() & 0o777,
        0o700
    );
    let pid_file = fs::read_to_string(data_dir.join("postgres/data/postmaster.pid")).unwrap();
    assert_eq!(pid_file.lines().nth(5), Some(""), "it listens on TCP");

    for (kill_service, kill_server) in [(true, false), (true, true), (false, true)] {
        let server = server_pid(&data_dir).unwrap();
        if kill_service {
            process.kill();
        }
        if kill_server {
            kill(server, Signal::SIGKILL).unwrap();
            if !kill_service {
                until("it is restarted", async || {
                    server_pid(&data_dir).is_some_and(|pid| pid != server)
                })
                .await;
            }
        }
        if kill_service {
            process = Process::serving(&mut command, &url).await;
        }
        until("the order is back", is_there).await;
    }

    let config = data_dir.join("demo.toml");
    assert_eq!(output(daozhang(&["migrate", "--config"]).arg(config)).await.0, 0);
    assert!(is_there().await);
    stop(process, &data_dir).await;
}

#[tokio::test]
async fn it_runs_for_an_ordinary_user() {
    let (folder, db) = (tempfile::tempdir().unwrap(), Database::create().await);
    let (binary, data_dir) = (folder.path().join("daozhang"), folder.path().join("data"));
    // Copied by another process: a file that this one had open for writing could not be run.
    output(Command::new("cp").arg(env!("CARGO_BIN_EXE_daozhang")).arg(&binary)).await;
    let (usual, url) = demo(&data_dir);
    let mut command = Command::new(binary);
    command.args(usual.get_args()).env_clear().current_dir("/");
    command.env(
        "DAOZHANG_POSTGRES_SEARCH_PATH",
        Path::new(db.program("initdb").get_program()).parent().unwrap(),
    );
    command.env("DAOZHANG_POSTGRES_MIRROR", "http://127.0.0.1:9");
    if geteuid().is_root() {
        std::os::unix::fs::chown(&folder, Some(65_534), Some(65_534)).unwrap();
        command.uid(65_534).gid(65_534);
    }

    let process = Process::serving(&mut command, &url).await;

    send(client().get(buy(&url).await)).await.expect(200);
    stop(process, &data_dir).await;
}

/// Serves an archive laid out like the real ones, whose programs are these scripts. Gives the
/// mirror's URL, and the requests that it has had.
async fn mirror_of(
    folder: &Path,
    script: impl Fn(&str) -> String,
) -> (String, Arc<Mutex<Vec<String>>>) {
    fs::set_permissions(folder, PermissionsExt::from_mode(0o755)).unwrap();
    let bin = folder.join("postgresql/bin");
    fs::create_dir_all(&bin).unwrap();
    for name in ["initdb", "postgres"] {
        fs::write(bin.join(name), format!("#!/bin/sh\n{}\n", script(name))).unwrap();
        fs::set_permissions(bin.join(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let strays = ["README", "LICENSE", ".DS_Store", "._postgresql"];
    strays.iter().for_each(|name| fs::write(folder.join(name), "").unwrap());
    output(
        Command::new("tar").args(["czf", "archive", "postgresql"]).args(strays).current_dir(folder),
    )
    .await;
    let archive = fs::read(folder.join("archive")).unwrap();

    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&requests);
    let serve = async move |uri: axum::http::Uri| {
        seen.lock().unwrap().push(uri.to_string());
        match (uri.path().starts_with("/damaged"), uri.path().ends_with(".sha256")) {
            (_, true) => hex::encode(Sha256::digest(&archive)).into_bytes(),
            (true, _) => archive[1..].to_vec(),
            _ => archive.clone(),
        }
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mirror = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(serve)).into_future());
    (mirror, requests)
}

#[tokio::test]
async fn fetched_programs_that_do_not_run_are_explained_and_not_fetched_again() {
    let folder = tempfile::tempdir().unwrap();
    let complaint = "error while loading shared libraries: liblz4.so.1: cannot open";
    let script = |name: &str| match name {
        "postgres" => format!("echo '{complaint}' >&2; exit 127"),
        _ => "echo 'initdb (PostgreSQL) 17.10'".to_owned(),
    };
    let (mirror, requests) = mirror_of(folder.path(), script).await;
    let (mut command, _) = demo(&folder.path().join("data"));
    command.env("DAOZHANG_POSTGRES_SEARCH_PATH", folder.path());
    command.env("XDG_CACHE_HOME", folder.path()).env("DAOZHANG_POSTGRES_MIRROR", mirror);

    for _ in 0..2 {
        let (code, printed) = output(&mut command).await;
        assert!(code == 2 && printed.contains(complaint), "{printed}");
        assert!(
            printed.contains("apt install liblz4-1`") && printed.contains("apt install postgresql"),
            "{printed}"
        );
    }

    assert_eq!(requests.lock().unwrap().len(), 2);
}

#[tokio::test]
async fn missing_programs_are_fetched_once_and_a_failure_names_the_install_command() {
    let (folder, db) = (tempfile::tempdir().unwrap(), Database::create().await);
    let hand_over = |name: &str| format!("exec {:?} \"$@\"", db.program(name).get_program());
    let (mirror, requests) = mirror_of(folder.path(), hand_over).await;
    let data_dir = folder.path().join("data");
    let (mut command, url) = demo(&data_dir);
    command
        .env("DAOZHANG_POSTGRES_SEARCH_PATH", folder.path())
        .env("XDG_CACHE_HOME", folder.path());

    let (code, printed) =
        output(command.env("DAOZHANG_POSTGRES_MIRROR", format!("{mirror}/damaged"))).await;
    assert!(
        code == 2 && printed.contains("apt install postgresql") && printed.contains("checksum"),
        "{printed}"
    );

    // The dead proxy would stop a request that was made after all.
    let (code, printed) = output(
        command
            .env("DAOZHANG_POSTGRES_MIRROR", "http://mirror.invalid")
            .env("HTTP_PROXY", "http://127.0.0.1:9"),
    )
    .await;
    assert!(code == 2 && printed.contains("must start with https://"), "{printed}");
    command.env_remove("HTTP_PROXY");

    requests.lock().unwrap().clear();
    for is_first in [true, false] {
        let process =
            Process::serving(command.env("DAOZHANG_POSTGRES_MIRROR", &mirror), &url).await;
        buy(&url).await;
        assert_eq!(process.log().contains("100%"), is_first);
        stop(process, &data_dir).await;
    }
    assert_eq!(requests.lock().unwrap().len(), 2);
}
