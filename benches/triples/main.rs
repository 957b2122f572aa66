//! Repeats the experiments of Rahman and Al Hasan, and prints our figures with theirs in brackets.
//!
//! `cargo bench --bench triples -- DATA_FOLDER [GRAPH]...`
//!
//! The folder holds SNAP's `ca-HepTh.txt.gz`, `ca-GrQc.txt.gz` and `ca-CondMat.txt.gz`, and for Figure 5
//! soc-Slashdot, socfb-UCLA and web-cnr-2000. Each graph's largest component is used. Tables 3 to 5 use one
//! chain with no burn-in, and Table 4 counts a triangle as three triples. The paper's times are from another
//! machine, so compare only the order of the methods. The plots of Figures 3 and 4 are left out.
//!
//! A mixing time is the first length, from 100, at which ten walks all have Geweke's z within ±1. Converged
//! chains pass that test only one time in 45, so it is a noisy measure.

mod component;
mod speed;

use std::{error::Error, path::Path, process::ExitCode};

use component::Component;
use graphtap::triples::{Draws, Graph, Method, Options, Weight};

const METHODS: [Method; 3] = [Method::Direct, Method::Vertex, Method::Triple];

/// The paper's figures for one graph, by method.
struct Paper {
    graph: &'static str,
    variance: [f64; 2],
    correlation: [f64; 3],
    /// For 1,000 and 10,000 draws.
    seconds: [[f64; 3]; 2],
}

