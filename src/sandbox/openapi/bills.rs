//! The daily bill: the method that gives its URL, and the zip behind that URL.

use std::io::{Cursor, Write};
use std::sync::Arc;

use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use encoding_rs::GBK;
use time::{Date, Duration};
use zip::write::SimpleFileOptions;

use super::{Error, Reply, Request};
use crate::domain::{Money, Timestamp, TradeStatus, clock, id};
use crate::sandbox::faults::{Call, Fault};
use crate::sandbox::keys::PARTNER;
use crate::sandbox::ledger::{Ledger, Trade};
use crate::sandbox::{Sandbox, State};

const LINK_LIFE: Duration = Duration::seconds(30);
const COLUMNS: &str = "支付宝交易号,商户订单号,业务类型,商品名称,创建时间,完成时间,门店编号,门店名称,操作员,终端号,\
对方账户,订单金额（元）,商家实收（元）,支付宝红包（元）,集分宝（元）,支付宝优惠（元）,商家优惠（元）,券核销金额（元）,\
券名称,商家红包消费金额（元）,卡消费金额（元）,退款批次号/请求号,服务费（元）,分润（元）,备注";

pub fn download_url(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let day = request.get("bill_date").and_then(|text| clock::parse_day(&text).ok());
    let day = day.filter(|_| request.get("bill_type").as_deref() == Some("trade"));
    let day = day.ok_or_else(|| {
        Error::new("isv.invailid-arguments", "bill_type must be trade, and bill_date a day")
    })?;
    if request.fault == Some(Fault::Empty) {
        let url = format!("{}/sandbox/bills/empty", sandbox.base_url);
        return Ok(vec![
            ("bill_download_url", url),
            ("bill_file_code", "EMPTY_DATA_WITH_BILL_FILE".to_owned()),
        ]);
    }
    let mut ledger = sandbox.ledger();
    // Too early and no trades get the same answer.
    let is_ready = day < clock::day_of(clock::now()) || request.fault == Some(Fault::Early);
    if !is_ready || entries(&ledger, day).next().is_none() {
        return Err(Error::new("isp.bill_not_exist", "账单不存在"));
    }
    let token = id::random_hex();
    if request.fault != Some(Fault::HttpsOnly) || request.get("secure").as_deref() == Some("true") {
        ledger.bill_links.insert(token.clone(), (day, clock::now()));
    }
    Ok(vec![("bill_download_url", format!("{}/sandbox/bills/{token}", sandbox.base_url))])
}

pub async fn download(sandbox: State, Path(token): Path<String>) -> Response {
    let answer = |fault| {
        let ledger = sandbox.ledger();
        let link =
            ledger.bill_links.get(&token).filter(|(_, made)| clock::now() - *made < LINK_LIFE);
        let Some(&(day, _)) = link else { return StatusCode::NOT_FOUND.into_response() };
        let mut text = detail(
            &ledger,
            if fault == Some(Fault::OtherRequest) { day - Duration::DAY } else { day },
        );
        if fault == Some(Fault::Truncated) {
            text.truncate(text.rfind("#---").unwrap_or_default());
        }
        zipped(day, &text).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR).into_response()
    };
    sandbox.play(Call::BillDownload, answer).await
}

/// A payment, or with a negative amount a refund.
struct Entry<'a> {
    trade: &'a Trade,
    out_request_no: &'a str,
    amount: Money,
    at: Timestamp,
}

fn entries(ledger: &Ledger, day: Date) -> impl Iterator<Item = Entry<'_>> {
    let settled = ledger.trades.values().filter(|trade| trade.status != Some(TradeStatus::Pending));
    let all = settled.flat_map(|trade| {
        let payment = trade.paid_at.map(|at| Entry {
            trade,
            out_request_no: "",
            amount: trade.intent.amount,
            at,
        });
        let refunds = trade.refunds.iter().map(move |refund| Entry {
            trade,
            out_request_no: &refund.out_request_no,
            amount: -refund.amount,
            at: refund.refunded_at,
        });
        payment.into_iter().chain(refunds)
    });
    all.filter(move |entry| clock::day_of(entry.at) == day)
}

fn detail(ledger: &Ledger, day: Date) -> String {
    let rule = "-".repeat(40);
    let mut lines =
        vec![head("明细", day), format!("#{rule}业务明细列表{rule}"), COLUMNS.to_owned()];
    let mut payments = (0, Money::ZERO);
    let mut refunds = (0, Money::ZERO);
    for Entry { trade, out_request_no, amount, at } in entries(ledger, day) {
        let (kind, total) =
            if amount > Money::ZERO { ("交易", &mut payments) } else { ("退款", &mut refunds) };
        *total = (total.0 + 1, total.1 + amount);
        // 0.6%, which a refund gives back.
        let fee = Money::from_fen(-amount.fen() * 6 / 1000);
        lines.push(format!(
            "{}\t,{}\t,{kind}\t,{},{},{},\t,\t,\t,\t,*某(buy***@example.com)\t,{amount},{amount},\
             0.00,0.00,0.00,0.00,0.00,,0.00\t,0.00,{out_request_no}\t,{fee},0.00,",
            trade.trade_no,
            trade.intent.out_trade_no,
            trade.intent.subject,
            clock::to_beijing(trade.created_at),
            clock::to_beijing(at),
        ));
    }
    lines.extend([
        format!("#{rule}业务明细列表结束{rule}"),
        format!("#交易合计：{}笔，商家实收共{}元，商家优惠共0.00元", payments.0, payments.1),
        format!(
            "#退款合计：{}笔，商家实收退款共{}元，商家优惠退款共0.00元\r\n",
            refunds.0, refunds.1
        ),
    ]);
    lines.join("\r\n")
}

fn head(kind: &str, day: Date) -> String {
    let written = |day: Date| {
        format!("[{}年{:02}月{:02}日 00:00:00]", day.year(), u8::from(day.month()), day.day())
    };
    let start = written(day);
    let end = written(day + Duration::DAY);
    format!(
        "#支付宝业务{kind}查询\r\n#账号：[{PARTNER}0156]\r\n#起始日期：{start}   终止日期：{end}"
    )
}

/// The summary, of which only the head is simulated, comes first, so that readers have to choose.
fn zipped(day: Date, detail: &str) -> zip::result::ZipResult<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (suffix, text) in [("(汇总)", head("汇总", day).as_str()), ("", detail)] {
        let name =
            format!("{PARTNER}0156_{}_业务明细{suffix}.csv", day.to_string().replace('-', ""));
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(&GBK.encode(text).0)?;
    }
    Ok(zip.finish()?.into_inner())
}
