//! Vertex-MCMC (algorithms 1 and 2): a walk that visits each node in proportion to the weight of its triples.
//!
//! Guarantee: in the limit, draws are in proportion to their weights within the walk's component.
//!
//! Paper: Rahman and Al Hasan. Their algorithm 1 omits the move to an accepted node.
//!
//! Their equation 7 lacks the 1 in its minimum. Both are mended here.

use std::rc::Rc;

use rand::RngExt;

use super::{
    Error, Lookup,
    context::{Draw, DrawContext},
    neighbour_list::NeighbourList,
};

/// Its node always has a neighbour.
pub(super) struct VertexWalk<L: Lookup>(pub Rc<NeighbourList<L::Node>>);

impl<L: Lookup> VertexWalk<L> {
    pub(super) fn step(&mut self, context: &mut DrawContext<L>) -> Result<Option<Draw<L::Node>>, Error> {
        let here = &mut self.0;
        let mut mass = context.mass(here)?;
        let proposal = context.rng.random_range(0..here.degree());
        context.proposed += 1;
        if let Some(there) = context.follow(here, proposal)? {
            let mass_there = context.mass(&there)?;
            if context.accepts([mass.total, mass_there.total], [here.degree(), there.degree()]) {
                (*here, mass) = (there, mass_there);
            }
        }
        context.draw_at(here, mass)
    }
}
