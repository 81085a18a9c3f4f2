//! What to do about an error code of Alipay's, or of a robot's.

use serde::{Deserialize, Serialize};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum Advice {
        // The OpenAPI.
        CheckAppId =>
            "请核对 app_id，并确认它不是沙箱应用的。",
            "Check app_id, and whether it belongs to Alipay's sandbox.";
        UploadPublicKey =>
            "请确认上传到支付宝的应用公钥与 private_key_file 是一对。",
            "Check that Alipay has the public half of private_key_file.";
        SetSigningMethod =>
            "请在支付宝开放平台设置应用的“接口加签方式”。",
            "Set the application's 接口加签方式 in Alipay's console.";
        SetClock => "请校准服务器的时间。", "Set this machine's clock.";
        KeysOrCertificates =>
            "请确认应用使用的是密钥模式还是证书模式。",
            "Check whether the application uses keys or certificates.";
        RenewToken =>
            "请从服务商后台复制商家现在的 app_auth_token。",
            "Copy the seller's present app_auth_token from the service provider's console.";
        SetToken =>
            "这是服务商的应用，请设置 app_auth_token。",
            "This application is a service provider's. Set app_auth_token.";
        CheckSeller =>
            "请核对 seller_id 是否与应用（以及 app_auth_token）属于同一个商家。",
            "Check seller_id against the application and any app_auth_token.";
        SellerRestricted =>
            "支付宝限制了这个商家账户，原因见支付宝商家平台。",
            "Alipay has restricted this seller. Its merchant console says why.";
        AuthoriseAnew =>
            "商家需要先签约这个产品，再重新授权服务商。",
            "The seller has to sign for this product, and then authorise the service provider anew.";
        BindMiniProgram =>
            "请确认 op_app_id 是小程序的 APPID，并在支付宝把它关联到 JSAPI 支付。",
            "Check that op_app_id is the mini-program's APPID, and bind it to JSAPI支付 in Alipay's console.";
        PassBuyersAddress =>
            "支付宝要求这个商家提供买家的 IP 地址。请让反向代理传递 X-Forwarded-For，并把代理加入 trusted_proxies；自带界面的商店请传 buyer_ip。",
            "Alipay needs this seller's buyers' addresses. Have the proxy send X-Forwarded-For, and \
             list it in trusted_proxies. A shop with its own screen passes buyer_ip.";
        SignForProduct =>
            "应用没有签约这个产品。请到支付宝签约，或把它从 products 中去掉。",
            "The application's contract lacks this product. Sign for it at Alipay, or take it out of products.";
        SetPrecreateCode =>
            "应用没有签约这个产品。如果签的是订单码支付，请设置 precreate_product_code = \"QR_CODE_OFFLINE\"；否则请先签约，或把它从 products 中去掉。",
            "The application's contract lacks this product. Sign for it at Alipay, or take it out of \
             products. If you signed for 订单码支付, set precreate_product_code = \"QR_CODE_OFFLINE\".";
        RemovePrecreateCode =>
            "应用没有签约这个产品。如果签的是当面付，请删掉 precreate_product_code；否则请先签约，或把它从 products 中去掉。",
            "The application's contract lacks this product. Sign for it at Alipay, or take it out of \
             products. If you signed for 当面付, remove precreate_product_code.";
        GetNewAuthCode =>
            "auth_code 只能用一次，请让小程序重新获取。",
            "An auth_code works once. Have the mini-program get a new one.";
        ExchangeCodeElsewhere =>
            "这个 auth_code 属于另一个应用。请在那个应用里换取 buyer_open_id，再传过来。",
            "The auth_code is another application's. Exchange it there, and pass buyer_open_id.";
        OpenIdOfOtherApp =>
            "如果传的是 open_id，它只在获取它的那个应用里有效。",
            "If an open id named them, it works only for the application that it came from.";
        UseAnotherPayer =>
            "商家不能付款给自己，请换一个支付宝账户。",
            "A seller cannot pay itself. Use another Alipay account.";
        BuyerRestricted => "支付宝限制了买家的账户。", "Alipay has restricted the buyer's account.";
        UseNamedPayer =>
            "请让买家换成下单时的那个支付宝账户付款。",
            "Have the buyer pay with the Alipay account that the order was placed for.";
        AmountOverLimit =>
            "这个订单的金额超过了支付宝的单笔限额。请分成几笔收款，或向支付宝申请提高限额。",
            "The order's amount is over Alipay's limit for one payment. Collect it in parts, or ask \
             Alipay for a higher limit.";
        ChangeSubject =>
            "商品名称里有支付宝不允许的词。请换一个名称，重新下单。",
            "The subject has a word that Alipay forbids. Place a new order with another subject.";
        PlaceNewOrder => "这个订单的支付时间已过，请重新下单。", "The order's time is up. Place a new order.";

        // Refunds.
        AddToBalance => "请给收款的支付宝账户充值。", "Add to the seller's balance at Alipay.";
        TradeFrozen => "这笔交易被冻结了，请联系支付宝。", "The trade is frozen. Contact Alipay.";
        TransferInstead =>
            "这笔交易已不能退款，请改用转账把钱还给买家。",
            "The trade can no longer be refunded. Send the buyer a transfer (转账) instead.";
        RefundInFull => "这笔交易只能全额退款。", "This trade can only be refunded in full.";
        CheckEarlierRefunds =>
            "请在支付宝商家平台查看这笔交易已经退了多少。",
            "See in Alipay's merchant console how much of the trade has gone back.";

        // The WAP and mapi gateways.
        AlipaysOwnFault => "支付宝自身出了故障，请稍后再试。", "Alipay has a fault of its own. Try again shortly.";
        CommonParameterMissing =>
            "缺少公共参数，请确认没有代理改动请求。",
            "A common parameter is missing. Check that no proxy alters the request.";
        CheckWapKey =>
            "我们的签名不对。请核对 md5_key，或确认支付宝保存的公钥与 private_key_file 是一对。",
            "Our signature is wrong. Check md5_key, or that Alipay has the public half of private_key_file.";
        CheckWapGateway =>
            "支付宝不认识这个接口，请确认 gateway_url 是 WAP 网关。",
            "The service is unknown. Check that gateway_url is the WAP gateway.";
        MalformedRequest =>
            "req_data 格式不对，请检查 seller_account_name 和 public_url。",
            "req_data is malformed. Check seller_account_name and public_url.";
        NoWapContract =>
            "这个 partner 没有签约“手机网页即时到账”，或合约已到期。请核对 partner，或改用 openapi 账户。",
            "This partner has no 手机网页即时到账 contract, or it has run out. Check partner, or move to \
             an openapi account.";
        CheckSignType =>
            "支付宝不认识这种签名方式，请按合约设置 sign_type。",
            "The signature method is unknown. Set sign_type to the one in your contract.";
        ParameterMissing =>
            "缺少业务参数，请检查 seller_account_name 和 public_url。",
            "A business parameter is missing. Check seller_account_name and public_url.";
        ParameterTooLong =>
            "业务参数太长，请缩短 public_url 或账户名。",
            "A business parameter is too long. Shorten public_url or the account's name.";
        CheckSellerName =>
            "卖家账号不属于这个 partner，请核对 seller_account_name 和 partner。",
            "The seller is not this partner's. Check seller_account_name against partner.";
        CheckMapiKey =>
            "我们的签名不对，请核对 md5_key，或 mapi 网关保存的公钥。",
            "Our signature is wrong. Check the key that the mapi gateway has for you.";
        CheckMapiContract =>
            "请确认合约允许调用 single_trade_query 和 close_trade。",
            "Check that your contract allows single_trade_query and close_trade.";

        // Robots.
        CheckRobotGuards =>
            "请核对签名密钥（secret）和服务器的时间。如果机器人设置了关键词，请填 daozhang；如果设置了 IP 白名单，请加入服务器的 IP。",
            "Check secret and this machine's clock. If the robot has a keyword, make it daozhang. If \
             it has a list of addresses, add this machine's.";
        CheckRobotUrl =>
            "请重新复制机器人的地址，并确认它还在群里、没有被停用。",
            "Copy the robot's URL again, and check that it is still in its group and turned on.";
        RobotIsBusy => "发送太频繁，或对方繁忙。", "It is busy, or has been sent too much.";
        RobotQuotaSpent => "本月的消息额度可能用完了。", "Its quota for the month may be used up.";
        LookUpRobotCode => "请在机器人的文档里查找这个错误码。", "Look that code up in the robot's documentation.";
    }
}
