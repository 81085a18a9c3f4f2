use crate::support::{Home, Process};

/// nginx on a port of loopback, with these lines in its one server.
pub async fn nginx(port: u16, lines: &str) -> (Process, Home) {
    let home = Home::create();
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let config = format!(
        "daemon off; pid pid; events {{}}
         http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {lines} }} }}"
    );
    std::fs::write(home.path("nginx.conf"), config).unwrap();
    let mut nginx = home.command("nginx");
    nginx.args(["-e", "stderr", "-p", &home.path(""), "-c", "nginx.conf"]);
    (Process::serving(&mut nginx, &format!("http://127.0.0.1:{port}")).await, home)
}
