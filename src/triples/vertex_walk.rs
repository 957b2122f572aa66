//! Vertex-MCMC (algorithms 1 and 2): a walk that visits each node in proportion to the weight of its triples.

use std::rc::Rc;

use rand::RngExt;

use super::{
    Error, Lookup,
    context::{Draw, Explorer},
    neighbour_list::Listing,
};

/// Its node always has a neighbour.
pub(super) struct VertexWalk<L: Lookup>(pub Rc<Listing<L::Node>>);

impl<L: Lookup> VertexWalk<L> {
    pub(super) fn step(&mut self, explorer: &mut Explorer<L>) -> Result<Option<Draw<L::Node>>, Error> {
        let here = &mut self.0;
        let mut mass = explorer.mass(here)?;
        let proposal = explorer.rng.random_range(0..here.degree());
        explorer.proposed += 1;
        if let Some(there) = explorer.follow(here, proposal)? {
            let mass_there = explorer.mass(&there)?;
            if explorer.accepts([mass.total, mass_there.total], [here.degree(), there.degree()]) {
                (*here, mass) = (there, mass_there);
            }
        }
        explorer.draw_at(here, mass)
    }
}
