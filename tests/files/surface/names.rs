//! The names that are both documented and in the code: settings, routes, metrics, warnings, headers and features.

use std::collections::BTreeSet;

use quote::ToTokens;
use syn::Item;

use super::Lines;
use crate::{
    command::graphtap,
    source::{Source, compact, read, split_path},
};

pub fn settings() -> Lines {
    let documented = first_cells(&read("docs/reference/settings.md"));
    documented.iter().filter(|key| is_setting(key)).map(|key| format!("setting {key}")).collect()
}

/// Whether the binary suggests `key` for a slip of it. A slip is always refused, so no broker is called.
fn is_setting(key: &str) -> bool {
    let refusal = graphtap(&["check", "--set", &format!("{key}q=1")], b"").stderr;
    refusal.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).any(|word| word == key)
}

pub fn lines(source: &Source) -> Lines {
    let mut lines = Lines::new();
    let mut add = |kind: &str, names: Vec<String>, is_real: &dyn Fn(&str) -> bool| {
        lines.extend(names.iter().filter(|name| is_real(name)).map(|name| format!("{kind} {name}")));
    };

    // One name can be a metric, a parameter and a field of /status, and is promised as each.
    let (routes, metrics) = (code_with(source, ".route("), code_with(source, ".register("));
    let (parameters, status) = (query_parameters(source), handler_code(source, "/status"));
    let served = |heading| {
        ["http", "monitoring"].map(|page| tables(&format!("docs/reference/{page}.md"), heading)).concat()
    };
    add("route", served("path"), &|path| routes.contains(&format!("(\"{path}\",")));
    add("parameter", served("parameter"), &|name| parameters.contains(name));
    add("status", served("field"), &|name| status.contains(&format!("\"{name}\":")));
    add("metric", [served("counter"), served("gauge")].concat(), &|name| {
        let stem =
            ["_total", "_low", "_high"].iter().fold(name, |name, ending| name.trim_end_matches(ending));
        metrics.contains(&format!("(\"{stem}\","))
    });

    let code = code_with(source, "");
    let is_quoted = |name: &str| code.contains(&format!("\"{name}\""));
    add("warning", documented_warnings(), &is_quoted);
    let headers = read("docs/reference/records.md")
        .split('`')
        .filter(|word| word.starts_with("__"))
        .map(Into::into)
        .collect();
    add("header", headers, &is_quoted);

    let manifest = read("Cargo.toml");
    add("feature", vec!["cli".into(), "service".into()], &|name| manifest.contains(&format!("\n{name} = [")));
    lines
}

/// The code of the modules that have `call`.
fn code_with(source: &Source, call: &str) -> String {
    source.modules().map(|(_, module)| module.code.as_str()).filter(|code| code.contains(call)).collect()
}

/// The fields of each struct that is taken from a query string.
fn query_parameters(source: &Source) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for (path, module) in source.modules() {
        for query in module.code.split(":Query<").skip(1).filter_map(|rest| rest.split('>').next()) {
            let Some((_, Item::Struct(query))) = source.resolve(path, &split_path(query)) else { continue };
            let is_as_named = |it: &syn::Attribute| {
                !it.path().is_ident("serde")
                    || !["rename", "skip"].iter().any(|word| compact(it).contains(word))
            };
            let fields =
                query.fields.iter().filter(|it| it.attrs.iter().chain(&query.attrs).all(is_as_named));
            names.extend(fields.map(|field| compact(&field.ident)));
        }
    }
    names
}

/// The code of the function that answers `route`, and of every free function that it reaches.
fn handler_code(source: &Source, route: &str) -> String {
    let call = format!(".route(\"{route}\",get(");
    let handlers = source.modules().filter_map(|(path, module)| {
        Some((path.clone(), split_path(module.code.split_once(&call)?.1.split(')').next()?)))
    });
    let (mut pending, mut seen, mut code) = (Vec::from_iter(handlers), BTreeSet::new(), String::new());
    while let Some((module, name)) = pending.pop() {
        let Some((mut path, Item::Fn(function))) = source.resolve(&module, &name) else { continue };
        if seen.insert(path.clone()) {
            path.pop();
            code += &compact(&function.block);
            // Words in strings and after a dot are not paths.
            let body = function.block.to_token_stream().to_string().replace(" :: ", "::").replace(". ", ".");
            let words = body.split(|c: char| !c.is_alphanumeric() && !"_:.\"".contains(c));
            pending.extend(words.map(|word| (path.clone(), split_path(word))));
        }
    }
    code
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
    [tables("docs/reference/records.md", "code"), tables("docs/reference/triples.md", "warning")].concat()
}

#[test]
fn every_warning_in_the_code_is_in_the_manual() {
    // The method of this name prints a line of `check`, and has no code.
    let (code, documented) = (code_with(&Source::load(), "").replace(".warn(", ""), documented_warnings());
    let calls = ["Warning::new(", "warn("].into_iter().flat_map(|call| code.split(call).skip(1));
    let codes: Vec<_> = calls.filter_map(|rest| rest.strip_prefix('"')?.split('"').next()).collect();
    assert!(codes.contains(&"thin_sample"), "{codes:?}");
    for code in codes {
        assert!(
            documented.iter().any(|known| known == code),
            "{code} is not in docs/reference/records.md or docs/reference/triples.md"
        );
    }
}

#[test]
fn a_name_that_leaves_the_code_loses_its_line_and_no_other() {
    let source = Source::load();
    let before = lines(&source);
    for (line, near, old, new) in [
        ("route /ready", "", ".route(\"/ready\"", ".route(\"/gone\""),
        ("route /", "", "(\"/\",", "(\"/gone\","),
        ("parameter offset", "Deserialize", " offset: usize,", " gone: usize,"),
        // A metric and a warning have this name too.
        ("status dead_letters", "", "\"dead_letters\":", "\"gone\":"),
        ("status lag_records", "", "\"lag_records\":", "\"gone\":"),
        ("metric records_total", ".register(", "(\"records\",", "(\"gone\","),
        ("warning zero_weight", "", "\"zero_weight\"", "\"gone\""),
        ("header __graphtap.began", "", "\"__graphtap.began\"", "\"gone\""),
    ] {
        let after = lines(&source.edited(near, old, new));
        assert_eq!(Vec::from_iter(before.difference(&after)), [line]);
    }
}

#[test]
fn a_key_that_the_binary_lacks_is_no_setting() {
    assert!(is_setting("input.name"));
    assert!(!["input.names", "input.nam", "name", "input"].into_iter().any(is_setting));
}
