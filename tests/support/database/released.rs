//! What earlier releases stored. For each format, `tests/released/` has a dump that the release made
//! against its sandbox, and the answers that its API gave. Each order's number says what it is.

use crate::support::{Database, Value, output};

/// The `public_url` that the dumps were made under.
pub const PUBLIC_URL: &str = "http://127.0.0.1:18080";

fn read(file: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/released/{file}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

pub fn answers(format: u8) -> Value {
    serde_json::from_str(&read(&format!("{format}.json"))).unwrap()
}

/// Loads a dump, and puts its jobs off so that nothing changes until a test lets it.
pub async fn database(format: u8) -> Database {
    let (db, dump) = (Database::create().await, tempfile::NamedTempFile::new().unwrap());
    // The dumps are PostgreSQL 15's, and 14 has no unlogged sequences.
    let sql = read(&format!("{format}.sql")).replace("UNLOGGED SEQUENCE", "SEQUENCE");
    std::fs::write(&dump, sql).unwrap();
    let mut load = db.program("psql");
    let (code, printed) =
        output(load.args(["-v", "ON_ERROR_STOP=1", &db.url, "-f"]).arg(dump.path())).await;
    assert_eq!(code, 0, "{printed}");
    db.run("update jobs set due_at = now() + interval '1 hour', created_at = now()").await;
    db
}

/// Asserts that an answer is the same as the old one, except for fields that have been added since.
pub fn assert_holds(new: &Value, old: &Value, path: &str) {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter()
                .for_each(|(name, old)| assert_holds(&new[name], old, &format!("{path}.{name}")));
        }
        (Value::Array(new), Value::Array(old)) if new.len() == old.len() => {
            new.iter().zip(old).for_each(|(new, old)| assert_holds(new, old, path));
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}
