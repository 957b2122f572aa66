//! Estimates a graph in 256 KiB, beside the exact answer.
//!
//! `cargo run --release --example triangles`

use graphtap::{Error, Options, Sampler};

const NODES: u32 = 50_000;

fn main() -> Result<(), Error> {
    let mut options = Options::default();
    options.memory = Some(256 << 10);
    let mut samplers =
        [Sampler::new(&"profile".parse()?, &options)?, Sampler::new(&"exact".parse()?, &Options::default())?];

    // A ring in which each node is joined to the next five: ten triangles a node.
    for node in 0..NODES {
        for step in 1..=5 {
            let (source, target) = (node.to_string(), ((node + step) % NODES).to_string());
            for sampler in &mut samplers {
                sampler.add(&source, &target)?;
            }
        }
    }

    for estimate in samplers.iter().map(Sampler::estimate) {
        println!("{}, in {} KiB", estimate.sampler, estimate.sample.bytes >> 10);
        for (name, figure) in [("edges", estimate.edges), ("triangles", estimate.triangles)] {
            if let Some(figure) = figure {
                println!("  {name:<10}{:>7.0}  ({:.0} to {:.0})", figure.value, figure.low, figure.high);
            }
        }
    }
    Ok(())
}
