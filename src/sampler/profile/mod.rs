//! The default sampler: all the figures at once, in fixed memory, whether or not edges repeat.
//!
//! It keeps the whole graph while that fits, and then turns into a set of [`Sketches`] that go on
//! from the exact figures. `docs/profile.md` has the method, and why it is unbiased.

mod ages;
mod budget;
mod count;
mod gate;
mod head;
mod hub_candidates;
mod payload;
mod ranking;
mod sample;
mod sketch;
mod tail;
#[cfg(test)]
mod tests;
mod weights;

use serde::{Deserialize, Serialize};

use self::{
    budget::{Budget, Pins},
    sketch::Sketches,
};
use super::{
    Error, Options,
    exact_graph::Whole,
    method::{Method, Retained},
    spec::Arguments,
};
use crate::graph::{Edge, Estimate, Warning};

/// Fixed, since a lock's size depends on the system and no figure may.
const OWN_BYTES: usize = 360;
const _: () = assert!(size_of::<Profile>() <= OWN_BYTES);

#[derive(Serialize, Deserialize)]
pub(super) struct Profile {
    budget: Budget,
    seed: u64,
    /// Edges that were seen to break the `distinct` promise.
    broken_promises: u64,
    phase: Phase,
}

#[derive(Serialize, Deserialize)]
#[expect(
    clippy::large_enum_variant,
    reason = "small graphs are whole, and would pay for a second allocation"
)]
enum Phase {
    Whole(Whole),
    Sampling(Box<Sketches>),
}

impl Method for Profile {
    type Params = Pins;

    fn params(arguments: &mut Arguments) -> Result<Pins, Error> {
        Pins::read(arguments)
    }

    fn new(pins: &Pins, options: &Options) -> Result<Self, Error> {
        let budget = Budget::new(*pins, options)?;
        Ok(Self { budget, seed: options.seed, broken_promises: 0, phase: Phase::Whole(Whole::new()) })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_batch(&[edge])
    }

    fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
        let (repeats, full) = match &mut self.phase {
            Phase::Whole(graph) => graph.add(edges, self.budget.whole_limit()),
            Phase::Sampling(sketches) => (sketches.add(edges), None),
        };
        if self.budget.distinct {
            self.broken_promises = self.broken_promises.saturating_add(repeats);
        }
        full.map_or(Ok(()), |full| {
            self.start_sampling();
            self.add_batch(&edges[full.at..])
        })
    }

    fn estimate(&self) -> Estimate {
        let mut estimate = match &self.phase {
            Phase::Whole(graph) => graph.estimate(self.bytes()),
            Phase::Sampling(sketches) => sketches.estimate(self.bytes()),
        };
        if self.broken_promises > 0 {
            let effect =
                if estimate.exact { "will be too high once sampling starts" } else { "are too high" };
            let message = format!(
                "edges were promised to be distinct, but repeats were seen ({} or more), so the figures {effect}; \
                 turn `distinct` off",
                self.broken_promises
            );
            estimate.warnings.insert(0, Warning::new("repeated_edges", message));
        }
        estimate
    }

    #[inline]
    fn bytes(&self) -> usize {
        OWN_BYTES
            + match &self.phase {
                Phase::Whole(graph) => graph.bytes(),
                Phase::Sampling(sketches) => sketches.bytes(),
            }
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set_memory(memory)?;
        let limit = self.budget.whole_limit().bytes;
        match &mut self.phase {
            Phase::Sampling(sketches) => sketches.resize(&self.budget),
            Phase::Whole(graph) if graph.bytes() <= limit => {}
            Phase::Whole(graph) if graph.least_bytes() <= limit => graph.tighten(),
            Phase::Whole(_) => self.start_sampling(),
        }
        Ok(())
    }

    fn retained(&self) -> Option<Retained> {
        match &self.phase {
            _ if !self.budget.keep_names => None,
            Phase::Whole(graph) => graph.retained(),
            Phase::Sampling(sketches) => sketches.retained(),
        }
    }

    fn validate(&self) -> Result<(), String> {
        match &self.phase {
            _ if !self.budget.is_sound() => Err("the profile's budget is impossible".into()),
            Phase::Whole(_) => Ok(()),
            Phase::Sampling(sketches) => {
                sketches.validate().map_err(|part| format!("the profile's {part} is damaged"))
            }
        }
    }
}

impl Profile {
    #[cold]
    fn start_sampling(&mut self) {
        if let Phase::Whole(graph) = &mut self.phase {
            self.phase = Phase::Sampling(Box::new(Sketches::new(graph.take(), &self.budget, self.seed)));
        }
    }
}
