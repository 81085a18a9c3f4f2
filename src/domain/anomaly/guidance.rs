//! Each anomaly's heading, and what to do about it.

use crate::domain::Lang;

/// In Chinese and in English.
type Both = (&'static str, &'static str);

const MEND_THE_SETTINGS: Both = (
    "请核对账户配置，改正后点“重新处理”。",
    "Mend the account's settings, and then apply it again.",
);
const ASK_ALIPAY: Both = (
    "请在订单页向支付宝查询，或到支付宝商家平台核对这笔交易。",
    "Ask Alipay from the order's page, or look the trade up in Alipay's merchant console.",
);

fn about(code: &str) -> Option<(Both, Both)> {
    Some(match code {
        "unreadable" => (("消息无法解析", "Unreadable message"), ASK_ALIPAY),
        "unknown_status" => (("未知的交易状态", "Unknown trade status"), ASK_ALIPAY),
        "not_confirmed" => (("支付宝未确认这条通知", "Not confirmed by notify_verify"), ASK_ALIPAY),
        "wrong_account" => {
            (("消息发到了别的账户", "Message for another account's order"), MEND_THE_SETTINGS)
        }
        "wrong_seller" => (("收款方与配置不符", "Wrong seller"), MEND_THE_SETTINGS),
        "wrong_app_id" => (("APPID 与配置不符", "Wrong app id"), MEND_THE_SETTINGS),
        "unknown_order" => (
            ("消息所指的订单不存在", "Message about an unknown order"),
            (
                "请到支付宝商家平台核对这笔交易。如果是你的买家付的款，请手动发货或退款。",
                "Look the trade up in Alipay's merchant console. If a buyer of yours paid it, \
                 deliver or refund by hand.",
            ),
        ),
        "wrong_amount" => (
            ("金额与订单不符", "Wrong amount"),
            (
                "这笔钱没有入账。如果是你的买家付的，请在支付宝商家平台退款。",
                "It was not applied. If a buyer of yours paid it, refund it in Alipay's merchant \
                 console.",
            ),
        ),
        "foreign_trade" => (
            ("这个单号下是别人的交易", "Someone else’s trade has this number"),
            (
                "通常不用处理。如果它确实是为这个订单付的款，可以认领并入账。",
                "Usually nothing needs doing. If it was made for this order after all, apply it.",
            ),
        ),
        "held" => (
            ("卖家账户被冻结，款项暂扣", "Payment held: the seller is frozen"),
            (
                "请联系支付宝解除冻结。如果账户未开通查询，请在订单页记录结果。",
                "Contact Alipay. If the account cannot query, record the outcome on the order's page.",
            ),
        ),
        "second_payment" => (
            ("订单被重复支付", "Paid a second time"),
            (
                "如果第一笔没有退款，请退回第二笔。如果第一笔已全额退回，而你已经发货，请保留第二笔，并标记为已处理。",
                "While the first stands, refund the second. Once the first has gone back, look \
                 before you do. If the buyer has the goods, keep it and mark this as dealt with.",
            ),
        ),
        "number_paid_twice" => (
            ("同一个订单号付了两次款", "One number was paid twice"),
            (
                "请查看另一个订单。如果商店已为它入账，且它没有退款，请退回这一笔；否则请在订单页发送这一笔的回调。",
                "Look at the other order. If the shop has credited it and it is not refunded, \
                 refund this one. Otherwise, send this one's callback after all.",
            ),
        ),
        "return_without_payment" => (
            ("买家已返回，却未收到付款", "The buyer returned, but no payment came"),
            (
                "请在支付宝商家平台查找这笔交易，并确认支付宝能访问通知地址。",
                "Look for the trade in Alipay's merchant console, and check that Alipay can reach \
                 notify_url.",
            ),
        ),
        "outcome_unknown" => (("无法向支付宝查明结果", "Alipay could not be asked"), ASK_ALIPAY),
        "notify_id_reused" => (
            ("通知 ID 相同，内容不同", "A notify_id came with new content"),
            (
                "新的内容没有入账。请核对后点“重新处理”。",
                "Its news was not applied. Read it, and apply it again.",
            ),
        ),
        "refund_amount_unknown" => (
            ("部分退款金额未知", "A partial refund of unknown amount"),
            (
                "请在支付宝商家平台查看累计退款金额，再到订单页录入。",
                "Look the trade up in Alipay's merchant console, and enter its total on the \
                 order's page.",
            ),
        ),
        "refund_stuck" => (
            ("退款受阻", "Stuck refund"),
            (
                "排除原因后，仍在重试的退款会自动完成。也可以在订单页放弃它，或记录它的结果。",
                "One that is still being tried goes through once that is mended. On the order's \
                 page you can give it up, or record its outcome.",
            ),
        ),
        "webhook_abandoned" => (
            ("Webhook 或回调始终未送达", "Webhook given up"),
            ("请修复商店的接收地址，再点“重发”。", "Mend that, then send it again."),
        ),
        "account_refused" => (
            ("支付宝拒绝了这个账户的请求", "Alipay refuses this account"),
            (
                "处理后请运行 daozhang check --online。恢复后本条会自动消失。",
                "Then run daozhang check --online. This clears itself when such a call succeeds.",
            ),
        ),
        "notifications_missing" => (
            ("收不到支付宝的通知", "Alipay’s notifications are not arriving"),
            (
                "请检查 public_url、HTTPS 证书和防火墙，并查看“验签失败”页。恢复后本条会自动消失。",
                "Check public_url, its certificate and any firewall, and look among the refused \
                 messages.",
            ),
        ),
        "certificate_expiring" => (
            ("证书到期", "A certificate is expiring"),
            ("请在支付宝开放平台更新证书，再更新配置。", "Renew it in Alipay's console."),
        ),
        "unknown_certificate" => (
            ("支付宝更换了证书", "Alipay has a new certificate"),
            (
                "请下载新的“支付宝公钥证书”，加到 alipay_cert_file 中。",
                "Download the new \"支付宝公钥证书\" and add it to alipay_cert_file.",
            ),
        ),
        "bill_difference" => (
            ("对账差异", "Bill difference"),
            (
                "如有疑问，请与支付宝商家平台的记录核对。",
                "If in doubt, compare that with Alipay's merchant console.",
            ),
        ),
        "bill_unavailable" => (
            ("未能取得账单", "The bill could not be had"),
            (
                "可以在支付宝商家平台下载账单，再到“对账”页上传。",
                "You can download it from Alipay's merchant console, and upload it on the Bills page.",
            ),
        ),
        "account_missing" => (
            ("账户已不在配置中", "An account has left the config"),
            (
                "请把这个账户加回配置，或在控制台把这些订单转交给另一个账户。",
                "Put its section back, or hand them over to another account in the console.",
            ),
        ),
        "shop_missing" => (
            ("商店已不在配置中", "A shop has left the config"),
            (
                "请把这家商店的配置加回来；如果不再使用，可以在控制台清理它。",
                "Put its settings back, or wind it up in the console.",
            ),
        ),
        "seller_changed" => (
            ("账户换了收款方", "An account has another seller now"),
            (
                "请恢复原来的配置，并为新的收款方另建一个账户。如果原来的 seller_id 只是填错了，通知仍会入账，标记为已处理即可。",
                "Put the old settings back, and give the new seller an account of its own. If the \
                 old seller_id was a typo, their notifications still apply, and you can mark this \
                 as dealt with.",
            ),
        ),
        "alerts_failing" => (
            ("告警发不出去", "Alerts are not getting through"),
            (
                "改正后请运行 daozhang check --online，再重启服务。积压的告警随后会补发。",
                "Mend that, run daozhang check --online, and restart the service. What is waiting \
                 is then sent.",
            ),
        ),
        _ => return None,
    })
}

/// Text that is no code stands for itself.
pub fn heading(lang: Lang, code: &str) -> &str {
    about(code).map_or(code, |((chinese, english), _)| lang.of(chinese, english))
}

pub fn advice(lang: Lang, code: &str) -> &'static str {
    about(code).map_or("", |(_, (chinese, english))| lang.of(chinese, english))
}

/// What happened, and then what to do.
pub fn with_advice(lang: Lang, code: &str, what_happened: &str) -> String {
    let stop = if what_happened.ends_with(['.', '。']) { "" } else { lang.of("。", ".") };
    format!("{what_happened}{stop}{}{}", lang.of("", " "), advice(lang, code))
}

#[cfg(test)]
mod tests {
    use crate::domain::{AlertCode, RejectionCode};

    #[test]
    fn every_code_has_its_words() {
        let alerts = AlertCode::ALL.iter().map(|code| code.as_str());
        for code in alerts.chain(RejectionCode::ALL.iter().map(|code| code.as_str())) {
            assert!(super::about(code).is_some(), "{code}");
        }
    }
}
