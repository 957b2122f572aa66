//! The names that are both documented and in the code: settings, routes, metrics, warnings, headers and features.

use std::path::Path;

use super::{Lines, read, sources};

pub fn lines() -> Lines {
    let mut lines = Lines::new();
    let mut add = |kind: &str, names: Vec<String>, is_real: &dyn Fn(&str) -> bool| {
        lines.extend(names.iter().filter(|name| is_real(name)).map(|name| format!("{kind} {name}")));
    };
    let keys = read("src/config/keys.rs");
    add("setting", first_cells(&read("docs/settings.md")), &|key| keys.contains(&format!("\"{key}\" =>")));

    // One name can be a metric, a parameter and a field of /status, and is promised as each.
    let (routes, metrics) = (read("src/web/routes.rs"), read("src/service/metrics.rs"));
    let served = |heading| tables("docs/operations.md", heading);
    add("route", served("path"), &|path| path == "/" || routes.contains(&format!(".route(\"{path}\"")));
    add("parameter", served("parameter"), &|name| routes.contains(&format!("\n    {name}: ")));
    let status = routes.split_once("async fn instance").unwrap().1;
    add("status", served("field"), &|name| status.contains(&format!("\"{name}\":")));
    add("metric", [served("counter"), served("gauge")].concat(), &|name| {
        metrics.contains(&format!("\"{}\"", name.trim_end_matches("_total")))
    });

    let code = code();
    let is_quoted = |name: &str| code.contains(&format!("\"{name}\""));
    add("warning", documented_warnings(), &is_quoted);
    let headers =
        read("docs/records.md").split('`').filter(|word| word.starts_with("__")).map(Into::into).collect();
    add("header", headers, &is_quoted);

    let manifest = read("Cargo.toml");
    add("feature", vec!["cli".into(), "service".into()], &|name| manifest.contains(&format!("\n{name} = [")));
    lines
}

/// What is in backticks at the start of a table's rows.
fn first_cells(page: &str) -> Vec<String> {
    let cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split(" |").next());
    cells.flat_map(|cell| cell.split(", ")).map(|name| name.trim_matches('`').to_owned()).collect()
}

/// The first cells of a page's tables whose first heading starts with `heading`.
fn tables(page: &str, heading: &str) -> Vec<String> {
    read(page)
        .split("\n\n")
        .filter(|block| block.starts_with(&format!("| {heading}")))
        .flat_map(first_cells)
        .collect()
}

fn documented_warnings() -> Vec<String> {
    [tables("docs/records.md", "code"), tables("docs/triples.md", "warning")].concat()
}

/// All the source, without its tests.
fn code() -> String {
    let untested = |text: String| text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
    sources(Path::new("src")).iter().map(read).map(untested).collect()
}

#[test]
fn every_warning_in_the_code_is_in_the_manual() {
    let (code, documented) = (code(), documented_warnings());
    let calls = ["Warning::new(", " warn("].into_iter().flat_map(|call| code.split(call).skip(1));
    let codes: Vec<_> =
        calls.filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next()).collect();
    assert!(codes.contains(&"thin_sample"), "{codes:?}");
    for code in codes {
        assert!(
            documented.iter().any(|known| known == code),
            "{code} is not in docs/records.md or docs/triples.md"
        );
    }
}
