//! Messages that others made, read from the folder that `ALIPAY_VECTORS` names.

use std::path::PathBuf;

use serde_json::Value;

pub fn path(name: &str) -> PathBuf {
    let folder = std::env::var_os("ALIPAY_VECTORS").expect("ALIPAY_VECTORS should name a folder");
    PathBuf::from(folder).join(name)
}

pub fn cases(name: &str, count: usize) -> Vec<Value> {
    let cases: Vec<Value> = serde_json::from_slice(&std::fs::read(path(name)).unwrap()).unwrap();
    assert_eq!(cases.len(), count);
    cases
}

pub fn text<'a>(case: &'a Value, name: &str) -> &'a str {
    case[name].as_str().unwrap()
}
