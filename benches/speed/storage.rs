//! How much a whole payment adds to the database, once its jobs have run and its bill has come.

use crate::Figures;
use crate::service::Bench;
use crate::whole::Trial;

const COUNT: usize = 20_000;
/// Few, since a merchant's rows are updated one by one and not in large batches.
const CONNECTIONS: usize = 4;
const TABLES: [&str; 6] =
    ["orders", "messages", "events", "steps", "webhook_attempts", "bill_rows"];
const BILLED: &str = "
    insert into bill_rows select 1, row_number() over (order by id), amount, 1, false, trade_no, number
    from orders";

pub async fn measure(figures: &mut Figures) {
    let mut bench = Bench::start(0).await;
    let size = "pg_database_size(current_database())";
    let empty: f64 = bench.shop.db.value(size).await.parse().unwrap();
    let log_position = "select pg_current_wal_lsn() - '0/0'";
    let logged: f64 = bench.shop.db.value(log_position).await.parse().unwrap();
    Trial::new(&mut bench, CONNECTIONS).await.by_api("openapi", COUNT).await;
    let db = &bench.shop.db;
    let each = async |sql: &str| db.value(sql).await.parse::<f64>().unwrap() / COUNT as f64;
    figures.add("bytes for a payment: log", each(log_position).await - logged / COUNT as f64);
    db.run(BILLED).await;
    // As autovacuum would.
    db.run("vacuum").await;
    let mut total = 0.0;
    for table in TABLES {
        let rows = each(&format!("pg_table_size('{table}')")).await;
        let indexes = each(&format!("pg_indexes_size('{table}')")).await;
        figures.add(format!("bytes for a payment: {table}"), rows);
        figures.add(format!("bytes for a payment: {table}, indexes"), indexes);
        total += rows + indexes;
    }
    figures.add("bytes for a payment: these tables", total);
    figures.add("bytes for a payment: jobs", each("pg_total_relation_size('jobs')").await);
    figures.add("bytes for a payment: whole database", each(size).await - empty / COUNT as f64);
}
