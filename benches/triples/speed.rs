//! Figure 5: the error of a triangle count against the time that it takes.

use std::{cmp::Ordering, hint::black_box};

use graphtap::triples::{Draws, Method, Weight};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{Component, METHODS, Outcome, cpu_seconds, plain};

/// The paper's graphs for this figure have millions of edges. These stand in for them.
pub const GRAPHS: [&str; 3] = ["soc-Slashdot", "socfb-UCLA", "web-cnr-2000"];

const RUNS: u64 = 10;

pub fn compare(component: &Component, name: &str) -> Outcome<()> {
    let before = cpu_seconds();
    let truth = black_box(triangles(&component.neighbours)) as f64;
    println!("\n{name}: {truth} triangles, counted exactly in {:.0} ms", 1e3 * (cpu_seconds() - before));
    println!(
        "{:42}{:>20}{:>20}{:>20}{:>20}",
        "mean error, CPU time", "direct", "vertex-MCMC", "triple-MCMC", "Buriol"
    );
    let edges: Vec<_> = edges(&component.neighbours).collect();
    for count in [1000, 10_000, 100_000, 1_000_000] {
        print!("{:42}", format!("{count} draws"));
        for method in METHODS {
            print!("{:>20}", cell(truth, |seed| by_triples(component, method, count, seed))?);
        }
        println!("{:>20}", cell(truth, |seed| Ok(buriol(component, &edges, count, seed)))?);
    }
    Ok(())
}

fn cell(truth: f64, estimate: impl Fn(u64) -> Outcome<f64>) -> Outcome<String> {
    let before = cpu_seconds();
    let errors = (0..RUNS).map(|seed| Ok((estimate(seed)? / truth - 1.0).abs())).sum::<Outcome<f64>>()?;
    let runs = RUNS as f64;
    Ok(format!("{:.2}%, {:.1} ms", 100.0 * errors / runs, 1e3 * (cpu_seconds() - before) / runs))
}

fn by_triples(component: &Component, method: Method, count: u64, seed: u64) -> Outcome<f64> {
    let mut closed = 0u64;
    for triple in Draws::from_graph(&component.graph, None, Weight::uniform(), &plain(method, count, seed))? {
        closed += u64::from(triple?.closed);
    }
    Ok(closed as f64 / count as f64 * component.len() as f64 / 3.0)
}

/// Buriol et al., 2006: a random edge and a random node, which are seldom a triangle.
fn buriol(component: &Component, edges: &[(u32, u32)], count: u64, seed: u64) -> f64 {
    let (mut rng, nodes) = (Xoshiro256PlusPlus::seed_from_u64(seed), component.neighbours.len());
    let closed = (0..count).filter(|_| {
        let ((u, v), w) = (edges[rng.random_range(0..edges.len())], rng.random_range(0..nodes as u32));
        component.joins(u, w) && component.joins(v, w)
    });
    closed.count() as f64 / count as f64 * (edges.len() * nodes) as f64 / 3.0
}

fn edges(neighbours: &[Vec<u32>]) -> impl Iterator<Item = (u32, u32)> {
    (0..).zip(neighbours).flat_map(|(u, list)| list.iter().filter(move |&&v| v < u).map(move |&v| (u, v)))
}

/// The edge iterator that the paper times: for each edge, the lower nodes that both ends have as neighbours.
fn triangles(neighbours: &[Vec<u32>]) -> u64 {
    let mut found = 0;
    for (u, v) in edges(neighbours) {
        let (mut ours, mut theirs) = (&neighbours[u as usize][..], &neighbours[v as usize][..]);
        while let ([a, our_rest @ ..], [b, their_rest @ ..]) = (ours, theirs)
            && *a.max(b) < v
        {
            match a.cmp(b) {
                Ordering::Less => ours = our_rest,
                Ordering::Greater => theirs = their_rest,
                Ordering::Equal => (found, ours, theirs) = (found + 1, our_rest, their_rest),
            }
        }
    }
    found
}
