//! `graphtap alerts`

use std::{io::Write, path::PathBuf};

use super::{
    edge_files::{ReadArgs, graph_name},
    flags::{self, Flags},
    progress::say,
    table::counted,
};
use crate::{alerts::AlertSettings, graph::AlertRecord, pipeline::FileAlerts, printable::printable};

/// How many names the text for people has.
const SHOWN_NODES: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap alerts payments.csv --time paid_at --span 1h
  graphtap alerts purchases.csv --bipartite --source card --target shop --time at --span 1d --json
  graphtap alerts messages.txt --time 3 --span 1h --hub-degree 100 --group-size 12

The first span raises no alert: it shows what is usual.")]
#[command(arg = flags::requested("input.directed"), mut_arg("span", |flag| flag.required(true)))]
pub(super) struct Args {
    /// Edge lists, CSV, TSV or JSON Lines in time order, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The column or JSON pointer with each edge's time: a Unix time, or a date in any spelling that has one meaning
    #[arg(long, value_name = "COLUMN")]
    time: String,
    /// The graph's name in the output [default: the first file's]
    #[arg(long, value_name = "NAME")]
    graph: Option<String>,
    /// Print an alert record a line, with its edges
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    alerts: Flags<AlertSettings>,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let files = args.read.open_changes(&args.files)?.with_time(Some(&args.time)).live();
    let mut alerts = FileAlerts::new(args.graph.unwrap_or_else(|| graph_name(&args.files)), args.alerts.0);
    let mut count = 0;
    let mut print = |raised: Vec<AlertRecord>| {
        count += raised.len() as u64;
        raised.iter().try_for_each(|alert| {
            let text = if args.json { serde_json::to_string(alert)? } else { describe(alert) };
            anyhow::Ok(writeln!(std::io::stdout(), "{text}")?)
        })
    };
    let mut summary = files.for_each_unwarned(|batch| print(alerts.add(batch)))?;
    print(alerts.finish())?;
    // A deletion never undoes an alert, so none has been ignored wrongly.
    summary.deletions = 0;
    summary.say_warnings();
    alerts.warnings().iter().for_each(|warning| say(&format!("warning: {}", warning.message)));
    if count == 0 && summary.edges > 0 && alerts.is_learning() {
        let span = args.alerts.0.show_span();
        say(&format!(
            "note: the edges lie within the first span of {span}, which only shows what is usual; give a shorter --span"
        ));
    }
    if !args.json {
        say(&format!("{} in {}", counted(count, "alert"), counted(summary.edges, "edge")));
    }
    Ok(())
}

/// Two lines: what happened, and who.
pub(super) fn describe(AlertRecord { kind, time, nodes, message, .. }: &AlertRecord) -> String {
    let names: Vec<_> = nodes.iter().take(SHOWN_NODES).map(|node| printable(node).to_string()).collect();
    let more = if nodes.len() > SHOWN_NODES {
        format!(" and {} more", nodes.len() - SHOWN_NODES)
    } else {
        String::new()
    };
    format!("{time}  {kind}: {}\n    {}{more}", printable(message), names.join(", "))
}
