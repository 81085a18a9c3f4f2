//! The packages, on a Debian that is booted under systemd. `packaging/trial` prepares it and runs these.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use super::browser::Merchant;
use crate::support::*;

const PLAIN: &str = "http://127.0.0.1:8080";

/// A copy of the prepared root. The packages of two revisions are in its `/root/1` and `/root/2`.
struct Machine {
    nspawn: Process,
    root: PathBuf,
    _folder: tempfile::TempDir,
}

impl Machine {
    async fn boot_new() -> Self {
        let prepared = std::env::var("TRIAL_ROOT").expect("packaging/trial sets TRIAL_ROOT");
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().join("root");
        assert!(Command::new("cp").args(["-a", &prepared]).arg(&root).status().unwrap().success());
        let machine = Self { nspawn: Self::spawn(&root), root, _folder: folder };
        machine.wait_for_systemd().await;
        machine
    }

    fn spawn(root: &std::path::Path) -> Process {
        let mut nspawn = Command::new("systemd-nspawn");
        nspawn.args(["--boot", "--register=no", "--keep-unit", "--console=passive"]);
        Process::spawn(nspawn.args(["--resolv-conf=off", "--link-journal=no", "-D"]).arg(root))
    }

    async fn wait_for_systemd(&self) {
        let state = "systemctl is-system-running | grep -Ex 'running|degraded'";
        until("systemd has booted", async || self.try_run(state).await.is_ok()).await;
    }

    async fn power_off(&mut self) {
        self.nspawn.terminate();
        self.nspawn.wait().await;
    }

    async fn reboot(&mut self) {
        self.power_off().await;
        self.nspawn = Self::spawn(&self.root);
        self.wait_for_systemd().await;
    }

    async fn try_run(&self, script: &str) -> Result<String, String> {
        let id = self.nspawn.id();
        let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap();
        let is_init = |child: &&str| {
            std::fs::read_to_string(format!("/proc/{child}/comm")).is_ok_and(|it| it == "systemd\n")
        };
        let init = children.split_whitespace().find(is_init).ok_or("it has not booted")?;
        let mut shell = tokio::process::Command::new("nsenter");
        shell.args([
            "--all",
            "--target",
            init,
            "sh",
            "-ec",
            &format!("exec 2>&1; cd /root; {script}"),
        ]);
        shell.env_clear().env("PATH", "/usr/local/bin:/usr/sbin:/usr/bin");
        let done = shell.env("DEBIAN_FRONTEND", "noninteractive").output().await.unwrap();
        let printed = String::from_utf8_lossy(&done.stdout).trim().to_owned();
        if done.status.success() { Ok(printed) } else { Err(printed) }
    }

    /// As root.
    async fn run(&self, script: &str) -> String {
        match self.try_run(script).await {
            Ok(printed) => printed,
            Err(printed) => {
                let log = self.try_run("journalctl -u daozhang -n 20").await;
                panic!("{script}\n{printed}\n{}", log.unwrap_or_default())
            }
        }
    }

    async fn service_id(&self) -> String {
        self.run("systemctl show --value -p MainPID daozhang").await
    }

    async fn is_ready(&self) {
        until("the service is ready", async || self.try_run("daozhang health").await.is_ok()).await;
    }
}

