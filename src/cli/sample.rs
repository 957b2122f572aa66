//! `graphtap sample`

use std::path::PathBuf;

use super::{
    edge_files::ReadArgs, failure::Usage, progress, sample_output::FormatArgs, sampler_args::SamplerArgs,
};
use crate::{
    evaluate::{EvaluatedMethod, Sample, Sampling},
    pipeline::outgrown,
    sampler::Error,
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
    let mut sampling = Sampling::new(method, &args.options.options()).map_err(|error| match error {
        Error::Unsupported(reason) => Usage(reason),
        _ => Usage(format!("{method}: {error}")),
    })?;
    args.output.check_chances(method, sampling.may_give_chances()).map_err(Usage)?;
    args.read.open(&args.files)?.for_each(|batch| {
        sampling.add_all(batch.edges.iter()).map_err(|error| match method {
            EvaluatedMethod::Streaming(spec) => anyhow::Error::new(error).context(outgrown(spec)),
            EvaluatedMethod::Offline(..) => error.into(),
        })
    })?;
    let Sample { retained, warnings } = sampling.finish();
    warnings.iter().for_each(|warning| progress::say(&format!("warning: {}", warning.message)));
    args.output.print(method, &retained)
}
