//! What removals cost an exact graph.

use super::{streams::*, *};
use crate::sampler::{registry::AnyMethod, store::MERGES};

/// An estimate would tell too, but takes a pass.
fn is_exact(sampler: &Sampler) -> bool {
    !matches!(&sampler.method, AnyMethod::Profile(profile) if profile.exact_graph().is_none())
}

/// Each removal is followed by a new edge, so the graph stays as near to its budget as it began.
#[test]
fn an_exact_graph_near_its_budget_is_seldom_rewritten() {
    const MEMORY: usize = 512 << 10;
    const ROUNDS: usize = 2000;
    let sparse = shuffled_graph(40_000, 1);
    let dense = named((0..400).flat_map(|u| (0..u).map(move |v| (u, v))), 0);
    for (text, stream) in ["profile", "exact"].into_iter().flat_map(|it| [(it, &sparse), (it, &dense)]) {
        let new = || Sampler::new(&spec(text), &within(MEMORY, 1)).unwrap();
        let add = |sampler: &mut Sampler, (u, v)| sampler.add(u, v).is_ok() && is_exact(sampler);
        let mut probe = new();
        let fitting = stream.iter().position(|edge| !add(&mut probe, edge)).unwrap();
        let mut all_rounds = 0;
        for percent in 80..100 {
            let (mut sampler, held) = (new(), fitting * percent / 100);
            sampler.add_all(stream.range(0..held)).unwrap();
            MERGES.set(0);
            let stays_exact = |&round: &usize| {
                let (u, v) = stream.get(round);
                sampler.remove(u, v).unwrap();
                assert!(sampler.bytes() <= MEMORY);
                add(&mut sampler, stream.get(held + round))
            };
            let rounds = (0..ROUNDS).take_while(stays_exact).count();
            let merges = MERGES.get();
            assert!(merges <= 10 + rounds / 20, "{text} at {percent}%: {merges} in {rounds} rounds");
            if rounds == ROUNDS {
                let left = truth(&collected(stream.range(ROUNDS..held + ROUNDS)));
                assert_eq!(figures(&sampler.estimate()), figures(&left));
                Sampler::from_bytes(&sampler.to_bytes()).unwrap();
            }
            all_rounds += rounds;
        }
        assert!(all_rounds >= 10 * ROUNDS, "{text} stayed exact for {all_rounds} rounds");
    }
}
