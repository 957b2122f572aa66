//! `graphtap alerts`

use std::{io::Write, path::PathBuf};

use super::{edge_files::ReadArgs, flags::Flags, progress::say};
use crate::{
    alerts::AlertSettings,
    job::{alerts, graph_name},
    show::{alert::describe, table::counted},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap alerts payments.csv --time paid_at --span 1h
  graphtap alerts purchases.csv --bipartite --source card --target shop --time at --span 1d --json
  graphtap alerts messages.txt --time 3 --span 1h --hub-degree 100 --group-size 12

The first span raises no alert: it shows what is usual. A deletion is not taken for an edge, and removes none.")]
#[command(mut_arg("span", |flag| flag.required(true)))]
pub(super) struct Args {
    /// Edge lists, CSV, TSV, JSON Lines, Parquet or Arrow in time order, read as one graph; `-` is standard input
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
    let edges = args.read.open_changes(&args.files)?.with_time(Some(&args.time));
    let graph = args.graph.unwrap_or_else(|| graph_name(&args.files));
    let (alerts, edges) = alerts(edges, graph, args.alerts.0, |alert| {
        let text = if args.json { serde_json::to_string(&alert)? } else { describe(&alert) };
        Ok(writeln!(std::io::stdout(), "{text}")?)
    })?;
    if !args.json {
        say(&format!("{} in {}", counted(alerts, "alert"), counted(edges, "edge")));
    }
    Ok(())
}
