//! `daozhang login-link`

use crate::cli::database::OpenDatabase;
use crate::cli::error::Result;
use crate::cli::process::{self, remark, say};
use crate::cli::setup::SetupLink;
use crate::domain::localized;
use crate::http;
use crate::settings::ServerFile;

localized! {
    enum Output {
        Open =>
            "请在 30 分钟内用浏览器打开下面的链接，设置所有者的用户名和密码。它只能用一次，不要发给别人。",
            "Open this link within 30 minutes, and choose an owner's name and password. It works \
             once. Give it to no one else.";
        WithoutDomain { site: String, port: u16 } =>
            "如果域名打不开，请把链接开头的 {site} 换成 http://服务器的公网IP:{port}。",
            "If the domain does not open, put http://SERVER-IP:{port} in place of {site}.";
    }
}

/// Until the setup has made an owner, its link is the way in.
pub async fn run(file: &ServerFile) -> Result<()> {
    if let Some(link) = SetupLink::find(file) {
        link.print();
        return Ok(());
    }
    let document = file.read()?;
    let server = &document.server()?;
    process::show_progress();
    let database = OpenDatabase::migrated(&document).await?;
    let link = http::login_link(&database.store.sessions(), &server.site).await?;
    database.close().await;
    remark(Output::Open);
    say(link);
    if server.site.is_https() && server.listen.ip().is_unspecified() {
        remark(Output::WithoutDomain { site: server.site.0.clone(), port: server.listen.port() });
    }
    Ok(())
}
