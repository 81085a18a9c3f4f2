//! What happened, for each anomaly. What to do about it goes with its code, in `guidance.rs`.
//!
//! Causes are stored as JSON, so the names of the variants and their fields are part of the format.

use serde::{Deserialize, Serialize};
use time::Date;

use crate::domain::{CertificateFailure, Translated};
use crate::domain::{Discrepancy, FailureReason, Quote, RedactableUrl};
use crate::domain::{Money, RowKind, Size, clock};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum AnomalyCause {
        // Rejections.
        BadField { field: String } =>
            "消息缺少 {field}，或其格式不对。",
            "Its {field} is missing or malformed.";
        BadXml { why: String } =>
            "notify_data 中的 XML 无法解析（{why}）。",
            "In notify_data, {why}.";
        UnknownStatus { status: String } =>
            "{status} 不是已知的 trade_status。",
            "{status} is not a known trade_status.";
        UnknownOrder { number: String } =>
            "没有单号为 {number} 的订单。",
            "No order has the number {number}.";
        OtherAccount { account: String } =>
            "这个订单属于账户 {account}。",
            "The order belongs to account {account}.";
        OtherAmount { order: Money, trade: Money } =>
            "订单金额是 {order} 元，这笔交易却是 {trade} 元。",
            "The order is for {order}, the trade for {trade}.";
        RefundsExceedOrder { order: Money, total: Money } =>
            "订单金额是 {order} 元，累计退款却有 {total} 元。",
            "The order is for {order}, but its refunds total {total}.";
        OtherSeller { theirs: String, ours: String } =>
            "款项付给了 {theirs}，而这个账户的 seller_id 是 {ours}。",
            "The money went to seller {theirs}, but this account's seller_id is {ours}.";
        SentToOtherSeller { ours: String, theirs: String } =>
            "买家当初要付给 {ours}，这笔交易的收款方却是 {theirs}。",
            "The buyer was sent to pay seller {ours}, but this trade is with seller {theirs}.";
        OtherSellersToken =>
            "支付宝的通知表明这笔交易另有收款方。app_auth_token 可能不是 seller_id 的。",
            "Alipay has named another seller for this trade. Check that app_auth_token is seller_id's.";
        OtherApp { theirs: String, ours: String } =>
            "消息属于应用 {theirs}，而这个账户的 app_id 是 {ours}。",
            "It is for application {theirs}, but this account's app_id is {ours}.";
        OlderThanOrder { trade_no: String, number: String } =>
            "交易 {trade_no} 用的是单号 {number}，却比订单还早，说明别的系统用同一个收款方用过这个单号。买家会用新的单号付款。",
            "Trade {trade_no} has the number {number}, but is older than the order. Another system \
             has used that number with this seller. The buyer gets a new one.";
        Disowned =>
            "签名有效，但 notify_verify 表示支付宝最近一分钟内没有发过这条通知。",
            "Its signature is good, but notify_verify says that Alipay did not send it in the last minute.";

        // Alerts about an order.
        Held =>
            "买家已经付款，但卖家账户被冻结，款项暂扣在支付宝。",
            "The buyer has paid, but Alipay holds the money because the seller's account is frozen.";
        PaidAgain { first: String, second: String, amount: Money } =>
            "交易 {first} 已经付清这个订单，交易 {second} 又付了 {amount} 元。商店只收到了一次通知。",
            "Trade {first} paid this order, and trade {second} paid its {amount} again.";
        FirstPaymentRefunded { paid_again: Box<AnomalyCause> } =>
            "{paid_again}原来的付款已全额退回，你手里只剩重复的这一笔。",
            "{paid_again} The original has gone back in full, so the duplicate is all that you hold.";
        SecondPaymentNotRefunded { paid_again: Box<AnomalyCause>, why: FailureReason } =>
            "{paid_again}重复付款的退款失败了：{why}",
            "{paid_again} A refund of the duplicate failed: {why}";
        NumberPaidTwice { number: String, amount: Money } =>
            "商店的订单号 {number} 付了两次款。另一个订单的付款先到，所以这个订单的 {amount} 元没有回调给商店。",
            "The shop's number {number} was paid twice. Another order's payment became known first, \
             so the shop gets no callback for this order's {amount}.";
        CheaperTermsPaid { number: String, paid: Money, asked: Money } =>
            "商店的订单号 {number} 实付 {paid} 元，但商店后来曾把它的金额改成 {asked} 元。买家可能用了较早的付款链接。",
            "The shop's number {number} was paid with {paid}, though the shop had since asked for \
             {asked}. The buyer may have used an earlier link.";
        ReturnWithoutPayment =>
            "买家带着有效的签名从支付宝返回，但一直没有收到付款结果。",
            "The buyer came back from Alipay with a signed return, but no payment has been seen.";
        OutcomeUnknown { why: FailureReason } =>
            "无法确定买家是否付了款：{why}",
            "Whether the buyer paid is not known, because {why}";
        NotifyIdReused =>
            "这条通知与之前一条的 notify_id 相同，内容却不一样。",
            "This notification has the notify_id of an earlier one, but says something else.";
        RefundAmountUnknown =>
            "支付宝通知了一笔部分退款，却没有给出金额，所以这里记录的退款额偏低。",
            "Alipay reported a partial refund without its amount, so amount_refunded is too low.";
        RefundStuck { amount: Money, why: FailureReason } =>
            "一笔 {amount} 元的退款受阻，仍在重试。{why}",
            "A refund of {amount} is stuck, and is still being tried: {why}";
        RefundUndecided { amount: Money, why: FailureReason } =>
            "一笔 {amount} 元的退款已被放弃，但还不清楚钱是否已经退出。{why}",
            "A refund of {amount} was given up, but whether it had been paid out is not known: {why}";
        ScanUnsettled { amount: Money, why: Option<FailureReason> } =>
            "一笔 {amount} 元的扫码收款已经超过 5 分钟，仍然不知道顾客是否被扣了款。{why}",
            "Over 5 minutes after a scan for {amount}, it is not known whether the buyer was charged. {why}";
        ScanPaidLate { amount: Money } =>
            "一笔 {amount} 元的扫码收款在收银台停止等待之后才确认到账。",
            "A scan for {amount} proved paid after the till had stopped waiting for it.";
        DeliveryGivenUp { event: String, url: RedactableUrl, why: FailureReason } =>
            "事件 {event} 没有送达：{url} 连续三天失败，最后一次是：{why}。",
            "Event {event} was not delivered: {url} failed for three days, last with: {why}.";
        /// The same, as format 1 stored it.
        NotDelivered { event: String, detail: Quote } =>
            "事件 {event} 没有送达{detail}。",
            "Event {event} was not delivered{detail}";
        NoEndpoint { event: String } =>
            "事件 {event} 没有送达：已经没有配置接收地址了。",
            "Event {event} was not delivered: no endpoint is configured.";

        // Alerts about bills.
        RowDiffers {
            day: String, kind: RowKind, amount: Money, number: String, trade_no: String, how: Discrepancy
        } =>
            "{day} 的账单：单号 {number}（交易 {trade_no}）的一笔 {amount} 元{kind}。{how}",
            "Bill of {day}: a {kind} of {amount} for {number} (trade {trade_no}). {how}";
        MoreRowsDiffer { day: String, count: u64 } =>
            "{day} 的账单：另有 {count} 条差异没有列出。",
            "Bill of {day}: {count} more differences are not listed.";
        RowsNotOurs { day: String, count: u64, net: Money } =>
            "{day} 的账单：有 {count} 条记录（净额 {net} 元）不是本服务的交易。如果这个支付宝账户还用其他方式收款，这是正常的。明细见“对账”页。",
            "Bill of {day}: {count} of its rows, {net} yuan net, are not about this service's trades. \
             That is to be expected if the seller also collects in other ways. The bill's page lists them.";
        BillUnavailable { day: String, why: FailureReason } =>
            "{day} 的账单未能对账：{why}",
            "The bill of {day} could not be reconciled: {why}";

        // Alerts about the settings.
        AccountRefused { account: String, why: FailureReason } =>
            "账户 {account} 按现在的配置无法使用。{why}",
            "Account {account} cannot work as it is set. {why}";
        CallRefused { account: String, call: String, why: FailureReason } =>
            "账户 {account} 无法使用 {call}。{why}",
            "Account {account} cannot use {call}. {why}";
        NotificationsMissing { account: String, url: String } =>
            "账户 {account} 最近几笔付款都是靠主动查询才发现的，说明支付宝的通知到不了 {url}。不会漏单，但到账会变慢。",
            "The latest payments to account {account} were found only by asking Alipay, so its \
             notifications are not getting through to {url}. No payment is lost, but each is late.";
        CertificateExpires { setting: String, day: String } =>
            "{setting} 将于 {day} 到期。",
            "{setting} expires on {day}.";
        CertificateExpired { setting: String, day: String } =>
            "{setting} 已于 {day} 到期。",
            "{setting} expired on {day}.";
        UnknownCertificate { account: String, serial: String } =>
            "支付宝改用了账户 {account} 尚未配置的证书（{serial}）。",
            "Alipay signs with a certificate that is not configured for account {account} ({serial}).";
        AccountMissing { account: String, orders: i64 } =>
            "账户 {account} 已不在配置中，但它还有 {orders} 个订单可以付款或正在退款。",
            "Account {account} is not in the configuration, but {orders} of its orders can still be \
             paid or have a refund under way.";
        ShopMissing { shop: String, orders: i64 } =>
            "商店 {shop}（或它的 epay 部分）已不在配置中，但它还有 {orders} 个订单可以付款，或有消息尚未送达。",
            "Shop {shop} has left the configuration, or its epay section has, but {orders} of its \
             orders can still be paid or have news that the shop has not had.";
        SellerChanged { account: String, present: String, former: String } =>
            "账户 {account} 的收款方改成了 {present}，所以无法再跟踪它与 {former} 之间未完成的交易。",
            "Account {account} now has seller {present}, so its unfinished trades with seller \
             {former} cannot be followed.";
        AlertsFailing { robot: String, why: FailureReason } =>
            "告警发不到 {robot}：{why}",
            "Alerts are not reaching {robot}: {why}";
        ConfigFileFaulty { instance: String, faults: Translated } =>
            "实例 {instance} 的配置文件有错误，它仍在按原来的设置运行。{faults}",
            "The config file of instance {instance} has faults, so it goes on with the settings \
             that it had. {faults}";
        SettingsHidden { instance: String, sections: Vec<String> } =>
            "实例 {instance} 的配置文件里仍有 {sections}，所以控制台里对它们的修改或删除，在这个实例上没有生效。",
            "The config file of instance {instance} still has {sections}, so it ignores that \
             they were changed or removed in the console.";
        SecretKeyLost { instance: String } =>
            "实例 {instance} 用来解密设置的密钥文件（默认是 secret.key）不见了、被改动了或无法读取。收款不受影响，但现在不能修改设置。",
            "The file with the key that instance {instance} decrypts its settings with (by default \
             secret.key) is missing, changed or unreadable. Payments go on, but no setting can be changed.";
        StoredSettingsFaulty { instance: String, faults: Translated } =>
            "实例 {instance} 无法加载最新保存的设置。它仍在按原来的设置运行，并报告自己未就绪。{faults}",
            "Instance {instance} cannot load the settings that were last saved. It goes on with \
             those that it had, and reports that it is not ready. {faults}";
        NoHttpsCertificate { name: String, why: Option<CertificateFailure> } =>
            "{name} 没有可用的 HTTPS 证书，顾客和支付宝都无法访问它。{why}",
            "{name} has no valid certificate for HTTPS, so neither buyers nor Alipay can reach it. {why}";
        HttpsCertificateNotRenewed { name: String, expires_at: String, why: Option<CertificateFailure> } =>
            "{name} 的 HTTPS 证书将在 {expires_at} 到期，还没有换上新的。{why}",
            "The HTTPS certificate of {name} expires at {expires_at}, and has not been renewed. {why}";
        HttpsPortUnavailable { instance: String, port: u16, why: Translated } =>
            "实例 {instance} 无法使用 {port} 端口：{why}。",
            "Instance {instance} cannot listen on port {port}: {why}.";

        // Alerts about backups and the private PostgreSQL. Times are in Beijing.
        BackupNotTaken { why: Translated } => "备份没有成功：{why}", "The backup failed: {why}";
        BackupNotCopied { why: Translated } =>
            "备份已经保存在服务器上，但没能复制到对象存储：{why}",
            "The backup is on the server, but could not be copied to the bucket: {why}";
        BackupNotRestorable { file: String, why: Translated } =>
            "每周一次的恢复演练没有通过，用的备份是 {file}：{why}",
            "The weekly test restore of {file} failed: {why}";
        BackupOverdue { since: String } =>
            "从 {since}（北京时间）起就没有成功的备份了。",
            "There has been no good backup since {since} (UTC+8).";
        Restored { taken_at: String } =>
            "数据已经从 {taken_at}（北京时间）的备份恢复。在那之后作废的密钥、删除的成员和改掉的密码，现在又能用了，请重新处理。原来的服务器必须保持关闭，否则两边都会退款和通知商店。备份时还没完成的退款已经暂停。",
            "The data has been restored from the backup of {taken_at} (UTC+8). Keys, people and \
             passwords that were revoked since then work again, so revoke them once more. The old \
             server must stay off, or both would send refunds and tell the shops. Refunds that were \
             pending in the backup are paused.";
        DiskLow { free: Size, floor: Size } =>
            "数据库所在的磁盘只剩 {free}。少于 {floor} 时，本服务会暂停收款。",
            "The database's disk has only {free} left. Below {floor}, the service takes no new payments.";
        PostgresOutdated { present: u32, newest: u32 } =>
            "服务器上已经装了 PostgreSQL {newest}，而自带的数据库还在用 PostgreSQL {present}。旧版本一旦被卸载，服务就无法启动。",
            "PostgreSQL {newest} is installed, and the private database still runs on PostgreSQL \
             {present}. Should that be removed, the service would not start.";
    }
}

impl AnomalyCause {
    /// The trade that paid an order which had been paid already.
    pub fn second_payment(&self) -> Option<&str> {
        match self {
            Self::PaidAgain { second, .. } => Some(second),
            Self::FirstPaymentRefunded { paid_again }
            | Self::SecondPaymentNotRefunded { paid_again, .. } => paid_again.second_payment(),
            _ => None,
        }
    }

    /// The day of the bill whose row it is about.
    pub fn bill_day(&self) -> Option<Date> {
        match self {
            Self::RowDiffers { day, .. }
            | Self::MoreRowsDiffer { day, .. }
            | Self::RowsNotOurs { day, .. } => clock::parse_day(day).ok(),
            _ => None,
        }
    }

    /// The id of the event whose delivery was given up.
    pub fn undelivered_event(&self) -> Option<&str> {
        match self {
            Self::DeliveryGivenUp { event, .. }
            | Self::NotDelivered { event, .. }
            | Self::NoEndpoint { event } => Some(event),
            _ => None,
        }
    }
}
