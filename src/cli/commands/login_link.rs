//! `daozhang login-link`

use crate::cli::database::OpenDatabase;
use crate::cli::error::Result;
use crate::cli::process::{self, remark, say};
use crate::config::Server;
use crate::domain::localized;
use crate::http;

localized! {
    enum Output {
        Open =>
            "请在 30 分钟内用浏览器打开下面的链接，设置所有者的用户名和密码。它只能用一次，不要发给别人。",
            "Open this link within 30 minutes, and choose an owner's name and password. It works \
             once. Give it to no one else.";
    }
}

pub async fn run(server: &Server) -> Result<()> {
    process::show_progress();
    let database = OpenDatabase::migrated(server).await?;
    let link = http::login_link(&database.store.sessions(), &server.site).await?;
    database.close().await;
    remark(Output::Open);
    say(link);
    Ok(())
}
