//! Measures what `graphtap evaluate` can't of the `profile` sampler, and prints Markdown tables.
//!
//! `cargo bench --bench profile -- PART`, where PART is `scale EDGES RUNS`, `changes FILE...`, `cost` or
//! `nodes MEBIBYTES EDGES`.

mod changes;
mod cost;
mod holme_kim;
mod nodes;
mod scale;

use std::{error::Error, process::ExitCode};

use graphtap::{Estimate, Interval, Options, Sampler};

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let outcome = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["scale", edges, runs] => scale::measure(edges, runs),
        ["changes", files @ ..] if !files.is_empty() => changes::measure(files),
        ["cost"] => cost::measure(),
        ["nodes", mebibytes, edges] => nodes::measure(mebibytes, edges),
        _ => Err("give `scale EDGES RUNS`, `changes FILE...`, `cost` or `nodes MEBIBYTES EDGES`".into()),
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn sampler(spec: &str, memory: Option<usize>, seed: u64) -> Outcome<Sampler> {
    let mut options = Options::default();
    (options.memory, options.seed) = (memory, seed);
    Ok(Sampler::new(&spec.parse()?, &options)?)
}

/// Feeds numbered edges under their decimal names.
fn feed(sampler: &mut Sampler, mut edges: impl Iterator<Item = [u32; 2]>) -> Outcome<()> {
    use std::fmt::Write;

    let (mut batch, mut names) = (Vec::new(), vec![[String::new(), String::new()]; 4096]);
    loop {
        batch.clear();
        batch.extend(edges.by_ref().take(names.len()));
        for (name, end) in names.as_flattened_mut().iter_mut().zip(batch.as_flattened()) {
            name.clear();
            write!(name, "{end}")?;
        }
        sampler.add_all(names[..batch.len()].iter().map(|[u, v]| (u.as_str(), v.as_str())))?;
        if batch.len() < names.len() {
            return Ok(());
        }
    }
}

/// Nodes, edges, triangles, wedges and transitivity.
fn figures(estimate: &Estimate) -> [Interval; 5] {
    let Estimate { nodes, edges, triangles, wedges, transitivity, .. } = estimate;
    [nodes, edges, triangles, wedges, transitivity].map(|figure| figure.unwrap_or_default())
}

/// Each figure's relative RMSE and coverage, as the cells of a row.
fn errors(runs: &[[Interval; 5]], truth: [f64; 5]) -> String {
    let mean = |of: &dyn Fn(&[Interval; 5]) -> f64| runs.iter().map(of).sum::<f64>() / runs.len() as f64;
    let cell = |(at, truth): (usize, f64)| {
        let error = mean(&|run| (run[at].value / truth - 1.0).powi(2)).sqrt();
        let held = mean(&|run| (run[at].low..=run[at].high).contains(&truth).into());
        format!("{:.2}% ({:.0}%)", 100.0 * error, 100.0 * held)
    };
    truth.into_iter().enumerate().map(cell).collect::<Vec<_>>().join(" | ")
}

fn print_heading(first: &str) {
    println!("Relative RMSE, and how often the interval held the truth\n");
    println!("| {first} | nodes | edges | triangles | wedges | transitivity |\n|---|---|---|---|---|---|");
}
