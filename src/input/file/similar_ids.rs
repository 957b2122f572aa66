//! Notices two ids that are probably one name typed in two ways. They stay two nodes, but not silently.

use hashbrown::HashMap;
use icu_normalizer::ComposingNormalizerBorrowed;

use super::Report;
use crate::{graph::Edges, input::looks::is_integer, printable::quoted};

/// How many of a file's first edges are looked at. Files typed by people are small.
const EDGES: usize = 5000;

#[derive(Default)]
pub(super) struct SimilarIds {
    edges: usize,
    /// The first spelling of each name.
    spellings: HashMap<String, String>,
}

impl SimilarIds {
    pub(super) fn watch(&mut self, edges: &Edges, report: &mut Report) {
        let ids = edges.iter().take(EDGES.saturating_sub(self.edges)).flat_map(<[&str; 2]>::from);
        for id in ids.filter(|id| !is_integer(id)) {
            let first = self.spellings.entry(folded(id)).or_insert_with(|| id.to_owned());
            if first != id {
                report.note("lookalikes", None, || {
                    format!(
                        "{} and {} are two nodes; if they are one, spell them alike",
                        quoted(first),
                        quoted(id)
                    )
                });
            }
        }
        self.edges = self.edges.saturating_add(edges.len());
    }
}

/// Without case, width, a last full stop, extra spaces or a word processor's punctuation.
fn folded(id: &str) -> String {
    let plain = ComposingNormalizerBorrowed::new_nfkc().normalize(id).to_lowercase();
    let words: Vec<_> = plain.trim_end_matches('.').split_whitespace().collect();
    words.join(" ").replace(['‘', '’'], "'").replace(['“', '”'], "\"").replace(['–', '—'], "-")
}
