//! `graphtap estimate`

use std::{io::Write, path::PathBuf};

use anyhow::Context;

use super::{counting::CountArgs, flags, saved_output::SaveTarget};
use crate::{graph::EstimateRecord, sampler::Spec, show::estimate_table};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap estimate edges.csv
  graphtap estimate payments.parquet --source payer --target payee
  graphtap estimate part-*.txt.gz --memory 256MiB --json
  graphtap estimate payments.jsonl --source /payer/id --target /payee/id
  graphtap estimate payments.csv --directed --where 'status == \"settled\"'
  graphtap estimate purchases.csv --bipartite --source user --target merchant
  graphtap estimate orders.jsonl --members '/items/*/sku'
  graphtap estimate messages.txt --window 7d --time 3
  graphtap estimate payments.csv --window 1d --step 1h --time paid_at
  graphtap estimate follows.jsonl --deletions edge --delete-when 'action == \"unfollow\"'
  graphtap estimate changes.jsonl --deletions row --key id
  graphtap estimate edges.txt --sampler exact --sampler profile:edges=10000
  graphtap estimate monday.csv --save monday.sampler
  graphtap estimate monday.sampler tuesday.sampler wednesday.csv")]
#[command(arg = flags::requested("input.directed"))]
pub(super) struct Args {
    /// A method, such as `exact` or `gsh-t:p=0.01,q=0.01`; repeat it to run several in one pass [default: profile]
    #[arg(long = "sampler", value_name = "SPEC")]
    samplers: Vec<Spec>,
    /// Print an estimate record a line, in place of the table
    #[arg(long)]
    json: bool,
    /// Also write the sampler to this file. Given as input, such files are merged, and the first one's SPEC, seed
    /// and budget are the defaults
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    count: CountArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let count = args.count.open()?;
    if args.save.is_some() {
        count.need_one_sampler(&args.samplers, "--save writes")?;
    }
    let (_, edge_files) = args.count.saved_and_edge_files();
    let target = args.save.as_deref().map(|path| SaveTarget::new(path, &edge_files)).transpose()?;
    let mut estimation = count.estimate(&args.samplers, |closed| {
        print(&closed, args.json)?;
        Ok(if args.json || closed.is_empty() { Ok(()) } else { writeln!(std::io::stdout()) }?)
    })?;
    if let Some(target) = target {
        target.write(&estimation.counter.sampler()?.context("there is no sampler to save")?.to_bytes())?;
    }
    print(&estimation.finish()?, args.json)
}

fn print(records: &[EstimateRecord], as_json: bool) -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    if !as_json {
        return Ok(out.write_all(estimate_table::blocks(records).as_bytes())?);
    }
    records.iter().try_for_each(|record| Ok(writeln!(out, "{}", serde_json::to_string(record)?)?))
}
