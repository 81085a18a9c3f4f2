//! What a sample shop has sold. A real shop keeps this in its own orders table.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Result, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::string_enum;

string_enum! {
    pub enum Sale {
        Placed = "placed",
        Fulfilled = "fulfilled",
    }
}

/// Each order's state, by the shop's own number. It outlasts a restart: daozhang does not repeat a
/// message that the shop has confirmed.
pub struct Ledger(Mutex<Book>);

struct Book {
    /// One line for each change.
    file: File,
    sales: HashMap<String, Sale>,
}

impl Ledger {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        let read = |line: &str| {
            let (number, sale) = line.split_once(' ')?;
            Some((number.to_owned(), sale.parse().ok()?))
        };
        Ok(Self(Mutex::new(Book { file, sales: text.lines().filter_map(read).collect() })))
    }

    fn book(&self) -> MutexGuard<'_, Book> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` for a number that this shop never gave out.
    pub fn get(&self, number: &str) -> Option<Sale> {
        self.book().sales.get(number).copied()
    }

    pub fn count_fulfilled(&self) -> usize {
        self.book().sales.values().filter(|sale| **sale == Sale::Fulfilled).count()
    }

    pub fn place(&self, number: &str) -> Result<()> {
        self.book().write(number, Sale::Placed)
    }

    /// Fulfils an order that was placed here, once, however often it is reported.
    pub fn fulfil(&self, number: &str) -> Result<()> {
        let mut book = self.book();
        if book.sales.get(number) == Some(&Sale::Placed) {
            book.write(number, Sale::Fulfilled)?;
            tracing::info!(out_trade_no = number, "the sample shop fulfilled an order");
        }
        Ok(())
    }
}

impl Book {
    /// The line break comes first, so that a line which a crash has cut short spoils no other.
    fn write(&mut self, number: &str, sale: Sale) -> Result<()> {
        self.file.write_all(format!("\n{number} {sale}").as_bytes())?;
        self.file.sync_data()?;
        self.sales.insert(number.to_owned(), sale);
        Ok(())
    }
}
