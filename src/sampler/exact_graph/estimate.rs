//! The true figures of an exact graph.

use std::collections::BTreeSet;

use super::TriangleCounter;
use crate::{
    graph::{DegreeCount, Estimate, Histogram, Interval, SampleSize},
    limits::HUBS,
    sampler::top_k::top_k,
};

/// What the nodes lose with edges that are still in the store. Both lists are empty if there are none.
#[derive(Default)]
pub(super) struct Losses {
    edges: usize,
    degrees: Vec<u32>,
    triangles: Vec<u64>,
}

impl TriangleCounter {
    /// Each removed edge has its lower end first.
    pub(super) fn losses(&mut self, removed: &BTreeSet<[u32; 2]>) -> Losses {
        let (mut degrees, mut triangles) = (vec![0; self.store.nodes()], vec![0; self.store.nodes()]);
        for &edge @ [u, v] in removed {
            self.store.for_each_common_neighbour(edge, |w, _, _| {
                // A triangle goes with the first of its edges that does.
                let has_gone = |end: u32| {
                    let other = [end.min(w), end.max(w)];
                    other < edge && degrees[w as usize] > 0 && removed.contains(&other)
                };
                if !has_gone(u) && !has_gone(v) {
                    [u, v, w].into_iter().for_each(|corner| triangles[corner as usize] += 1);
                }
            });
            edge.into_iter().for_each(|end| degrees[end as usize] += 1);
        }
        Losses { edges: removed.len(), degrees, triangles }
    }

    #[inline]
    pub(super) fn degree_left(&self, u: u32, lost: &Losses) -> u64 {
        self.store.degree(u) as u64 - lost.degrees.get(u as usize).map_or(0, |&edges| u64::from(edges))
    }

    #[inline]
    pub(super) fn triangles_left(&self, u: u32, lost: &Losses) -> u64 {
        self.store.node(u).triangles.saturating_sub(lost.triangles.get(u as usize).copied().unwrap_or(0))
    }

    pub(in crate::sampler) fn triangles(&self) -> f64 {
        self.totals(&Losses::default())[0]
    }

    pub(in crate::sampler) fn wedges(&self) -> f64 {
        self.totals(&Losses::default())[1]
    }

    /// The triangles, the wedges, and the nodes that have lost their last edge.
    fn totals(&self, lost: &Losses) -> [f64; 3] {
        let (mut corners, mut wedges, mut alone) = (0u128, 0u64, 0u64);
        for u in self.store.numbers() {
            let degree = self.degree_left(u, lost);
            corners += u128::from(self.triangles_left(u, lost));
            wedges += degree * degree.saturating_sub(1) / 2;
            alone += u64::from(degree == 0 && lost.edges > 0);
        }
        [(corners / 3) as f64, wedges as f64, alone as f64]
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize, lost: &Losses) -> Estimate {
        let [triangles, wedges, alone] = self.totals(lost);
        let (nodes, edges) =
            (self.store.nodes() as u64 - alone as u64, (self.store.edges() - lost.edges) as u64);
        Estimate {
            exact: true,
            sample: SampleSize { nodes, edges, bytes: bytes as u64 },
            nodes: Some(Interval::exactly(nodes as f64)),
            edges: Some(Interval::exactly(edges as f64)),
            triangles: Some(Interval::exactly(triangles)),
            wedges: Some(Interval::exactly(wedges)),
            transitivity: (wedges > 0.0).then(|| Interval::exactly(3.0 * triangles / wedges)),
            degrees: Some(self.degrees(lost)),
            ..Estimate::default()
        }
        .with_hubs(
            self.leaders(|u| self.degree_left(u, lost)),
            self.leaders(|u| self.triangles_left(u, lost)),
        )
    }

    fn degrees(&self, lost: &Losses) -> Vec<DegreeCount> {
        // Nearly all nodes have a low degree, and an array counts those faster than a map.
        let (mut low, mut high) = ([0.0; 128], Vec::new());
        for degree in self.store.numbers().map(|u| self.degree_left(u, lost)) {
            match low.get_mut(degree as usize) {
                Some(count) => *count += 1.0,
                None => high.push((degree, 1.0)),
            }
        }
        (0..).zip(low).skip(1).chain(high).collect::<Histogram>().at_least()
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
