//! A bipartite graph's squares, from the samples.
//!
//! Two hubs with many common neighbours are the diagonal of a great many squares, and the colours hold all or none of
//! those. So where that is the better way, the node sample counts them, by their two other nodes.
//!
//! A square is held if its four nodes have one colour, so a share τ of the edges has τ³ of the squares. What
//! may lie across other pairs of hubs goes into the upper end of the interval.

use super::{
    colour::{Colour, ColourSample},
    core::each_bit,
    thirds::{Common, LEAST_COMMON, Thirds, below, hidden, pairs_of},
};
use crate::{
    graph::{Interval, Total},
    sampler::cycles::{Ranked, SquareSums, sum_squares},
};

/// The count walks every wedge twice, and some more for its variance.
const STEPS: f64 = 3.0;

pub(super) struct Squares {
    pub interval: Interval,
    pub is_thin: bool,
}

impl Squares {
    /// `collision_margin` is that of the census.
    pub(super) fn count(core: &Thirds, edges: &ColourSample, collision_margin: f64) -> Self {
        let floor = edges.affordable_floor(STEPS);
        let weight = floor.edge_weight();
        let size = core.best_size(|size| {
            let (total, pairs) = count_by_thirds(core, size);
            (total, 0.0, pairs * (weight - 1.0) + total.value * (weight * weight * weight - 1.0))
        });
        let (tier, mut sums) = (core.tiers(size, edges), [SquareSums::default(); 3]);
        edges.for_each_subgraph(|nodes, mut pairs| {
            let node = |number: u32| nodes[number as usize];
            pairs.retain(|&(u, v)| floor.holds(node(u), node(v)));
            let ranked = Ranked::new(nodes.len(), pairs, |number| tier(node(number)));
            sum_squares(ranked, |number| floor.kind(node(number)), &mut sums);
        });
        let (mut total, mut false_squares) = (count_by_thirds(core, size).0, 0.0);
        for (sums, colour) in sums.iter().zip(floor.kinds()) {
            total = total + count_by_colour(sums, colour);
            // A shared fingerprint closes a path of four edges.
            false_squares += edges.collision_chance(colour) * sums.paths / colour.biclique(2);
        }

        let all = core.common(core.members.len(), |_| true);
        let counted = core.common(size, |third| third.is_light(size));
        let is_hidden = |&(a, b): &(usize, usize)| {
            // A few neighbours of high degree can outweigh all the others.
            let Common { count, squares, .. } = all[a][b];
            count * count > (f64::from(LEAST_COMMON) - 0.5) * squares
                && !floor.holds(core.members[a].key, core.members[b].key)
        };
        let uncounted = pairs_of(below(all.len())).filter(is_hidden).map(|(a, b)| {
            let counted = counted.get(a).map_or(Common::default(), |row| row[b]);
            let most = f64::from(core.members[a].degree.min(core.members[b].degree)).powi(2);
            let value = (all[a][b].pairs() - counted.pairs()).min(most) / 2.0;
            Total {
                value,
                variance: all[a][b].count * all[a][b].count * (all[a][b].squares - counted.squares),
            }
        });
        let unseen = weight * weight * weight - 1.0;
        let seen = total.roomy_interval(unseen).loosened((collision_margin * false_squares).floor());
        let interval = seen.extended(hidden(uncounted, weight));
        Self { interval, is_thin: unseen > 0.0 && (total.is_thin() || interval.high > 2.0 * interval.value) }
    }
}

/// Two squares covary if they share two nodes or more.
fn count_by_colour(sums: &SquareSums, colour: Colour) -> Total {
    let weight = 1.0 / colour.biclique(2);
    let pairs = [
        (sums.squares, colour.biclique(2)),
        (sums.on_wedge, colour.biclique(3)),
        (sums.on_diagonal - sums.on_wedge, colour.biclique(4)),
        (sums.on_edge - 2.0 * sums.on_wedge, colour.two_squares_on_an_edge()),
    ];
    let variance = pairs.into_iter().map(|(pairs, chance)| pairs * (weight * weight - 1.0 / chance)).sum();
    Total { value: sums.squares * weight, variance }
}

/// The squares with a diagonal among the first `size` members and two light nodes. Also returns about how many pairs of
/// them share a diagonal or an edge.
fn count_by_thirds(core: &Thirds, size: usize) -> (Total, f64) {
    let common = core.common(size, |third| third.is_light(size));
    let (mut total, mut pairs) = (Total::default(), 0.0);
    for common in common.iter().flatten() {
        total.value += common.pairs() / 2.0;
        pairs += f64::from(common.seen >= LEAST_COMMON) * common.pairs() * common.pairs() / 4.0;
    }
    for third in core.nodes.iter().filter(|third| third.is_light(size)) {
        let (joined, mut twice) = (third.joined & below(size), 0.0);
        for a in each_bit(joined) {
            let others =
                each_bit(joined & !(1 << a)).map(|b| common[a.max(b)][a.min(b)].count - third.weight);
            let on_edge: f64 = others.sum();
            (twice, pairs) = (twice + on_edge, pairs + third.weight * on_edge * on_edge);
        }
        total.variance += third.total(twice / 2.0).variance;
    }
    (total, pairs)
}
