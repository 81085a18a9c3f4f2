//! What each role may do in the console.

use crate::domain::{localized, string_enum};

string_enum! {
    pub enum Role {
        Owner = "owner",
        Admin = "admin",
        Support = "support",
        Cashier = "cashier",
        Viewer = "viewer",
    }
}

localized! {
    impl Role {
        Self::Owner => "所有者", "Owner";
        Self::Admin => "管理员", "Admin";
        Self::Support => "客服", "Support";
        Self::Cashier => "收银员", "Cashier";
        Self::Viewer => "只读", "Viewer";
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Permission {
    /// See and export all that there is about the operator's shops.
    Read,
    /// Make a link to be paid.
    Collect,
    /// Ask Alipay about an order, and tell a shop again what it has been told before.
    Assist,
    /// Refund, close, and end anomalies.
    Act,
    ChangeSettings,
}

impl Role {
    pub fn may(self, permission: Permission) -> bool {
        use Permission::{Assist, ChangeSettings, Collect, Read};
        match self {
            Self::Owner => true,
            Self::Admin => permission != ChangeSettings,
            Self::Support => matches!(permission, Read | Assist),
            Self::Cashier => permission == Collect,
            Self::Viewer => permission == Read,
        }
    }
}
