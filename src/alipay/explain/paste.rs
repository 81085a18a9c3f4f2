//! Finding the message in what someone has pasted.

use crate::config::text;
use crate::domain::localized;
use crate::wire::form;

localized! {
    #[derive(Copy)]
    pub enum Kind {
        WapNotification => "WAP 异步通知", "WAP notification";
        WapReturn => "WAP 同步返回", "WAP return";
        WapTokenReply => "WAP 授权接口的答复", "WAP token reply";
        WapQueryReply => "WAP 查询的答复", "WAP query reply";
        Notification => "OpenAPI 异步通知", "OpenAPI notification";
        Return => "OpenAPI 同步返回", "OpenAPI return";
        Reply => "OpenAPI 答复", "OpenAPI reply";
        Unknown => "无法识别", "unknown";
    }
}

impl Kind {
    pub(super) fn is_wap(self) -> bool {
        matches!(
            self,
            Self::WapNotification | Self::WapReturn | Self::WapTokenReply | Self::WapQueryReply
        )
    }
}

/// Takes a bare message, a URL, or a whole HTTP request, with any quotes around it.
pub fn read(pasted: &[u8]) -> (Kind, Vec<u8>) {
    // Only UTF-16 is decoded here: other bytes may be the very ones that were signed.
    let is_utf16 = text::detect(pasted).name().starts_with("UTF-16");
    let bytes = if is_utf16 { text::decode(pasted).into_bytes() } else { pasted.to_vec() };
    let mut message = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
    if let [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] = message {
        message = inner;
    }
    if message.starts_with(b"POST ") || message.starts_with(b"HTTP/") {
        let head = message
            .split_inclusive(|&b| b == b'\n')
            .take_while(|line| !line.trim_ascii().is_empty());
        message = message.get(head.map(<[u8]>::len).sum()..).unwrap_or_default().trim_ascii();
    }
    match message.first() {
        Some(b'{') => return (Kind::Reply, message.to_vec()),
        Some(b'<') => return (Kind::WapQueryReply, message.to_vec()),
        _ => {}
    }
    if let Some(mark) = message.iter().take_while(|&&b| b != b'=').position(|&b| b == b'?') {
        let query = message.get(mark + 1..).unwrap_or_default();
        let end = query
            .windows(6)
            .position(|part| part == b" HTTP/")
            .or(query.iter().position(|&b| b == b'#'));
        message = query.get(..end.unwrap_or(query.len())).unwrap_or_default();
    }
    (kind_of_form(message), message.to_vec())
}

fn kind_of_form(message: &[u8]) -> Kind {
    let pairs: Vec<_> = form::pairs(message).collect();
    let value = |wanted| pairs.iter().find(|(name, _)| name.trim_start_matches("amp;") == wanted);
    let has = |name| value(name).is_some();
    if has("notify_data") {
        Kind::WapNotification
    } else if has("res_data") || has("res_error") {
        Kind::WapTokenReply
    } else if has("request_token") {
        Kind::WapReturn
    } else if value("method").is_some_and(|(_, method)| method.ends_with(b".return")) {
        Kind::Return
    } else if has("sign") {
        Kind::Notification
    } else {
        Kind::Unknown
    }
}
