//! Reads the directions of one window's edges.

use super::{colours::Colours, leaders::one_way, named::NamedEdges, neighbours, sample::TemporalSample};
use crate::{
    graph::{Directed, Interval},
    limits::HUBS,
    sampler::{
        budget::Budget,
        cycles::{CycleSums, Directions, Ranked, Tier, count_cycles},
        hash::node_key,
        lifetime::Lifetime,
        profile::{directed::Orientation, shares::Shares, sketch::Sketch},
        top_k::top_k,
    },
};

/// The true figures, where all the window's edges are exact.
pub(super) fn exact_figures(exact: &NamedEdges, first_open: i64, window: i64) -> Directed {
    let counts = |lifetime: Lifetime| lifetime.contains(window);
    let (mut ends, mut directions, mut arcs) = (Vec::new(), Vec::new(), 0.0);
    exact.list().for_each_arc(first_open, counts, |entry| {
        let [source, target] = exact.ends(entry).map(|end| end as u32);
        if ends.last() == Some(&(target, source)) {
            directions.pop();
            directions.push(Directions::new([true; 2]));
        } else {
            ends.push((source, target));
            directions.push(Directions::new([true, false]));
        }
        arcs += 1.0;
    });
    let (mutual, degrees) = (2.0 * (arcs - ends.len() as f64), exact.directed_degrees(first_open, counts));
    let mut sums = [CycleSums::default()];
    count_cycles(
        Ranked::new(degrees[0].len(), ends, |_| Tier::Light),
        &directions,
        |_| false,
        |_| 0,
        &mut sums,
    );
    let leaders = |degrees: Vec<u32>| {
        let top = top_k(HUBS, 0, degrees.into_iter().zip(exact.nodes())).into_iter();
        top.map(|(degree, node)| (node.name.to_owned(), Interval::exactly(degree.into()))).collect()
    };
    Directed {
        edges: Interval::exactly(arcs),
        reciprocity: (arcs > 0.0).then(|| Interval::exactly(mutual / arcs)),
        cycles: Interval::exactly(sums[0].cycles),
        ..Directed::default()
    }
    .with_hubs(degrees.map(leaders))
}

impl TemporalSample {
    /// For `sketch`, which is its snapshot of that window. `None` where edges have no direction.
    pub(super) fn orientation(
        &self,
        sketch: &Sketch,
        exact: &NamedEdges,
        [first_open, window]: [i64; 2],
        budget: &Budget,
    ) -> Option<Orientation> {
        let (leaders, counts) =
            (self.hubs.directed.as_deref()?, |lifetime: Lifetime| lifetime.contains(window));
        let mut nodes = [false, true].map(|is_reversed| {
            neighbours::snapshot(&self.nodes, first_open, window, |entry| entry.is_reversed() == is_reversed)
        });
        let (mut core, mut recent) = (self.hubs.arcs_of(first_open, window), Vec::new());
        exact.list().for_each_arc(first_open, counts, |entry| {
            let [u, v] = [exact.edge(entry).source.id, exact.edge(entry).target.id];
            nodes[0].change_one_end(u, v, false);
            nodes[1].change_one_end(v, u, false);
            core.extend(sketch.core.joins(u, v).map(|_| [u, v].map(node_key)));
            if sketch.edges.admits(u, v) {
                recent
                    .push(([u.max(v), u.min(v)].map(|id| sketch.edges.fingerprint(id)), entry.directions()));
            }
        });
        nodes.iter_mut().for_each(|nodes| nodes.flush());

        // The sketch has just these edges, in this order.
        recent.sort_unstable_by_key(|edge| edge.0);
        let (mut recent, mut edges, mut last) = (recent.into_iter().peekable(), Vec::new(), [0; 2]);
        let mut push = |(ends, directions): ([u64; 2], Directions)| {
            let before = edges.pop_if(|_| last == ends);
            edges.push(directions.with(before.unwrap_or_default()));
            last = ends;
        };
        self.edges.list.for_each_group(first_open, |group| {
            let held = group.iter().rev().filter(|entry| counts(entry.lifetime));
            let held = held.map(|entry| (Colours(self.bits).ends(entry.keys), entry.directions()));
            for edge in held.filter(|&([u, v], _)| sketch.edges.admits(u, v)) {
                std::iter::from_fn(|| recent.next_if(|recent| recent.0 < edge.0)).for_each(&mut push);
                push(edge);
            }
        });
        recent.for_each(push);

        let (degrees, most) =
            (exact.directed_degrees(first_open, counts), one_way(&Shares::of(budget)).names);
        let names =
            [0, 1].map(|way| leaders[way].snapshot(most, degrees[way].iter().copied().zip(exact.nodes())));
        Some(Orientation { edges, nodes, core, names })
    }
}
