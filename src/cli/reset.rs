//! `graphtap reset`

use std::{collections::BTreeSet, io::Write};

use super::{progress::say, settings::SettingsArgs};
use crate::{
    config::{Settings, Start},
    graph::rfc_3339,
    kafka::cluster::Cluster,
    service::reset::{Plan, Reset},
    show::table::{columns, counted},
};

#[derive(clap::Args)]
#[command(
    after_help = "Stop every instance first. The input, the estimates, the alerts and the dead letters are left as they are.
If it is interrupted, run it again.

Examples:
  graphtap reset --app fraud
  graphtap reset --app fraud --execute"
)]
pub(super) struct Args {
    /// Do it. Without this, reset only shows what it would remove
    #[arg(long)]
    execute: bool,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let reset = Reset { settings: &settings, cluster: &Cluster::connect(&settings)? };
    let plan =
        if args.execute { reset.execute(|line| say(&format!("note: {line}")))? } else { reset.plan()? };
    let (app, mut out) = (&settings.app, std::io::stdout().lock());
    if plan.is_empty() {
        return Ok(writeln!(
            out,
            "The app {app} has no offsets and no state, so there is nothing to reset."
        )?);
    }
    writeln!(out, "{}:", if args.execute { "Removed" } else { "A reset would remove" })?;
    out.write_all(removals(&plan, &settings).as_bytes())?;
    let from = match settings.input.start {
        Start::Earliest => "the oldest record that the input still holds".to_owned(),
        Start::Latest => "the end of the input".to_owned(),
        Start::At(time) => format!("the first record at or after {}", rfc_3339(time)),
    };
    if args.execute {
        return Ok(writeln!(out, "The next run counts from {from}.")?);
    }
    writeln!(out, "Nothing has changed. With --execute, the next run counts from {from}.")?;
    match reset.lingering() {
        Ok(None) => {}
        Ok(Some(cause)) => say(&format!("note: --execute would wait, since {cause}")),
        Err(refusal) => say(&format!("warning: --execute would refuse, since {refusal}")),
    }
    Ok(())
}

fn removals(plan: &Plan, settings: &Settings) -> String {
    let topics: BTreeSet<_> =
        plan.committed.iter().map(|committed| committed.topic_partition.topic.as_str()).collect();
    let topics = Vec::from_iter(topics).join(", ");
    let repartitioned =
        plan.repartitioned.iter().map(|offsets| offsets.end - offsets.start).sum::<i64>() as u64;
    let rows = [
        (plan.committed.len() as u64, "offset", format!("of the group {}, in {topics}", settings.app)),
        (plan.state.len() as u64, "record", format!("of state in {}", settings.state_topic())),
        (plan.nodes.len() as u64, "node", format!("in {}", settings.nodes_topic())),
        (repartitioned, "record", format!("in {}", settings.repartition_topic())),
    ];
    let rows = rows.into_iter().filter(|(count, ..)| *count > 0);
    columns(
        &rows
            .map(|(count, noun, place)| vec![String::new(), format!("{} {place}", counted(count, noun))])
            .collect::<Vec<_>>(),
        "",
    )
}
