//! What the three methods share: edges checked from both ends, and the draw of a triple at a given centre.

use std::rc::Rc;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    Candidate, Error, Lookup, Options, Triple, Weight,
    lookup::Cache,
    neighbour_list::{Mass, NeighbourList},
    weight::checked,
};

/// A triple, with what the diagnostics need.
pub(super) struct Draw<N> {
    pub triple: Triple<N>,
    pub weight: f64,
    /// The centre's.
    pub degree: usize,
}

impl<N: Clone + Ord> Draw<N> {
    pub(super) fn new(a: &N, centre: &NeighbourList<N>, b: &N, closed: bool, weight: f64) -> Self {
        let triple =
            Triple { ends: [a.min(b).clone(), a.max(b).clone()], centre: centre.node.clone(), closed };
        Self { triple, weight, degree: centre.degree() }
    }
}

pub(super) struct DrawContext<'w, L: Lookup> {
    pub cache: Cache<L>,
    pub weight: Weight<'w, L::Node>,
    pub rng: Xoshiro256PlusPlus,
    mutual: bool,
    pub met_one_sided: bool,
    pub met_zero_weight: bool,
    pub proposed: u64,
    pub accepted: u64,
}

impl<'w, L: Lookup> DrawContext<'w, L> {
    pub(super) fn new(lookup: L, weight: Weight<'w, L::Node>, options: &Options) -> Self {
        Self {
            cache: Cache::new(lookup, options.cache_bytes),
            weight,
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            mutual: options.mutual,
            met_one_sided: false,
            met_zero_weight: false,
            proposed: 0,
            accepted: 0,
        }
    }

    /// Whether each lists the other.
    pub(super) fn joined(
        &mut self,
        a: &NeighbourList<L::Node>,
        b: &NeighbourList<L::Node>,
    ) -> Result<bool, Error> {
        match (a.lists(&b.node), b.lists(&a.node)) {
            (true, false) => self.one_sided(a, b),
            (false, true) => self.one_sided(b, a),
            (both, _) => Ok(both),
        }
    }

    /// The neighbour at `index` in the list of `from`, unless it doesn't list `from` in return.
    pub(super) fn follow(
        &mut self,
        from: &NeighbourList<L::Node>,
        index: usize,
    ) -> Result<Option<Rc<NeighbourList<L::Node>>>, Error> {
        let to = self.cache.get(&from.neighbours[index])?;
        Ok((to.lists(&from.node) || self.one_sided(from, &to)?).then_some(to))
    }

    /// Says that there is no such edge, if the options allow that.
    fn one_sided(
        &mut self,
        from: &NeighbourList<L::Node>,
        to: &NeighbourList<L::Node>,
    ) -> Result<bool, Error> {
        self.met_one_sided = true;
        if self.mutual {
            return Ok(false);
        }
        Err(Error::OneSided { node: format!("{:?}", from.node), neighbour: format!("{:?}", to.node) })
    }

    pub(super) fn weigh(&mut self, triple: &Candidate<L::Node>) -> Result<f64, Error> {
        let weight = self.weight.of(triple)?;
        self.met_zero_weight |= weight == 0.0;
        Ok(weight)
    }

    /// The Metropolis-Hastings test, where each state proposes its `choices` with equal chances. A state without
    /// weight is left at once, so that a walk which starts there finds its way to the triples.
    pub(super) fn accepts(&mut self, weights: [f64; 2], choices: [usize; 2]) -> bool {
        let ([here, there], [ways_out, ways_back]) = (weights, choices.map(|count| count as f64));
        let accepted = here == 0.0 || self.rng.random::<f64>() * ways_back < there / here * ways_out;
        self.accepted += u64::from(accepted);
        accepted
    }

    /// The paper's ζ, before it is scaled to a probability.
    pub(super) fn mass(&mut self, centre: &NeighbourList<L::Node>) -> Result<Mass, Error> {
        if self.weight.is_uniform() || centre.degree() < 2 {
            return Ok(Mass { total: centre.pairs(), heaviest: 1.0 });
        }
        if let Some(mass) = centre.mass.get() {
            return Ok(mass);
        }
        let (mut ends, mut mass) = (Vec::<Rc<NeighbourList<_>>>::new(), Mass::default());
        for index in 0..centre.degree() {
            let Some(b) = self.follow(centre, index)? else { continue };
            for a in &ends {
                let closed = self.joined(a, &b)?;
                let weight = self.weigh(&Candidate::new(a, centre, &b, closed))?;
                mass = Mass { total: mass.total + weight, heaviest: mass.heaviest.max(weight) };
            }
            ends.push(b);
        }
        checked(mass.total, || format!("all the triples at {:?} together", centre.node))?;
        centre.mass.set(Some(mass));
        Ok(mass)
    }

    /// Two different places in the list of a node that has two neighbours or more.
    pub(super) fn pair(&mut self, centre: &NeighbourList<L::Node>) -> (usize, usize) {
        let first = self.rng.random_range(0..centre.degree());
        let second = self.rng.random_range(0..centre.degree() - 1);
        (first, second + usize::from(second >= first))
    }

    /// Any triple at `centre`, with its weight. `None` if the pair that came up has a one-sided edge.
    pub(super) fn draw_any(
        &mut self,
        centre: &NeighbourList<L::Node>,
    ) -> Result<Option<Draw<L::Node>>, Error> {
        let (first, second) = self.pair(centre);
        let Some(a) = self.follow(centre, first)? else { return Ok(None) };
        if self.weight.is_uniform() && !self.mutual {
            // One end's list tells whether the triple is closed, which saves a lookup.
            let b = &centre.neighbours[second];
            return Ok(Some(Draw::new(&a.node, centre, b, a.lists(b), 1.0)));
        }
        let Some(b) = self.follow(centre, second)? else { return Ok(None) };
        let closed = self.joined(&a, &b)?;
        let weight = self.weigh(&Candidate::new(&a, centre, &b, closed))?;
        Ok(Some(Draw::new(&a.node, centre, &b.node, closed, weight)))
    }

    /// A triple at `centre` in proportion to its weight: the paper's τ. Drawing by rejection needs no table of
    /// weights, and on average never weighs more triples than a scan would.
    pub(super) fn draw_at(
        &mut self,
        centre: &NeighbourList<L::Node>,
        mass: Mass,
    ) -> Result<Option<Draw<L::Node>>, Error> {
        if mass.total == 0.0 {
            return Ok(None);
        }
        if self.weight.is_uniform() {
            return self.draw_any(centre);
        }
        // All of these tries fail with a chance of e^-40, unless the weights or the graph have changed.
        for _ in 0..(40.0 * centre.pairs() * (mass.heaviest / mass.total)) as u64 {
            let bar = self.rng.random::<f64>() * mass.heaviest;
            if let Some(draw) = self.draw_any(centre)?.filter(|draw| draw.weight > bar) {
                return Ok(Some(draw));
            }
        }
        Ok(None)
    }
}
