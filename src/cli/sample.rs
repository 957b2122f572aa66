//! `graphtap sample`

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::{edge_files::ReadArgs, failure::Usage, progress, sample_output::FormatArgs};
use crate::{
    sampler::{Options, Sampler, Spec},
    units::parse_bytes,
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap sample edges.csv --sampler pies:nodes=5000 > sample.txt
  graphtap sample edges.csv --sampler t-sample:base=10000 --as graphml > sample.graphml")]
pub(super) struct Args {
    /// The edge files, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method; `pies:nodes=N` gives a subgraph that looks like the graph
    #[arg(long, value_name = "SPEC")]
    sampler: Spec,
    /// The sampler's budget, names included [default: 16MiB; none for `exact` and for sizes given in a SPEC]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,
    /// Promise that no edge repeats, in either direction
    #[arg(long)]
    distinct: bool,
    #[command(flatten)]
    output: FormatArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let spec = &args.sampler;
    let options = Options { memory: args.memory, seed: args.seed, distinct: args.distinct, keep_names: true };
    let mut sampler = Sampler::new(spec, &options).map_err(|error| Usage(format!("{spec}: {error}")))?;
    if sampler.retained().is_none() {
        bail!(Usage(format!("{spec} holds no edges, so it has no sample to write; try pies:nodes=N")));
    }
    args.read.open(&args.files)?.for_each(|batch| {
        sampler.add_all(batch.edges.iter()).with_context(|| format!("{spec} has outgrown --memory"))
    })?;
    // The other warnings are about figures, and none is printed here.
    let about_the_sample = ["repeated_edges", "memory_limit", "window_not_full"];
    for warning in sampler.estimate().warnings {
        if about_the_sample.contains(&warning.code.as_str()) {
            progress::say(&format!("warning: {}", warning.message));
        }
    }
    args.output.print(&sampler.retained().unwrap_or_default())
}
