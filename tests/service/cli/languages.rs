//! Commands speak Chinese where the locale or `--lang` says so. What programs read stays English.

use std::process::Command;

use crate::support::*;

/// The exit code, and what was printed, which must be in Chinese apart from commands in backticks.
async fn in_chinese(command: &mut Command) -> (i32, String) {
    let (code, printed) = output(command.env("LANG", "zh_CN.UTF-8")).await;
    let prose = String::from_iter(printed.split('`').step_by(2));
    assert_chinese(&prose.replace("用法：daozhang ", ""));
    (code, printed)
}

#[tokio::test]
async fn every_commands_help_is_in_either_language() {
    let (_, english) = output(&mut daozhang(&["--help"])).await;
    let listed =
        english.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    let commands = Vec::from_iter(names.filter(|name| *name != "help").chain(["shop add", ""]));
    assert!(commands.contains(&"serve") && commands.contains(&"reconcile"), "{english}");

    for command in commands {
        let arguments = Vec::from_iter(command.split_whitespace().chain(["--help"]));
        let (code, chinese) = in_chinese(&mut daozhang(&arguments)).await;
        assert!(
            code == 0 && chinese.contains("用法：") && chinese.contains("显示帮助"),
            "{chinese}"
        );
        let (_, english) =
            output(daozhang(&arguments).env("LANG", "zh_CN").env("LC_ALL", "C")).await;
        assert!(english.contains("Usage: ") && !english.contains("选项"), "{english}");
    }
}

#[tokio::test]
async fn a_mistyped_command_line_is_explained() {
    for (arguments, words) in [
        ("chek", "是不是想写 check"),
        ("check --onlin", "是不是想写 --online"),
        ("explain", "缺少 --account"),
        ("check --config", "后面需要一个值"),
        ("init --products wap,qr", "不能是“qr”"),
        ("check --lang fr", "zh、en"),
        ("sandbox --listen x", "127.0.0.1:8080"),
        ("reconcile --account main", "缺少 --date <DATE> 或 --file <FILE>。"),
    ] {
        let (code, printed) =
            in_chinese(&mut daozhang(&Vec::from_iter(arguments.split(' ')))).await;
        assert!(code == 2 && printed.contains(words), "{arguments}: {printed}");
    }
}

#[tokio::test]
async fn init_writes_the_same_settings_with_comments_in_either_language() {
    let mut settings = Vec::new();
    for lang in ["zh", "en"] {
        let folder = tempfile::tempdir().unwrap();
        let (code, printed) =
            output(daozhang(&["init", "--lang", lang]).current_dir(&folder)).await;
        let config = std::fs::read_to_string(folder.path().join("daozhang.toml")).unwrap();
        assert_eq!(code, 0, "{printed}");
        assert_eq!(printed.contains("已生成"), lang == "zh", "{printed}");
        assert_eq!(config.contains("全部配置项"), lang == "zh", "{config}");
        if lang == "zh" {
            assert_chinese(&String::from_iter((printed + &config).split('`').step_by(2)));
        }
        let names =
            config.lines().filter_map(|line| line.trim_start_matches("# ").split_once(" = "));
        settings.push(Vec::from_iter(names.map(|(name, _)| name.to_owned())));
    }
    assert_eq!(settings[0], settings[1]);
}

#[tokio::test]
async fn check_reports_in_chinese() {
    let shop = Shop::start().await;
    shop.alipay.fail("query", "isv.invalid-app-id", 100).await;

    let (code, printed) = in_chinese(&mut shop.command(&["check", "--online"], &[])).await;

    assert_eq!(code, 1, "{printed}");
    for start in ["通过  配置没有错误", "注意  ", "失败  账户 openapi"] {
        assert!(printed.lines().any(|line| line.starts_with(start)), "{start}: {printed}");
    }
}

