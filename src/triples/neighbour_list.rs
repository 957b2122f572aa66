//! One node's neighbours, as a sorted set.

use std::cell::Cell;

pub(super) struct NeighbourList<N> {
    pub node: N,
    pub neighbours: Box<[N]>,
    /// Filled in when first needed, since it takes time in the square of the degree.
    pub mass: Cell<Option<Mass>>,
}

/// The weights of the triples that have one node as their centre.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mass {
    pub total: f64,
    pub heaviest: f64,
}

impl<N: Ord> NeighbourList<N> {
    pub(super) fn new(node: N, mut neighbours: Vec<N>) -> Self {
        neighbours.retain(|neighbour| *neighbour != node);
        neighbours.sort_unstable();
        neighbours.dedup();
        Self { node, neighbours: neighbours.into(), mass: Cell::new(None) }
    }

    pub(super) fn degree(&self) -> usize {
        self.neighbours.len()
    }

    /// How many triples have this node as their centre.
    pub(super) fn pairs(&self) -> f64 {
        self.degree() as f64 * self.degree().saturating_sub(1) as f64 / 2.0
    }

    pub(super) fn lists(&self, node: &N) -> bool {
        self.neighbours.binary_search(node).is_ok()
    }

    /// The neighbours that both have.
    pub(super) fn shared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a N> {
        let (few, many) = if self.degree() <= other.degree() { (self, other) } else { (other, self) };
        few.neighbours.iter().filter(|node| many.lists(node))
    }

    /// How many nodes can replace the third node of a triple that has these two: a neighbour of either if they
    /// are `joined`, and otherwise a neighbour of both.
    pub(super) fn replacements(&self, other: &Self, joined: bool) -> usize {
        let shared = self.count_shared(other);
        if joined { self.degree() + other.degree() - shared - 3 } else { shared - 1 }
    }

    fn count_shared(&self, other: &Self) -> usize {
        let (ours, theirs) = (&self.neighbours, &other.neighbours);
        // Searching a hub's list beats reading all of it.
        if ours.len().max(theirs.len()) > 4 * ours.len().min(theirs.len()) {
            return self.shared(other).count();
        }
        let (mut i, mut j, mut shared) = (0, 0, 0);
        while let (Some(a), Some(b)) = (ours.get(i), theirs.get(j)) {
            let order = a.cmp(b);
            shared += usize::from(order.is_eq());
            i += usize::from(order.is_le());
            j += usize::from(order.is_ge());
        }
        shared
    }
}
