//! All that programs may rely on, as a list that a change can't slip past.

use std::{collections::BTreeSet, fs, path::Path};

use quote::ToTokens;
use serde_json::Value;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, Visibility};

use crate::command::graphtap;

const LIST: &str = "tests/fixtures/v1/surface.txt";

type Lines = BTreeSet<String>;

#[test]
fn the_public_surface_is_the_one_that_was_promised() {
    let mut found = Lines::new();
    library(&mut found);
    commands(&mut found);
    tables(&mut found);
    for name in ["edge.schema.json", "estimate.schema.json", "estimate.avsc"] {
        schema(name, &serde_json::from_str(&read(&format!("schemas/{name}"))).unwrap(), &mut found);
    }
    let promised: Lines = read(LIST).lines().map(str::to_owned).collect();
    let broken: Vec<_> = promised.difference(&found).collect();
    assert!(broken.is_empty(), "these were promised, and are gone or changed: {broken:#?}");
    if std::env::var_os("GRAPHTAP_BLESS").is_some() {
        return fs::write(LIST, found.iter().map(|line| format!("{line}\n")).collect::<String>()).unwrap();
    }
    let new: Vec<_> = found.difference(&promised).collect();
    assert!(new.is_empty(), "to promise these for good, run this test with GRAPHTAP_BLESS=1: {new:#?}");
}

fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn text(tokens: impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn parse_all(folder: &Path, items: &mut Vec<Item>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            parse_all(&path, items);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            items.extend(syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap().items);
        }
    }
}

/// Every item that is `pub` with no restriction, and what is implemented for such types.
fn library(found: &mut Lines) {
    let mut items = syn::parse_file(&read("src/lib.rs")).unwrap().items;
    items.retain(|item| !text(item).contains("doc (hidden)"));
    for folder in ["src/graph", "src/sampler", "src/triples"] {
        parse_all(Path::new(folder), &mut items);
    }
    let mut add = |line: String| _ = found.insert(format!("library {line}"));
    let mut types = BTreeSet::new();
    for item in &items {
        match item {
            Item::Struct(it) if is_public(&it.vis) => {
                types.insert(it.ident.to_string());
                shape(&format!("struct {}{}", it.ident, text(&it.generics)), &it.attrs, &it.fields, &mut add);
            }
            Item::Enum(it) if is_public(&it.vis) => {
                types.insert(it.ident.to_string());
                shape(
                    &format!("enum {}{}", it.ident, text(&it.generics)),
                    &it.attrs,
                    &Fields::Unit,
                    &mut add,
                );
                for variant in &it.variants {
                    let fields = variant
                        .fields
                        .iter()
                        .map(|field| format!("{} {}", text(&field.ident), text(&field.ty)));
                    add(format!(
                        "enum {}::{} ({})",
                        it.ident,
                        variant.ident,
                        fields.collect::<Vec<_>>().join(",")
                    ));
                }
            }
            Item::Trait(it) if is_public(&it.vis) => it.items.iter().for_each(|member| match member {
                TraitItem::Fn(function) => add(format!("trait {}: {}", it.ident, text(&function.sig))),
                TraitItem::Type(kind) => {
                    add(format!("trait {}: type {}: {}", it.ident, kind.ident, text(&kind.bounds)))
                }
                other => add(format!("trait {}: {}", it.ident, text(other))),
            }),
            Item::Fn(it) if is_public(&it.vis) => add(text(&it.sig)),
            Item::Const(it) if is_public(&it.vis) => add(format!("const {}: {}", it.ident, text(&it.ty))),
            Item::Type(it) if is_public(&it.vis) => add(format!("type {} = {}", it.ident, text(&it.ty))),
            Item::Mod(it) if is_public(&it.vis) => add(format!("mod {}", it.ident)),
            Item::Use(it) if is_public(&it.vis) => exports(&it.tree, &mut add),
            _ => {}
        }
    }
    for item in &items {
        let Item::Impl(block) = item else { continue };
        let owner = text(&block.self_ty);
        if !owner.split(|c: char| !c.is_alphanumeric()).any(|word| types.contains(word)) {
            continue;
        }
        if let Some((_, name, _)) = &block.trait_ {
            add(format!("impl {} for {owner}", text(name)));
        }
        for member in &block.items {
            match member {
                ImplItem::Fn(it) if is_public(&it.vis) => add(format!("impl {owner}: {}", text(&it.sig))),
                _ => {}
            }
        }
    }
}

fn shape(name: &str, attributes: &[Attribute], fields: &Fields, add: &mut impl FnMut(String)) {
    let is_open = attributes.iter().any(|attribute| attribute.path().is_ident("non_exhaustive"));
    add(format!("{name}{}", if is_open { " is non_exhaustive" } else { "" }));
    for derive in attributes.iter().filter(|attribute| attribute.path().is_ident("derive")) {
        let list = text(&derive.meta.require_list().unwrap().tokens);
        list.split(',').for_each(|derived| add(format!("{name} derives {}", derived.trim())));
    }
    for field in fields.iter().filter(|field| is_public(&field.vis)) {
        add(format!("{name} has {}: {}", text(&field.ident), text(&field.ty)));
    }
}

fn exports(tree: &syn::UseTree, add: &mut impl FnMut(String)) {
    match tree {
        syn::UseTree::Path(path) => exports(&path.tree, add),
        syn::UseTree::Group(group) => group.items.iter().for_each(|tree| exports(tree, add)),
        other => add(format!("use {}", text(other))),
    }
}

fn commands(found: &mut Lines) {
    let overview = graphtap(&["--help"], b"").stdout;
    let listed =
        overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names =
        listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    for command in names.filter(|name| *name != "help") {
        for line in graphtap(&[command, "-h"], b"").stdout.lines().filter(|line| !line.starts_with("       "))
        {
            let flags = line.split_whitespace().take_while(|word| word.starts_with('-'));
            found
                .extend(flags.map(|flag| format!("command {command} {}", flag.trim_end_matches([',', '.']))));
        }
    }
}

/// The settings, routes and metrics that are both documented and in the code.
fn tables(found: &mut Lines) {
    let first_cells = |page: &str| -> Vec<String> {
        let page = read(page);
        let cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split(" |").next());
        cells.flat_map(|cell| cell.split(", ")).map(|name| name.trim_matches('`').to_owned()).collect()
    };
    let keys = read("src/config/keys.rs");
    let settings =
        first_cells("docs/settings.md").into_iter().filter(|key| keys.contains(&format!("\"{key}\" =>")));
    found.extend(settings.map(|key| format!("setting {key}")));
    let served = read("src/http/metrics.rs") + &read("src/http/routes.rs");
    let is_served =
        |name: &String| name == "/" || served.contains(&format!("\"{}\"", name.trim_end_matches("_total")));
    found.extend(
        first_cells("docs/operations.md").into_iter().filter(is_served).map(|name| format!("http {name}")),
    );
}

fn schema(path: &str, value: &Value, found: &mut Lines) {
    match value {
        Value::Object(fields) => {
            let is_prose = |key: &str| ["description", "title", "examples", "doc", "$comment"].contains(&key);
            for (key, value) in fields.iter().filter(|(key, _)| !is_prose(key)) {
                schema(&format!("{path}/{key}"), value, found);
            }
        }
        // An item goes by its name where it has one, so that a new field moves no other.
        Value::Array(items) => items.iter().for_each(|item| {
            schema(&format!("{path}[{}]", item["name"].as_str().unwrap_or_default()), item, found);
        }),
        _ if path.ends_with("]/name") => {}
        leaf => _ = found.insert(format!("schema {path} = {leaf}")),
    }
}
