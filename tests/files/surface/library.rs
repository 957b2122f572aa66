//! Every item that is `pub` with no restriction, and what is implemented for such types.

use std::{collections::BTreeSet, path::Path};

use quote::ToTokens;
use syn::{Attribute, Fields, FnArg, Generics, ImplItem, Item, ItemImpl, Signature, TraitItem, Visibility};

use super::{Lines, read, sources};

/// Each public module, and where its items are defined. Both have an `Options` and an `Error`.
const MODULES: [(&str, &[&str]); 2] =
    [("graphtap", &["src/lib.rs", "src/graph", "src/sampler"]), ("graphtap::triples", &["src/triples"])];

pub fn lines() -> Lines {
    lines_of(|path| read(path))
}

fn lines_of(source: impl Fn(&Path) -> String) -> Lines {
    let mut lines = Lines::new();
    for (module, places) in MODULES {
        let texts = places.iter().flat_map(|place| sources(Path::new(place))).map(|path| source(&path));
        let items: Vec<_> = texts.flat_map(|text| syn::parse_file(&text).unwrap().items).collect();
        let mut listing = Listing::default();
        items.iter().for_each(|item| listing.declare(item));
        for item in &items {
            if let Item::Impl(block) = item {
                listing.implement(block);
            }
        }
        lines.extend(listing.lines.iter().map(|line| format!("library {module}: {line}")));
    }
    lines
}

#[derive(Default)]
struct Listing {
    types: BTreeSet<String>,
    lines: Vec<String>,
}

impl Listing {
    fn declare(&mut self, item: &Item) {
        match item {
            Item::Struct(it) if is_public(&it.vis) => {
                self.types.insert(it.ident.to_string());
                let name = format!("struct {}{}", it.ident, generics(&it.generics));
                self.shape(&name, &it.attrs, &it.fields, false);
            }
            Item::Enum(it) if is_public(&it.vis) => {
                self.types.insert(it.ident.to_string());
                let name = format!("enum {}{}", it.ident, generics(&it.generics));
                self.attributes(&name, &it.attrs, it.variants.len());
                for variant in &it.variants {
                    self.shape(&format!("{name}::{}", variant.ident), &variant.attrs, &variant.fields, true);
                }
            }
            Item::Trait(it) if is_public(&it.vis) => {
                let name = format!("trait {}{}", it.ident, generics(&it.generics));
                let is_provided =
                    |member: &&TraitItem| matches!(member, TraitItem::Fn(it) if it.default.is_some());
                let required = it.items.len() - it.items.iter().filter(is_provided).count();
                self.lines.push(format!("{name} requires {required} items and [{}]", text(&it.supertraits)));
                self.lines.extend(it.items.iter().map(|member| match member {
                    TraitItem::Fn(it) => format!("{name} has {}", signature(&it.sig)),
                    TraitItem::Type(it) => format!("{name} has type {}: {}", it.ident, text(&it.bounds)),
                    other => format!("{name} has {}", text(other)),
                }));
            }
            Item::Fn(it) if is_public(&it.vis) => self.lines.push(signature(&it.sig)),
            Item::Const(it) if is_public(&it.vis) => {
                self.lines.push(format!("const {}: {}", it.ident, text(&it.ty)))
            }
            Item::Type(it) if is_public(&it.vis) => {
                self.lines.push(format!("type {} = {}", it.ident, text(&it.ty)))
            }
            Item::Mod(it) if is_public(&it.vis) && !is_hidden(&it.attrs) => {
                self.lines.push(format!("mod {}", it.ident))
            }
            Item::Use(it) if is_public(&it.vis) && !is_hidden(&it.attrs) => self.export(&it.tree),
            _ => {}
        }
    }

    fn shape(&mut self, name: &str, attributes: &[Attribute], fields: &Fields, is_variant: bool) {
        let shown: Vec<_> = fields.iter().filter(|field| is_variant || is_public(&field.vis)).collect();
        self.attributes(name, attributes, shown.len());
        for (place, field) in shown.into_iter().enumerate() {
            let label = field.ident.as_ref().map_or(place.to_string(), text);
            self.lines.push(format!("{name} has {label}: {}", text(&field.ty)));
        }
    }

    /// What is not `non_exhaustive` can't gain members either, so their number is listed.
    fn attributes(&mut self, name: &str, attributes: &[Attribute], members: usize) {
        let named = |wanted| attributes.iter().filter(move |attribute| attribute.path().is_ident(wanted));
        self.lines.push(match named("non_exhaustive").next() {
            Some(_) => format!("{name} is non_exhaustive"),
            None => format!("{name} has {members} public members"),
        });
        self.lines.extend(named("serde").map(|attribute| format!("{name} has {}", text(attribute))));
        for derive in named("derive") {
            let list = text(&derive.meta.require_list().unwrap().tokens);
            self.lines.extend(list.split(',').map(|derived| format!("{name} derives {}", derived.trim())));
        }
    }

