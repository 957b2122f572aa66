//! `graphtap evaluate`

use std::{io::Write, path::PathBuf};

use anyhow::{Context, bail};

use super::{
    chart::svg,
    edge_files::{ReadArgs, hide_deletions},
    flags,
    progress::Terminal,
};
use crate::{
    evaluate::{EvaluatedMethod, Experiment, Report},
    job::{Console, Progress, Usage, graph_name},
    limits::{MAX_EVALUATED_POINTS, MAX_EVALUATED_RUNS},
    show::evaluation::{
        plots::{self, Panel},
        table,
    },
    units::parse_bytes,
};

#[derive(clap::Args)]
#[command(after_help = "\
Besides every sampler, --sampler takes three methods that see the whole graph:
  forest-fire:nodes=N[,pf=0.7]   induced-edge:nodes=N   reservoir:edges=K

Examples:
  graphtap evaluate edges.txt
  graphtap evaluate edges.txt --memory 256KiB,1MiB,4MiB --runs 100 --plot-error error.svg
  graphtap evaluate edges.txt --sampler pies:nodes=5000 --sampler forest-fire:nodes=5000 --shuffle")]
#[command(arg = flags::requested("input.directed"))]
#[command(mut_args(hide_deletions))]
pub(super) struct Args {
    /// The edge files, read as one stream and kept in memory; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A method to try, such as `gsh-t:p=0.01,q=0.01`; give it again for each [default: profile]
    #[arg(long = "sampler", value_name = "SPEC")]
    samplers: Vec<EvaluatedMethod>,
    /// The budgets to try each sampler under [default: without --sampler, a range that suits the graph]
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = parse_bytes)]
    memory: Vec<usize>,
    /// How many seeds to try
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=MAX_EVALUATED_RUNS))]
    runs: u64,
    /// The first run's seed
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,
    /// Give each run the edges in a new random order
    #[arg(long)]
    shuffle: bool,
    /// Promise the samplers that no edge repeats, in either direction
    #[arg(long)]
    distinct: bool,
    /// Also score along the way: at this many evenly spaced points, the last being the end
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=MAX_EVALUATED_POINTS))]
    points: u64,
    /// Compare each subgraph with the graph as it was after this share of the stream, such as 0.2
    #[arg(long, value_name = "SHARE")]
    back_in_time: Option<f64>,
    /// Print one JSON object, with every figure
    #[arg(long)]
    json: bool,
    /// Draw the true and estimated degree curves
    #[arg(long, value_name = "FILE.svg")]
    plot_degrees: Option<PathBuf>,
    /// Draw error against memory
    #[arg(long, value_name = "FILE.svg")]
    plot_error: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let experiment = Experiment {
        candidates: args.samplers,
        budgets: args.memory,
        runs: args.runs,
        seed: args.seed,
        shuffle: args.shuffle,
        distinct: args.distinct,
        directed: args.read.mapping().directed,
        bipartite: args.read.mapping().bipartite,
        points: args.points as usize,
        back_in_time: args.back_in_time,
    };
    experiment.check().map_err(Usage)?;
    // A slip in a path should show now, not after the runs.
    for path in args.plot_degrees.iter().chain(&args.plot_error) {
        if args.files.contains(path) {
            bail!(Usage(format!("{path:?} is an input; give the plot another name")));
        }
        if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            bail!("can't write {path:?}: there is no such folder");
        }
    }

    let (stream, terminal) = (args.read.open(&args.files)?.numbered()?, Terminal::new());
    let report = experiment.run(stream, |done, all| terminal.show(Progress::of(done, all, "runs")));
    terminal.clear();

    let (graph, report) = (graph_name(&args.files), report?);
    let text = match args.json {
        true => serde_json::to_string(&report.named(&graph))? + "\n",
        false => table::report(&graph, &report),
    };
    // Either output is worth having if the other fails.
    let printed = std::io::stdout().write_all(text.as_bytes());
    let draw = |path: Option<PathBuf>, plot: fn(&str, &Report) -> Vec<Panel>| {
        let Some(path) = path else { return Ok(()) };
        std::fs::write(&path, svg(&plot(&graph, &report))).with_context(|| format!("can't write {path:?}"))
    };
    draw(args.plot_degrees, plots::degrees)?;
    draw(args.plot_error, plots::errors)?;
    printed?;
    if report.results.iter().all(|row| row.error.is_some()) {
        bail!("no sampler could finish");
    }
    Ok(())
}