impl Drop for Machine {
    /// Before its folder is deleted.
    fn drop(&mut self) {
        if !self.nspawn.has_ended() {
            self.nspawn.terminate();
        }
        while !self.nspawn.has_ended() {
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    }
}

fn link_in(printed: &str) -> &str {
    let link = printed.split_whitespace().find(|word| word.contains("/setup?token="));
    link.unwrap_or_else(|| panic!("no link: {printed}"))
}

#[tokio::test]
#[ignore = "run by packaging/trial"]
async fn the_deb_goes_from_an_empty_server_to_a_payment_through_a_reboot_and_an_upgrade() {
    let (merchant, mut machine) = (Merchant::start(80).await, Machine::boot_new().await);
    let trusted = machine.root.join("usr/local/share/ca-certificates/pebble.crt");
    std::fs::create_dir_all(trusted.parent().unwrap()).unwrap();
    std::fs::write(trusted, merchant.pebble.roots()).unwrap();
    let takings = async |yuan: &str| {
        merchant.open_home(DOMAIN).await;
        merchant.phone.reads(yuan).await;
    };

    let began = Instant::now();
    let printed = machine.run("apt install -y ./1/daozhang_*.deb").await;
    let installed = began.elapsed();
    merchant.set_up(link_in(&printed), DOMAIN, None).await;
    println!("Installed after {installed:.0?}, and paid after {:.0?}.", began.elapsed());
    println!("{}", machine.run("systemd-analyze security daozhang | tail -1").await);

    machine.reboot().await;
    machine.is_ready().await;
    merchant.pay_one_fen(DOMAIN).await;
    takings("¥0.02").await;

    let before = machine.service_id().await;
    machine.run("systemctl reload daozhang; daozhang check --online").await;
    assert_eq!(machine.service_id().await, before);
    assert!(machine.run("apt install -y ./2/daozhang_*.deb").await.contains("到账已经升级"));
    assert_ne!(machine.service_id().await, before);
    merchant.pay_one_fen(DOMAIN).await;

    // Root's commands start the database themselves while the service is stopped.
    machine.run("systemctl stop daozhang; daozhang check; daozhang login-link").await;
    assert_eq!(machine.run("find /var/lib/daozhang ! -user daozhang").await, "");
    machine.run("apt reinstall -y ./2/daozhang_*.deb; ! systemctl is-active daozhang").await;

    let as_nobody = machine.try_run("runuser -u nobody daozhang check").await;
    assert!(as_nobody.is_err_and(|printed| printed.contains("with sudo")));

    // As a copy from another server leaves them.
    machine.run("chown -R root: /var/lib/daozhang/*; systemctl start daozhang").await;
    machine.is_ready().await;

    machine.run("apt purge -y --autoremove daozhang").await;
    assert!(client().get(PLAIN).send().await.is_err());
    assert!(machine.run("apt install -y ./2/daozhang_*.deb").await.contains("原有的数据"));
    takings("¥0.03").await;

    // The server is lost, and only a backup that the hardened service has taken is left.
    merchant.phone.open(&format!("https://{DOMAIN}/console/settings/backups")).await;
    merchant.phone.tap("[value=back_up] ~ button").await;
    merchant.phone.reads("做过恢复演练").await;
    machine.run("cp $(ls /var/lib/daozhang/daozhang-data/backups/* | tail -1) backup").await;
    machine.run("apt purge -y daozhang; rm -r /var/lib/daozhang").await;
    merchant.phone.open(link_in(&machine.run("apt install -y ./2/daozhang_*.deb").await)).await;
    merchant.phone.tap("#restore").await;
    let backup = machine.root.join("root/backup").display().to_string();
    merchant.phone.shows("[name=file]").await.send_keys(&backup).await.unwrap();
    merchant.phone.tap("[type=checkbox]").await;
    merchant.phone.tap("button.button").await;
    merchant.phone.shows("#restored").await;
    machine
        .run("systemctl stop daozhang; daozhang restore --replace backup; systemctl start daozhang")
        .await;
    machine.is_ready().await;
    merchant.phone.open(&format!("https://{DOMAIN}/console")).await;
    merchant.phone.fill("[name=name]", "老板").await;
    merchant.phone.fill("[name=password]", PASSWORD).await;
    merchant.phone.tap("button.button").await;
    merchant.phone.shows("#recovering").await;
    merchant.pay_one_fen(DOMAIN).await;
    takings("¥0.04").await;
    assert_eq!(merchant.pebble.orders(), 1);
}

#[tokio::test]
#[ignore = "run by packaging/trial"]
async fn the_tarball_and_the_rpm_install_upgrade_and_leave_as_the_deb_does() {
    let machine = Machine::boot_new().await;
    // Debian's rpm knows nothing of what apt has installed.
    let rpm = |revision| format!("rpm -U --nodeps --force-debian {revision}/*.rpm");
    let tarball = |revision| format!("cd {revision}; tar -xf *.tar.gz; daozhang-*/install");
    machine.run("cd 1; sha256sum --check SHA256SUMS").await;
    let mut links = Vec::new();

    for (install, upgrade, remove) in [
        (tarball(1), tarball(2), "2/daozhang-*/install --remove"),
        (rpm(1), rpm(2), "rpm -e daozhang"),
    ] {
        links.push(link_in(&machine.run(&install).await).to_owned());
        let before = machine.service_id().await;
        assert!(machine.run(&upgrade).await.contains("到账已经升级"));
        assert_ne!(machine.service_id().await, before);
        send(client().get(&links[0])).await.expect(200);

        machine.run(&format!("{remove}; test ! -e /usr/bin/daozhang")).await;
        assert!(client().get(PLAIN).send().await.is_err());
    }
    assert_eq!(links[0], links[1]);
}

/// `/root/released` is the binary of format 2, and the unit is the one in that release's manual.
#[tokio::test]
#[ignore = "run by packaging/trial"]
async fn the_deb_adopts_an_installation_that_was_made_by_hand() {
    let (alipay, mut machine) = (Alipay::start().await, Machine::boot_new().await);
    let config = format!(
        "public_url = '{PLAIN}'\napi_keys = ['{API_KEY}']\n[accounts.main]\nprotocol = 'openapi'\n\
         app_id = '2021000000000001'\nseller_id = '2088000000000001'\ngateway_url = '{}/gateway.do'\n\
         private_key_file = 'app.key'\nalipay_public_key_file = 'alipay.pub'\n",
        alipay.url
    );
    let unit = "[Service]\nUser=daozhang\nRestart=always\nKillMode=mixed\nNoNewPrivileges=yes\n\
                ExecStart=/usr/local/bin/daozhang serve --config /etc/daozhang/daozhang.toml\n\
                [Install]\nWantedBy=multi-user.target\n";
    for (file, content) in [
        ("root/daozhang.toml", config),
        ("root/app.key", alipay.read("app.key")),
        ("root/alipay.pub", alipay.read("alipay.pub")),
        ("etc/systemd/system/daozhang.service", unit.to_owned()),
    ] {
        std::fs::write(machine.root.join(file), content).unwrap();
    }
    let by_hand = "apt install -y postgresql ca-certificates
         useradd --system --create-home daozhang
         install released /usr/local/bin/daozhang
         install -d -o daozhang -m 700 /etc/daozhang
         install -o daozhang -m 600 daozhang.toml app.key alipay.pub /etc/daozhang/
         rm daozhang.toml # or the commands below would use this copy
         systemctl enable --now daozhang";
    machine.run(by_hand).await;
    until("it is ready", async || client().get(PLAIN).send().await.is_ok()).await;
    let orders = format!("{PLAIN}/v1/orders");
    let order = json!({ "out_trade_no": "A1", "subject": "龙井", "amount": "1" });
    let order = send(client().post(&orders).bearer_auth(API_KEY).json(&order)).await.expect(201);
    let order = Order::from(&order.json());

    assert!(machine.run("apt install -y ./1/daozhang_*.deb").await.contains("已接管"));

    let before = machine.service_id().await;
    assert_eq!(machine.run(&format!("readlink /proc/{before}/exe")).await, "/usr/bin/daozhang");
    machine.run("systemctl reload daozhang; daozhang check; daozhang login-link").await;
    assert_eq!(machine.service_id().await, before);
    alipay.pay(&order).await;

    // The package's own unit finds the same books.
    machine.run("systemctl disable daozhang; rm /etc/systemd/system/daozhang.service").await;
    machine.run("systemctl enable daozhang").await;
    machine.reboot().await;
    machine.is_ready().await;
    let kept = send(client().get(format!("{orders}/{}", order.id)).bearer_auth(API_KEY)).await;
    assert_eq!(kept.expect(200).json()["status"], "paid");
    assert_eq!(machine.run("ls -A /var/lib/daozhang").await, "");
}
