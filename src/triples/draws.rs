//! Runs the chains in turn: burn-in first, then the draws.

use std::{collections::VecDeque, fmt};

use super::{
    Error, Lookup, Method, Options, Scope, Triple, Weight,
    chain::Chain,
    context::{Draw, DrawContext},
    population::Population,
    trace::Trace,
};
use crate::limits::MAX_SPARE_DRAWS;

/// An iterator over drawn triples, which can [sum them up](Draws::summary) at any point.
///
/// It ends after [`Options::count`] triples, or after its first error. If a lookup fails during the burn-in, the
/// later half of the burn-in comes out before the error, so that a crawl that is cut short still shows something.
pub struct Draws<'w, L: Lookup> {
    pub(super) context: DrawContext<'w, L>,
    pub(super) method: Method,
    pub(super) chains: Vec<Chain<L>>,
    pub(super) population: Population,
    pub(super) trace: Trace,
    /// For each chain.
    pub(super) burn_in: u64,
    pub(super) burn_in_cut_short: bool,
    /// The chain whose turn it is.
    turn: usize,
    remaining: u64,
    phase: Phase<L::Node>,
}

enum Phase<N> {
    BurnIn,
    Drawing,
    /// Gives out what the burn-in gathered, then the error that ended it.
    Failing(VecDeque<Draw<N>>, Error),
    Ended,
}

impl<'w, L: Lookup> Draws<'w, L> {
    /// Draws from the component of `starts` by a walk. The chains share the starts out among them.
    ///
    /// Give several starts, far apart in one component, if you can: chains that all begin in one corner of the
    /// graph can agree with each other and still be wrong.
    pub fn crawl(
        lookup: L,
        starts: &[L::Node],
        weight: Weight<'w, L::Node>,
        options: &Options,
    ) -> Result<Self, Error> {
        let (chains, burn_in) = options.schedule(starts.len().max(10))?;
        if options.method == Method::Direct {
            return Err(Error::Options("direct sampling needs the whole graph; a crawl takes a walk".into()));
        }
        if starts.is_empty() {
            return Err(Error::Options("a crawl needs a node to start from".into()));
        }
        let chains =
            starts.iter().cycle().take(chains).map(|start| Chain::Unstarted(options.method, start.clone()));
        Ok(Self::new(DrawContext::new(lookup, weight, options), chains.collect(), burn_in, options))
    }

    pub(super) fn new(
        context: DrawContext<'w, L>,
        chains: Vec<Chain<L>>,
        burn_in: u64,
        options: &Options,
    ) -> Self {
        Self {
            context,
            method: options.method,
            population: Population { scope: Scope::StartComponent, wedges: None, all_wedges: None },
            trace: Trace::new(chains.len()),
            chains,
            burn_in,
            burn_in_cut_short: false,
            turn: 0,
            remaining: options.count,
            phase: Phase::BurnIn,
        }
    }

    /// For a crawl of a graph whose number of triples is known from elsewhere.
    pub(crate) fn assume_wedges(&mut self, wedges: u64) {
        self.population.wedges = Some(wedges);
    }

    pub(crate) fn lookup(&self) -> &L {
        &self.context.cache.lookup
    }

    fn step(&mut self) -> Result<Draw<L::Node>, Error> {
        let draw = self.chains[self.turn].draw(&mut self.context);
        self.turn = if self.turn + 1 == self.chains.len() { 0 } else { self.turn + 1 };
        draw
    }

    fn burn(&mut self) -> Phase<L::Node> {
        let (chains, mut spare) = (self.chains.len() as u64, VecDeque::new());
        for done in 0..self.burn_in.saturating_mul(chains) {
            match self.step() {
                Ok(draw) => spare.push_back(draw),
                Err(error @ Error::Lookup { .. }) => {
                    self.burn_in = (done - spare.len() as u64) / chains;
                    self.burn_in_cut_short = true;
                    return Phase::Failing(spare, error);
                }
                Err(error) => return Phase::Failing(VecDeque::new(), error),
            }
            if spare.len() as u64 > (done / 2 + 1).min(self.remaining).min(MAX_SPARE_DRAWS) {
                spare.pop_front();
            }
        }
        Phase::Drawing
    }

    fn next_draw(&mut self) -> Option<Result<Draw<L::Node>, Error>> {
        if matches!(self.phase, Phase::BurnIn) && self.remaining > 0 {
            self.phase = self.burn();
        }
        if matches!(self.phase, Phase::Drawing) && self.remaining > 0 {
            self.remaining -= 1;
            return Some(self.step().inspect_err(|_| self.phase = Phase::Ended));
        }
        let Phase::Failing(mut spare, error) = std::mem::replace(&mut self.phase, Phase::Ended) else {
            return None;
        };
        let Some(draw) = spare.pop_front() else { return Some(Err(error)) };
        self.phase = Phase::Failing(spare, error);
        Some(Ok(draw))
    }
}

impl<L: Lookup> Iterator for Draws<'_, L> {
    type Item = Result<Triple<L::Node>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_draw()?.map(|draw| {
            self.trace.push(draw.triple.closed, draw.weight, draw.degree);
            draw.triple
        }))
    }
}

impl<L: Lookup> fmt::Debug for Draws<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Draws")
            .field("method", &self.method)
            .field("remaining", &self.remaining)
            .finish_non_exhaustive()
    }
}
