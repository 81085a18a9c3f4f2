use std::io::{Cursor, Write};

use encoding_rs::GBK;
use proptest::prelude::*;
use time::macros::date;
use zip::write::SimpleFileOptions;

use super::*;
use crate::alipay::vectors;
use crate::domain::examples::{seeded, yuan};

const CLEAN: &str = "\
#支付宝业务明细查询
#账号：[20880000000000010156]
#起始日期：[2026年03月01日 00:00:00]   终止日期：[2026年03月02日 00:00:00]
#-----------------------------------------业务明细列表----------------------------------------
支付宝交易号,商户订单号,业务类型,商品名称,创建时间,订单金额（元）,商家实收（元）,退款批次号/请求号,服务费（元）,备注
2026030122001400000000000011\t,A-1\t,交易\t,龙井,2026-03-01 12:00:00,1280.00,1270.00,\t,-7.62,
2026030122001400000000000011\t,A-1\t,退款\t,龙井,2026-03-01 12:00:00,-59.90,-59.90,R1\t,0.36,
#-----------------------------------------业务明细列表结束------------------------------------
#交易合计：1笔，商家实收共1270.00元，商家优惠共10.00元
#退款合计：1笔，商家实收退款共-59.90元，商家优惠退款共0.00元
#导出时间：[2026年03月02日 05:46:49]
";

fn read_all(bytes: &[u8]) -> Result<(Summary, Vec<BillRow>)> {
    let mut rows = Vec::new();
    let mut take = |row| {
        rows.push(row);
        true
    };
    Ok((read(Cursor::new(bytes), &mut take)?, rows))
}

