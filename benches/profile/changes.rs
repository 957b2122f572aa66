//! Errors and coverage after merges and removals.

use std::{fs::File, io::read_to_string};

use flate2::read::MultiGzDecoder;
use graphtap::Sampler;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use crate::{Outcome, errors, figures, print_heading, sampler};

const RUNS: u64 = 100;

/// The budget, as a share of the graph's edges.
const BYTES_PER_EDGE: f64 = 0.64;

type Edge<'a> = (&'a str, &'a str);

/// Each file is gzipped lines of two names, with no edge twice.
pub fn measure(files: &[&str]) -> Outcome<()> {
    print_heading("stream");
    for (at, file) in (0..).zip(files) {
        let text = File::open(file).and_then(|file| read_to_string(MultiGzDecoder::new(file)));
        let text = text.map_err(|error| format!("{file}: {error}"))?;
        let mut edges: Vec<Edge> = text.lines().filter_map(|line| line.split_once([' ', '\t'])).collect();
        edges.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(1));
        let memory = (BYTES_PER_EDGE * edges.len() as f64) as usize;
        let (gone, left) = edges.split_at(edges.len() / 5);
        let name = file.rsplit('/').next().unwrap_or(file).trim_end_matches(".txt.gz");
        let row = |change: &str, graph: &[Edge], run: &dyn Fn(u64) -> Outcome<Sampler>| -> Outcome<()> {
            let truth = figures(&fed("exact", None, 0, graph)?.estimate()).map(|figure| figure.value);
            // Each file has seeds of its own, since graphs with the same names would share their luck.
            let runs = (at * RUNS..(at + 1) * RUNS).map(|seed| Ok(figures(&run(seed)?.estimate())));
            println!("| {name}, {change} | {} |", errors(&runs.collect::<Outcome<Vec<_>>>()?, truth));
            Ok(())
        };
        row("three parts merged", &edges, &|seed| {
            let mut all = sampler("profile", Some(memory), seed)?;
            for part in edges.chunks(edges.len().div_ceil(3)) {
                all.merge(&fed("profile", Some(memory), seed, part)?)?;
            }
            Ok(all)
        })?;
        row("a fifth removed", left, &|seed| {
            let mut sampler = fed("profile", Some(memory), seed, &edges)?;
            gone.iter().try_for_each(|(u, v)| sampler.remove(u, v))?;
            Ok(sampler)
        })?;
    }
    Ok(())
}

fn fed(spec: &str, memory: Option<usize>, seed: u64, edges: &[Edge]) -> Outcome<Sampler> {
    let mut sampler = sampler(spec, memory, seed)?;
    sampler.add_all(edges.iter().copied())?;
    Ok(sampler)
}