    fn export(&mut self, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(path) => self.export(&path.tree),
            syn::UseTree::Group(group) => group.items.iter().for_each(|tree| self.export(tree)),
            other => self.lines.push(format!("use {}", text(other))),
        }
    }

    fn implement(&mut self, block: &ItemImpl) {
        let owner = text(&block.self_ty);
        let named = owner.trim_start_matches('&').split('<').next().unwrap_or_default();
        if !self.types.contains(named) {
            return;
        }
        let mut name = format!("impl{} ", generics(&block.generics));
        if let Some((_, path, _)) = &block.trait_ {
            name += &format!("{} for ", text(path.segments.last()));
            self.lines.push(format!("{name}{owner}"));
        }
        self.lines.extend(block.items.iter().filter_map(|member| match member {
            ImplItem::Fn(it) if is_public(&it.vis) => {
                Some(format!("{name}{owner} has {}", signature(&it.sig)))
            }
            ImplItem::Type(it) => Some(format!("{name}{owner} has type {} = {}", it.ident, text(&it.ty))),
            _ => None,
        }));
    }
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| text(attribute).contains("doc(hidden)"))
}

/// Without the parameters' names, which no caller sees.
fn signature(it: &Signature) -> String {
    let parameter = |parameter: &FnArg| match parameter {
        FnArg::Typed(typed) => text(&typed.ty),
        receiver => text(receiver),
    };
    let parameters: Vec<_> = it.inputs.iter().map(parameter).collect();
    let whole =
        format!("fn {}{}({}) {}", it.ident, generics(&it.generics), parameters.join(", "), text(&it.output));
    whole.trim_end().to_owned()
}

fn generics(it: &Generics) -> String {
    let bounds = it.where_clause.as_ref().map_or(String::new(), |bounds| format!(" [{}]", text(bounds)));
    text(it) + &bounds.replace(",]", "]")
}

/// Tokens, spaced about as they are written.
fn text(tokens: impl ToTokens) -> String {
    let tight = [" ::", ":: ", " <", "< ", " >", "& ", " ,", " :", " ;", "# "];
    let text =
        tight.iter().fold(tokens.to_token_stream().to_string(), |text, gap| text.replace(gap, gap.trim()));
    text.replace("doc (", "doc(")
}

#[test]
fn a_breaking_change_to_the_library_loses_a_line() {
    let before = lines();
    for (file, old, new) in [
        // The other `Options` has such a field too.
        ("src/triples/options.rs", "pub seed: u64", "seed: u64"),
        ("src/graph/estimate.rs", "pub records: u64", "pub records: u32"),
        ("src/graph/estimate.rs", "#[non_exhaustive]", ""),
        ("src/triples/error.rs", "NoTripleFrom(String)", "NoTripleFrom(String, u64)"),
        ("src/triples/lookup.rs", "pub trait Lookup {", "pub trait Lookup { fn degree(&self) -> u64;"),
        ("src/triples/draws.rs", "type Item = Result<Triple<L::Node>, Error>", "type Item = Triple<L::Node>"),
        ("src/triples/weight.rs", "N: Ord + Debug> Weight", "N: Ord + Debug + Send> Weight"),
        ("src/sampler/spec.rs", "impl FromStr for Spec", "impl Parse for Spec"),
        ("src/lib.rs", "pub mod triples", "mod triples"),
    ] {
        let after =
            lines_of(|path| if path == Path::new(file) { read(path).replace(old, new) } else { read(path) });
        assert!(!before.is_subset(&after), "{old:?} in {file} can become {new:?} unnoticed");
    }
}

/// These follow from private fields, so no signature shows them.
#[test]
fn samplers_results_and_errors_can_be_shared_between_threads() {
    use graphtap::{Error, Estimate, Options, Sampler, Spec, triples};

    fn shared<T: Send + Sync + 'static>(value: T) -> T {
        std::thread::spawn(move || value).join().unwrap()
    }
    let spec: Result<Spec, Error> = shared("exact".parse());
    let sampler = shared(Sampler::new(&spec.unwrap(), &shared(Options::default())).unwrap());
    let estimate: Estimate = shared(sampler.estimate());
    let graph: Result<triples::Graph, triples::Error> = shared(triples::Graph::from_edges([("a", "b")]));
    assert!(estimate.exact && graph.is_ok());
}
