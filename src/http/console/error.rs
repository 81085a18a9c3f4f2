//! The page that says why a request to the console was refused.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::PageContext;
use crate::domain::{Conflict, Localize, localized};
use crate::http::request::body::BodyError;
use crate::http::{Lang, Problem, page};
use crate::payments::Error;
use crate::settings;

pub enum ConsoleError {
    /// No operator is configured.
    ConsoleOff,
    LoggedOut,
    WrongCsrfToken,
    ReadOnly,
    NotInRole,
    NotAnOwner,
    NotAllShops,
    /// An invitation or a login link.
    DeadLink,
    Settings(settings::Error),
    BillTooLarge,
    /// An export's temporary file.
    NotWritten(String),
    FormTooLarge,
    Unreadable(StatusCode),
    UseCase(Error),
}

impl<E: Into<Error>> From<E> for ConsoleError {
    fn from(error: E) -> Self {
        Self::UseCase(error.into())
    }
}

impl ConsoleError {
    pub const MALFORMED: Self = Self::Unreadable(StatusCode::BAD_REQUEST);

    pub fn of_body(error: BodyError) -> Self {
        match error {
            BodyError::TooLarge => Self::FormTooLarge,
            error => Self::Unreadable(error.status()),
        }
    }

    fn detail(&self, lang: Lang) -> String {
        match self {
            Self::ConsoleOff => Hint::SetPassword.localize(lang),
            Self::BillTooLarge => Hint::UploadTheZip.localize(lang),
            Self::NotWritten(_) => Hint::CheckTheDisk.localize(lang),
            Self::FormTooLarge => Hint::Shorten.localize(lang),
            Self::Unreadable(_) => Hint::SendAgain.localize(lang),
            Self::UseCase(error) => error.reason().localize(lang),
            Self::NotAnOwner => Hint::AskAnOwner.localize(lang),
            Self::DeadLink => Hint::GetAnotherLink.localize(lang),
            Self::Settings(settings::Error::Faulty(errors)) => errors.localize(lang),
            Self::Settings(_)
            | Self::LoggedOut
            | Self::WrongCsrfToken
            | Self::ReadOnly
            | Self::NotInRole
            | Self::NotAllShops => String::new(),
        }
    }

    fn into_status(self) -> StatusCode {
        match self {
            Self::ConsoleOff => StatusCode::NOT_FOUND,
            Self::LoggedOut
            | Self::WrongCsrfToken
            | Self::ReadOnly
            | Self::NotInRole
            | Self::NotAnOwner
            | Self::NotAllShops => StatusCode::FORBIDDEN,
            Self::DeadLink => StatusCode::GONE,
            Self::Settings(error) => {
                tracing::error!("settings: {error}");
                StatusCode::INTERNAL_SERVER_ERROR
            }
            Self::BillTooLarge | Self::FormTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotWritten(error) => {
                tracing::error!("an export could not be written: {error}");
                StatusCode::INTERNAL_SERVER_ERROR
            }
            Self::Unreadable(status) => status,
            Self::UseCase(error) => Problem::from(error).status(),
        }
    }

    fn title(&self) -> Title {
        match self {
            Self::ConsoleOff => Title::ConsoleOff,
            Self::LoggedOut => Title::LoggedOut,
            Self::WrongCsrfToken => Title::Csrf,
            Self::ReadOnly => Title::ReadOnly,
            Self::NotInRole => Title::NotInRole,
            Self::NotAnOwner => Title::NotAnOwner,
            Self::DeadLink => Title::DeadLink,
            Self::Settings(_) | Self::NotWritten(_) => Title::Other,
            Self::NotAllShops => Title::OtherShops,
            Self::BillTooLarge => Title::BillTooLarge,
            Self::FormTooLarge => Title::TooLarge,
            Self::Unreadable(_) => Title::Unreadable,
            Self::UseCase(Error::NotFound(_)) => Title::NotFound,
            Self::UseCase(Error::Invalid(_)) => Title::Invalid,
            Self::UseCase(Error::SellerChanged { .. }) => Title::SellerChanged,
            Self::UseCase(Error::AccountGone(_)) => Title::AccountMissing,
            Self::UseCase(Error::Alipay(_)) => Title::AlipayFailed,
            Self::UseCase(Error::Bill(_)) => Title::BadBill,
            Self::UseCase(Error::Store(error)) if error.is_outage() => Title::DatabaseUnavailable,
            Self::UseCase(Error::Conflict(conflict)) => match **conflict {
                Conflict::OverRemainder { .. } => Title::OverRemainder,
                Conflict::NotClosable { .. } => Title::OrderNotClosable,
                Conflict::Finished => Title::OrderFinished,
                Conflict::RefundsNotSupported => Title::RefundNotSupported,
                Conflict::AlipayAnswered => Title::AlipayAnswered,
                Conflict::MustBeSettled => Title::MustBeSettled,
                Conflict::NothingToReport => Title::NothingToReport,
                Conflict::StillRejected { .. } => Title::StillRejected,
                _ => Title::Other,
            },
            Self::UseCase(_) => Title::Other,
        }
    }
}

