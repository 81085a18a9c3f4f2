//! An error of the operating system's, such as a missing file or a port that is taken.

use std::io::{self, ErrorKind};

localized! {
    /// `why` is the system's own English.
    pub enum SystemError {
        NotFound { why: String } => "文件或目录不存在", "{why}";
        PermissionDenied { why: String } => "没有权限", "{why}";
        IsADirectory { why: String } => "它是目录，不是文件", "{why}";
        NotADirectory { why: String } => "路径中有一段不是目录", "{why}";
        ReadOnly { why: String } => "文件系统是只读的", "{why}";
        DiskFull { why: String } => "磁盘已满", "{why}";
        AddressInUse { why: String } => "端口已被占用", "{why}";
        AddressNotAvailable { why: String } => "这不是本机的地址", "{why}";
        ConnectionRefused { why: String } => "连接被拒绝", "{why}";
        TimedOut { why: String } => "超时", "{why}";
        Other { why: String } => "系统报错（{why}）", "{why}";
    }
}

impl SystemError {
    pub fn new(kind: ErrorKind, why: String) -> Self {
        match kind {
            ErrorKind::NotFound => Self::NotFound { why },
            ErrorKind::PermissionDenied => Self::PermissionDenied { why },
            ErrorKind::IsADirectory => Self::IsADirectory { why },
            ErrorKind::NotADirectory => Self::NotADirectory { why },
            ErrorKind::ReadOnlyFilesystem => Self::ReadOnly { why },
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::DiskFull { why },
            ErrorKind::AddrInUse => Self::AddressInUse { why },
            ErrorKind::AddrNotAvailable => Self::AddressNotAvailable { why },
            ErrorKind::ConnectionRefused => Self::ConnectionRefused { why },
            ErrorKind::TimedOut => Self::TimedOut { why },
            _ => Self::Other { why },
        }
    }
}

impl From<io::Error> for SystemError {
    fn from(error: io::Error) -> Self {
        Self::new(error.kind(), error.to_string())
    }
}
