//! `graphtap sample`

use std::path::PathBuf;

use super::{
    edge_files::{ReadArgs, hide_deletions},
    progress,
    sample_output::FormatArgs,
};
use crate::{
    evaluate::{EvaluatedMethod, Sample},
    job::{
        SamplerArgs, Usage,
        sample::{fill, new_sampling},
    },
};

#[derive(clap::Args)]
#[command(after_help = "\
Besides every sampler that holds edges, --sampler takes three methods that keep the whole graph in memory:
  induced-edge:nodes=N   forest-fire:nodes=N[,pf=0.7]   reservoir:edges=K
`graphtap evaluate` shows which is nearest on your graph.

Examples:
  graphtap sample edges.csv --sampler induced-edge:nodes=5000 > sample.txt
  graphtap sample edges.csv --sampler pies:nodes=5000 --memory 16MiB --as graphml > sample.graphml
  graphtap sample edges.csv --sampler profile:edges=100000 --chance > sample.txt")]
#[command(mut_args(hide_deletions))]
pub(super) struct Args {
    /// The edge files, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method; for a subgraph that looks like the graph, `induced-edge:nodes=N`, or in bounded memory `pies:nodes=N`
    #[arg(long, value_name = "SPEC")]
    sampler: EvaluatedMethod,
    #[command(flatten)]
    options: SamplerArgs,
    #[command(flatten)]
    output: FormatArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let method = &args.sampler;
    let sampling = new_sampling(method, args.options)?;
    args.output.check_chances(method, sampling.may_give_chances()).map_err(Usage)?;
    let sampling = fill(sampling, method, args.read.open(&args.files)?)?;
    let Sample { retained, warnings } = sampling.finish();
    warnings.iter().for_each(|warning| progress::say(&format!("warning: {}", warning.message)));
    args.output.print(method, &retained)
}
