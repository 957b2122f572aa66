//! The default settings on a graph that is far too large for them to hold.

use crate::{Outcome, errors, feed, figures, holme_kim::HolmeKim, print_heading, sampler};

pub fn measure(edges: &str, runs: &str) -> Outcome<()> {
    let (edges, runs): (usize, u64) = (edges.parse()?, runs.parse()?);
    let graph = HolmeKim::new(edges);
    let (truth, mut found) = (graph.truth(), Vec::new());
    for seed in 1..=runs {
        let mut sampler = sampler("profile", None, seed)?;
        feed(&mut sampler, graph.shuffled())?;
        let estimate = sampler.estimate();
        let [_, _, triangles, ..] = figures(&estimate);
        let [value, error] = [triangles.value, triangles.std_error].map(|figure| figure / truth[2]);
        println!(
            "seed {seed}: {} edges held, triangles {value:.3} ± {error:.3} of the truth",
            estimate.sample.edges
        );
        found.push(figures(&estimate));
    }
    print_heading("graph");
    println!("| {} edges, {} triangles | {} |", truth[1], truth[2], errors(&found, truth));
    Ok(())
}
