//! The links between the README, the docs and the project's files.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// Every page but the README.
fn pages() -> Vec<PathBuf> {
    let entries = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries(PathBuf::from("docs"))
        .flat_map(|it| if it.is_dir() { entries(it).collect() } else { vec![it] });
    let pages = files.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    pages.chain(["CHANGELOG.md".into()]).collect()
}

/// A page's lines outside its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// A heading's anchor, as GitHub makes it.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "").replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_and_the_readme_leads_to_every_page() {
    let (pages, readme) = (pages(), Path::new("README.md"));
    let mut broken = Vec::new();
    for page in pages.iter().map(AsRef::as_ref).chain([readme]) {
        let text = prose(page);
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
            let has_heading =
                || prose(&target).lines().any(|line| line.starts_with('#') && anchor(line) == place);
            if !target.exists() || !(place.is_empty() || has_heading()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    for page in pages {
        assert!(
            prose(readme).contains(&format!("]({})", page.display())),
            "the README lacks {}",
            page.display()
        );
    }
}

#[test]
fn the_manual_is_short_enough_to_be_read() {
    let pages = pages().into_iter().chain(["README.md".into(), "python/README.md".into()]);
    let words: usize = pages.map(|page| fs::read_to_string(page).unwrap().split_whitespace().count()).sum();
    assert!(words < 28_000, "{words} words");
}
