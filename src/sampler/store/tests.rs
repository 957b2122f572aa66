use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::{graph::Edge, sampler::hash::mix, stored};

/// A node is a small number, and an edge's label is the product of its ends.
struct Products;

impl Payload for Products {
    type Node = u32;
    type Label = u32;
    type Arrival = ();

    const NODE_BYTES: usize = 12;
    const LABEL_BYTES: usize = 4;
    const RECENT_EDGE_BYTES: usize = 28;

    fn key(node: &u32) -> u64 {
        mix((*node).into())
    }
}

fn merge_and_drop(store: &mut GraphStore<Products>, drop_multiples_of: u32) {
    let growth = store.merge(|label, ()| label);
    store.retain(|&node, _| node, |_, [a, b], label| (label, (a + b) % drop_multiples_of != 0));
    store.reallocate(store.plan(20, growth, 8));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn it_agrees_with_a_map_of_sets_through_merges_drops_and_restores(
        pairs in prop::collection::vec((1..40u32, 1..40u32, 0..3u32), 0..400),
        divisor in 3..90u32,
    ) {
        let (mut store, mut model) = (GraphStore::<Products>::new(), BTreeMap::<u32, BTreeSet<u32>>::new());
        store.reallocate(Capacity::default());
        // A third of the edges go to one hub, so that rows differ widely in length.
        for (a, b) in pairs.into_iter().map(|(a, b, hub)| (if hub == 0 { 1 } else { a }, b)).filter(|(a, b)| a != b) {
            let names = [a.to_string(), b.to_string()];
            let [source, target] = [0, 1].map(|side| crate::graph::Node::new(&names[side], 0));
            if !store.has_capacity(&Edge { source, target }) {
                merge_and_drop(&mut store, divisor);
                model.iter_mut().for_each(|(a, others)| others.retain(|b| (a + b) % divisor != 0));
            }
            let ends = [(a, source), (b, target)]
                .map(|(node, end)| store.find(Products::key(&node)).unwrap_or_else(|| store.add_node(node, end.name)));
            let mut shared = BTreeSet::new();
            let is_new = !store.has_edge(ends[0], ends[1]);
            store.for_each_common_neighbour(ends, |_, &mut c, data| {
                assert!(shared.insert(c) && data.map(|edge| edge.label) == [a * c, b * c]);
            });
            prop_assert_eq!(is_new, model.entry(a).or_default().insert(b));
            model.entry(b).or_default().insert(a);
            if is_new {
                prop_assert_eq!(shared, &model[&a] & &model[&b]);
                store.add_edge(ends, a * b, ());
            }
            prop_assert_eq!(store.degree(ends[0]), model[&a].len());
            prop_assert_eq!(store.names().unwrap().get(ends[1]), target.name);
            if b % 8 == 0 {
                store = stored::decode(&stored::encode(&store)).unwrap();
            }
        }
        prop_assert_eq!(2 * store.retained().unwrap().edges.len(), model.values().map(BTreeSet::len).sum::<usize>());
    }
}
