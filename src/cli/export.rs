//! `graphtap export`

use anyhow::{Context, bail};

use super::{sample_output::FormatArgs, settings::SettingsArgs};
use crate::{
    engine::CheckpointedGraph,
    printable::printable,
    sampler::{Sampler, Spec},
    service::export,
    show::table::count,
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap export --graph payments > payments.txt
  graphtap export --graph payments --sampler pies --as graphml > payments.graphml

The service must have run with state.keep_names=true.")]
pub(super) struct Args {
    /// The graph's name, as in the estimates
    #[arg(long, value_name = "NAME")]
    graph: String,
    /// A SPEC, or only its method [default: the first sampler that holds edges by name]
    #[arg(long, value_name = "NAME")]
    sampler: Option<String>,
    /// Which open window, by its start in RFC 3339 [default: the one that last had an edge]
    #[arg(long, value_name = "TIME")]
    window_start: Option<jiff::Timestamp>,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let found = choose_window(export::find(&settings, &args.graph)?, &args)?;
    let is_named = |(spec, _): &&(Spec, Sampler)| {
        args.sampler.as_deref().is_none_or(|name| {
            name.parse().is_ok_and(|named: Spec| named == *spec)
                || spec.to_string().split(':').next() == Some(name)
        })
    };
    let candidates: Vec<_> = found.samplers.iter().filter(is_named).collect();
    let Some((first, _)) = candidates.first() else {
        let known: Vec<_> = found.samplers.iter().map(|(spec, _)| spec.to_string()).collect();
        bail!("the checkpoint has no such sampler for this graph; it has: {}", known.join(", "));
    };
    if !candidates.iter().any(|(spec, _)| spec.capabilities().holds_edges) {
        bail!(
            "{first} holds no edges, so it has no sample to write. Export another sampler, such as profile or \
             pies:nodes=N, which the setting `samplers` must list"
        );
    }
    let (spec, sample) = candidates.iter().find_map(|(spec, sampler)| Some((spec, sampler.retained()?))).context(
        "the sampler holds no edges by name. Run the service with state.keep_names=true; a graph that began \
         without it needs `graphtap reset`",
    )?;
    let window =
        found.window.map(|window| format!(", in the window from {}", window.start)).unwrap_or_default();
    let edges = count(sample.edges.len() as u64);
    eprintln!("{edges} edges held by {spec} at offset {} of {}{window}", found.offset, found.topic_partition);
    args.format.print(spec, &sample)
}

fn choose_window(mut found: Vec<CheckpointedGraph>, args: &Args) -> anyhow::Result<CheckpointedGraph> {
    let graph = printable(&args.graph);
    if let Some(pair) = found.windows(2).find(|pair| pair[0].topic_partition != pair[1].topic_partition) {
        bail!(
            "graph {graph} is split between {} and {}, so neither sample describes it; \
             set input.repartition_keys=true to bring its edges together",
            pair[0].topic_partition,
            pair[1].topic_partition
        );
    }
    let starts: Vec<_> = found.iter().filter_map(|it| Some(it.window.as_ref()?.start.clone())).collect();
    if let Some(start) = args.window_start.filter(|_| !found.is_empty()) {
        let index = starts.iter().position(|known| *known == start.to_string());
        let index =
            index.with_context(|| format!("graph {graph} has only the windows [{}]", starts.join(", ")))?;
        return Ok(found.swap_remove(index));
    }
    found.into_iter().max_by_key(|it| it.offset).with_context(|| {
        format!(
            "no checkpoint has a graph {graph}. Checkpoints are written every state.checkpoint_every and when \
             the service stops, and hold only windows that are open"
        )
    })
}