fn zipped(entries: &[&[u8]]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (index, entry) in entries.iter().enumerate() {
        zip.start_file(index, SimpleFileOptions::default()).unwrap();
        zip.write_all(entry).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each cell in quotes, and short lines padded, as a spreadsheet writes them.
fn saved(text: &str, delimiter: &str) -> String {
    let line = |line: &str| {
        let mut cells: Vec<String> = line.split(',').map(|cell| format!("\"{cell}\"")).collect();
        cells.resize(11, String::new());
        cells.join(delimiter) + "\r\n"
    };
    text.lines().chain([""]).map(line).collect()
}

#[test]
fn the_clean_bill_is_read() {
    let (summary, rows) = read_all(CLEAN.as_bytes()).unwrap();
    assert_eq!(
        (summary.seller_id.as_str(), summary.day),
        ("2088000000000001", date!(2026 - 03 - 01))
    );
    let refund = BillRow {
        kind: RowKind::Refund,
        trade_no: "2026030122001400000000000011".to_owned(),
        out_trade_no: "A-1".to_owned(),
        out_request_no: Some("R1".to_owned()),
        amount: yuan("59.90"),
        fee: yuan("-0.36"),
    };
    let payment = BillRow {
        kind: RowKind::Payment,
        out_request_no: None,
        amount: yuan("1280"),
        fee: yuan("7.62"),
        ..refund.clone()
    };
    assert_eq!(rows, [payment, refund]);
}

#[test]
fn however_it_was_saved_it_reads_the_same() {
    let gbk = GBK.encode(&CLEAN.replace('\n', "\r\n")).0.into_owned();
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let reversed = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n";
    let variants = [
        zipped(&["#支付宝业务汇总查询\n".as_bytes(), &[0; 40_000], &gbk]),
        gbk,
        utf16(CLEAN.to_owned()),
        utf16(format!("\u{feff}{}", saved(CLEAN, "\t"))),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r")).into_bytes(),
        CLEAN
            .replace('\t', "")
            .replace("1280.00", "1280")
            .replace("-59.90,", "-59.9,")
            .replace(",\n", "\n")
            .into_bytes(),
        saved(CLEAN, ",")
            .replace("1280.00", "¥1,280.00")
            .replace("龙井", "龙井, \"\"特级\"\"")
            .into_bytes(),
        saved(CLEAN, ";").replace("1280.00", "1.280,00").replace("0.36", "0,36").into_bytes(),
        CLEAN.replace("龙井", "\"龙井, 特级,").into_bytes(),
        CLEAN
            .replace("0.36,", "0.36,damaged, returned")
            .replace("02日 00:00:00", "01日 23:59:59")
            .into_bytes(),
        CLEAN.lines().map(reversed).collect::<String>().into_bytes(),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(
            read_all(bytes).map_err(|e| e.to_string()),
            Ok(read_all(CLEAN.as_bytes()).unwrap()),
            "{index}"
        );
    }
}

/// The refund's row of a bill with all of Alipay's columns, with some of its texts changed.
fn full_bill(texts: &[(&str, &str)], out_request_no: &str) -> String {
    let columns = [
        ("支付宝交易号", "2026030122001400000000000011\t"),
        ("商户订单号", "A-1\t"),
        ("业务类型", "退款\t"),
        ("商品名称", "龙井"),
        ("创建时间", "2026-03-01 12:00:00"),
        ("完成时间", "2026-03-01 12:00:08"),
        ("门店编号", "\t"),
        ("门店名称", "\t"),
        ("操作员", "\t"),
        ("终端号", "\t"),
        ("对方账户", "*某(138****8000)\t"),
        ("订单金额（元）", "-59.90"),
        ("商家实收（元）", "-59.90"),
        ("支付宝红包（元）", "0.00"),
        ("集分宝（元）", "0.00"),
        ("支付宝优惠（元）", "0.00"),
        ("商家优惠（元）", "0.00"),
        ("券核销金额（元）", "0.00"),
        ("券名称", ""),
        ("商家红包消费金额（元）", "0.00\t"),
        ("卡消费金额（元）", "0.00"),
        ("退款批次号/请求号", &format!("{out_request_no}\t")),
        ("服务费（元）", "0.36"),
        ("分润（元）", "0.00"),
        ("备注", ""),
    ];
    let cell = |(name, usual): (&str, &str)| match texts.iter().find(|(column, _)| *column == name)
    {
        Some((_, text)) => format!("{text}{}", if usual.ends_with('\t') { "\t" } else { "" }),
        None => usual.to_owned(),
    };
    let head: Vec<&str> = CLEAN.lines().take(3).collect();
    format!(
        "{}\n{}\n{}\n#交易合计：0笔，共0元\n#退款合计：1笔，共-59.90元\n",
        head.join("\n"),
        columns.map(|(name, _)| name).join(","),
        columns.map(cell).join(","),
    )
}

#[test]
fn any_text_column_may_hold_commas() {
    let columns =
        ["商品名称", "门店编号", "门店名称", "操作员", "终端号", "对方账户", "券名称", "备注"];
    for number in ["", "R1", "20260301"] {
        let plain = read_all(full_bill(&[], number).as_bytes()).unwrap();
        assert_eq!((plain.1[0].amount, plain.1[0].fee), (yuan("59.90"), yuan("-0.36")));
        for text in ["Acme Co., Ltd.", "满100,减10", ",", "a,b,c,d,e", "\"x,1.00,1.00"] {
            let each = columns.iter().map(|column| vec![(*column, text)]);
            for texts in each.chain([columns.map(|column| (column, text)).to_vec()]) {
                let bill = full_bill(&texts, number);
                let is_telling = !text.contains("1.00");
                let without_tabs = is_telling.then(|| bill.replace('\t', ""));
                for bill in [bill].into_iter().chain(without_tabs) {
                    let read = read_all(bill.as_bytes()).map_err(|error| error.to_string());
                    assert_eq!(read.as_ref(), Ok(&plain), "{bill}");
                }
            }
        }
    }
}

#[test]
fn a_row_that_can_be_read_in_two_ways_is_refused() {
    let bill = full_bill(&[("对方账户", "x,-1.00,-59.90")], "R1").replace('\t', "");
    let error = read_all(bill.as_bytes()).unwrap_err().to_string();
    assert!(error.contains("line 5 of the bill has commas"), "{error}");
}

#[test]
fn a_ruined_bill_is_refused_with_the_cause() {
    let trade_no = "2026030122001400000000000011\t";
    let without = |start: &str| {
        CLEAN.lines().filter(|line| !line.contains(start)).collect::<Vec<_>>().join("\n")
    };
    let mut bomb = zipped(&[CLEAN.as_bytes()]);
    let entry = bomb.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bomb[entry + 24..entry + 28].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
    for (bytes, cause) in [
        (CLEAN.replace(trade_no, "2.02603E+27").into_bytes(), "line 6 of the bill has 2.02603E+27"),
        (
            CLEAN.replace(trade_no, "2026030122001400000000000000").into_bytes(),
            "a spreadsheet has rounded it",
        ),
        (without("R1").into_bytes(), "#退款合计 states 1 rows and -59.90 yuan, but there are 0"),
        (CLEAN.split("-59.90").next().unwrap().into(), "cut short"),
        (CLEAN.replace(",1270.00", ",1270.01").into_bytes(), "1270.01 yuan"),
        (without("#账号").into_bytes(), "no #账号 line"),
        (CLEAN.replace("[2026年03月02日 00", "[2026年04月01日 00").into_bytes(), "use daily bills"),
        (CLEAN.replace(",-7.62", ",x,-7.62,y").into_bytes(), "line 6 of the bill has 12 cells"),
        (CLEAN.replace("明细查询", "汇总查询").into_bytes(), "it is the summary"),
        (CLEAN.replace("02日 00:00:00", "01日 12:00:00").into_bytes(), "use daily bills"),
        (CLEAN.replace("02日 00:00:00", "02日 23:59:59").into_bytes(), "use daily bills"),
        (zipped(&[CLEAN.as_bytes()])[..200].to_vec(), "the zip is damaged or cut short"),
        (bomb, "larger than 1 GiB"),
        (Vec::new(), "no column 支付宝交易号"),
    ] {
        let error = read_all(&bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_bill_is_refused_or_agrees_with_its_footer(at in 0..CLEAN.len(), cut in 0..9_usize, junk in "[,\"\\t\\n#0-9.E+-]{0,4}") {
        let mut bytes = CLEAN.as_bytes().to_vec();
        bytes.splice(at..(at + cut).min(CLEAN.len()), junk.bytes());
        if let Ok((summary, rows)) = read_all(&bytes) {
            prop_assert_eq!((summary.payments.count, summary.refunds.count, rows.len()), (1, 1, 2));
        }
    }
}

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_real_bills_are_read_to_their_footers_totals() {
    let total = |count, received| Total { count, received: yuan(received) };
    for (name, day, payments, refunds) in [
        ("bill_2019.csv", date!(2019 - 09 - 16), total(6, "0.06"), total(4, "-0.04")),
        ("bill_empty.csv", date!(2016 - 07 - 11), total(0, "0"), total(0, "0")),
    ] {
        let (summary, rows) = read_all(&std::fs::read(vectors::path(name)).unwrap()).unwrap();
        assert_eq!(
            summary,
            Summary { seller_id: "2088000000000000".to_owned(), day, payments, refunds }
        );
        assert_eq!(
            rows.iter().map(|row| row.amount).sum::<Money>(),
            payments.received - refunds.received
        );
    }
}
