//! The sampling methods, behind one interface.
//!
//! From the top: [`Sampler`] and [`Spec`]; the `registry` of methods; the methods, which are `profile`, `priority`,
//! `exact`, `gsh`, `t_sample`, `headtail` and those of `subgraph`; the `method` trait that they implement; and what
//! they are built from. Imports point down this list.

mod arguments;
mod bit_matrix;
mod bounds;
mod budget;
mod changelog;
mod changes;
mod cycles;
mod degree_curve;
mod degree_sketch;
mod error;
mod exact;
mod exact_graph;
mod filtering;
mod footprint;
mod gsh;
mod hash;
mod headtail;
mod hub_candidates;
mod hubs;
mod index_map;
mod lifetime;
mod memory_limit;
mod method;
mod node_name;
mod nodes;
mod options;
mod parallel;
mod priority;
mod profile;
mod registry;
mod repeats;
mod replay;
mod rng;
mod rounding;
mod sampled_graph;
mod saved;
mod spec;
mod store;
mod stored_form;
mod subgraph;
mod t_sample;
mod tally;
#[cfg(test)]
mod tests;
mod top_k;

use std::{fmt, io, sync::Arc};

pub(crate) use self::{
    arguments::Arguments,
    changes::ALL_STEPS,
    lifetime::Lifetime,
    method::Retained,
    options::DEFAULT_MEMORY,
    parallel::use_cores,
    profile::{EdgeFilter, Floors},
    saved::SIGNATURE as SAVED_SIGNATURE,
    tally::Tally,
};
use self::{
    changelog::{Change, Changelog},
    method::BATCH,
    profile::Profile,
    registry::{AnyMethod, AnyParams},
};
pub use self::{
    error::Error,
    gsh::WeightedSample,
    options::{Deletions, Options},
    spec::Spec,
};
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
    /// Of these, a checkpoint keeps only `seed` and `bipartite`. The method has its own copy of what it needs.
    options: Options,
    records: u64,
    self_loops: u64,
    method: AnyMethod,
    changelog: Changelog,
}

/// Makes an estimate of a sampler as it was when this was taken.
pub(crate) type LaterEstimate = Box<dyn FnOnce() -> Estimate + Send>;

impl Sampler {
    /// An empty sampler. It starts small, and grows with the graph up to its budget.
    pub fn new(spec: &Spec, options: &Options) -> Result<Self, Error> {
        let method = AnyMethod::new(&changes::method_for(spec, options)?, options)?;
        let (spec, options) = (spec.text.clone(), options.clone());
        Ok(Self { spec, options, records: 0, self_loops: 0, method, changelog: Changelog::default() })
    }

    /// As release 0.1 would make it, where `profile` was the name of `priority`.
    pub(crate) fn with_priority_for_profile(spec: &Spec, options: &Options) -> Result<Self, Error> {
        let AnyParams::Profile(pins) = spec.params else { return Self::new(spec, options) };
        Self::new(&Spec { text: spec.text.clone(), params: AnyParams::Priority(pins) }, options)
    }

    /// Moves such a sampler to the method that its SPEC names, unless it has begun to sample.
    pub(crate) fn move_to_profile(&mut self, spec: &Spec) {
        if let (AnyParams::Profile(_), AnyMethod::Priority(priority)) = (&spec.params, &mut self.method)
            && let Some(exact) = priority.take_exact()
        {
            self.method = AnyMethod::Profile(Box::new(Profile::from_exact(exact, self.options.seed)));
        }
    }

    /// Takes the next edge of the stream.
    ///
    /// # Errors
    /// [`Error::IdTooLong`] refuses that edge alone. [`Error::Memory`] comes when `exact` outgrows its budget; the
    /// figures then no longer cover every edge that was given.
    pub fn add(&mut self, source: &str, target: &str) -> Result<(), Error> {
        self.need_no_rows()?;
        self.count(None, source, target)?.map_or(Ok(()), |edge| self.method.add(edge))
    }

