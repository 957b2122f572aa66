//! One sample by any method that can be evaluated, under the input's own names.

use hashbrown::HashSet;

use super::{EvaluatedMethod, baseline::Baseline};
use crate::{
    graph::{Adjacency, NumberedEdges, Warning},
    sampler::{Error, Options, Retained, Sampler},
};

/// The other warnings are about figures, and a sample has none.
const ABOUT_THE_SAMPLE: [&str; 3] = ["repeated_edges", "sample_shrunk", "search_not_started"];

/// A sample in the making. It is the one that an experiment scores in its unshuffled run of the same seed.
pub(crate) enum Sampling {
    Streaming(Box<Sampler>),
    /// The stream is kept, so that it need not be one that can be read twice.
    Offline {
        baseline: Baseline,
        seed: u64,
        stream: NumberedEdges,
    },
}

pub(crate) struct Sample {
    pub retained: Retained,
    pub warnings: Vec<Warning>,
}

impl Sampling {
    /// Every error is a mistake in the method or the options.
    pub(crate) fn new(method: &EvaluatedMethod, options: &Options) -> Result<Self, Error> {
        match method {
            EvaluatedMethod::Streaming(spec) if !spec.capabilities().holds_edges => Err(Error::Unsupported(
                format!("{spec} holds no edges, so it has no sample to write; try induced-edge:nodes=N"),
            )),
            EvaluatedMethod::Streaming(spec) => {
                let sampler = Sampler::new(spec, &Options { keep_names: true, ..options.clone() })?;
                Ok(Self::Streaming(Box::new(sampler)))
            }
            EvaluatedMethod::Offline(..) if options.memory.is_some() => Err(Error::Unsupported(format!(
                "{method} holds the whole graph, so it can't keep to a memory budget; \
                 leave the budget out, or use pies:nodes=N, which can"
            ))),
            &EvaluatedMethod::Offline(_, baseline) => {
                Ok(Self::Offline { baseline, seed: options.seed, stream: NumberedEdges::default() })
            }
        }
    }

    /// Most methods never give chances, which shows before any edge is read.
    pub(crate) fn may_give_chances(&self) -> bool {
        matches!(self, Self::Streaming(sampler) if sampler.retained().is_some_and(|it| it.chances.is_some()))
    }

    pub(crate) fn add_all<'a>(
        &mut self,
        edges: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<(), Error> {
        match self {
            Self::Streaming(sampler) => sampler.add_all(edges),
            Self::Offline { stream, .. } => {
                stream.extend(edges).map_err(|error| Error::Unsupported(error.to_string()))
            }
        }
    }

    pub(crate) fn finish(self) -> Sample {
        match self {
            Self::Streaming(sampler) => {
                let mut warnings = sampler.estimate().warnings;
                warnings.retain(|warning| ABOUT_THE_SAMPLE.contains(&warning.code.as_str()));
                Sample { retained: sampler.retained().unwrap_or_default(), warnings }
            }
            Self::Offline { baseline, seed, stream } => {
                Sample { retained: by_name(baseline, seed, &stream), warnings: Vec::new() }
            }
        }
    }
}

/// Each edge comes once, in the place and the direction of its first record.
fn by_name(baseline: Baseline, seed: u64, NumberedEdges { names, records }: &NumberedEdges) -> Retained {
    let chosen = baseline.choose(&Adjacency::new(names.len(), records), seed);
    let undirected = |(u, v): (u32, u32)| (u.min(v), u.max(v));
    let mut unwritten: HashSet<_> = chosen.edges.iter().copied().map(undirected).collect();
    let (mut retained, mut is_joined) = (Retained::default(), vec![false; names.len()]);
    for &(u, v) in records.iter().filter(|&&record| unwritten.remove(&undirected(record))) {
        retained.edges.push(names.name(u), names.name(v));
        (is_joined[u as usize], is_joined[v as usize]) = (true, true);
    }
    for &node in chosen.nodes.iter().filter(|&&node| !is_joined[node as usize]) {
        retained.isolated.push(names.name(node));
    }
    retained
}
