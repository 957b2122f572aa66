//! All that programs may rely on, as a list that a change can't slip past.

mod commands;
mod library;
mod names;
mod schemas;

use std::{collections::BTreeSet, fs};

use crate::source::{Source, read};

const LIST: &str = "tests/fixtures/v1/surface.txt";

type Lines = BTreeSet<String>;

#[test]
fn the_public_surface_is_the_one_that_was_promised() {
    let source = Source::load();
    let parts = [
        library::lines(&source),
        commands::lines(),
        names::lines(&source),
        names::settings(),
        schemas::lines(),
    ];
    let found: Lines = parts.into_iter().flatten().collect();
    let promised: Lines = read(LIST).lines().map(str::to_owned).collect();
    let broken: Vec<_> = promised.difference(&found).collect();
    assert!(broken.is_empty(), "these were promised, and are gone or changed: {broken:#?}");
    if std::env::var_os("GRAPHTAP_BLESS").is_some() {
        return fs::write(LIST, found.iter().map(|line| format!("{line}\n")).collect::<String>()).unwrap();
    }
    let new: Vec<_> = found.difference(&promised).collect();
    assert!(new.is_empty(), "to promise these for good, run this test with GRAPHTAP_BLESS=1: {new:#?}");
}