localized! {
    enum Title {
        ConsoleOff => "控制台未启用", "The console is off";
        AccountMissing => "这个订单的账户已不在配置中", "The order’s account has left the config";
        LoggedOut => "登录已过期，请重新登录", "Please log in again";
        Csrf => "页面已过期，请返回后重试", "That page was stale. Go back and try again";
        ReadOnly => "你只有查看权限", "You can look, but not change anything";
        NotInRole => "你的角色没有这项权限", "Your role does not allow that";
        NotAnOwner => "只有所有者才能查看和修改设置", "Only an owner sees and changes the settings";
        DeadLink => "这个链接已经用过，或已过期", "This link has been used, or has expired";
        OtherShops => "这一页涉及所有商店，你无权查看", "This page is for operators of all shops";
        NotFound => "没有找到", "Not found";
        Invalid => "填写有误", "Something was filled in wrongly";
        OverRemainder => "超出可退金额", "That is more than can be refunded";
        OrderNotClosable => "订单已付款，无法关闭", "The order cannot be closed";
        OrderFinished => "交易已完结，请改用转账退款", "The trade is final";
        RefundNotSupported => "请在支付宝商家平台退款", "Refund it in Alipay’s merchant console";
        SellerChanged => "账户已换了收款方", "The account has another seller now";
        AlipayAnswered => "以支付宝的答复为准", "Alipay has answered";
        MustBeSettled => "这个异常需要实际解决", "This cannot just be marked";
        NothingToReport => "只有已支付的订单才能回调", "There is no payment to report";
        StillRejected => "消息仍然无法处理", "The message is still rejected";
        AlipayFailed => "支付宝未能正常响应", "Alipay failed";
        BillTooLarge => "文件太大", "The file is too large";
        Unreadable => "请求无法读取", "The request cannot be read";
        TooLarge => "填写的内容太多", "That is too much to send";
        BadBill => "无法使用这份账单", "This bill cannot be used";
        DatabaseUnavailable => "数据库暂时不可用", "The database is not answering";
        Other => "操作未成功", "That did not work";
    }
}

localized! {
    enum Hint {
        SetPassword =>
            "请在服务器上运行 daozhang login-link，再打开它给出的链接。",
            "Run `daozhang login-link` on the server, and open the link that it prints.";
        AskAnOwner =>
            "请联系所有者。如果还没有所有者，请在服务器上运行 daozhang login-link。",
            "Ask one. If there is none yet, run `daozhang login-link` on the server.";
        GetAnotherLink =>
            "如果你刚刚设好了密码，请返回后直接登录。否则，请让所有者重新邀请你，或在服务器上再运行一次 daozhang login-link。",
            "If you have just chosen a password, go back and log in. Otherwise ask an owner to \
             invite you again, or run `daozhang login-link` on the server once more.";
        UploadTheZip => "文件超过了 256 MiB，请上传压缩包。", "The file is larger than 256 MiB. Upload the zip.";
        CheckTheDisk =>
            "服务器上写不了临时文件，可能是磁盘满了。可以先导出 CSV。",
            "The server could not write a temporary file. Its disk may be full. CSV needs none.";
        SendAgain =>
            "内容没有完整送达，或格式不对。请返回后重试。",
            "It did not arrive whole, or is malformed. Go back and try again.";
        Shorten =>
            "请用浏览器的“后退”回到上一页，缩短内容或换一个文件后重试。",
            "Use the browser’s Back button, shorten it or choose another file, and try again.";
    }
}

#[derive(Template)]
#[template(path = "console/error.html")]
struct ErrorPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    title: String,
    detail: String,
    back: &'a str,
}

/// An error page or a redirect to the login, ready to be sent.
pub struct ErrorResponse(pub Box<Response>);

impl IntoResponse for ErrorResponse {
    fn into_response(self) -> Response {
        *self.0
    }
}

impl PageContext {
    /// The page's button leads `back`, to a path below the console's.
    pub(super) fn refuse(&self, error: impl Into<ConsoleError>, back: &str) -> ErrorResponse {
        let error = error.into();
        let page = ErrorPage {
            lang: self.lang,
            context: self,
            title: error.title().localize(self.lang),
            detail: error.detail(self.lang),
            back,
        };
        ErrorResponse(Box::new(page::render(error.into_status(), &page)))
    }

    /// For `map_err`. The page leads back to the home page.
    pub(super) fn fail<E: Into<ConsoleError>>(&self) -> impl Fn(E) -> ErrorResponse {
        |error| self.refuse(error, "")
    }

    pub(super) fn fail_settings(&self) -> impl Fn(settings::Error) -> ErrorResponse {
        |error| match error {
            settings::Error::Store(error) => self.refuse(error, ""),
            error => self.refuse(ConsoleError::Settings(error), ""),
        }
    }
}
