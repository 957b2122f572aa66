//! The crate's modules, found as the compiler finds them, so that no test depends on where an item lives.

use std::{collections::BTreeMap, fs, path::Path, rc::Rc};

use quote::ToTokens;
use syn::{Item, UseTree};

/// From the crate's root.
pub type ItemPath = Vec<String>;

#[derive(Clone)]
pub struct Source(BTreeMap<ItemPath, Rc<Module>>);

pub struct Module {
    text: String,
    /// All but those for tests.
    pub items: Vec<Item>,
    /// Their tokens, with no comments and no white space.
    pub code: String,
    /// Each name that a `use` brings in, or `*`, with its path as written.
    pub imports: Vec<(String, ItemPath)>,
}

impl Module {
    fn parse(text: String) -> Rc<Self> {
        let mut items = syn::parse_file(&text).unwrap().items;
        items.retain(|item| !is_for_tests(item));
        let uses = items.iter().filter_map(|item| if let Item::Use(it) = item { Some(it) } else { None });
        let imports = uses.flat_map(|it| imports(&it.tree)).collect();
        Rc::new(Self { text, code: items.iter().map(compact).collect(), items, imports })
    }
}

impl Source {
    pub fn load() -> Self {
        let mut source = Self(BTreeMap::new());
        source.add(Vec::new(), read("src/lib.rs"));
        source
    }

    fn add(&mut self, path: ItemPath, text: String) {
        let module = Module::parse(text);
        for item in &module.items {
            let Item::Mod(child) = item else { continue };
            let path = [&path[..], &[child.ident.to_string()]].concat();
            let stem = format!("src/{}", path.join("/"));
            let text = match &child.content {
                Some((_, items)) => items.iter().map(|item| item.to_token_stream().to_string()).collect(),
                None if Path::new(&format!("{stem}.rs")).exists() => read(format!("{stem}.rs")),
                None => read(format!("{stem}/mod.rs")),
            };
            self.add(path, text);
        }
        self.0.insert(path, module);
    }

    /// The source with `old` replaced in each file that also has `near`.
    pub fn edited(&self, near: &str, old: &str, new: &str) -> Self {
        let mut edited = self.clone();
        for module in edited.0.values_mut().filter(|it| it.text.contains(near) && it.text.contains(old)) {
            *module = Module::parse(module.text.replace(old, new));
        }
        edited
    }

    pub fn modules(&self) -> impl Iterator<Item = (&ItemPath, &Module)> {
        self.0.iter().map(|(path, module)| (path, &**module))
    }

    pub fn module(&self, path: &[String]) -> &Module {
        &self.0[path]
    }

    /// The item that `path` means inside `module`, and where it is defined. `None` for another crate's.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Option<(ItemPath, &Item)> {
        self.follow(module, path, 8)
    }

    /// The module that `path` means inside `module`, if it leads there by modules alone.
    pub fn resolve_module(&self, module: &[String], path: &[String]) -> Option<ItemPath> {
        let mut found = module.to_vec();
        for step in path {
            match step.as_str() {
                "crate" => found.clear(),
                "self" => {}
                "super" => _ = found.pop(),
                _ => found.push(step.clone()),
            }
        }
        self.0.contains_key(&found).then_some(found)
    }

    /// `hops` ends the search where modules import each other with `*`.
    fn follow(&self, module: &[String], path: &[String], hops: usize) -> Option<(ItemPath, &Item)> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => return self.follow(&[], rest, hops),
            "self" => return self.follow(module, rest, hops),
            "super" => return self.follow(module.split_last()?.1, rest, hops),
            _ => {}
        }
        let (here, inner) = (self.module(module), [module, &path[..1]].concat());
        if !rest.is_empty() && self.0.contains_key(&inner) {
            return self.follow(&inner, rest, hops);
        }
        if let Some(item) = here.items.iter().find(|item| name(item).is_some_and(|name| name == first)) {
            return rest.is_empty().then_some((inner, item));
        }
        let named = here.imports.iter().filter(|(name, _)| name == first).map(|(_, from)| [from, rest]);
        let globs = here.imports.iter().filter(|(name, _)| name == "*").map(|(_, from)| [from, path]);
        named.chain(globs).find_map(|path| self.follow(module, &path.concat(), hops.checked_sub(1)?))
    }
}

/// Each name that a `use` brings in, or `*`, with its path as written.
pub fn imports(tree: &UseTree) -> Vec<(String, ItemPath)> {
    match tree {
        UseTree::Name(it) => vec![(it.ident.to_string(), vec![it.ident.to_string()])],
        UseTree::Rename(it) => vec![(it.rename.to_string(), vec![it.ident.to_string()])],
        UseTree::Glob(_) => vec![("*".into(), Vec::new())],
        UseTree::Group(it) => it.items.iter().flat_map(imports).collect(),
        UseTree::Path(it) => {
            let head = it.ident.to_string();
            let under = |(name, path): (String, ItemPath)| match name.as_str() {
                "self" => (head.clone(), vec![head.clone()]),
                _ => (name, [vec![head.clone()], path].concat()),
            };
            imports(&it.tree).into_iter().map(under).collect()
        }
    }
}

pub fn split_path(path: &str) -> ItemPath {
    path.split("::").map(str::to_owned).collect()
}

/// Tokens with no white space, so that formatting doesn't matter.
pub fn compact(tokens: impl ToTokens) -> String {
    tokens.to_token_stream().to_string().split_whitespace().collect()
}

fn name(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(it) => Some(&it.ident),
        Item::Enum(it) => Some(&it.ident),
        Item::Fn(it) => Some(&it.sig.ident),
        Item::Struct(it) => Some(&it.ident),
        Item::Trait(it) => Some(&it.ident),
        Item::Type(it) => Some(&it.ident),
        _ => None,
    }
}

fn is_for_tests(item: &Item) -> bool {
    let attributes = match item {
        Item::Mod(it) => &it.attrs,
        Item::Fn(it) => &it.attrs,
        Item::Impl(it) => &it.attrs,
        _ => return false,
    };
    let mut conditions = attributes.iter().filter(|it| it.path().is_ident("cfg")).map(compact);
    conditions.any(|it| it.split(['(', ',', ')']).any(|word| word == "test") && !it.contains("not(test)"))
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}
