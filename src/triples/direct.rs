//! Direct sampling (section 4.2): a centre by inverse transform, then a triple at that centre.
//!
//! Guarantee: draws are independent, and exactly in proportion to their weights.
//!
//! Paper: Rahman and Al Hasan, "Sampling Triples from Restricted Networks using MCMC Strategy".

use rand::RngExt;

use super::{
    Error, Lookup,
    context::{Draw, DrawContext},
    neighbour_list::Mass,
    weight::checked,
};

pub(super) struct Direct<N> {
    centres: Vec<(N, Mass)>,
    /// The running total of the centres' masses.
    totals: Vec<f64>,
}

impl<N: Clone> Direct<N> {
    pub(super) fn new(masses: impl Iterator<Item = Result<(N, Mass), Error>>) -> Result<Self, Error> {
        let (mut direct, mut total) = (Self { centres: Vec::new(), totals: Vec::new() }, 0.0);
        for centre in masses {
            let (node, mass) = centre?;
            if mass.total > 0.0 {
                total = checked(total + mass.total, || "all the triples together".to_owned())?;
                direct.centres.push((node, mass));
                direct.totals.push(total);
            }
        }
        if direct.centres.is_empty() { Err(Error::NoWeight) } else { Ok(direct) }
    }

    /// A node, in proportion to its mass.
    pub(super) fn centre(&self, rng: &mut impl RngExt) -> &(N, Mass) {
        let last = self.totals.len() - 1;
        let point = rng.random::<f64>() * self.totals[last];
        &self.centres[self.totals[..last].partition_point(|&total| total <= point)]
    }

    pub(super) fn step<L>(&self, context: &mut DrawContext<L>) -> Result<Option<Draw<N>>, Error>
    where
        L: Lookup<Node = N>,
    {
        let (node, mass) = self.centre(&mut context.rng);
        let centre = context.cache.get(node)?;
        context.draw_at(&centre, *mass)
    }
}
