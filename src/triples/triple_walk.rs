//! Triple-MCMC (algorithm 3): a walk over connected sets of three nodes, which replaces one node at a time.
//!
//! A triangle is one state. It weighs as much as its three triples together, and a draw picks one of them.
//! The paper proposes all neighbouring states alike. Here a triangle is also proposed three times as often as an
//! open triple on the same pair. The target stays the same, and the walk is held up far less on triangles.
//!
//! Guarantee: in the limit, draws are in proportion to their weights within the walk's component.
//!
//! Paper: Rahman and Al Hasan.

use std::rc::Rc;

use rand::RngExt;

use super::{
    Candidate, Error, Lookup,
    context::{Draw, DrawContext},
    neighbour_list::NeighbourList,
    weight::checked,
};

pub(super) struct TripleWalk<L: Lookup> {
    nodes: [Rc<NeighbourList<L::Node>>; 3],
    /// For each node, the pair that is left without it.
    remainders: [Pair; 3],
    /// For each node, the weight of the triple centred there, or 0 if there is none.
    weights: [f64; 3],
}

#[derive(Clone, Copy)]
struct Pair {
    joined: bool,
    /// How many other nodes would make a triple with the pair.
    replacements: usize,
}

impl<L: Lookup> TripleWalk<L> {
    /// Starts at any triple of `centre`. `None` if the one that came up has a one-sided edge.
    pub(super) fn at(
        centre: &Rc<NeighbourList<L::Node>>,
        context: &mut DrawContext<L>,
    ) -> Result<Option<Self>, Error> {
        let (first, second) = context.pair(centre);
        let (Some(a), Some(b)) = (context.follow(centre, first)?, context.follow(centre, second)?) else {
            return Ok(None);
        };
        let kept = Pair { joined: true, replacements: a.replacements(centre, true) };
        Self::new([a, centre.clone(), b], kept, context)
    }

    /// `kept` describes the first two nodes. `None` if the three are not connected.
    fn new(
        nodes: [Rc<NeighbourList<L::Node>>; 3],
        kept: Pair,
        context: &mut DrawContext<L>,
    ) -> Result<Option<Self>, Error> {
        let [a, b, new] = &nodes;
        let joined = [context.joined(b, new)?, context.joined(a, new)?, kept.joined];
        if joined.iter().filter(|&&joined| joined).count() < 2 {
            return Ok(None);
        }
        let pair =
            |old: &NeighbourList<_>, joined| Pair { joined, replacements: old.replacements(new, joined) };
        let remainders = [pair(b, joined[0]), pair(a, joined[1]), kept];
        let mut state = Self { nodes, remainders, weights: [0.0; 3] };
        for centre in
            (0..3).filter(|&centre| state.remainders.iter().all(|pair| pair.joined) || !joined[centre])
        {
            let [a, b] = others(&state.nodes, centre);
            let mut triple = Candidate::new(a, &state.nodes[centre], b, joined[centre]);
            triple.neighbourhood = Some(state.neighbourhood());
            state.weights[centre] = context.weigh(&triple)?;
        }
        checked(state.weight(), || format!("a triangle at {:?}", state.nodes[2].node))?;
        Ok(Some(state))
    }

    fn neighbourhood(&self) -> usize {
        self.remainders.iter().map(|pair| pair.replacements).sum()
    }

    fn weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub(super) fn step(&mut self, context: &mut DrawContext<L>) -> Result<Option<Draw<L::Node>>, Error> {
        context.proposed += 1;
        if let Some((next, leaving)) = self.propose(context)?
            && context.accepts([self.weight(), next.weight()], [self.choices(leaving), next.choices(2)])
        {
            *self = next;
        }
        let mut point = context.rng.random::<f64>() * self.weight();
        let centre = (0..3).find(|&centre| {
            point -= self.weights[centre];
            point < 0.0
        });
        Ok(centre.map(|centre| {
            let ([a, b], closed) = (others(&self.nodes, centre), self.remainders[centre].joined);
            Draw::new(&a.node, &self.nodes[centre], &b.node, closed, self.weights[centre])
        }))
    }

    /// The inverse of the chance of proposing a given replacement for a node, up to a factor that is the same for
    /// the way back.
    fn choices(&self, leaving: usize) -> usize {
        let ([a, b], kept) = (others(&self.nodes, leaving), self.remainders[leaving]);
        if !kept.joined {
            return self.neighbourhood();
        }
        let node = &self.nodes[leaving].node;
        let own = if a.lists(node) && b.lists(node) { 3 } else { 1 };
        // Two tickets are the pair's own nodes, and are drawn again.
        self.neighbourhood() * (tickets(a, b, kept) - 2 - own) * own
    }

    /// A neighbouring state, whose new node comes last, and the place of the node that it lacks.
    fn propose(&self, context: &mut DrawContext<L>) -> Result<Option<(Self, usize)>, Error> {
        if self.neighbourhood() == 0 {
            return Ok(None);
        }
        let (mut choice, mut leaving) = (context.rng.random_range(0..self.neighbourhood()), 0);
        while choice >= self.remainders[leaving].replacements {
            choice -= self.remainders[leaving].replacements;
            leaving += 1;
        }
        let ([a, b], kept) = (others(&self.nodes, leaving), self.remainders[leaving]);
        let outside = |node: &&L::Node| self.nodes.iter().all(|member| member.node != **node);
        let new = if kept.joined {
            let holder = |ticket| a.neighbours.iter().chain(&b.neighbours).chain(a.shared(b)).nth(ticket);
            std::iter::repeat_with(|| context.rng.random_range(0..tickets(a, b, kept)))
                .map_while(holder)
                .find(outside)
        } else {
            a.shared(b).filter(outside).nth(choice)
        };
        let Some(new) = new else { return Ok(None) };
        let new = context.cache.get(new)?;
        Ok(Self::new([a.clone(), b.clone(), new], kept, context)?.map(|next| (next, leaving)))
    }
}

fn others<T>(three: &[T; 3], index: usize) -> [&T; 2] {
    [&three[(index + 1) % 3], &three[(index + 2) % 3]]
}

/// A joined pair gives a ticket to each entry of its two lists, and a third to each node that is in both.
fn tickets<N: Ord>(a: &NeighbourList<N>, b: &NeighbourList<N>, pair: Pair) -> usize {
    let shared = a.degree() + b.degree() - 3 - pair.replacements;
    a.degree() + b.degree() + shared
}
