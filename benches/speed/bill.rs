//! Reconciling a bill that has a row for each of the stored orders.

use std::io::{BufWriter, Write};
use std::process::Command;
use std::time::{Duration, Instant};

use encoding_rs::GBK;

use crate::Figures;
use crate::service::{Bench, peak_memory};
use crate::support::Process;

const HEAD: &str = "#支付宝业务明细查询\r\n#账号：[20880000000000010156]\r\n\
#起始日期：[2026年03月01日 00:00:00]   终止日期：[2026年03月02日 00:00:00]\r\n\
支付宝交易号,商户订单号,业务类型,商品名称,创建时间,完成时间,门店编号,门店名称,操作员,终端号,对方账户,订单金额（元）,\
商家实收（元）,支付宝红包（元）,集分宝（元）,支付宝优惠（元）,商家优惠（元）,券核销金额（元）,券名称,\
商家红包消费金额（元）,卡消费金额（元）,退款批次号/请求号,服务费（元）,分润（元）,备注\r\n";

fn write_zip(path: &str, rows: usize) {
    let mut zip = zip::ZipWriter::new(std::fs::File::create(path).unwrap());
    zip.start_file("业务明细.csv", zip::write::SimpleFileOptions::default()).unwrap();
    let row = |n| {
        format!(
            "2026030122{n:018}\t,H{n}\t,交易\t,西湖龙井 100 克,2026-03-01 12:00:00,2026-03-01 12:00:08,\t,\t,\t,\t,\
             *某(buy***@example.com)\t,1.00,1.00,0.00,0.00,0.00,0.00,0.00,,0.00\t,0.00,\t,-0.01,0.00,\r\n"
        )
    };
    let footer = format!(
        "#交易合计：{rows}笔，商家实收共{rows}.00元\r\n#退款合计：0笔，商家实收退款共0.00元\r\n"
    );
    let mut text = BufWriter::new(&mut zip);
    for part in [HEAD.to_owned()].into_iter().chain((1..=rows).map(row)).chain([footer]) {
        text.write_all(&GBK.encode(&part).0).unwrap();
    }
    drop(text);
    zip.finish().unwrap();
}

/// Writes the bill, and gives the command that reconciles it.
pub fn command(bench: &Bench) -> Command {
    let path = bench.shop.alipay.path("bill.zip");
    write_zip(&path, bench.stored);
    bench.shop.command(&["reconcile", "--account", "openapi", "--file", &path], &[])
}

pub async fn assert_agreed(bench: &Bench, run: &mut Process) {
    let has_passed = run.wait().await.success();
    assert!(has_passed && run.log().contains(&format!(" {}.00", bench.stored)), "{}", run.log());
}

pub async fn measure(bench: &Bench, figures: &mut Figures) {
    let mut command = command(bench);
    let start = Instant::now();
    let mut memory = f64::NAN;
    let mut run = Process::spawn(&mut command);
    while let Some(peak) = peak_memory(&run) {
        memory = peak;
        tokio::time::sleep(Duration::from_millis(20)).await;
    }

    assert_agreed(bench, &mut run).await;
    figures.add(format!("bill of {} rows: seconds", bench.stored), start.elapsed().as_secs_f64());
    figures.add(format!("bill of {} rows: peak memory, MB", bench.stored), memory);
}
