//! `graphtap nodes`

use super::{
    counting::CountArgs,
    flags,
    node_rows::{Columns, NodeRows},
};
use crate::{job::nodes, sampler::Spec};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap nodes edges.csv > nodes.csv
  graphtap nodes payments.csv --directed --node acct-17 --node acct-42
  graphtap nodes purchases.csv --bipartite --node left:ann --json
  graphtap nodes part-*.txt.gz --memory 256MiB --node 1234
  graphtap nodes calls.csv --window 1d --time started_at --node ann
  graphtap nodes week.sampler --node ann

In CSV, a name that a spreadsheet would change or run, such as 007 or =1+1, has an apostrophe before it. To get the names
back, drop one leading apostrophe, or give --json.")]
#[command(arg = flags::requested("input.directed"))]
#[command(mut_arg("memory", |flag| {
    flag.help("A budget, past which the graph is sampled and only named nodes have figures [default: none]")
}))]
pub(super) struct Args {
    /// Only this node; repeat it for more [default: all nodes, by falling degree]
    #[arg(long = "node", value_name = "NAME", allow_negative_numbers = true)]
    nodes: Vec<String>,
    /// Print a node record a line, in place of CSV
    #[arg(long)]
    json: bool,
    /// `exact` or `profile` [default: exact, or profile with --memory]
    #[arg(long, value_name = "SPEC")]
    sampler: Option<Spec>,
    #[command(flatten)]
    count: CountArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let count = args.count.open()?;
    let columns = Columns {
        graph: args.count.graph.is_some(),
        window: count.window.is_some(),
        directed: args.count.read.mapping().directed,
    };
    let rows = NodeRows::new((!args.json).then_some(columns));
    let console = count.edges.console.clone();
    let listing = nodes(count, args.sampler.as_ref(), &args.nodes, rows)?.finish()?;
    Ok(listing.finish(&*console).finish()?)
}
