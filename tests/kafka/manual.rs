//! The commands of the tutorial and the recipes print what those pages show.

use std::{fs, path::PathBuf, thread};

use crate::support::{
    Cluster,
    page::{Terminals, blocks, is_excerpt},
};

/// `tests/debezium` and `python/tests` follow these.
const FOLLOWED_ELSEWHERE: [&str; 2] = ["debezium.md", "notebook.md"];

#[test]
fn the_tutorial_and_the_recipes_print_what_they_show() {
    // The pages name their topics and groups, so a broker that outlives the test would fail the next run.
    let kafka = &Cluster::start(1, &[]);
    let recipes = fs::read_dir("docs/recipes").unwrap().map(|entry| entry.unwrap().path());
    let recipes = recipes.filter(|page| !FOLLOWED_ELSEWHERE.iter().any(|name| page.ends_with(name)));
    thread::scope(|scope| {
        for page in recipes.chain([PathBuf::from("docs/start/tutorial.md")]) {
            let thread = thread::Builder::new().name(page.display().to_string());
            let follow = move || {
                let (mut terminals, blocks) = (Terminals::new(kafka), blocks(&page));
                assert!(blocks.iter().any(|block| block.language == "text"), "the page shows no output");
                for block in blocks.iter().filter(|block| !block.text.starts_with("cargo install")) {
                    terminals.follow(block);
                }
                terminals.stop_service();
            };
            thread.spawn_scoped(scope, follow).unwrap();
        }
    });
}

#[test]
fn an_excerpt_may_differ_in_spacing_and_clock_times_but_not_in_figures_or_order() {
    let output = "graph  edges\n10:22:28  a  1,000\n10:22:33  a  2,000\n";
    assert!(is_excerpt("graph edges\n\n09:00:00 a 2,000\n", output));
    assert!(!is_excerpt("10:22:33 a 2,001\n", output));
    assert!(!is_excerpt("10:22:33 a 2,000\ngraph edges\n", output));
}
