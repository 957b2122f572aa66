//! Triples, and how much each weighs.

use std::fmt::{self, Debug};

use super::{Error, neighbour_list::NeighbourList};

/// A path of two edges. A triangle holds three, one centred on each corner.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Triple<N> {
    /// The two ends, the lesser first.
    pub ends: [N; 2],
    /// The node between them.
    pub centre: N,
    /// Whether the ends are joined too.
    pub closed: bool,
}

/// A triple that is being weighed, with the neighbour lists of its nodes.
pub struct Candidate<'a, N> {
    ends: [&'a NeighbourList<N>; 2],
    centre: &'a NeighbourList<N>,
    closed: bool,
    /// The neighbourhood's size, if the caller has it already.
    pub(super) neighbourhood: Option<usize>,
}

impl<'a, N: Ord> Candidate<'a, N> {
    pub(super) fn new(
        a: &'a NeighbourList<N>,
        centre: &'a NeighbourList<N>,
        b: &'a NeighbourList<N>,
        closed: bool,
    ) -> Self {
        Self { ends: if a.node < b.node { [a, b] } else { [b, a] }, centre, closed, neighbourhood: None }
    }

    /// The two ends, the lesser first.
    pub fn ends(&self) -> [&'a N; 2] {
        self.ends.map(|end| &end.node)
    }

    /// The node between the ends.
    pub fn centre(&self) -> &'a N {
        &self.centre.node
    }

    /// Whether the ends are joined too.
    pub fn closed(&self) -> bool {
        self.closed
    }

    /// The sorted neighbours of the first end, the centre and the second end.
    pub fn neighbours(&self) -> [&'a [N]; 3] {
        [self.ends[0], self.centre, self.ends[1]].map(|list| &*list.neighbours)
    }

    /// How many connected sets of three nodes share exactly two nodes with this triple.
    pub fn neighbourhood(&self) -> usize {
        let ([a, b], centre) = (self.ends, self.centre);
        self.neighbourhood.unwrap_or_else(|| {
            a.replacements(centre, true) + b.replacements(centre, true) + a.replacements(b, self.closed)
        })
    }
}

type Function<'w, N> = Box<dyn Fn(&Candidate<N>) -> f64 + 'w>;

/// A triple is drawn in proportion to its weight.
pub struct Weight<'w, N>(Option<Function<'w, N>>);

impl<'w, N: Ord + Debug> Weight<'w, N> {
    /// Every triple is as likely as any other.
    pub fn uniform() -> Self {
        Self(None)
    }

    /// The size of a triple's [neighbourhood](Candidate::neighbourhood), which favours dense regions.
    pub fn neighbourhood() -> Self {
        Self::by(|triple| triple.neighbourhood() as f64)
    }

    /// Any function that gives a finite number, 0 or more, and always the same one for the same triple.
    ///
    /// A walk can't cross a region where all weights are 0. Give a small weight to what you don't want.
    pub fn by(function: impl Fn(&Candidate<N>) -> f64 + 'w) -> Self {
        Self(Some(Box::new(function)))
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn of(&self, triple: &Candidate<N>) -> Result<f64, Error> {
        let weight = self.0.as_ref().map_or(1.0, |function| function(triple));
        checked(weight, || format!("the triple {triple:?}"))
    }
}

pub(super) fn checked(weight: f64, of: impl FnOnce() -> String) -> Result<f64, Error> {
    if weight.is_finite() && weight >= 0.0 { Ok(weight) } else { Err(Error::BadWeight { of: of(), weight }) }
}

impl<N: Debug> Debug for Candidate<'_, N> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "({:?}, {:?}, {:?})", self.ends[0].node, self.centre.node, self.ends[1].node)
    }
}

impl<N> Debug for Weight<'_, N> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Weight").field("is_uniform", &self.0.is_none()).finish_non_exhaustive()
    }
}
