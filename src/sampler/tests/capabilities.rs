use super::*;
use crate::graph::Estimate;

#[test]
fn every_method_does_just_what_it_declares() {
    let stream = shuffled_graph(6000, 1);
    let counts = |of: &Estimate| {
        let values = [of.nodes, of.edges, of.wedges].map(|count| count.map(|count| count.value));
        (values, of.degrees.clone(), of.sample.edges)
    };
    for text in SPECS {
        let options = Options { memory: Some(SMALL), keep_names: true, ..Options::default() };
        let mut bounded = Sampler::new(&spec(text), &options).unwrap();
        let keeps_any_budget = bounded.add_all(stream.iter()).is_ok() && bounded.resize(SMALL / 2).is_ok();

        let mut sampler = sampler(text, &options);
        sampler.add_all(stream.iter()).unwrap();
        let once = sampler.estimate();
        sampler.add_all(stream.iter().map(|(u, v)| (v, u))).unwrap();
        let found = Capabilities {
            holds_edges: sampler.retained().is_some_and(|sample| !sample.edges.is_empty()),
            gives_subgraph: sampler.subgraph().is_some(),
            tolerates_repeats: counts(&once) == counts(&sampler.estimate())
                && !warns(&sampler, "repeated_edges"),
            keeps_any_budget,
            removes: sampler.remove("a", "b").is_ok(),
            merges: sampler.merge(&super::sampler(text, &options)).is_ok(),
        };
        assert_eq!(found, spec(text).capabilities(), "{text}");
        assert_eq!(once.subgraph.is_some(), found.gives_subgraph, "{text}");
    }
}
