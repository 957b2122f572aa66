//! The targets of `fuzz/`, which the tests also run. They exist only in those two builds.

mod stored;
#[cfg(test)]
mod tests;

use std::{fs, path::Path};

use crate::{
    graph::{AlertRecord, EstimateRecord},
    input::fuzz::{conditions, files, records},
    output::{self, OutputKind},
};

pub struct Target {
    name: &'static str,
    seeds: fn() -> Vec<Vec<u8>>,
    /// Panics if something that must always hold does not.
    pub check: fn(&[u8]),
}

pub const CONDITIONS: Target =
    Target { name: "conditions", seeds: conditions::seeds, check: conditions::check };
pub const FILES: Target = Target { name: "files", seeds: files::seeds, check: files::check };
pub const RECORDS: Target = Target { name: "records", seeds: records::seeds, check: check_record };
pub const STORED: Target = Target { name: "stored", seeds: stored::seeds, check: stored::check };

impl Target {
    /// Writes well-formed inputs where `cargo fuzz` looks for the target's corpus.
    pub fn sow(&self) {
        let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/corpus").join(self.name);
        fs::create_dir_all(&corpus).unwrap();
        for (number, seed) in (self.seeds)().iter().enumerate() {
            fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
        }
    }
}

/// Anyone can write to the output topics too.
fn check_record(data: &[u8]) {
    records::check(data);
    if let Some(value) = records::parse(data).and_then(|(_, record)| record.value) {
        _ = output::decode::<EstimateRecord>(OutputKind::Estimate, value);
        _ = output::decode::<AlertRecord>(OutputKind::Alert, value);
    }
}
