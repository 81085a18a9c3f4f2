use crate::support::Shop;

/// A bill of 1 March 2026. A row is a trade's number, an order's, an amount, and a refund's number.
pub fn bill(shop: &Shop, rows: &[(&str, &str, i64, &str)]) -> String {
    let mut lines = vec![
        "#账号：[20880000000000010156]\n#起始日期：[2026年03月01日 00:00:00] 终止日期：[2026年03月02日 00:00:00]".to_owned(),
        "支付宝交易号,商户订单号,业务类型,订单金额（元）,商家实收（元）,退款批次号/请求号,服务费（元）".to_owned(),
    ];
    for (kind, sign) in [("交易", 1), ("退款", -1)] {
        let rows: Vec<_> = rows.iter().filter(|row| row.2.signum() == sign).collect();
        lines.extend(rows.iter().map(|(trade, order, yuan, refund)| {
            format!("{trade},{order},{kind},{yuan},{yuan},{refund},0")
        }));
        lines.push(format!(
            "#{kind}合计：{}笔，商家实收共{}元",
            rows.len(),
            rows.iter().map(|row| row.2).sum::<i64>()
        ));
    }
    let path = shop.alipay.path("bill.csv");
    std::fs::write(&path, encoding_rs::GBK.encode(&lines.join("\r\n")).0).unwrap();
    path
}
