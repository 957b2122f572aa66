//! `graphtap estimate`

use std::{io::Write, path::PathBuf};

use anyhow::Context;

use super::{
    edge_files::{ReadArgs, graph_name},
    estimate_table,
    sampler_args::{SamplerArgs, new_sampler, outgrown},
    windows::WindowArgs,
};
use crate::{
    graph::EstimateRecord,
    sampler::{Sampler, Spec},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap estimate edges.csv
  graphtap estimate part-*.txt.gz --memory 256MiB --json
  graphtap estimate payments.jsonl --source /payer/id --target /payee/id
  graphtap estimate messages.txt --window 7d --time 3
  graphtap estimate edges.txt --sampler exact --sampler profile:edges=10000")]
pub(super) struct Args {
    /// Edge lists, CSV, TSV, Matrix Market or JSON Lines, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A method, such as `exact` or `gsh-t:p=0.01,q=0.01`; repeat it to run several in one pass
    #[arg(long = "sampler", value_name = "SPEC", default_value = "profile")]
    samplers: Vec<Spec>,
    #[command(flatten)]
    options: SamplerArgs,
    /// The graph's name in the output [default: the first file's]
    #[arg(long, value_name = "NAME")]
    graph: Option<String>,
    /// Print an estimate record a line, in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    windows: WindowArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let options = args.options.options();
    let samplers = args.samplers.iter().map(|spec| new_sampler(spec, &options));
    let mut samplers = samplers.collect::<Result<Vec<_>, _>>()?;

    let graph = args.graph.unwrap_or_else(|| graph_name(&args.files));
    let files = args.read.open(&args.files)?;

    if let Some(mut windows) = args.windows.start(&graph, &args.samplers, &options)? {
        let print_closed = |records: Vec<_>| {
            print(&records, args.json)?;
            Ok(if args.json || records.is_empty() { Ok(()) } else { writeln!(std::io::stdout()) }?)
        };
        files.with_time(args.windows.time.as_deref()).for_each(|batch| print_closed(windows.add(batch)?))?;
        return print(&windows.finish(), args.json);
    }

    let summary = files.for_each_unwarned(|batch| {
        samplers.iter_mut().zip(&args.samplers).try_for_each(|(sampler, spec)| {
            sampler.add_all(batch.edges.iter()).with_context(|| outgrown(spec))
        })
    })?;

    let record = |sampler: &Sampler| {
        let mut estimate = sampler.estimate();
        estimate.warnings.extend(summary.warnings());
        EstimateRecord::new(&graph, estimate)
    };
    print(&samplers.iter().map(record).collect::<Vec<_>>(), args.json)
}

fn print(records: &[EstimateRecord], as_json: bool) -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    if !as_json {
        return Ok(out.write_all(estimate_table::blocks(records).as_bytes())?);
    }
    records.iter().try_for_each(|record| Ok(writeln!(out, "{}", serde_json::to_string(record)?)?))
}
