//! `daozhang reconcile`

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use time::Date;

use crate::cli::service::Service;
use crate::cli::{ConfigFile, process};
use crate::domain::{Outcome, Report, clock};
use crate::payments::Payments;
use crate::wire::client;

const PROGRESS_EVERY_ROWS: u64 = 50_000;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("bill").required(true).multiple(true))]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    /// Any account of the seller whose bill it is
    #[arg(long, value_name = "NAME")]
    account: String,
    /// Fetch the bill of this day in Beijing, such as 2026-01-31
    #[arg(long, group = "bill", value_parser = clock::parse_day)]
    date: Option<Date>,
    /// Read a bill that you downloaded, as a zip or a CSV
    #[arg(long, group = "bill")]
    file: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

/// Says whether the books agree with the bill.
pub async fn run(options: Options) -> Result<bool> {
    let config = options.config.load()?;
    let account = crate::cli::account_name(&config, &options.account)?;
    process::show_progress();
    let service = Service::start(&config, client::new()?).await?;
    let report = reconcile(&service.payments, &account, &options).await;
    service.finish().await;

    let report = report?;
    let text = if options.json {
        serde_json::to_string_pretty(&crate::http::ReconciliationView::from(&report))?
    } else {
        table(&report)
    };
    say!("{text}");
    Ok(report.agrees)
}

async fn reconcile(payments: &Payments, account: &str, options: &Options) -> Result<Report> {
    let shown = AtomicU64::new(0);
    let progress = |done, total| {
        if shown.fetch_max(done / PROGRESS_EVERY_ROWS, Ordering::Relaxed)
            < done / PROGRESS_EVERY_ROWS
        {
            eprintln!("compared {done} of {total} rows");
        }
    };
    if let Some(path) = &options.file {
        let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
        return Ok(payments.reconcile_file(account, file, options.date, &progress).await?);
    }
    let day = options.date.context("give --date or --file")?;
    payments.reconcile_day(account, day, &progress).await?.with_context(|| {
        format!("Alipay has no bill for {day}: there were no trades, or it is not ready until about 09:00 the next day")
    })
}

fn table(report: &Report) -> String {
    let verdict = if report.agrees { "the books agree" } else { "the books differ" };
    let mut lines = vec![
        format!("Bill of {} for seller {}: {verdict}.\n", report.date, report.seller_id),
        format!("{:<16}{:>10}{:>16}{:>10}{:>16}", "", "payments", "yuan", "refunds", "yuan"),
    ];
    for &outcome in Outcome::ALL {
        let (paid, refunded) = (report.payments.of(outcome), report.refunds.of(outcome));
        let name = outcome.as_str().replace('_', " ").replace("alipay", "Alipay");
        lines.push(format!(
            "{name:<16}{:>10}{:>16}{:>10}{:>16}",
            paid.count, paid.amount, refunded.count, refunded.amount
        ));
    }
    lines.push(format!("\nFees: {}", report.fees));
    for one in &report.differences {
        let (number, trade_no, detail) = (&one.out_trade_no, &one.trade_no, &one.detail);
        lines.push(format!(
            "{:<16}{:<8}{:>12}  {number}  {trade_no}  {detail}",
            one.outcome, one.kind, one.amount
        ));
    }
    lines.extend((report.unlisted > 0).then(|| format!("… and {} more.", report.unlisted)));
    lines.join("\n")
}
