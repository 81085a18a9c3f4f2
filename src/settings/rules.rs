//! What the validator cannot tell by itself: the rules that depend on the orders, or on the settings
//! as they were.

use toml::Value;

use super::{Result, Settings};
use crate::config::{
    AccountConfig, Config, ConfigError, ConfigErrors, Protocol, Role, SectionId, SectionKind,
    Sections, SettingProblem, table,
};
use crate::domain::DEFAULT_SHOP;
use crate::store::{self, EpayIdentity, Store};

fn epay_identities(config: &Config) -> Vec<EpayIdentity<'_>> {
    let shops = config.shops.iter().filter_map(|shop| Some((shop, shop.epay.as_ref()?)));
    shops
        .map(|(shop, epay)| EpayIdentity { shop: &shop.name, pid: epay.pid, hosts: &epay.hosts })
        .collect()
}

/// A fault for each EPay shop whose section has been renamed.
pub async fn renamed_shops(config: &Config, store: &Store) -> store::Result<ConfigErrors> {
    let renamed = store.renamed_shops(&epay_identities(config)).await?.into_iter().map(|one| {
        let problem = SettingProblem::RenamedShop { former: one.former };
        ConfigError::new(format!("shops.{}.epay.pid", one.shop), problem)
    });
    Ok(ConfigErrors(renamed.collect()))
}

/// The last step before settings are put in force.
pub(super) async fn admit(config: &Config, store: &Store) -> Result<()> {
    renamed_shops(config, store).await?.finish(Some(()))?;
    Ok(store.record_epay_identities(&epay_identities(config)).await?)
}

/// The faults of a save that changes these sections.
pub(super) async fn faults_of_save(
    before: &Settings,
    after: &Config,
    changed: &[SectionId],
    store: &Store,
) -> store::Result<ConfigErrors> {
    let mut errors = renamed_shops(after, store).await?;
    let has_owner = |config: &Config| config.operators.iter().any(|it| it.role == Role::Owner);
    if has_owner(&before.config) && !has_owner(after) {
        errors.0.push(ConfigError::new("operators", SettingProblem::LastOwner));
    }
    for id in changed {
        let name = &id.name;
        let was_active = before.section(id).is_some_and(|it| !table::flag(it.table, "disabled"));
        let has_orders = match (id.kind, after.accounts.get(name)) {
            (SectionKind::Account, Some(account)) => {
                errors.0.extend(change_of_payee(&before.config, id, account, store).await?);
                continue;
            }
            (SectionKind::Account, None) => store.account_has_orders(name).await?,
            (SectionKind::Shop, _)
                if after.shops.get(name).is_none() && before.config.shops.get(name).is_some() =>
            {
                store.shop_has_orders(name).await?
            }
            _ => continue,
        };
        // Until every instance knows that it is disabled, one of them could still give it an order.
        let problem = has_orders.then_some(SettingProblem::HasOrders);
        let problem = problem.or(was_active.then_some(SettingProblem::NotDisabled));
        errors.0.extend(problem.map(|problem| ConfigError::new(id, problem)));
    }
    Ok(errors)
}

async fn change_of_payee(
    before: &Config,
    id: &SectionId,
    after: &AccountConfig,
    store: &Store,
) -> store::Result<Option<ConfigError>> {
    if let Some(seller_id) = other_seller(before, &id.name, after, store).await? {
        let problem = SettingProblem::SellerHasTrades { seller_id };
        return Ok(Some(ConfigError::new(id.setting("seller_id"), problem)));
    }
    let other = other_application(before, &id.name, after, store).await?;
    let problem = other.map(|app_id| SettingProblem::AppHasTrades { app_id });
    Ok(problem.map(|problem| ConfigError::new(id.setting("app_id"), problem)))
}

/// The former application, if notifications for it can still come. One that has never been paid may have
/// been a typo, and has to stay correctable.
async fn other_application(
    before: &Config,
    account: &str,
    after: &AccountConfig,
    store: &Store,
) -> store::Result<Option<String>> {
    let app_id = |account: &AccountConfig| match &account.protocol {
        Protocol::OpenApi(app) => Some(app.app_id.clone()),
        Protocol::Wap(_) => None,
    };
    let former = before.accounts.get(account).and_then(app_id);
    let Some(former) = former.filter(|former| app_id(after).as_ref() != Some(former)) else {
        return Ok(None);
    };
    let is_open = store.payees_of_unfinished(account).await?.iter().any(|it| it.app_id == former);
    Ok((is_open && store.has_paid_orders_with(account, "app_id", &former).await?).then_some(former))
}

/// A seller other than the new one, whose trades the account still has to follow or refund.
async fn other_seller(
    before: &Config,
    account: &str,
    after: &AccountConfig,
    store: &Store,
) -> store::Result<Option<String>> {
    let seller_id = after.seller_id.as_str();
    let before = before.accounts.get(account);
    let former = before.map(|it| it.seller_id.as_str());
    // Alipay's own word shows that the former seller_id was a typo, and that the money never went there.
    let may_be_a_typo = before.is_some_and(|before| pays_the_same(before, after));
    if former == Some(seller_id)
        || may_be_a_typo && store.has_rejected_payment_to(account, seller_id).await?
    {
        return Ok(None);
    }
    let payees = store.payees_of_unfinished(account).await?;
    if let Some(payee) = payees.into_iter().find(|payee| payee.seller_id != seller_id) {
        return Ok(Some(payee.seller_id));
    }
    let Some(former) = former else { return Ok(None) };
    Ok(store.has_paid_orders_with(account, "seller_id", former).await?.then(|| former.to_owned()))
}

/// Whether Alipay is asked to pay the same seller, which it never learns from `seller_id`.
fn pays_the_same(before: &AccountConfig, after: &AccountConfig) -> bool {
    match (&before.protocol, &after.protocol) {
        (Protocol::OpenApi(before), Protocol::OpenApi(after)) => {
            before.app_id == after.app_id
                && before.app_auth_token.is_none()
                && after.app_auth_token.is_none()
        }
        (Protocol::Wap(before), Protocol::Wap(after)) => {
            before.partner == after.partner
                && before.seller_account_name == after.seller_account_name
        }
        _ => false,
    }
}

/// Writes into each stored shop what it has by default, so that a later change elsewhere cannot alter
/// it: the account that its money goes to, and the ids that its webhooks are queued under.
pub fn pin_defaults(sections: &mut Sections, config: &Config, in_file: &Sections) {
    let shops = &config.shops;
    let mut are_all_stored = true;
    for shop in shops.iter() {
        let id = SectionKind::Shop.named(&shop.name);
        let Some(section) = sections.get_mut(&id).filter(|_| !in_file.contains_key(&id)) else {
            are_all_stored = false;
            continue;
        };
        section.insert("default_account".to_owned(), shop.default_account.as_str().into());
        let Some(webhooks) = section.get_mut("webhooks") else { continue };
        let mut pinned = table::as_list(webhooks).to_vec();
        for (written, endpoint) in
            pinned.iter_mut().filter_map(Value::as_table_mut).zip(&shop.webhooks)
        {
            written.insert("id".to_owned(), endpoint.target.as_str().into());
        }
        *webhooks = pinned.into();
    }
    // Nothing inherits it any more, and no page could change it.
    if are_all_stored
        && shops.get(DEFAULT_SHOP).is_none()
        && let Some(top_level) = sections.get_mut(&SectionKind::Shop.named(DEFAULT_SHOP))
    {
        top_level.remove("default_account");
    }
}
