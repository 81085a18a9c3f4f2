//! `daozhang reconcile`

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use time::Date;

use crate::cli::config_file::{ConfigFile, account_name};
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language;
use crate::cli::language::text;
use crate::cli::process::{self, remark, say};
use crate::domain::Lang;
use crate::domain::Money;
use crate::domain::localized;
use crate::domain::{Outcome, Report, clock};
use crate::http::ReconciliationView;
use crate::payments::{Payments, SystemAccess};
use crate::wire::client;

const PROGRESS_EVERY_ROWS: u64 = 50_000;

localized! {
    enum Help {
        Account => "账单所属商家的任意一个账户", "Any account of the seller whose bill it is";
        Date =>
            "下载这一天（北京时间）的账单，例如 2026-01-31",
            "Fetch the bill of this day in Beijing, such as 2026-01-31";
        File => "读取你自己下载的账单，zip 或 CSV 都可以", "Read a bill that you downloaded, as a zip or a CSV";
        Json => "以 JSON 格式输出结果", "Print the report as JSON";
    }
}

localized! {
    enum Output {
        Progress { done: u64, total: u64 } =>
            "已核对 {done} 行，共 {total} 行",
            "compared {done} of {total} rows";
        Agrees { day: String, seller: String } =>
            "商家 {seller} 在 {day} 的账单：对账一致。\n",
            "Bill of {day} for seller {seller}: the books agree.\n";
        Differs { day: String, seller: String } =>
            "商家 {seller} 在 {day} 的账单：对账有差异。\n",
            "Bill of {day} for seller {seller}: the books differ.\n";
        Payments => "收款笔数", "payments";
        Refunds => "退款笔数", "refunds";
        Yuan => "金额（元）", "yuan";
        Fees { fees: Money } => "\n服务费：{fees}", "\nFees: {fees}";
        More { count: u64 } => "另有 {count} 条没有列出。", "… and {count} more.";
    }
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("bill").required(true).multiple(true))]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[arg(long, value_name = "NAME", help = text(Help::Account))]
    account: String,
    #[arg(long, group = "bill", value_parser = clock::parse_day, help = text(Help::Date))]
    date: Option<Date>,
    #[arg(long, group = "bill", help = text(Help::File))]
    file: Option<PathBuf>,
    #[arg(long, help = text(Help::Json))]
    json: bool,
}

/// Says whether the books agree with the bill.
pub async fn run(options: Options) -> Result<bool> {
    let (document, _) = options.config.open()?;
    process::show_progress();
    let (database, settings) = OpenDatabase::with_settings(&document, &client::new()?).await?;
    let account = account_name(&settings.config, &options.account)?;
    let payments = SystemAccess::start(&database.store, &settings);
    let report = reconcile(&payments, &account, &options).await;
    database.close().await;

    let report = report?;
    match options.json {
        true => say(serde_json::to_string_pretty(&ReconciliationView::from(&report))
            .map_err(CommandError::unexpected)?),
        false => print_table(&report),
    }
    Ok(report.agrees)
}

async fn reconcile(payments: &Payments, account: &str, options: &Options) -> Result<Report> {
    let shown = AtomicU64::new(0);
    let progress = |done, total| {
        if shown.fetch_max(done / PROGRESS_EVERY_ROWS, Ordering::Relaxed)
            < done / PROGRESS_EVERY_ROWS
        {
            remark(Output::Progress { done, total });
        }
    };
    if let Some(path) = &options.file {
        let file = File::open(path).map_err(|error| CommandError::cannot_open(path, error))?;
        return Ok(payments.reconcile_file(account, file, options.date, &progress).await?);
    }
    let day = options.date.ok_or(CommandError::NoDateOrFile)?;
    payments.reconcile_day(account, day, &progress).await?.ok_or(CommandError::NoBill { day })
}

fn print_table(report: &Report) {
    let day = report.date.clone();
    let seller = report.seller_id.clone();
    say(if report.agrees {
        Output::Agrees { day, seller }
    } else {
        Output::Differs { day, seller }
    });
    say(row("", [Output::Payments, Output::Yuan, Output::Refunds, Output::Yuan].map(text)));
    for &outcome in Outcome::ALL {
        let paid = report.payments.of(outcome);
        let refunded = report.refunds.of(outcome);
        let cells =
            [text(paid.count), text(paid.amount), text(refunded.count), text(refunded.amount)];
        say(row(&text(outcome), cells));
    }
    say(Output::Fees { fees: report.fees });
    for one in &report.differences {
        // In English this column has the outcome's name in the JSON, for scripts to match.
        let outcome = match language::current() {
            Lang::English => one.outcome.to_string(),
            Lang::Chinese => text(one.outcome),
        };
        let kind = text(one.kind);
        let detail = one.cause.clone().map_or(one.detail.clone(), text);
        say(format!(
            "{outcome}{}{kind}{}{:>12}  {}  {}  {detail}",
            padding(&outcome, 16),
            padding(&kind, 8),
            one.amount,
            one.out_trade_no,
            one.trade_no,
        ));
    }
    if report.unlisted > 0 {
        say(Output::More { count: report.unlisted });
    }
}

fn row(name: &str, cells: [String; 4]) -> String {
    let cells = cells.iter().zip([10, 16, 10, 16]).map(|(cell, width)| padding(cell, width) + cell);
    format!("{name}{}{}", padding(name, 16), String::from_iter(cells))
}

/// The spaces that fill a column. A Chinese character takes two cells of a terminal.
fn padding(cell: &str, width: usize) -> String {
    let used: usize = cell.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum();
    " ".repeat(width.saturating_sub(used))
}
