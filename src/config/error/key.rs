//! What can be wrong with the content of a key or a certificate.

use crate::domain::localized;

localized! {
    /// What is wrong with a key. The text continues a sentence that starts with the setting's name.
    pub enum KeyProblem {
        Misplaced { found: KeyContent, wanted: KeyKind } =>
            "{found}这一项需要的是{wanted}。",
            "{found} This setting takes {wanted}.";
        SeveralKeys => "里有好几个密钥，而这一项只能有一个。", "holds several keys. This setting takes one.";
        OwnPublicKey =>
            "里是你自己的公钥。请使用支付宝开放平台显示的“支付宝公钥”，而不是你上传的“应用公钥”或“商户公钥”。你自己的证书应填在 app_cert_file 中。",
            "holds your own public key. Use the \"支付宝公钥\" from Alipay's console, not the \
             \"应用公钥\" or \"商户公钥\" that you uploaded there. Your own certificate belongs in \
             app_cert_file.";
        TooShort =>
            "不是 RSA2 密钥：RSA2 至少有 2048 位。WAP 网关的密钥不能用在这里。",
            "is not an RSA2 key, which has at least 2048 bits. The WAP gateway's keys do not work here.";
        OtherKeysCertificate =>
            "与 private_key_file 不配对。请使用支付宝为这个私钥签发的“应用公钥证书”。支付宝自己的证书应填在 alipay_cert_file 中。",
            "does not match private_key_file. Use the \"应用公钥证书\" that Alipay issued for that \
             very key. Alipay's own certificate belongs in alipay_cert_file.";
        CertificateNotRsa =>
            "的第一张证书不是 RSA 证书。如果它是根证书，应填在 alipay_root_cert_file 中；如果它是 SM2（国密）证书，请在支付宝开放平台改选 RSA2。",
            "starts with a certificate that is not RSA. Is it the root certificate, which belongs in \
             alipay_root_cert_file? If it is SM2 (国密), choose RSA2 in Alipay's console.";
        UnreadableIssuer => "的签发者无法解析。", "has an issuer that cannot be read.";
    }
}

localized! {
    /// What a setting takes.
    #[derive(Copy)]
    pub enum KeyKind {
        PrivateKey => " RSA 私钥", "an RSA private key";
        PublicKey => " RSA 公钥", "an RSA public key";
        Certificate => "证书", "a certificate";
        RootCertificates => "支付宝根证书", "Alipay's root certificates (支付宝根证书)";
    }
}

localized! {
    /// What was given instead, and where that belongs.
    pub enum KeyContent {
        Nothing => "是空的。", "is empty.";
        PrivateKey =>
            "里是私钥，私钥应填在 private_key_file 中。",
            "holds a private key, which belongs in private_key_file.";
        PublicKey =>
            "里是公钥。“支付宝公钥”应填在 alipay_public_key_file 中，用于密钥模式；你自己的“应用公钥”只需上传到支付宝。",
            "holds a public key. Alipay's (支付宝公钥) belongs in alipay_public_key_file, which \
             is for key mode (密钥). Your own (应用公钥) is only uploaded to Alipay.";
        Certificate =>
            "里是证书。证书模式不用 alipay_public_key_file：“应用公钥证书”填在 app_cert_file 中，“支付宝公钥证书”填在 alipay_cert_file 中，“支付宝根证书”填在 alipay_root_cert_file 中。",
            "holds a certificate. Certificate mode (证书) takes no alipay_public_key_file, but \
             your own certificate (应用公钥证书) in app_cert_file, Alipay's (支付宝公钥证书) in \
             alipay_cert_file, and the roots (支付宝根证书) in alipay_root_cert_file.";
        SigningRequest =>
            "里是证书签名请求（CSR）。请把它上传到支付宝开放平台，支付宝会签发“应用公钥证书”，再把证书填在 app_cert_file 中。",
            "holds a certificate signing request (CSR). Upload it in Alipay's console, which then \
             gives you the certificate for app_cert_file (应用公钥证书).";
        EncryptedKey =>
            "里的密钥带有密码。运行 `openssl pkey -in 文件 -out app.key` 可以去掉密码，再把 app.key 填在 private_key_file 中。",
            "holds a key with a password. `openssl pkey -in FILE -out app.key` removes that, and \
             app.key belongs in private_key_file.";
        Pkcs12 =>
            "是 PKCS#12 文件（.pfx 或 .p12）。运行 `openssl pkcs12 -in 文件 -nodes -out app.pem` 可以解开它（旧文件要加 -legacy），app.pem 可以同时填在 private_key_file 和 app_cert_file 中。",
            "holds a PKCS#12 bundle (.pfx or .p12). `openssl pkcs12 -in FILE -nodes -out app.pem` \
             unpacks it, with -legacy if it is old, and app.pem serves as both private_key_file \
             and app_cert_file.";
        Pkcs7 =>
            "是 PKCS#7 文件（.p7b）。运行 `openssl pkcs7 -in 文件 -print_certs` 可以取出其中的证书（二进制文件要加 -inform DER）。",
            "holds a PKCS#7 bundle (.p7b). `openssl pkcs7 -in FILE -print_certs` takes its \
             certificates out, with -inform DER if it is binary.";
        JavaStore =>
            "是 Java 密钥库。先运行 `keytool -importkeystore -deststoretype pkcs12`，再运行 `openssl pkcs12 -nodes`，就能取出 private_key_file 所需的私钥。",
            "holds a Java key store. `keytool -importkeystore -deststoretype pkcs12` and then \
             `openssl pkcs12 -nodes` take out the key for private_key_file.";
        OtherAlgorithm =>
            "里的密钥不是 RSA，可能是 SM2（国密）或 ECDSA。请在支付宝的密钥工具和开放平台中选择 RSA2。",
            "holds a key that is not RSA, such as SM2 (国密) or ECDSA. Choose RSA2 in Alipay's \
             key tool and console.";
        SshKey => "里是 SSH 密钥，支付宝不使用这种密钥。", "holds an SSH key, which Alipay does not use.";
        XmlKey =>
            "里是 .NET 的 XML 格式密钥。请使用支付宝密钥工具生成的那个文件。",
            "holds a key in .NET's XML. Use the one that Alipay's key tool wrote.";
        Zip => "是 zip 压缩包，请先解压。", "is a zip archive. Unpack it.";
        Md5Key =>
            "看起来是 MD5 密钥（安全校验码），它应填在 md5_key 中。",
            "looks like an MD5 key (安全校验码), which belongs in md5_key.";
        AesKey =>
            "看起来是 AES 密钥（接口内容加密），daozhang 用不到它。",
            "looks like an AES key (接口内容加密), which daozhang does not use.";
        Damage =>
            "已损坏、不完整，或不是至少 1024 位的 RSA 密钥。",
            "is damaged, cut short, or not RSA of at least 1024 bits.";
    }
}
