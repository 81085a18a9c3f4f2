//! The validator's faults, in the words of the pages: labels in place of the settings' names.

use super::section::SectionView;
use crate::config::{
    ConfigError, KeyContent, KeyKind, KeyProblem, SectionId, SectionKind, SettingProblem,
};
use crate::domain::{Lang, Localize, localized};
use crate::settings::findings::Finding;
use crate::settings::{Settings, label};

/// The settings that the validator's texts point to.
const MENTIONED: &[&str] = &[
    "private_key_file",
    "alipay_public_key_file",
    "app_cert_file",
    "alipay_cert_file",
    "alipay_root_cert_file",
    "md5_key",
    "gateway_url",
    "mapi_url",
    "seller_id",
    "op_app_id",
    "app_id",
    "app_auth_token",
    "seller_account_name",
];

pub struct Fault {
    /// Empty for one that belongs to no field of this form.
    pub field: String,
    pub text: String,
}

localized! {
    enum Wording {
        Section { kind: SectionKind, title: String } => "{kind}“{title}”", "The {kind} “{title}”";
        Field { label: String } => "“{label}”", "“{label}”";
        FieldOf { section: String, label: String } => "{section}的“{label}”", "{section}: “{label}”";
        Sentence { subject: String, problem: String } => "{subject}{problem}", "{subject} {problem}";
        BadName { max: usize } =>
            "须是 1 到 {max} 个英文字母、数字、_ 或 -。",
            "must be 1 to {max} letters, digits, _ or -.";
        BadUserName =>
            "须是 1 到 32 个字母、数字、汉字、_ 或 -。",
            "must be 1 to 32 letters, digits, Chinese characters, _ or -.";
        Taken => "已经被使用了，请换一个。", "is taken. Choose another.";
        ListsThisShop =>
            "里有这家商店。请先在那里取消勾选。",
            "lists this shop. Untick it there first.";
        OwnPublicKey =>
            "里是你自己的公钥或证书。把自己的交给支付宝之后，支付宝会给出另一个属于它的，请填写那一个。",
            "holds your own public key or certificate. Once Alipay has yours, it gives you its own. \
             Enter that one.";
        HoldsPublicKey { wanted: KeyKind } =>
            "里是公钥，而这一项需要的是{wanted}。",
            "holds a public key, but it takes {wanted}.";
        HoldsCertificate { wanted: KeyKind } =>
            "里的证书不是{wanted}。请核对文件名，以及页面顶部选的是“密钥”还是“证书”。",
            "holds a certificate, but it takes {wanted}. Check the file’s name, and the choice of keys \
             or certificates at the top.";
        NotHosts =>
            "须填写商店网站的域名，例如 shop.example.com。",
            "must be the host of the shop’s website, such as shop.example.com.";
        NotLive =>
            "是本机或内网的地址，支付宝访问不到它。请先到“设置 › 网址”，改成从外网访问本服务的地址。",
            "is a local address, which Alipay cannot reach. First change it, under Settings › Address, \
             to the one at which the internet reaches this service.";
    }
}

impl Fault {
    pub fn at(field: &str, problem: &impl Localize, lang: Lang) -> Self {
        let subject = Wording::Field { label: label(field, lang) };
        Self { field: field.to_owned(), text: sentence(&subject, problem.localize(lang), lang) }
    }

    pub fn general(text: &impl Localize, lang: Lang) -> Self {
        Self { field: String::new(), text: text.localize(lang) }
    }

