//! The true figures of an exact graph.

use super::TriangleCounter;
use crate::{
    graph::{DegreeCount, Estimate, Histogram, Interval, SampleSize},
    limits::HUBS,
    sampler::top_k::top_k,
};

impl TriangleCounter {
    pub(in crate::sampler) fn triangles(&self) -> f64 {
        let corners: u128 = self.store.numbers().map(|u| u128::from(self.store.node(u).triangles)).sum();
        (corners / 3) as f64
    }

    pub(in crate::sampler) fn wedges(&self) -> f64 {
        let degrees = self.store.numbers().map(|u| self.store.degree(u) as u64);
        degrees.map(|degree| degree * degree.saturating_sub(1) / 2).sum::<u64>() as f64
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        let (nodes, edges) = (self.store.nodes() as u64, self.store.edges() as u64);
        let (triangles, wedges) = (self.triangles(), self.wedges());
        Estimate {
            exact: true,
            sample: SampleSize { nodes, edges, bytes: bytes as u64 },
            nodes: Some(Interval::exactly(nodes as f64)),
            edges: Some(Interval::exactly(edges as f64)),
            triangles: Some(Interval::exactly(triangles)),
            wedges: Some(Interval::exactly(wedges)),
            transitivity: (wedges > 0.0).then(|| Interval::exactly(3.0 * triangles / wedges)),
            degrees: Some(self.degrees()),
            ..Estimate::default()
        }
        .with_hubs(
            self.leaders(|u| self.store.degree(u) as u64),
            self.leaders(|u| self.store.node(u).triangles),
        )
    }

    fn degrees(&self) -> Vec<DegreeCount> {
        // Nearly all nodes have a low degree, and an array counts those faster than a map.
        let (mut low, mut high) = ([0.0; 128], Vec::new());
        for degree in self.store.numbers().map(|u| self.store.degree(u)) {
            match low.get_mut(degree) {
                Some(count) => *count += 1.0,
                None => high.push((degree as u64, 1.0)),
            }
        }
        (0..).zip(low).chain(high).collect::<Histogram>().at_least()
    }

    /// The names and scores of the highest scorers above zero.
    fn leaders(&self, score: impl Fn(u32) -> u64) -> Vec<(String, Interval)> {
        let name = |u| self.store.names().map_or("", |names| names.get(u)).to_owned();
        top_k(HUBS, 0, self.store.numbers().map(|u| (score(u), u)))
            .into_iter()
            .map(|(score, u)| (name(u), Interval::exactly(score as f64)))
            .collect()
    }
}