#[tokio::test]
async fn all_of_a_configs_faults_are_reported_at_once() {
    let shop = Shop::start().await;
    let own_key = shop.alipay.path("app.pub");
    let faults = [
        ("listen", "nowhere"),
        ("public_url", "pay.example.com"),
        ("api_keys", "short"),
        ("log_format", "xml"),
        ("accounts.wap-md5.partner", "2088"),
        ("accounts.wap-md5.md5key", "x"),
        ("accounts.wap-rsa.private_key_file", "missing.pem"),
        ("accounts.wap-rsa.partner", "1"),
        ("accounts.openapi.seller_id", "1"),
        ("accounts.openapi.alipay_public_key_file", &own_key),
    ];

    for (command, status) in [("check", 1), ("serve", 2)] {
        let english = output(&mut shop.command(&[command], &faults)).await;
        for (code, printed) in [english, in_chinese(&mut shop.command(&[command], &faults)).await] {
            assert_eq!(code, status, "{printed}");
            for (setting, _) in faults {
                assert_eq!(printed.matches(setting).count(), 1, "{setting}: {printed}");
            }
        }
    }
}

#[tokio::test]
async fn one_mistake_is_one_fault_in_words_that_fit_it() {
    let shop = Shop::start().await;
    let sound = std::fs::read_to_string(shop.config_file()).unwrap();
    let api_keys = format!("api_keys = ['{API_KEY}']\ndefault_account = 'wap-md5'");
    let misnamed_shop =
        format!("default_account = 'wap-md5'\n[shop.blog]\napi_keys = ['{API_KEY}']");
    for (from, to, words) in [
        ("gateway_url", "gatway_url", "是不是想写 gateway_url"),
        ("gateway_url = \"http://", "gateway_url = \"", "gateway_url 须是"),
        ("[accounts.wap-md5]", "[accounts]", "[accounts.main]"),
        (&api_keys, &misnamed_shop, "是不是想写 shops"),
        ("database_connections = 8", "database_connections ＝ 8", "第 4 行有中文标点 ＝"),
        ("database_connections = 8", "trusted_proxies = [\"::1\"，\"::2\"]", "中文标点 ，"),
        ("database_connections = 8", "shop_name = “茶，铺”", "中文标点 “"),
        ("database_connections = 8", "listen = 80", "已经出现过"),
        ("database_connections = 8", "data_dir = \"C:\\Users\"", "反斜杠"),
    ] {
        std::fs::write(shop.config_file(), sound.replacen(from, to, 1)).unwrap();
        let (code, printed) = in_chinese(&mut shop.command(&["check"], &[])).await;
        assert!(
            code == 1 && printed.lines().count() == 1 && printed.contains(words),
            "{to}: {printed}"
        );
    }
}

#[tokio::test]
async fn what_stops_the_start_is_said_in_chinese() {
    let shop = Shop::start().await;
    let nowhere = format!("postgres://me@127.0.0.1:{}/x", free_port());
    for (arguments, settings, words) in [
        (&["serve"][..], &[][..], "已被占用"),
        (&["serve"], &[("database_url", nowhere.as_str())], "连接被拒绝"),
        (&["explain", "--account", "openapi", "missing.txt"], &[], "missing.txt"),
        (&["init"], &[], "已经存在"),
    ] {
        let (code, printed) = output(shop.command(arguments, settings).env("LANG", "zh_CN")).await;
        let error = printed.lines().find(|line| line.starts_with("daozhang: ")).unwrap();
        assert_chinese(&String::from_iter(error.split('`').step_by(2)));
        assert!(code == 2 && error.contains(words), "{printed}");
    }
}

#[tokio::test]
async fn logs_json_and_the_api_stay_english() {
    let mut shop = Shop::start().await;
    let file = bill(&shop, &[("T1", "elsewhere", 5, "")]);
    let reconcile = ["reconcile", "--account", "openapi", "--file", &file];
    in_chinese(&mut shop.command(&reconcile, &[])).await;
    let (_, json) = output(shop.command(&reconcile, &[]).args(["--json", "--lang", "zh"])).await;
    assert!(json.contains("only_at_alipay") && json.is_ascii(), "{json}");

    shop.service.kill();
    shop.service =
        Process::serving(&mut shop.command(&["serve", "--lang", "zh"], &[]), &shop.url).await;
    let problem = shop.post("/v1/orders", json!({ "amount": "many" })).await.expect(422).text;
    shop.notify("openapi", "sign=forged".to_owned()).await;
    let log = shop.service.log();
    assert!(
        problem.is_ascii() && log.contains("message refused") && log.is_ascii(),
        "{problem}{log}"
    );
}