    /// The same as [`add`](Self::add) for each edge in turn, but faster.
    pub fn add_all<'a>(&mut self, edges: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<(), Error> {
        self.need_no_rows()?;
        let mut edges = edges.into_iter();
        // Setting up a batch costs more than a few edges gain by it.
        if edges.size_hint().1.is_some_and(|most| most <= 4) {
            return edges.try_for_each(|(source, target)| self.add(source, target));
        }
        let (mut batch, mut len) = ([Edge::default(); BATCH], 0);
        for (source, target) in edges {
            match self.count(None, source, target) {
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
    /// isn't there does nothing. Where the graph is [`directed`](Options::directed), only this direction goes.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`, and [`Error::IdTooLong`].
    pub fn remove(&mut self, source: &str, target: &str) -> Result<(), Error> {
        if !self.method.capabilities().removes {
            return Err(self.unsupported("remove an edge"));
        }
        self.need_no_rows()?;
        let edge = self.edge(source, target)?;
        self.changelog.note(|| Change::Remove(source, target));
        if edge.source.id != edge.target.id {
            self.method.remove(edge);
        }
        Ok(())
    }

    /// Makes this the sampler of the union of the two graphs, within its own budget. They may share edges.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`, and [`Error::Mismatch`] if the methods, the
    /// seeds, `directed` or `bipartite` differ; these change nothing. [`Error::Memory`] comes when `exact` outgrows its budget.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        let has_rows_or_steps =
            |options: &Options| options.deletions == Deletions::Row || options.window_steps.is_some();
        if has_rows_or_steps(&self.options) || has_rows_or_steps(&other.options) {
            return Err(Error::Unsupported("a sampler of rows or of a sliding window can't merge".into()));
        }
        if let Some(unable) = [self, other].into_iter().find(|sampler| !sampler.method.capabilities().merges)
        {
            return Err(unable.unsupported("merge"));
        }
        let (ours, theirs) = (self.options.seed, other.options.seed);
        if ours != theirs {
            return Err(Error::Mismatch(format!(
                "a sampler with seed {ours} can't merge with one with seed {theirs}"
            )));
        }
        for (kind, differs) in [
            ("directed", self.options.directed != other.options.directed),
            ("bipartite", self.options.bipartite != other.options.bipartite),
        ] {
            if differs {
                return Err(Error::Mismatch(format!(
                    "a sampler of a {kind} graph merges only with another such"
                )));
            }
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
        let figures =
            if self.options.bipartite { self.method.estimate_with_squares() } else { self.method.estimate() };
        let estimate = Estimate { sampler: self.spec.to_string(), ..figures };
        match self.temporal() {
            Some(_) => estimate,
            None => Estimate { records: self.records, self_loops: self.self_loops, ..estimate },
        }
    }

    /// Where the sample has at least so many bytes, and can be read on another thread while it changes.
    pub(crate) fn estimate_later(&self, least_bytes: usize) -> Option<LaterEstimate> {
        let AnyMethod::Profile(profile) = &self.method else { return None };
        let figures = profile.figures_later(least_bytes, self.options.bipartite)?;
        let (sampler, records, self_loops) = (self.spec.to_string(), self.records, self.self_loops);
        Some(Box::new(move || Estimate { sampler, records, self_loops, ..figures() }))
    }

    /// The sample of a `gsh` or `gsh-t` sampler made with `keep_names`; `None` for any other.
    pub fn weighted_sample(&self) -> Option<WeightedSample<'_>> {
        let AnyMethod::Gsh(gsh) = &self.method else { return None };
        WeightedSample::new(gsh, self.options.seed)
    }

    /// The whole sampler, with its SPEC and options, in a form that is the same on every machine.
    ///
    /// The bytes have a version and a checksum, and later releases read them.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Options { memory, distinct, keep_names, .. } = self.options;
        saved::seal(|out| {
            stored::encode_into(&(&*self.spec, memory, distinct, keep_names), out);
            self.save(out);
        })
    }

