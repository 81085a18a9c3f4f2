//! Why a bill cannot be used, and how one of its rows differs from the books.

use serde::{Deserialize, Serialize};

use crate::domain::{Money, RefundStatus, Status};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum BillError {
        Unreadable { why: String } => "账单无法读取（{why}）。", "the bill cannot be read: {why}";
        Damaged { why: String } =>
            "压缩包已损坏或不完整，请重新下载。",
            "the bill cannot be read: the zip is damaged or cut short ({why})";
        Changed => "读取过程中文件被改动了。", "the bill cannot be read: it changed while it was being read";
        TooLarge => "账单解压后超过了 1 GiB。", "the bill is larger than 1 GiB when unpacked";
        NotABill { why: NotABill } =>
            "这不是支付宝的业务明细账单：{why}。",
            "this is not Alipay's bill of trades (业务明细): {why}";
        Line { number: u64, why: BadLine } => "账单第 {number} 行{why}。", "line {number} of the bill {why}";
        NoColumn { name: String } =>
            "账单不完整或被编辑过：缺少“{name}”这一列。",
            "the bill is cut short or has been edited: it has no column {name}";
        NoLine { name: String } =>
            "账单不完整或被编辑过：缺少“#{name}”这一行。",
            "the bill is cut short or has been edited: it has no #{name} line";
        WrongTotal { name: String, stated_rows: u64, stated: Money, rows: u64, found: Money } =>
            "账单不完整或被编辑过：“#{name}”写的是 {stated_rows} 笔、{stated} 元，实际却有 {rows} 笔、{found} 元。",
            "the bill is cut short or has been edited: #{name} states {stated_rows} rows and {stated} \
             yuan, but there are {rows} rows and {found} yuan";
        NotDaily { start: String, end: String } =>
            "这份账单的时间是 {start} 至 {end}，请改用日账单。",
            "the bill is not the right one: it runs from {start} to {end}; use daily bills";
        OtherSeller { theirs: String, account: String, ours: String } =>
            "这是商家 {theirs} 的账单，而账户 {account} 的 seller_id 是 {ours}。",
            "the bill is not the right one: it is seller {theirs}'s, and account {account} has seller_id {ours}";
        NotStored =>
            "这里没有保存这一天的账单，支付宝也没有给出。请在支付宝商家平台下载后上传。",
            "that day's bill is not stored here, and Alipay does not give it. Download it from Alipay's \
             merchant console, and upload it";
        OtherDay { theirs: String, wanted: String } =>
            "这是 {theirs} 的账单，不是 {wanted} 的。",
            "the bill is not the right one: it is for {theirs}, not {wanted}";
    }
}

impl std::error::Error for BillError {}

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum NotABill {
        Workbook => "它是 Excel 工作簿，请使用支付宝给出的 zip 或 CSV", "it is an Excel workbook";
        Summary => "它是汇总表，请使用压缩包里的另一个文件", "it is the summary (汇总); use the other file in the zip";
        SeveralInZip =>
            "压缩包里有好几份，请解压后逐个上传",
            "the zip holds several; unpack it and give them one by one";
        NoneInZip => "压缩包里没有账单", "the zip holds none";
        NoTradeColumn => "没有“支付宝交易号”这一列", "it has no column 支付宝交易号";
        TooManyColumns => "超过了 64 列", "it has more than 64 columns";
    }
}

localized! {
    /// What is wrong with a line. The text continues a sentence that starts with the line's number.
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum BadLine {
        AfterBlanks => "之前有一百多万个空行", "follows over a million blank ones";
        TooLong => "超过了 16 KiB", "is longer than 16 KiB";
        OtherKind { kind: String } =>
            "的业务类型是 {kind}，既不是交易也不是退款",
            "has the 业务类型 {kind}, which is neither 交易 nor 退款";
        WrongSign => "的金额正负号不对", "has an amount with the wrong sign";
        WrongWidth { cells: usize, columns: usize } =>
            "有 {cells} 个单元格，与表头的 {columns} 列对不上",
            "has {cells} cells, which do not fit the table's {columns} columns";
        Ambiguous =>
            "的文字里有逗号，可以有两种读法。请使用支付宝给出的原始文件",
            "has commas in its texts that let it be read in two ways. Use the file as Alipay gave it";
        NotAnAmount { text: String } => "的金额写成了 {text}", "has {text} where an amount should be";
        Rounded { text: String } =>
            "的长单号变成了 {text}，是表格软件做了四舍五入。请使用支付宝给出的原始文件，或把这一列按文本导入",
            "has {text} where a long number was: a spreadsheet has rounded it. Use the file as Alipay \
             gave it, or import that column as text";
        Garbled => "的单号是乱码", "has a number that is garbled";
        NoTradeNo => "没有支付宝交易号", "has no 支付宝交易号";
    }
}

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum Discrepancy {
        NoSuchOrder => "这里没有这个订单。", "There is no such order here.";
        OtherTrade =>
            "这里有订单用了这个单号，但不是这笔交易。",
            "An order here has this number, but not this trade.";
        Repeated => "账单里出现了两次。", "The bill has it twice.";
        PaidBy { trade_no: String } =>
            "在这里，订单是由交易 {trade_no} 支付的。",
            "Trade {trade_no} paid the order here.";
        OrderIs { status: Status } => "对账时，这里的订单状态是“{status}”。", "The order was {status} here when compared.";
        RefundIs { status: RefundStatus } => "对账时，它在这里的状态是“{status}”。", "It was {status} here when compared.";
        AmountIs { amount: Money } => "这里记录的是 {amount} 元。", "It is {amount} here.";
        DayIs { day: String } => "这里记录的日期是 {day}。", "It falls on {day} here.";
        Unreported => "支付宝没有通知过这笔退款。", "No signed message has reported it.";
        NotInBill => "账单里没有它。", "It is not in the bill.";
    }
}
