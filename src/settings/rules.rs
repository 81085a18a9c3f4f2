//! What the validator cannot tell by itself: the rules that depend on the orders, or on the settings
//! as they were.

use toml::Value;

use super::{Result, Settings};
use crate::config::{
    Config, ConfigError, ConfigErrors, Role, SectionId, SectionKind, Sections, SettingProblem,
    table,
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
        let has_orders = match (id.kind, after.accounts.get(name)) {
            (SectionKind::Account, Some(account)) => {
                let other = other_seller(&before.config, name, &account.seller_id, store).await?;
                errors.0.extend(other.map(|seller_id| {
                    let problem = SettingProblem::SellerHasTrades { seller_id };
                    ConfigError::new(id.setting("seller_id"), problem)
                }));
                false
            }
            (SectionKind::Account, None) => store.account_has_orders(name).await?,
            (SectionKind::Shop, _) if after.shops.get(name).is_none() => {
                before.config.shops.get(name).is_some() && store.shop_has_orders(name).await?
            }
            _ => false,
        };
        errors.0.extend(has_orders.then(|| ConfigError::new(id, SettingProblem::HasOrders)));
    }
    Ok(errors)
}

/// A seller other than `seller_id` whose trades the account still has to follow or refund.
async fn other_seller(
    before: &Config,
    account: &str,
    seller_id: &str,
    store: &Store,
) -> store::Result<Option<String>> {
    let former = before.accounts.get(account).map(|it| it.seller_id.as_str());
    if former == Some(seller_id) {
        return Ok(None);
    }
    let payees = store.payees_of_unfinished(account).await?;
    if let Some(payee) = payees.into_iter().find(|payee| payee.seller_id != seller_id) {
        return Ok(Some(payee.seller_id));
    }
    let Some(former) = former else { return Ok(None) };
    Ok(store.has_paid_orders_with(account, former).await?.then(|| former.to_owned()))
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
