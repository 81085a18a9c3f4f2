//! What the validator cannot tell by itself: the rules that depend on the orders, or on the settings
//! as they were.

use toml::Value;

use super::{Result, Settings};
use crate::config::{
    AccountConfig, Config, ConfigError, ConfigErrors, Protocol, SectionId, SectionKind, Sections,
    SettingProblem, Shop, table,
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
    if before.config.has_owner() && !after.has_owner() {
        errors.0.push(ConfigError::new("operators", SettingProblem::LastOwner));
    }
    for shop in after.shops.iter() {
        let id = SectionKind::Shop.named(&shop.name);
        let is_moved = |before: &Shop| before.default_account != shop.default_account;
        if before.in_file.contains_key(&id)
            && before.config.shops.get(&shop.name).is_some_and(is_moved)
        {
            errors
                .0
                .push(ConfigError::new(id.setting("default_account"), SettingProblem::Inherited));
        }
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

/// The faults of a config file that is read again. Its stored sections were checked when they were saved.
pub(super) async fn faults_of_file(
    before: &Settings,
    after: &Settings,
    store: &Store,
) -> store::Result<ConfigErrors> {
    let mut errors = ConfigErrors::default();
    for (name, account) in &after.config.accounts {
        let id = SectionKind::Account.named(name);
        if after.in_file.contains_key(&id) && before.config.accounts.contains_key(name) {
            errors.0.extend(change_of_payee(&before.config, &id, account, store).await?);
        }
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
    let Some(before) = before.accounts.get(&id.name) else { return Ok(None) };
    let Some(setting) = redirecting_setting(before, after) else { return Ok(None) };
    // Settings under which nothing was ever paid may hold a typo, and have to stay correctable.
    let is_refused = !store.payees_of_unfinished(&id.name).await?.is_empty()
        && store.has_paid_orders_with(&id.name, &before.seller_id).await?;
    Ok(is_refused.then(|| ConfigError::new(id.setting(setting), SettingProblem::HasOpenTrades)))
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
    let has_token =
        matches!(&after.protocol, Protocol::OpenApi(app) if app.app_auth_token.is_some());
    let may_be_a_typo =
        !has_token && before.is_some_and(|before| redirecting_setting(before, after).is_none());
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
    Ok(store.has_paid_orders_with(account, former).await?.then(|| former.to_owned()))
}

/// A changed setting from which Alipay tells whom to pay. It never learns that from `seller_id`. A token
/// that is renewed cannot be told from another seller's.
fn redirecting_setting(before: &AccountConfig, after: &AccountConfig) -> Option<&'static str> {
    let changes = match (&before.protocol, &after.protocol) {
        (Protocol::OpenApi(before), Protocol::OpenApi(after)) => [
            ("app_id", before.app_id != after.app_id),
            ("app_auth_token", before.app_auth_token.is_some() != after.app_auth_token.is_some()),
        ],
        (Protocol::Wap(before), Protocol::Wap(after)) => [
            ("partner", before.partner != after.partner),
            ("seller_account_name", before.seller_account_name != after.seller_account_name),
        ],
        _ => return Some("protocol"),
    };
    changes.into_iter().find(|(_, differs)| *differs).map(|(setting, _)| setting)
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
    // Without a default shop, no page could change what is left of the top-level settings.
    let id = SectionKind::Shop.named(DEFAULT_SHOP);
    if shops.get(DEFAULT_SHOP).is_none()
        && !in_file.contains_key(&id)
        && let Some(top_level) = sections.get_mut(&id)
    {
        let is_inherited = |key: &str| {
            key.ends_with("number_prefix") || key == "default_account" && !are_all_stored
        };
        top_level.retain(|key, _| is_inherited(key));
    }
}
