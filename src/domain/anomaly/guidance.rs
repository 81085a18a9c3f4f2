//! Each anomaly's heading, and what to do about it.

use super::AnomalyCode::{self, Alert, Rejection};
use super::{AlertCode as A, RejectionCode as R};
use crate::domain::{Lang, Localize, Punctuation};

localized! {
    impl AnomalyCode {
        Rejection(R::Unreadable) => "消息无法解析", "Unreadable message";
        Rejection(R::UnknownStatus) => "未知的交易状态", "Unknown trade status";
        Rejection(R::NotConfirmed) => "支付宝未确认这条通知", "Not confirmed by notify_verify";
        Rejection(R::WrongAccount) => "消息发到了别的账户", "Message for another account's order";
        Rejection(R::WrongSeller) => "收款方与配置不符", "Wrong seller";
        Rejection(R::WrongAppId) => "APPID 与配置不符", "Wrong app id";
        Rejection(R::UnknownOrder) => "消息所指的订单不存在", "Message about an unknown order";
        Rejection(R::WrongAmount) => "金额与订单不符", "Wrong amount";
        Rejection(R::ForeignTrade) => "这个单号下是别人的交易", "Someone else’s trade has this number";
        Alert(A::Held) => "卖家账户被冻结，款项暂扣", "Payment held: the seller is frozen";
        Alert(A::SecondPayment) => "订单被重复支付", "Paid a second time";
        Alert(A::NumberPaidTwice) => "同一个订单号付了两次款", "One number was paid twice";
        Alert(A::CheaperTermsPaid) => "订单按改价前的金额付了款", "Paid at an earlier, lower price";
        Alert(A::ReturnWithoutPayment) =>
            "买家已返回，却未收到付款",
            "The buyer returned, but no payment came";
        Alert(A::OutcomeUnknown) => "无法向支付宝查明结果", "Alipay could not be asked";
        Alert(A::NotifyIdReused) => "通知 ID 相同，内容不同", "A notify_id came with new content";
        Alert(A::RefundAmountUnknown) => "部分退款金额未知", "A partial refund of unknown amount";
        Alert(A::RefundStuck) => "退款受阻", "Stuck refund";
        Alert(A::ScanUnsettled) => "扫码收款结果不明", "A scan’s outcome is unknown";
        Alert(A::ScanPaidLate) => "扫码收款延迟到账", "A scan was paid after all";
        Alert(A::WebhookAbandoned) => "Webhook 或回调始终未送达", "Webhook given up";
        Alert(A::AccountRefused) => "支付宝拒绝了这个账户的请求", "Alipay refuses this account";
        Alert(A::NotificationsMissing) => "收不到支付宝的通知", "Alipay’s notifications are not arriving";
        Alert(A::CertificateExpiring) => "证书到期", "A certificate is expiring";
        Alert(A::UnknownCertificate) => "支付宝更换了证书", "Alipay has a new certificate";
        Alert(A::BillDifference) => "对账差异", "Bill difference";
        Alert(A::BillUnavailable) => "未能取得账单", "The bill could not be had";
        Alert(A::AccountMissing) => "账户已不在配置中", "An account has left the config";
        Alert(A::ShopMissing) => "商店已不在配置中", "A shop has left the config";
        Alert(A::SellerChanged) => "账户换了收款方", "An account has another seller now";
        Alert(A::AlertsFailing) => "告警发不出去", "Alerts are not getting through";
        Alert(A::SettingsHidden) => "控制台里的修改没有生效", "Changes from the console are not in force";
        Alert(A::SecretKeyLost) => "加密设置的密钥丢失了", "The key to the settings is lost";
        Alert(A::HttpsCertificate) => "HTTPS 证书需要处理", "The HTTPS certificate needs attention";
        Alert(A::HttpsPort) => "本服务需要的端口无法使用", "A port of the service is unavailable";
        Alert(A::SettingsFaulty) => "新的设置没有生效", "New settings are not in force";
        Alert(A::BackupFailed) => "备份失败", "A backup failed";
        Alert(A::BackupOverdue) => "备份已经逾期", "A backup is overdue";
        Alert(A::Restored) => "数据刚从备份恢复", "Restored from a backup";
        Alert(A::DiskLow) => "磁盘快满了", "The disk is nearly full";
        Alert(A::PostgresOutdated) => "自带的数据库需要升级", "The private database needs upgrading";
    }
}

/// What to do about an anomaly of this code.
struct Guidance(AnomalyCode);

