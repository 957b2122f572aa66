//! The sampling methods, behind one interface.
//!
//! From the top: [`Sampler`] and [`Spec`]; the `registry` of methods; the methods, which are `profile`, `priority`,
//! `exact`, `gsh`, `t_sample`, `headtail` and those of `subgraph`; the `method` trait that they implement; and what
//! they are built from. Imports point down this list.

mod arguments;
mod bounds;
mod budget;
mod degree_curve;
mod degree_sketch;
mod error;
mod exact;
mod exact_graph;
mod footprint;
mod gsh;
mod hash;
mod headtail;
mod hub_candidates;
mod hubs;
mod index_map;
mod memory_limit;
mod method;
mod node_name;
mod options;
mod priority;
mod profile;
mod registry;
mod repeats;
mod rng;
mod rounding;
mod sampled_graph;
mod spec;
mod store;
mod stored_form;
mod subgraph;
mod t_sample;
#[cfg(test)]
mod tests;
mod top_k;

use std::{fmt, sync::Arc};

pub(crate) use self::{arguments::Arguments, method::Retained, options::DEFAULT_MEMORY};
pub use self::{error::Error, gsh::WeightedSample, options::Options, spec::Spec};
use self::{method::BATCH, registry::AnyMethod};
use crate::{
    graph::{Adjacency, Edge, Estimate, Node},
    limits::MAX_ID_BYTES,
    stored::{self, Unreadable},
};

/// Takes one graph's edges, and estimates its figures at any time.
///
/// The same spec, options and edges always give the same estimate.
pub struct Sampler {
    spec: Arc<str>,
    seed: u64,
    records: u64,
    self_loops: u64,
    method: AnyMethod,
}

impl Sampler {
    /// An empty sampler. It starts small, and grows with the graph up to its budget.
    pub fn new(spec: &Spec, options: &Options) -> Result<Self, Error> {
        let method = AnyMethod::new(&spec.params, options)?;
        Ok(Self { spec: spec.text.clone(), seed: options.seed, records: 0, self_loops: 0, method })
    }

    /// Takes the next edge of the stream.
    ///
    /// # Errors
    /// [`Error::IdTooLong`] refuses that edge alone. [`Error::Memory`] comes when `exact` outgrows its budget; the
    /// figures then no longer cover every edge that was given.
    pub fn add(&mut self, source: &str, target: &str) -> Result<(), Error> {
        self.count(source, target)?.map_or(Ok(()), |edge| self.method.add(edge))
    }

    /// The same as [`add`](Self::add) for each edge in turn, but faster.
    pub fn add_all<'a>(&mut self, edges: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<(), Error> {
        let mut edges = edges.into_iter();
        // Setting up a batch costs more than a few edges gain by it.
        if edges.size_hint().1.is_some_and(|most| most <= 4) {
            return edges.try_for_each(|(source, target)| self.add(source, target));
        }
        let (mut batch, mut len) = ([Edge::default(); BATCH], 0);
        for (source, target) in edges {
            match self.count(source, target) {
                Ok(None) => continue,
                Ok(Some(edge)) => batch[len] = edge,
                Err(error) => return self.method.add_batch(&batch[..len]).and(Err(error)),
            }
            len = (len + 1) % BATCH;
            if len == 0 {
                self.method.add_batch(&batch)?;
            }
        }
        self.method.add_batch(&batch[..len])
    }

    /// Takes an edge out of the graph, however often and in whichever direction it was added. Removing an edge that
    /// isn't there does nothing.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`, and [`Error::IdTooLong`].
    pub fn remove(&mut self, source: &str, target: &str) -> Result<(), Error> {
        if !self.method.capabilities().removes {
            return Err(self.unsupported("remove an edge"));
        }
        let edge = self.edge(source, target)?;
        if edge.source.id != edge.target.id {
            self.method.remove(edge);
        }
        Ok(())
    }

    /// Makes this the sampler of the union of the two graphs, within its own budget. They may share edges.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`, and [`Error::Mismatch`] if the methods or the
    /// seeds differ; these change nothing. [`Error::Memory`] comes when `exact` outgrows its budget.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if let Some(unable) = [self, other].into_iter().find(|sampler| !sampler.method.capabilities().merges)
        {
            return Err(unable.unsupported("merge"));
        }
        if self.seed != other.seed {
            let (ours, theirs) = (self.seed, other.seed);
            return Err(Error::Mismatch(format!(
                "a sampler with seed {ours} can't merge with one with seed {theirs}"
            )));
        }
        let mismatch = || Err(Error::Mismatch(format!("{} can't merge with {}", self.spec, other.spec)));
        self.method.merge(&other.method).unwrap_or_else(mismatch)?;
        self.records = self.records.saturating_add(other.records).min(u64::MAX / 2);
        self.self_loops = self.self_loops.saturating_add(other.self_loops).min(self.records);
        Ok(())
    }

    fn unsupported(&self, what: &str) -> Error {
        Error::Unsupported(format!("{} can't {what}; profile and exact can", self.spec))
    }

    /// The figures so far. Reading them changes nothing.
    pub fn estimate(&self) -> Estimate {
        let (sampler, records, self_loops) = (self.spec.to_string(), self.records, self.self_loops);
        Estimate { sampler, records, self_loops, ..self.method.estimate() }
    }

    /// The sample of a `gsh` or `gsh-t` sampler made with `keep_names`; `None` for any other.
    pub fn weighted_sample(&self) -> Option<WeightedSample<'_>> {
        let AnyMethod::Gsh(gsh) = &self.method else { return None };
        WeightedSample::new(gsh, self.seed)
    }

    #[inline(always)]
    fn edge<'a>(&self, source: &'a str, target: &'a str) -> Result<Edge<'a>, Error> {
        match source.len().max(target.len()) {
            ..=MAX_ID_BYTES => {
                Ok(Edge { source: Node::new(source, self.seed), target: Node::new(target, self.seed) })
            }
            longest => Err(Error::IdTooLong(longest)),
        }
    }

    /// Counts a record, and returns its edge unless that is a self-loop.
    #[inline(always)]
    fn count<'a>(&mut self, source: &'a str, target: &'a str) -> Result<Option<Edge<'a>>, Error> {
        let edge = self.edge(source, target)?;
        self.records += 1;
        if edge.source.id == edge.target.id {
            self.self_loops += 1;
            return Ok(None);
        }
        Ok(Some(edge))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.method.bytes()
    }

    pub(crate) fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.method.resize(memory)
    }

    pub(crate) fn retained(&self) -> Option<Retained> {
        self.method.retained()
    }

    pub(crate) fn subgraph(&self) -> Option<Adjacency> {
        self.method.subgraph()
    }

    /// Appends the whole state but the SPEC, which the caller keeps.
    pub(crate) fn save(&self, out: &mut Vec<u8>) {
        stored::encode_into(&(self.seed, self.records, self.self_loops, &self.method), out);
    }

    pub(crate) fn restore(spec: &Spec, bytes: &[u8]) -> Result<Self, Unreadable> {
        let (seed, records, self_loops, method): (u64, u64, u64, AnyMethod) = stored::decode(bytes)?;
        if self_loops > records || records > u64::MAX / 2 {
            return Err(Unreadable("impossible record counts".into()));
        }
        method.validate().map_err(Unreadable)?;
        Ok(Self { spec: spec.text.clone(), seed, records, self_loops, method })
    }
}

impl fmt::Debug for Sampler {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Sampler")
            .field("spec", &self.spec)
            .field("records", &self.records)
            .finish_non_exhaustive()
    }
}
