//! The words of the robots' messages.

use time::Date;

use crate::domain::{Money, localized};

localized! {
    pub enum Title {
        Test => "测试消息", "Test message";
        OneAnomaly => "有 1 个新异常", "1 new anomaly";
        Anomalies { count: i64 } => "有 {count} 个新异常", "{count} new anomalies";
        DeliveriesFailing => "商店收不到通知", "A shop is not being told";
        DeliveriesRecovered => "积压的商店通知已清空", "The failing deliveries are over";
        OnePayment { amount: Money } => "支付宝到账 {amount} 元", "Received ¥{amount}";
        Payments { count: usize, amount: Money } =>
            "支付宝到账 {count} 笔，共 {amount} 元",
            "Received {count} payments, ¥{amount} in all";
        Daily { day: Date } => "{day} 的收款", "The takings of {day}";
        SettingsChanged => "设置有改动", "The settings have been changed";
        DatabaseDown => "数据库不可用", "The database is down";
        DatabaseUp => "数据库已恢复", "The database is back";
    }
}

localized! {
    pub enum Line {
        Test =>
            "告警可以发到这里。出现异常、商店收不到通知、数据库中断时都会提醒你，每天上午还会发送前一天的收款和对账结果。",
            "Alerts can reach you here: anomalies, shops that do not answer, an outage of the \
             database, and each morning’s result.";
        NotYou =>
            "如果这不是你们自己改的，请立即检查收款账户，并更换所有者的密码。",
            "If none of you made this change, check the accounts at once, and change the owners’ \
             passwords.";
        FirstOfSeveral => "其中第一个：", "The first: ";
        DeliveriesFailing =>
            "已经持续 5 分钟以上，买家可能付了款却没有收到货。请检查商店的网站；重试会持续三天。",
            "That has lasted over 5 minutes, so buyers may have paid and got nothing. Check the \
             shop’s site. Retries go on for three days.";
        ShopRecovered { shop: String } =>
            "商店 {shop} 已经没有正在重试的通知了。",
            "No delivery to shop {shop} is being retried any more.";
        Takings { paid: Money, payments: i64, refunded: Money, net: String } =>
            "收款 ¥{paid}（{payments} 笔）\n退款 ¥{refunded}\n净额 {net}",
            "Takings ¥{paid} ({payments} paid)\nRefunds ¥{refunded}\nNet {net}";
        MorePayments { count: usize } => "还有 {count} 笔没有列出。", "{count} more are not listed.";
        EarlierPayments => "更早的收款没有算在里面，请到控制台查看。", "Earlier payments are not counted here. The console has them.";
        Fees { fees: String } => "服务费 {fees}", "Fees {fees}";
        Bill { account: String, status: BillStatus } =>
            "账单（{account}）：{status}。",
            "The bill ({account}): {status}.";
        NoBill => "没有对账，所以不知道服务费。", "No bill was reconciled, so the fees are not known.";
        OpenAnomalies { count: i64 } => "还有 {count} 个异常待处理。", "Anomalies still open: {count}.";
        FailingEndpoints { count: usize } =>
            "还有 {count} 个商店地址收不到通知。",
            "Shops’ endpoints still failing: {count}.";
        ShopNet { shop: String, net: String } => "• {shop} 净额 {net}", "• {shop} net {net}";
        DatabaseDown { since: String } =>
            "从 {since}（北京时间）起，服务的一个实例无法使用数据库，或者磁盘满了，所以不能收款。已付的款不会丢失：恢复后支付宝会重发通知。请检查磁盘空间和 PostgreSQL，并查看服务的日志。",
            "Since {since} (UTC+8), an instance cannot use the database, or its disk is full, so it \
             takes no payments. None is lost: Alipay sends its notifications again. Check the disk \
             and PostgreSQL, and read the service’s log.";
        DatabaseUp { since: String, until: String } =>
            "中断时间是 {since} 至 {until}（北京时间）。这期间的付款会陆续入账。",
            "It was down from {since} to {until} (UTC+8). The payments of that time will be applied \
             by themselves.";
    }
}

localized! {
    /// How one seller's bill of a day stands.
    pub enum BillStatus {
        Agrees => "一致", "agrees";
        Differs => "有差异，请到控制台核对", "differs. Look at it in the console";
        Awaited =>
            "还没有取得，所以还不知道服务费；今天之内取得的话会再通知",
            "not in yet, so its fees are not known. You will hear if it comes today";
        AwaitedWithoutTakings =>
            "没有取得，无法核对。如果当天确实没有交易，支付宝不出账单，这是正常的",
            "not in, so nothing was compared. If there really were no trades, Alipay makes none";
    }
}