const PAPER: [Paper; 3] = [
    Paper {
        graph: "ca-HepTh",
        variance: [49.93, 59.37],
        correlation: [0.86, 0.86, 0.87],
        seconds: [[5.07, 3.87, 0.03], [27.46, 27.66, 0.33]],
    },
    Paper {
        graph: "ca-GrQc",
        variance: [49.96, 58.15],
        correlation: [0.87, 0.87, 0.92],
        seconds: [[10.0, 8.83, 0.05], [78.83, 80.51, 0.47]],
    },
    Paper {
        graph: "ca-CondMat",
        variance: [50.09, 52.05],
        correlation: [0.93, 0.93, 0.94],
        seconds: [[145.5, 82.65, 0.08], [1225.05, 1075.79, 0.81]],
    },
];

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let all: Vec<_> = PAPER.iter().map(|paper| paper.graph).chain(speed::GRAPHS).collect();
    let known = |name: &String| all.contains(&name.as_str());
    let Some((folder, graphs)) = args.split_first().filter(|(_, graphs)| graphs.iter().all(known)) else {
        eprintln!("usage: cargo bench --bench triples -- DATA_FOLDER [{}]", all.join("] ["));
        return ExitCode::from(2);
    };
    for &graph in all.iter().filter(|&graph| graphs.is_empty() || graphs.iter().any(|name| name == graph)) {
        let (folder, file) = (Path::new(folder), format!("{graph}.txt.gz"));
        let path =
            Some(folder.join("graphs").join(&file)).filter(|path| path.exists()).unwrap_or(folder.join(file));
        let run = |component| match PAPER.iter().find(|paper| paper.graph == graph) {
            Some(paper) => reproduce(&component, paper),
            None => speed::compare(&component, graph),
        };
        if let Err(error) = Component::read(&path).and_then(run) {
            eprintln!("error: {}: {error}", path.display());
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn reproduce(component: &Component, paper: &Paper) -> Outcome<()> {
    let (graph, truth) = (&component.graph, component.transitivity());
    let (nodes, triples) = (component.neighbours.len(), component.len());
    println!("\n{}: {nodes} nodes, {triples} triples, transitivity {truth:.5}", paper.graph);
    println!("{:42}{:>20}{:>20}{:>20}", "", "direct", "vertex-MCMC", "triple-MCMC");

    row("Table 3: variance of visits", |method| {
        let Some(theirs) = paper.variance.get(method) else { return Ok(String::new()) };
        let visits = visits(component, METHODS[method], Weight::uniform(), 50)?;
        Ok(format!("{:.2} ({theirs})", covariance(&visits, &visits)))
    })?;
    let target = component.neighbourhoods();
    row("Table 4: correlation with the target", |method| {
        let visits = visits(component, METHODS[method], Weight::neighbourhood(), 10)?;
        let scale = (covariance(&visits, &visits) * covariance(&target, &target)).sqrt();
        Ok(format!("{:.3} ({})", covariance(&visits, &target) / scale, paper.correlation[method]))
    })?;
    for (count, theirs) in [1000, 10_000].into_iter().zip(paper.seconds) {
        row(&format!("Table 5: CPU seconds for {count} draws"), |method| {
            Ok(format!(
                "{:.4} ({})",
                median(3, |seed| seconds(graph, METHODS[method], count, seed))?,
                theirs[method]
            ))
        })?;
    }
    row("Table 6: mixing time, median of 21", |method| match METHODS[method] {
        Method::Direct => Ok(String::new()),
        walk => Ok(median(21, |seed| mixing_time(component, walk, seed))?.to_string()),
    })?;
    println!("Of 100 runs: intervals that held the truth / runs that converged");
    row("  in memory, 10000 draws", |method| {
        coverage(METHODS[method], 10_000, truth, |options| {
            Draws::from_graph(graph, None, Weight::uniform(), options)
        })
    })?;
    row("  the same, weighted", |method| match METHODS[method] {
        Method::Triple => coverage(Method::Triple, 10_000, truth, |options| {
            Draws::from_graph(graph, None, Weight::neighbourhood(), options)
        }),
        _ => Ok(String::new()),
    })?;
    for count in [10_000, 100_000] {
        row(&format!("  crawled from one node, {count} draws"), |method| match METHODS[method] {
            Method::Direct => Ok(String::new()),
            walk => coverage(walk, count, truth, |options| {
                Draws::crawl(graph, &[component.arbitrary_node(options.seed)], Weight::uniform(), options)
            }),
        })?;
    }
    Ok(())
}

fn row(title: &str, cell: impl Fn(usize) -> Outcome<String>) -> Outcome<()> {
    println!("{title:42}{:>20}{:>20}{:>20}", cell(0)?, cell(1)?, cell(2)?);
    Ok(())
}

/// One chain with no burn-in, as in the paper.
fn plain(method: Method, count: u64, seed: u64) -> Options {
    let mut options = Options::default();
    (options.method, options.count, options.seed) = (method, count, seed);
    (options.chains, options.burn_in) = (Some(1), Some(0));
    options
}

/// How often each triple comes up in `each` draws for every triple.
fn visits(component: &Component, method: Method, weight: Weight<u32>, each: usize) -> Outcome<Vec<f64>> {
    let mut visits = vec![0u32; component.len()];
    for triple in
        Draws::from_graph(&component.graph, None, weight, &plain(method, (each * visits.len()) as u64, 0))?
    {
        visits[component.number(&triple?)] += 1;
    }
    Ok(visits.into_iter().map(f64::from).collect())
}

fn seconds(graph: &Graph, method: Method, count: u64, seed: u64) -> Outcome<f64> {
    let before = cpu_seconds();
    Draws::from_graph(graph, None, Weight::neighbourhood(), &plain(method, count, seed))?
        .try_for_each(|t| t.map(drop))?;
    Ok(cpu_seconds() - before)
}

/// The first length, from 100 and in steps of 1%, at which all of ten walks have Geweke's z within ±1. The walks
/// start at arbitrary nodes.
fn mixing_time(component: &Component, method: Method, seed: u64) -> Outcome<f64> {
    let mut options = plain(method, u64::MAX, seed);
    options.chains = Some(10);
    let starts: Vec<_> = (0..10).map(|chain| component.arbitrary_node(10 * seed + chain)).collect();
    let mut draws = Draws::crawl(&component.graph, &starts, Weight::uniform(), &options)?;
    let (mut done, mut length) = (0, 100);
    while length < 1_000_000 {
        draws.by_ref().take(10 * (length - done)).try_for_each(|triple| triple.map(drop))?;
        if draws.summary().geweke_z.iter().all(|z| z.abs() <= 1.0) {
            return Ok(length as f64);
        }
        (done, length) = (length, length + length / 100);
    }
    Ok(f64::INFINITY)
}

/// With the default options, which are those of the `triples` command.
fn coverage<'g>(
    method: Method,
    count: u64,
    truth: f64,
    begin: impl Fn(&Options) -> Result<Draws<'static, &'g Graph>, graphtap::triples::Error>,
) -> Outcome<String> {
    let (mut held, mut converged) = (0, 0);
    for seed in 0..100 {
        let mut options = Options::default();
        (options.method, options.count, options.seed) = (method, count, seed);
        let mut draws = begin(&options)?;
        draws.try_for_each(|triple| triple.map(drop))?;
        let summary = draws.summary();
        held +=
            u32::from(summary.transitivity.is_some_and(|found| found.low <= truth && truth <= found.high));
        converged += u32::from(summary.converged);
    }
    Ok(format!("{held} / {converged}"))
}

fn median(runs: u64, run: impl Fn(u64) -> Outcome<f64>) -> Outcome<f64> {
    let mut values = (0..runs).map(run).collect::<Outcome<Vec<_>>>()?;
    values.sort_by(f64::total_cmp);
    Ok(values[values.len() / 2])
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let [mean_a, mean_b] = [a, b].map(|values| values.iter().sum::<f64>() / values.len() as f64);
    a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>() / a.len() as f64
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the call to write to.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}
