//! Reads one node of a window, from its own edges and those among its neighbours.

use super::{list::EdgeList, named::NamedEdges};
use crate::{
    graph::{NodeCounts, NodeId},
    sampler::lifetime::Lifetime,
};

/// Its true figures, where all the window's edges are exact.
pub(super) fn exact_counts(exact: &NamedEdges, id: NodeId, [first_open, window]: [i64; 2]) -> NodeCounts {
    let counts = |lifetime: Lifetime| lifetime.contains(window);
    let (mut neighbours, mut directed, mut triangles) = (Vec::new(), [0; 2], 0);
    exact_star(exact, id).for_each_arc(first_open, counts, |entry| {
        let [source, target] = exact.ends(entry);
        let is_sent = exact.node(source).id == id;
        neighbours.push(if is_sent { target } else { source });
        directed[usize::from(is_sent)] += 1;
    });
    neighbours.dedup();
    exact_among(exact, &neighbours).for_each_edge(first_open, counts, |_| triangles += 1);
    NodeCounts {
        degree: neighbours.len() as u32,
        triangles,
        directed: exact.layout().is_directed.then_some(directed),
    }
}

/// The exact edges of one node. They come by the rising numbers of their other ends.
fn exact_star(exact: &NamedEdges, id: NodeId) -> EdgeList {
    let Some(number) = exact.find(id).map(u64::from) else { return EdgeList::new(exact.layout()) };
    exact.list().part(|firsts| *firsts.end() >= number, |[high, low]| high == number || low == number)
}

/// The exact edges among the nodes of these rising numbers.
fn exact_among(exact: &NamedEdges, numbers: &[u64]) -> EdgeList {
    let mut marks = vec![0u64; numbers.last().map_or(0, |&last| last as usize / 64 + 1)];
    numbers.iter().for_each(|&number| marks[number as usize / 64] |= 1 << (number % 64));
    let is_marked = |end: u64| marks.get(end as usize / 64).is_some_and(|word| word >> (end % 64) & 1 == 1);
    let has_wanted = |firsts: std::ops::RangeInclusive<u64>| {
        numbers
            .get(numbers.partition_point(|number| number < firsts.start()))
            .is_some_and(|it| firsts.contains(it))
    };
    exact.list().part(has_wanted, |[high, low]| is_marked(high) && is_marked(low))
}
