//! What can be wrong with one setting.

use std::path::PathBuf;

use super::key::KeyProblem;
use crate::config::text::WriteError;
use crate::domain::{FieldProblem, SystemError, Translated, localized};

localized! {
    /// What is wrong with a setting. The text continues a sentence that starts with the setting's name,
    /// or the file's.
    pub enum SettingProblem {
        // The file and the environment.
        Unreadable { why: SystemError } =>
            "无法读取：{why}。请把文件放到这个位置，并让运行 daozhang 的用户可以读取，或者改正路径。",
            "cannot be read: {why}. Save it there, readable by this user, or correct the path.";
        Forbidden =>
            "无法读取：没有权限。如果是手动运行的命令，请在前面加上 sudo。如果是服务自己读不了，请用 chown 把这个文件交给运行服务的用户。",
            "cannot be read: permission is denied. Run a command with sudo. If it is the service that \
             cannot read the file, give the file to the service's user with chown.";
        FileTooLarge => "超过了 1 MiB。", "is larger than 1 MiB.";
        NotToml { line: usize, why: String } =>
            "第 {line} 行不符合 TOML 的写法（{why}）。文字要放在英文的直双引号里，例如 key = \"value\"；跨越多行的文字，前后各用三个双引号。",
            "is not valid TOML at line {line}: {why}. Text needs straight double quotes, as in \
             key = \"value\", and three of them around several lines.";
        FullWidth { line: usize, found: String, wanted: String } =>
            "第 {line} 行有中文标点 {found}，请改成英文的 {wanted}",
            "is not valid TOML at line {line}: it has a full-width {found} in place of {wanted}";
        Backslash { line: usize } =>
            "第 {line} 行的双引号里有反斜杠。请把这段文字改用英文的单引号括起来。",
            "is not valid TOML at line {line}: a backslash in double quotes starts an escape. Use \
             single quotes around that text.";
        Repeated { line: usize } =>
            "第 {line} 行的配置项或小节在前面已经出现过，请只保留一个。",
            "is not valid TOML at line {line}: that setting or section is a duplicate. Keep only one.";
        SetTwice { key: String } =>
            "把 {key} 设置了两次，只是大小写不同。",
            "sets {key} twice, in different letter case.";
        NamesNoSetting =>
            "不对应任何配置项。列表从 0 开始编号，中间不能跳号。",
            "names no setting. Lists count from 0, without gaps.";
        NotAProxy => "须写成 http://host:port 的样子。", "must look like http://host:port.";
        NoHttpClient { why: String } => "无法初始化（{why}）。", "cannot be set up: {why}.";

        // Any setting.
        Misspelt { nearest: String } =>
            "不是配置项。是不是想写 {nearest}？",
            "is not a setting. Did you mean {nearest}?";
        Unknown { known: Vec<String> } =>
            "不是配置项。这里可以设置：{known}。",
            "is not a setting. The settings here are {known}.";
        Missing => "没有填写。", "is missing.";
        NotOneValue => "须是一个值，并放在双引号里。", "must be one value, in double quotes.";
        UnnamedAccount =>
            "缺少账户的名称。请把 [accounts] 改成 [accounts.main] 这样的形式。",
            "lacks the account's name. Write its [section] as [accounts.main], for example.";
        NotASection => "须写成一节，即 [名称] 的形式。", "must be a [section].";
        NotAFlag => "只能是 true 或 false。", "must be true or false.";
        NotAWholeNumber { min: u32, max: u32 } =>
            "须是 {min} 到 {max} 之间的整数。",
            "must be a whole number from {min} to {max}.";
        NotAUrl => "须是以 https:// 或 http:// 开头的网址。", "must be a URL that starts with https:// or http://.";
        NotAnAddress =>
            "须是地址和端口，例如 \"127.0.0.1:8080\"。",
            "must be an address and port, such as \"127.0.0.1:8080\".";
        BadName { max: usize } =>
            "的名称须是 1 到 {max} 个英文字母、数字、_ 或 -。",
            "must be named with 1 to {max} letters, digits, _ or -.";
        Value { problem: FieldProblem } => "{problem}。", "{problem}.";

        // Keys and certificates.
        MissingKey { twin: String } =>
            "没有填写。请填写文件的路径，或把文件的内容直接填在 {twin} 中。",
            "is missing. Set it, or put the content in {twin}.";
        NotAList => "只能是一个值，不能是列表。", "must be one value, not a list.";
        BothSet { twin: String } => "和 {twin} 都填写了，请删掉其中一个。", "and {twin} are both set. Remove one.";
        PathForContent { twin: String } =>
            "须填写内容本身。文件名请填在 {twin} 中。",
            "must hold the content itself. A file's name belongs in {twin}.";
        ContentForPath { twin: String } =>
            "须填写文件名，而不是文件的内容。内容请填在 {twin} 中。",
            "must be the name of a file, not its content. That belongs in {twin}.";
        Key { problem: KeyProblem } => "{problem}", "{problem}";

        // The server.
        UrlHasExtras => "不能带有查询参数、# 片段或用户名。", "must have no query, fragment or user name.";
        OddCharacterInPath { character: String } =>
            "的路径中有 {character}。支付宝只接受字母、数字和 /-_. 这几个符号。",
            "has {character} in its path. Alipay takes only letters, digits and /-_.";
        UrlTooLong { max: usize } =>
            "太长了：支付宝只接受不超过 {max} 个字符的网址。",
            "is too long: Alipay takes URLs of up to {max} characters.";
        LocalAddress =>
            "是本机或内网的地址，支付宝会拒绝它，或访问不到它。请填写从外网访问本服务的地址；只是试用的话，请把 gateway_url 指向 `daozhang sandbox`。",
            "is a local address, which Alipay refuses or cannot reach. Use the address at which the \
             internet reaches this service, or set gateway_url to a `daozhang sandbox`.";
        NotNetworks =>
            "须是 IP 地址或网段的列表，例如 [\"10.0.0.0/8\"]。",
            "must list addresses or networks, such as [\"10.0.0.0/8\"].";
        NotADatabaseUrl =>
            "须写成 postgres://user:password@host/name 的样子。",
            "must look like postgres://user:password@host/name.";
        NotASchema =>
            "最多 63 个字母、数字、_ 或 -，且不能以 pg_ 开头。",
            "must be at most 63 letters, digits, _ or -, and not start with pg_.";
        FromEnvironment =>
            "是由环境变量设置的，只能在那里修改。",
            "is set by an environment variable, and can be changed only there.";
        CannotRewrite { why: WriteError } => "没有保存：{why}。", "was not saved: {why}.";
        NotUsable { why: Translated } => "无法使用：{why}", "cannot be used: {why}";

        // HTTPS.
        NotHttps =>
            "须以 https:// 开头，因为配置了 [https]。",
            "must start with https://, since [https] is set.";
        NotAPublicDomain =>
            "须是已经注册的域名，例如 pay.example.com。IP 地址和内网的名称申请不到证书。",
            "must have a registered domain, such as pay.example.com. No certificate is issued for an \
             IP address or a local name.";
        NotAPemCertificate =>
            "不是 PEM 格式的证书。下载证书时请选 Nginx 格式，用其中的 .pem 或 .crt 文件。",
            "is not a certificate in PEM. Download it in the form for nginx, and use the .pem or .crt file.";
        NotForThisName { name: String } => "不是 {name} 的证书。", "is not a certificate for {name}.";
        NotTheCertificatesKey =>
            "不是这张证书的私钥。它须是 PEM 格式，而且没有密码。",
            "is not the certificate's private key, in PEM and without a password.";

        // The secret key.
        ShortSecretKey { min: usize } =>
            "不能少于 {min} 个字符。可以用 `openssl rand -hex 32` 生成。",
            "must be at least {min} characters. `openssl rand -hex 32` makes one.";
        NoSecretKey { path: PathBuf } =>
            "没有设置，{path} 也不存在，而数据库里有加密保存的设置。请从保存这些设置的服务器或它的备份中，把 secret.key 复制到这个位置，或把它的内容填在 secret_key 中。",
            "is not set and {path} does not exist, but the database holds encrypted settings. \
             Copy secret.key there from the server that stored them, or from its backup, or set \
             secret_key to its content.";
        OtherSecretKey =>
            "与加密数据库中的设置时所用的不是同一个。共用一个数据库的所有实例须使用同一个密钥，它默认在 data_dir 下的 secret.key 中。",
            "is not the key that the stored settings were encrypted with. All instances of one \
             database need the same key, which by default is in secret.key in data_dir.";
        CannotMakeSecretKey { path: PathBuf, why: SystemError } =>
            "没有设置，也无法生成 {path}：{why}。请让运行 daozhang 的用户可以写入 data_dir，或设置 secret_key。",
            "is not set, and {path} cannot be made: {why}. Let this user write to data_dir, or \
             set secret_key.";

        // Any stored section.
        InTheFile =>
            "已经写在配置文件里了，只能在那里修改。",
            "is in the config file, and can be changed only there.";
        HidesStored { section: String } =>
            "写在配置文件或环境变量里，会顶替数据库里保存的整个 {section}。请删掉它，改在控制台设置。",
            "is set in the config file or the environment, where it would take the place of all of \
             the stored {section}. Remove it, and set it in the console.";
        ChangedInConsole =>
            "已经在控制台修改或删除过，所以没有导入。请把它从配置文件里删掉；如果确实要用文件里的覆盖它，请运行 `daozhang settings import 文件名`。",
            "has been changed or removed in the console, so nothing was imported. Delete it \
             from the config file, or overwrite the stored one with `daozhang settings import FILE`.";
        Inherited =>
            "没有单独设置，会跟着一起改变。请先在配置文件里为它写上 default_account，或运行 `daozhang settings import`。",
            "is inherited, and would change too. First set its default_account in the config file, or \
             run `daozhang settings import`.";
        NotDisabled => "还在使用中，请先停用，再删除。", "is in use. Disable it before you remove it.";
        HasOpenTrades =>
            "不能更改，因为它决定钱付给谁，而这个账户还有未完成的交易。请另外添加一个账户，再把商店切换过去。",
            "cannot be changed, because it says who is paid, and this account has open trades. Add \
             another account, and switch the shops to it.";
        NameTaken => "已经被使用过，请换一个。", "has been used before. Choose another.";
        TitleTooLong { max: usize } => "最多 {max} 个字。", "must be at most {max} characters.";
        NotAKey =>
            "不是密钥或证书。请粘贴文件的全部内容，或直接选择文件。",
            "is not a key or a certificate. Paste the whole of the file, or choose the file.";
        NoneTicked => "须至少勾选一项。", "needs at least one box ticked.";
        NewKeyTaken =>
            "已经被另一次保存用掉了。这里是新生成的一个，请把它重新填到支付宝。",
            "has been used by another save. This is a new one. Give it to Alipay in place of the other.";
        HasOrders => "已经有订单了，所以不能删除，只能停用。", "has orders, so it can be disabled but not removed.";

        // Accounts.
        SellerHasTrades { seller_id: String } =>
            "不能更改，因为这个账户与收款方 {seller_id} 之间有未完成或已付款的交易。请另外添加一个账户，再把商店切换过去。如果只是当初填错了，请先付一笔款：支付宝的通知会说明真正的收款方，之后就可以改成它。",
            "cannot be changed, because this account has open or paid trades with seller \
             {seller_id}. Add another account, and switch the shops to it. If it was only mistyped, \
             make a payment first: Alipay's notification names the true seller, which can then be saved.";
        NoAccounts =>
            "没有填写。请添加一个支付宝账户，例如 [accounts.main] 一节。",
            "is missing. Add a section such as [accounts.main].";
        NotAProtocol => "只能是 \"openapi\" 或 \"wap\"。", "must be \"openapi\" or \"wap\".";
        NotAPid =>
            "须是以 2088 开头的 16 位数字（合作者身份，即 PID）。",
            "must be 16 digits that start with 2088 (合作者身份, or PID).";
        NotAnAppId => "须是应用的 APPID，只有数字。", "must be the digits of the application's APPID.";
        SellerForAppId =>
            "里是商户号（以 2088 开头），不是应用的 APPID。两项是不是填反了？",
            "holds a seller ID, which starts with 2088, and not an APPID. Are the two swapped?";
        NotRsa2 => "只能是 \"RSA2\"。", "must be \"RSA2\".";
        KeysOrCertificates =>
            "在密钥模式下必须填写，在证书模式下不能填写。证书模式用的是 app_cert_file、alipay_cert_file 和 alipay_root_cert_file。",
            "must be set in key mode (密钥), and left out in certificate mode (证书), which takes \
             app_cert_file, alipay_cert_file and alipay_root_cert_file.";
        NotASellerLogin =>
            "须是卖家的支付宝登录名，即邮箱或手机号。",
            "must be the seller's Alipay login: an email address or a phone number.";
        NotAWapSignType => "只能是 \"RSA\" 或 \"MD5\"。", "must be \"RSA\" or \"MD5\".";
        NotAnMd5Key =>
            "须是支付宝的安全校验码，共 32 个字母和数字。",
            "must be the 32 letters and digits of Alipay's 安全校验码.";
        MissingMapiKey =>
            "没有填写。使用 RSA 时，查询的答复由支付宝的 mapi 密钥签名，它与 WAP 网关的密钥不是同一个。",
            "is missing. With RSA, query replies are signed by Alipay's mapi key, which is not the \
             WAP gateway's.";

        // Shops.
        ReservedShopName =>
            "是顶层配置所代表的商店，请换一个名称。",
            "is the shop of the top-level settings. Choose another name.";
        SharedWithShop { other: String } =>
            "与商店 {other} 的相同。每家商店须使用自己的。",
            "is also shop {other}'s. Give each shop its own.";
        WeakApiKeys { min: usize } =>
            "须列出至少一个密钥，每个不少于 {min} 个 ASCII 字符，且不含空格。可以用 `openssl rand -hex 24` 生成。",
            "must list keys of at least {min} ASCII characters each, without spaces. \
             `openssl rand -hex 24` makes one.";
        UnknownAccount { name: String, known: Vec<String> } =>
            "列出了 {name}，但现有的账户是：{known}。",
            "lists {name}, but the accounts are {known}.";
        DisabledAccount { account: String } =>
            "是 {account}，所以这个账户不能停用。请先把商店切换到别的账户。",
            "is {account}, so that account cannot be disabled. Switch the shop to another account \
             first.";
        NotAnId => "须是 1 到 64 个英文字母、数字、_ 或 -。", "must be 1 to 64 letters, digits, _ or -.";
        NotAPrefix => "最多 32 个字母、数字、_ 或 -。", "must be at most 32 letters, digits, _ or -.";
        WeakEpayKey { min: usize } =>
            "不能少于 {min} 个 ASCII 字符，且不含空格，因为任何买家都能反复猜测它。可以用 `openssl rand -hex 16` 生成。",
            "must be at least {min} ASCII characters, without spaces: every buyer can test guesses \
             at it. `openssl rand -hex 16` makes one.";
        RenamedShop { former: String } =>
            "原本属于商店 {former}。商店改名后，已经付过款的订单号可以再付一次，所以请把这一节改回 [shops.{former}]；要改显示的名称，请设置 name。如果这确实是另一家商店，请换一个没用过的 pid。",
            "belongs to shop {former}. Under a new name its paid numbers could be paid again, so \
             call the section [shops.{former}] again, and set `name` to change what buyers see. If \
             this really is another shop, give it a pid that has never been used.";
        NotHosts =>
            "须完整列出商店的每个域名，例如 [\"blog.example.com\"]。",
            "must list each of the shop's hosts in full, such as [\"blog.example.com\"].";
        EndpointListedTwice =>
            "出现了两次。如果是要更换密钥，请把新旧两个密钥都列在同一个 secret 中。",
            "is listed twice. To rotate a secret, list both under one secret.";
        NotAWebhookSecret { min_bytes: usize } =>
            "须是 \"whsec_\" 加上至少 {min_bytes} 个随机字节的 base64。可以用 `openssl rand -base64 32` 生成。",
            "must be \"whsec_\" and the base64 of at least {min_bytes} random bytes, as from \
             `openssl rand -base64 32`.";

        // Operators and robots.
        BadOperatorName =>
            "的名称须是 1 到 32 个字母、数字、汉字、_ 或 -。",
            "must be named with 1 to 32 letters, digits, Chinese characters, _ or -.";
        NotAPasswordHash =>
            "须是 Argon2 哈希，而不是密码本身。可以用 `daozhang hash-password` 生成。",
            "must be an Argon2 hash, not the password itself. `daozhang hash-password` makes one.";
        NotATotpSecret =>
            "须是至少 16 个字符的 base32。可以用 `daozhang hash-password --totp` 生成。",
            "must be at least 16 characters of base32. `daozhang hash-password --totp` makes one.";
        NotShops { known: Vec<String> } =>
            "须从这些商店中列出至少一家：{known}。要管理所有商店，请删掉这一项。",
            "must list some of {known}. Leave it out for all shops.";
        OwnerOfSomeShops =>
            "不能用于所有者，因为所有者总是管理所有商店。",
            "cannot be set for an owner, who always has all shops.";
        LastOwner =>
            "中须至少有一位能登录的所有者。请先让另一位成员成为所有者。",
            "must keep an owner who can log in. Make someone else an owner first.";
        OtherRobotKind { kind: String } =>
            "从 url 来看，应该是 {kind}。",
            "must be {kind}, to judge by its url.";
        ListedTwice => "出现了两次。", "is listed twice.";
        NotALanguage => "只能是 zh 或 en。", "must be zh or en.";

        // Backups.
        ShortPassphrase { min: usize } => "至少要有 {min} 个字符。", "must have at least {min} characters.";
        NeededForBucket =>
            "还没有设置。备份里有全部密钥，必须加密之后才能复制到对象存储。",
            "is not set. A backup holds all keys, so it goes to a bucket only encrypted.";
        NotAnEndpoint =>
            "须是对象存储的地址，例如 oss-cn-hangzhou.aliyuncs.com。",
            "must be the storage's address, such as oss-cn-hangzhou.aliyuncs.com.";
        NotABucket =>
            "须是存储桶的名称，只含英文字母、数字和 -。",
            "must be the bucket's name, in letters, digits and -.";
        NotAFolderInBucket =>
            "只能含有英文字母、数字、_、- 和 /。",
            "must have only letters, digits, _, - and /.";
    }
}

impl From<FieldProblem> for SettingProblem {
    fn from(problem: FieldProblem) -> Self {
        Self::Value { problem }
    }
}

impl From<KeyProblem> for SettingProblem {
    fn from(problem: KeyProblem) -> Self {
        Self::Key { problem }
    }
}
