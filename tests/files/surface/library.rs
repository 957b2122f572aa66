//! Every item that the library exports, and what is implemented for its types.

use quote::ToTokens;
use syn::{Attribute, Fields, FnArg, Generics, ImplItem, Item, ItemImpl, Signature, TraitItem, Visibility};

use super::Lines;
use crate::source::{ItemPath, Source, imports, split_path};

pub fn lines(source: &Source) -> Lines {
    lines_of(source, &[])
}

/// The lines of a public module, and of those in it.
fn lines_of(source: &Source, module: &[String]) -> Lines {
    let (mut lines, mut listing, mut exported) = (Lines::new(), Listing::default(), Vec::<ItemPath>::new());
    for item in &source.module(module).items {
        listing.declare(item);
        match item {
            Item::Mod(it) if is_public(&it.vis) && !is_hidden(&it.attrs) => {
                listing.lines.push(format!("mod {}", it.ident));
                lines.extend(lines_of(source, &[module, &[it.ident.to_string()]].concat()));
            }
            Item::Use(it) if is_public(&it.vis) && !is_hidden(&it.attrs) => {
                for (name, path) in imports(&it.tree) {
                    let (path, item) =
                        source.resolve(module, &path).unwrap_or_else(|| panic!("{path:?} is not found"));
                    listing.lines.push(format!("use {name}"));
                    listing.declare(item);
                    exported.push(path);
                }
            }
            Item::Struct(syn::ItemStruct { vis, ident, .. })
            | Item::Enum(syn::ItemEnum { vis, ident, .. })
                if is_public(vis) =>
            {
                exported.push([module, &[ident.to_string()]].concat());
            }
            _ => {}
        }
    }
    for (path, module) in source.modules() {
        for item in &module.items {
            let Item::Impl(block) = item else { continue };
            let owner = text(&block.self_ty);
            let owner = split_path(owner.trim_start_matches('&').split('<').next().unwrap_or_default());
            if source.resolve(path, &owner).is_some_and(|(owner, _)| exported.contains(&owner)) {
                listing.implement(block);
            }
        }
    }
    let name = [&["graphtap".to_owned()], module].concat().join("::");
    lines.extend(listing.lines.iter().map(|line| format!("library {name}: {line}")));
    lines
}

#[derive(Default)]
struct Listing {
    lines: Vec<String>,
}

impl Listing {
    fn declare(&mut self, item: &Item) {
        match item {
            Item::Struct(it) if is_public(&it.vis) => {
                let name = format!("struct {}{}", it.ident, generics(&it.generics));
                self.shape(&name, &it.attrs, &it.fields, false);
            }
            Item::Enum(it) if is_public(&it.vis) => {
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

    fn implement(&mut self, block: &ItemImpl) {
        let owner = text(&block.self_ty);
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
    let source = Source::load();
    let before = lines(&source);
    for (near, old, new) in [
        // The other `Options` has such a field too.
        ("pub cache_bytes", "pub seed: u64", "seed: u64"),
        ("pub struct Estimate", "pub records: u64", "pub records: u32"),
        ("pub struct Estimate", "#[non_exhaustive]", ""),
        ("", "NoTripleFrom(String)", "NoTripleFrom(String, u64)"),
        ("", "pub trait Lookup {", "pub trait Lookup { fn degree(&self) -> u64;"),
        ("", "type Item = Result<Triple<L::Node>, Error>", "type Item = Triple<L::Node>"),
        ("", "N: Ord + Debug> Weight", "N: Ord + Debug + Send> Weight"),
        ("", "impl FromStr for Spec", "impl Parse for Spec"),
        ("", "pub fn weighted_sample", "pub(crate) fn weighted_sample"),
        ("", "pub mod triples", "mod triples"),
        ("pub mod triples", "pub use", "pub(crate) use"),
    ] {
        let after = lines(&source.edited(near, old, new));
        assert!(!before.is_subset(&after), "{old:?} can become {new:?} unnoticed");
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