    /// Loads what [`to_bytes`](Self::to_bytes) gave. The sampler goes on exactly as the saved one would have.
    ///
    /// # Errors
    /// [`Error::Unreadable`] for any other bytes, which says whether they are foreign, cut short, damaged or from a
    /// newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        // The checksum has held, so what is not understood is more likely new than damaged.
        Self::from_body(saved::open(bytes)?).map_err(|cause| {
            Error::Unreadable(format!("the saved sampler may need a newer release of graphtap: {cause}"))
        })
    }

    fn from_body(mut body: &[u8]) -> Result<Self, Unreadable> {
        let (spec, memory, distinct, keep_names): (&str, _, _, _) = stored::decode_next(&mut body)?;
        let spec: Spec = spec.parse().map_err(|error: Error| Unreadable(error.to_string()))?;
        let sampler = Self::restore(&spec, body)?;
        if !changes::method_for(&spec, &sampler.options)
            .is_ok_and(|params| sampler.method.is_method_of(&params))
        {
            return Err(Unreadable(format!("its state is not that of {spec}")));
        }
        Ok(Self { options: Options { memory, distinct, keep_names, ..sampler.options }, ..sampler })
    }

    #[inline(always)]
    fn edge<'a>(&self, source: &'a str, target: &'a str) -> Result<Edge<'a>, Error> {
        let seed = self.options.seed;
        match source.len().max(target.len()) {
            ..=MAX_ID_BYTES => Ok(Edge { source: Node::new(source, seed), target: Node::new(target, seed) }),
            longest => Err(Error::IdTooLong(longest)),
        }
    }

    /// Counts a record, and returns its edge unless that is a self-loop.
    #[inline(always)]
    fn count<'a>(
        &mut self,
        row: Option<u64>,
        source: &'a str,
        target: &'a str,
    ) -> Result<Option<Edge<'a>>, Error> {
        let edge = self.edge(source, target)?;
        self.changelog
            .note(|| row.map_or(Change::Add(source, target), |row| Change::AddToRow(row, source, target)));
        self.records += 1;
        if edge.source.id == edge.target.id {
            self.self_loops += 1;
            self.method.note_self_loop();
            return Ok(None);
        }
        Ok(Some(edge))
    }

    pub(crate) fn spec(&self) -> Spec {
        self.spec.parse().expect("the text is a SPEC's")
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn bytes(&self) -> usize {
        self.method.bytes()
    }

    /// Promises that it will be read only at its end, which lets `exact` sort its edges in bulk.
    pub(crate) fn expect_one_read(&mut self) {
        if let AnyMethod::Exact(exact) = &mut self.method {
            exact.expect_one_read();
        }
    }

    /// Lets `profile` keep its edges unpacked until it is first read, which is much faster. That takes about 30 MiB more
    /// than its budget for all that time, so it is for a sampler that has the process to itself.
    pub(crate) fn allow_backlog(&mut self) {
        if let AnyMethod::Profile(profile) = &mut self.method {
            profile.allow_backlog();
        }
    }

    /// The most that it can take on the way through so many more edges with so many bytes of names, if it can tell.
    pub(crate) fn most_bytes_after(&self, edges: usize, text: usize) -> Option<usize> {
        if let AnyMethod::Profile(profile) = &self.method {
            profile.most_bytes_after(edges, text)
        } else {
            None
        }
    }

    pub(crate) fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.method.resize(memory)?;
        self.options.memory = Some(memory);
        self.stop_changelog();
        Ok(())
    }

    pub(crate) fn retained(&self) -> Option<Retained> {
        self.method.retained()
    }

    pub(crate) fn subgraph(&self) -> Option<Adjacency> {
        self.method.subgraph()
    }

    /// Appends the whole state but the SPEC, which the caller keeps.
    pub(crate) fn save(&self, out: &mut Vec<u8>) {
        self.write(out).expect("a vector takes any write");
    }

    /// The same, for a sampler that is too large to copy.
    pub(crate) fn write(&self, out: &mut impl io::Write) -> io::Result<()> {
        stored::write(&(self.options.seed, self.records, self.self_loops, &self.method), out)?;
        if self.options.bipartite { stored::write(&true, out) } else { Ok(()) }
    }

    pub(crate) fn restore(spec: &Spec, mut bytes: &[u8]) -> Result<Self, Unreadable> {
        let (seed, records, self_loops, method): (u64, u64, u64, AnyMethod) =
            stored::decode_next(&mut bytes)?;
        let bipartite = bytes == stored::encode(&true);
        if !bipartite {
            stored::decode::<()>(bytes)?;
        }
        if self_loops > records || records > u64::MAX / 2 {
            return Err(Unreadable("impossible record counts".into()));
        }
        method.validate().map_err(Unreadable)?;
        let options = Options { seed, bipartite, ..changes::options_of(&method) };
        Ok(Self {
            spec: spec.text.clone(),
            options,
            records,
            self_loops,
            method,
            changelog: Changelog::default(),
        })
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
