//! Imports point down the manual's list of folders, and go round in no circle.

use std::collections::{BTreeMap, BTreeSet};

use crate::source::{ItemPath, Source, read};

/// For each module, those of the same folder that it, or anything inside it, imports from.
type Imports = BTreeMap<ItemPath, BTreeSet<ItemPath>>;

fn imports(source: &Source) -> Imports {
    let mut found = Imports::new();
    for (from, module) in source.modules() {
        for (_, path) in &module.imports {
            // An item counts for the module that defines it, whoever exports it.
            let to = source.resolve(from, path).map(|(item, _)| item[..item.len() - 1].to_vec());
            let Some(to) = to.or_else(|| source.resolve_module(from, path)) else { continue };
            let depth = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            if depth < from.len().min(to.len()) {
                found.entry(from[..=depth].to_vec()).or_default().insert(to[..=depth].to_vec());
            }
        }
    }
    found
}

/// Each import that leads back to where it came from.
fn circles(imports: &Imports) -> Vec<String> {
    let leads_back = |from: &ItemPath, to: &ItemPath| {
        let (mut seen, mut next) = (BTreeSet::new(), vec![to]);
        while let Some(module) = next.pop() {
            if seen.insert(module) {
                next.extend(imports.get(module).into_iter().flatten());
            }
        }
        seen.contains(from)
    };
    let all = imports.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    all.filter(|(from, to)| leads_back(from, to))
        .map(|(from, to)| format!("{} uses {}", from.join("::"), to.join("::")))
        .collect()
}

#[test]
fn no_modules_import_each_other() {
    let source = Source::load();
    assert_eq!(circles(&imports(&source)), [""; 0]);
    let tangled =
        source.edited("pub struct Sampler {", "use std::", "use crate::cli::command_line; use std::");
    assert!(circles(&imports(&tangled)).contains(&"sampler uses cli".to_owned()));
}

#[test]
fn imports_point_down_the_list_of_folders() {
    let manual = read("docs/internals/design.md");
    let table = manual.split("\n\n").find(|block| block.starts_with("| folder of")).unwrap();
    let folders: Vec<_> =
        table.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    let is_folder = |name: &str| std::path::Path::new("src").join(name).is_dir();
    let level = |name: &str| {
        assert_eq!(folders.contains(&name), is_folder(name), "docs/internals/design.md must list src/{name}");
        folders.iter().position(|folder| *folder == name).unwrap_or(folders.len())
    };
    for (from, all) in imports(&Source::load()).iter().filter(|(from, _)| from.len() == 1) {
        for to in all {
            assert!(level(&from[0]) <= level(&to[0]), "{} imports from {}", from[0], to[0]);
        }
    }
}
