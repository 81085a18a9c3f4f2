//! Which schema holds this installation's tables. Serving from the wrong one would lose payments.

use sqlx::{AssertSqlSafe, PgConnection, Row};

use super::problem::DatabaseProblem;
use crate::store::{Result, Store};

/// A schema that has daozhang's tables.
struct Installation {
    /// Quoted where it has to be.
    schema: String,
    is_on_path: bool,
    /// The schema's latest event has URLs under our public_url.
    is_ours: bool,
}

impl Store {
    /// Settles on a schema for this and every later session, and names any others that have
    /// daozhang's tables. Left to the search path, a schema made later could take over.
    pub(in crate::store) async fn choose_schema(
        &self,
        db: &mut PgConnection,
    ) -> Result<Vec<String>> {
        let found = self.installations(db).await?;
        let on_path: Vec<_> = found.iter().filter(|one| one.is_on_path).collect();
        let ours = on_path.iter().find(|one| one.is_ours);
        let chosen = match (&self.address.schema, ours, on_path.as_slice()) {
            (Some(_), ..) | (None, None, []) => {
                let named = sqlx::query_scalar!(
                    r#"select quote_ident(coalesce($1, current_schema(), 'public')) as "name!""#,
                    self.address.schema
                );
                named.fetch_one(&mut *db).await?
            }
            (None, Some(one), _) | (None, None, [one]) => one.schema.clone(),
            (None, None, [one, other, ..]) => {
                let one = one.schema.clone();
                let other = other.schema.clone();
                return Err(DatabaseProblem::TwoSchemas { one, other }.into());
            }
        };
        let (here, others): (Vec<_>, Vec<_>) = found.iter().partition(|one| one.schema == chosen);
        if let Some(left) = others.iter().find(|one| one.is_ours)
            && !here.iter().any(|one| one.is_ours)
        {
            return Err(DatabaseProblem::OrdersElsewhere { schema: left.schema.clone() }.into());
        }
        self.address.chosen_schema.get_or_init(|| chosen);
        sqlx::raw_sql(AssertSqlSafe(self.address.search_path())).execute(db).await?;
        Ok(others.into_iter().map(|one| one.schema.clone()).collect())
    }

    async fn installations(&self, db: &mut PgConnection) -> Result<Vec<Installation>> {
        let schemas = sqlx::query!(
            r#"select quote_ident(nspname) as "name!", nspname = any(current_schemas(false)) as "is_on_path!",
                      has_schema_privilege(home.oid, 'usage') and has_table_privilege(indrelid, 'select')
                      as "is_readable!"
               from pg_class index join pg_index on indexrelid = index.oid
               join pg_namespace home on home.oid = relnamespace
               where relname = 'paid_once' order by nspname"#
        );
        let mut found = Vec::new();
        let our_pages = self.subscriptions.site.checkout_url("");
        for row in schemas.fetch_all(&mut *db).await? {
            let mut is_ours = false;
            if row.is_readable {
                let latest =
                    format!("select body from {}.events order by id desc limit 1", row.name);
                let event = sqlx::query(AssertSqlSafe(latest)).fetch_optional(&mut *db).await?;
                let body: Option<String> = event.map(|event| event.try_get(0)).transpose()?;
                is_ours = body.is_some_and(|body| body.contains(&our_pages));
            }
            found.push(Installation { schema: row.name, is_on_path: row.is_on_path, is_ours });
        }
        Ok(found)
    }
}