    /// One fault of a save that changes the section `edited`.
    pub fn of(error: &ConfigError, edited: &SectionId, settings: &Settings, lang: Lang) -> Self {
        let ConfigError { setting, problem } = error;
        let described = |section: &SectionView| Wording::Section {
            kind: section.id.kind,
            title: section.title(),
        };
        let elsewhere = |subject: Wording| {
            let problem = match problem {
                SettingProblem::NotShops { .. } => Wording::ListsThisShop.localize(lang),
                problem => reword(problem, lang),
            };
            Self::general(&sentence(&subject, problem, lang), lang)
        };
        if *setting == edited.to_string() {
            return match (problem, SectionView::find(settings, edited.clone())) {
                (
                    SettingProblem::HasOrders
                    | SettingProblem::NotDisabled
                    | SettingProblem::InTheFile,
                    Some(section),
                ) => elsewhere(described(&section)),
                _ => Self::at(naming_field(edited.kind), &reword(problem, lang), lang),
            };
        }
        // The default shop's settings have no prefix, so only a name that no other section claims is its.
        let own = edited.key_of(setting);
        let others = SectionKind::ALL.iter().flat_map(|&kind| SectionView::all(settings, kind));
        let other =
            others.filter(|it| it.id != *edited && !it.id.is_default_shop()).find_map(|it| {
                let key = setting.strip_prefix(&it.id.setting(""))?;
                Some(Wording::FieldOf {
                    section: described(&it).localize(lang),
                    label: label(field_of(key), lang),
                })
            });
        match (other, own) {
            (Some(subject), _) => elsewhere(subject),
            (None, Some(key)) => Self::at(field_of(key), &reword(problem, lang), lang),
            (None, None) if setting.starts_with("alerts[") => {
                let section = SectionKind::Robot.localize(lang);
                elsewhere(Wording::FieldOf { section, label: label("shops", lang) })
            }
            (None, None) => elsewhere(Wording::Field { label: label(setting, lang) }),
        }
    }
}

fn sentence(subject: &Wording, problem: String, lang: Lang) -> String {
    Wording::Sentence { subject: subject.localize(lang), problem }.localize(lang)
}

/// The field that a new section's name comes from.
fn naming_field(kind: SectionKind) -> &'static str {
    match kind {
        SectionKind::Account | SectionKind::Shop => "id",
        SectionKind::Operator => "user_name",
        SectionKind::Robot => "url",
        SectionKind::Backups => "passphrase",
    }
}

fn field_of(key: &str) -> &str {
    if key.starts_with("webhooks[") { "webhook_url" } else { key.trim_end_matches("_file") }
}

/// Without the advice that is for someone who edits a file.
fn reword(problem: &SettingProblem, lang: Lang) -> String {
    use SettingProblem as Problem;
    match problem {
        Problem::MissingKey { .. } | Problem::KeysOrCertificates => Problem::Missing.localize(lang),
        Problem::PathForContent { .. } => Problem::NotAKey.localize(lang),
        Problem::EndpointListedTwice => Problem::ListedTwice.localize(lang),
        Problem::Key { problem: KeyProblem::OwnPublicKey } => Wording::OwnPublicKey.localize(lang),
        &Problem::Key {
            problem: KeyProblem::Misplaced { found: KeyContent::PublicKey, wanted },
        } => Wording::HoldsPublicKey { wanted }.localize(lang),
        &Problem::Key {
            problem: KeyProblem::Misplaced { found: KeyContent::Certificate, wanted },
        } => Wording::HoldsCertificate { wanted }.localize(lang),
        Problem::BadName { max } => Wording::BadName { max: *max }.localize(lang),
        Problem::BadOperatorName => Wording::BadUserName.localize(lang),
        Problem::NameTaken | Problem::ReservedShopName => Wording::Taken.localize(lang),
        Problem::NotShops { .. } => Problem::NoneTicked.localize(lang),
        Problem::NotHosts => Wording::NotHosts.localize(lang),
        Problem::LocalAddress => Wording::NotLive.localize(lang),
        problem => with_labels(&problem.localize(lang), lang),
    }
}

pub fn finding_text(finding: &Finding, lang: Lang) -> String {
    with_labels(&finding.text.localize(lang), lang)
}

/// Puts each label in place of its setting's name.
pub fn with_labels(text: &str, lang: Lang) -> String {
    MENTIONED.iter().fold(text.to_owned(), |text, name| {
        let quoted = Wording::Field { label: label(field_of(name), lang) }.localize(lang);
        // Chinese has spaces only around the Latin name.
        let text = match lang {
            Lang::Chinese => {
                text.replace(&format!(" {name}"), name).replace(&format!("{name} "), name)
            }
            Lang::English => text,
        };
        text.replace(name, &quoted)
    })
}
