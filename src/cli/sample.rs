//! `graphtap sample`

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::{
    edge_files::ReadArgs,
    failure::Usage,
    progress,
    sample_output::FormatArgs,
    sampler_args::{SamplerArgs, new_sampler},
};
use crate::{
    pipeline::outgrown,
    sampler::{Options, Spec},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap sample edges.csv --sampler pies:nodes=5000 > sample.txt
  graphtap sample edges.csv --sampler t-sample:base=10000 --as graphml > sample.graphml
  graphtap sample edges.csv --sampler profile:edges=100000 --chance > sample.txt")]
pub(super) struct Args {
    /// The edge files, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method; `pies:nodes=N` gives a subgraph that looks like the graph
    #[arg(long, value_name = "SPEC")]
    sampler: Spec,
    #[command(flatten)]
    options: SamplerArgs,
    #[command(flatten)]
    output: FormatArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let spec = &args.sampler;
    let mut sampler = new_sampler(spec, &Options { keep_names: true, ..args.options.options() })?;
    if !spec.capabilities().holds_edges {
        bail!(Usage(format!("{spec} holds no edges, so it has no sample to write; try pies:nodes=N")));
    }
    // Most methods never give chances, which shows before any edge is read.
    args.output.chances(spec, &sampler.retained().unwrap_or_default()).map_err(Usage)?;
    args.read
        .open(&args.files)?
        .for_each(|batch| sampler.add_all(batch.edges.iter()).with_context(|| outgrown(spec)))?;
    // The other warnings are about figures, and none is printed here.
    let about_the_sample = ["repeated_edges", "sample_shrunk", "search_not_started"];
    for warning in sampler.estimate().warnings {
        if about_the_sample.contains(&warning.code.as_str()) {
            progress::say(&format!("warning: {}", warning.message));
        }
    }
    args.output.print(spec, &sampler.retained().unwrap_or_default())
}