localized! {
    impl Guidance {
        Self(Rejection(R::Unreadable)
            | Rejection(R::UnknownStatus)
            | Rejection(R::NotConfirmed)
            | Alert(A::OutcomeUnknown)) =>
            "请在订单页向支付宝查询，或到支付宝商家平台核对这笔交易。",
            "Ask Alipay from the order's page, or look the trade up in Alipay's merchant console.";
        Self(Rejection(R::WrongAccount)
            | Rejection(R::WrongSeller)
            | Rejection(R::WrongAppId)) =>
            "请核对账户配置，改正后点“重新处理”。",
            "Fix the account's settings, and then apply it again.";
        Self(Rejection(R::UnknownOrder)) =>
            "请到支付宝商家平台核对这笔交易。如果是你的买家付的款，请手动发货或退款。",
            "Look the trade up in Alipay's merchant console. If a buyer of yours paid it, deliver \
             or refund by hand.";
        Self(Rejection(R::WrongAmount)) =>
            "这笔钱没有入账。如果是你的买家付的，请在支付宝商家平台退款。",
            "It was not applied. If a buyer of yours paid it, refund it in Alipay's merchant console.";
        Self(Rejection(R::ForeignTrade)) =>
            "通常不用处理。但如果最近从备份恢复过数据，它可能就是这个订单丢失的付款。请向商店核实，属实就认领并入账，以免买家再付一次。",
            "Usually nothing needs doing. But after a restore from a backup, it may be this order's \
             lost payment. Check with the shop, and if so apply it, so that the buyer does not pay again.";
        Self(Alert(A::Held)) =>
            "请联系支付宝解除冻结。如果账户未开通查询，请在订单页记录结果。",
            "Contact Alipay. If the account cannot query, record the outcome on the order's page.";
        Self(Alert(A::SecondPayment)) =>
            "如果原来的付款没有退款，请退回重复的那一笔。如果原来的付款已全额退回，而你已经发货，请保留重复的那一笔，并标记为已处理。",
            "While the original stands, refund the duplicate. Once the original has gone back, look before \
             you do. If the buyer has the goods, keep it and mark this as dealt with.";
        Self(Alert(A::NumberPaidTwice)) =>
            "请查看另一个订单。如果商店已为它入账，且它没有退款，请退回这一笔；否则请在订单页发送这一笔的回调。",
            "Look at the other order. If the shop has credited it and it is not refunded, refund \
             this one. Otherwise, send this one's callback after all.";
        Self(Alert(A::CheaperTermsPaid)) =>
            "请在商店后台核对：有些商店程序不检查金额，会按较高的金额发货。如果是这样，请撤销发货并退款，或向买家补收差额。",
            "Look at the order in the shop: some software ignores the amount, and delivers what the \
             higher price was for. If so, undo that and refund, or collect the difference.";
        Self(Alert(A::ReturnWithoutPayment)) =>
            "请在支付宝商家平台查找这笔交易，并确认支付宝能访问通知地址。",
            "Look for the trade in Alipay's merchant console, and check that Alipay can reach \
             notify_url.";
        Self(Alert(A::NotifyIdReused)) =>
            "新的内容没有入账。请核对后点“重新处理”。",
            "Its news was not applied. Read it, and apply it again.";
        Self(Alert(A::RefundAmountUnknown)) =>
            "请在支付宝商家平台查看累计退款金额，再到订单页录入。",
            "Look the trade up in Alipay's merchant console, and enter its total on the order's page.";
        Self(Alert(A::RefundStuck)) =>
            "排除原因后，仍在重试的退款会自动完成。也可以在订单页放弃它，或记录它的结果。",
            "A refund that is still being tried goes through once that is fixed. On the order's page \
             you can give it up, or record its outcome.";
        Self(Alert(A::ScanUnsettled)) =>
            "支付宝一有答复，它就会自动结束。也可以到支付宝商家平台查这笔交易，再到订单页记录结果。",
            "It ends by itself once Alipay answers. You can also look the trade up in Alipay's merchant \
             console, and record its outcome on the order's page.";
        Self(Alert(A::ScanPaidLate)) =>
            "请问问收银员。如果顾客没有拿到货，或者已经另外付过钱，请在订单页退款。",
            "Ask the cashier. If the buyer left without the goods, or paid in another way as well, \
             refund the order.";
        Self(Alert(A::WebhookAbandoned)) => "请修复商店的接收地址，再点“重发”。", "Fix that, then send it again.";
        Self(Alert(A::AccountRefused)) =>
            "处理后请在“设置”页测试这个账户，或运行 daozhang check --online。恢复后本条会自动消失。",
            "Then test the account in Settings, or run daozhang check --online. This clears itself \
             when such a call succeeds.";
        Self(Alert(A::NotificationsMissing)) =>
            "请检查 public_url、HTTPS 证书和防火墙，并查看“验签失败”页。恢复后本条会自动消失。",
            "Check public_url, its certificate and any firewall, and look among the refused messages.";
        Self(Alert(A::CertificateExpiring)) =>
            "请在支付宝开放平台更新证书，再更新配置。",
            "Renew it in Alipay's console.";
        Self(Alert(A::UnknownCertificate)) =>
            "请下载新的“支付宝公钥证书”，加到 alipay_cert_file 中。",
            "Download the new \"支付宝公钥证书\" and add it to alipay_cert_file.";
        Self(Alert(A::BillDifference)) =>
            "如有疑问，请与支付宝商家平台的记录核对。",
            "If in doubt, compare that with Alipay's merchant console.";
        Self(Alert(A::BillUnavailable)) =>
            "可以在支付宝商家平台下载账单，再到“对账”页上传。",
            "You can download it from Alipay's merchant console, and upload it on the Bills page.";
        Self(Alert(A::AccountMissing)) =>
            "请把这个账户加回配置，或在控制台把这些订单转交给另一个账户。",
            "Put its section back, or hand them over to another account in the console.";
        Self(Alert(A::ShopMissing)) =>
            "请把这家商店的配置加回来；如果不再使用，可以在控制台清理它。",
            "Put its settings back, or wind it up in the console.";
        Self(Alert(A::SellerChanged)) =>
            "请恢复原来的配置，并为新的收款方另建一个账户。如果原来的 seller_id 只是填错了，通知仍会入账，标记为已处理即可。",
            "Put the old settings back, and give the new seller an account of its own. If the old \
             seller_id was a typo, their notifications still apply, and you can mark this as dealt \
             with.";
        Self(Alert(A::AlertsFailing)) =>
            "请在“设置”页或配置文件中改正这个机器人，再给它发一条测试消息。积压的告警随后会补发。",
            "Correct the robot in Settings or in the config file, and send it a test message. What \
             is waiting is then sent.";
        Self(Alert(A::SettingsHidden)) =>
            "请把这些设置从那台服务器的配置文件里删掉，然后让服务重新读取配置（systemctl reload daozhang）。",
            "Delete them from that instance's config file, and have it read its config again \
             (systemctl reload daozhang).";
        Self(Alert(A::SecretKeyLost)) =>
            "请从备份或另一个实例把这个文件复制回原处。放回之前不要重启，否则服务会无法启动。",
            "Copy the file back from a backup or from another instance. Do not restart until then, \
             since the service would not start.";
        Self(Alert(A::HttpsCertificate)) =>
            "请所有者打开“设置 › 网址”，按那里的提示处理。如果用的是自己的证书文件，请换上新的文件。",
            "An owner finds the cause under Settings › Address. If the certificate is a file of your \
             own, replace the file.";
        Self(Alert(A::HttpsPort)) =>
            "请停掉占用这个端口的程序，本服务会自动接手。如果是宝塔、1Panel 或 Nginx 占用了 80 或 443 端口，请在“设置 › 网址”里改选“前面有面板或反向代理”。",
            "Stop the program that has the port, and the service takes it by itself. If a panel \
             or a proxy has port 80 or 443, say so under Settings › Address.";
        Self(Alert(A::SettingsFaulty)) =>
            "请在那台服务器上改正，然后让服务重新读取配置（systemctl reload daozhang）。改正之前不要重启，否则服务可能无法启动。",
            "Correct that on the instance's server, and have it read its config again (systemctl \
             reload daozhang). Do not restart it before then, because it might not start.";
        Self(Alert(A::BackupFailed) | Alert(A::BackupOverdue)) =>
            "请所有者打开“设置 › 备份”，排除原因后点“立即备份”。成功后本条会自动消失。",
            "An owner can mend the cause and press Back up now, under Settings › Backups. This clears \
             itself when that succeeds.";
        Self(Alert(A::Restored)) =>
            "请在控制台的“恢复进度”页核对找回了什么、还缺什么，然后在那里结束恢复。",
            "The console's Recovery page shows what has been found and what is missing. End the \
             recovery there.";
        Self(Alert(A::DiskLow)) =>
            "请删除服务器上不需要的文件，或到云服务商那里扩容磁盘。不要删除 daozhang-data 里的文件。空间够了，本条会自动消失。",
            "Delete what the server does not need, or enlarge the disk. Delete nothing in \
             daozhang-data. This clears itself when there is room.";
        Self(Alert(A::PostgresOutdated)) =>
            "请在没有顾客的时候，在服务器上运行：sudo systemctl stop daozhang; sudo daozhang upgrade-postgres; sudo systemctl start daozhang",
            "At a quiet time, run this on the server: sudo systemctl stop daozhang; sudo daozhang \
             upgrade-postgres; sudo systemctl start daozhang";
    }
}

impl AnomalyCode {
    pub fn guidance(self, lang: Lang) -> String {
        Guidance(self).localize(lang)
    }

    /// What happened, and then what to do.
    pub fn with_guidance(self, lang: Lang, what_happened: &str) -> String {
        let stop =
            (!what_happened.ends_with(['.', '。'])).then_some(Punctuation::FullStop).localize(lang);
        let space = Punctuation::BetweenSentences.localize(lang);
        format!("{what_happened}{stop}{space}{}", self.guidance(lang))
    }
}
