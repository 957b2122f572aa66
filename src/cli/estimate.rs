//! `graphtap estimate`

use std::{io::Write, path::PathBuf, thread, time::Duration};

use anyhow::{Context, bail};

use super::{
    edge_files::{ReadArgs, graph_name, shown},
    estimate_table,
    failure::Usage,
    flags::{self, Flags},
    progress::say,
    sampler_args::{SamplerArgs, new_sampler},
    saved_input,
    saved_output::SaveTarget,
    table::counted,
};
use crate::{
    graph::EstimateRecord,
    pipeline::{
        FileCounter,
        settings::{CountSettings, Window, flag},
        window::Windowing,
    },
    sampler::{Deletions, Options, Spec, use_cores},
    units::show_duration,
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap estimate edges.csv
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
    /// Edge lists, CSV, TSV, Matrix Market, JSON Lines or saved samplers, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A method, such as `exact` or `gsh-t:p=0.01,q=0.01`; repeat it to run several in one pass [default: profile]
    #[arg(long = "sampler", value_name = "SPEC")]
    samplers: Vec<Spec>,
    #[command(flatten)]
    options: SamplerArgs,
    /// The graph's name in the output [default: the first file's]
    #[arg(long, value_name = "NAME")]
    graph: Option<String>,
    /// Print an estimate record a line, in place of the table
    #[arg(long)]
    json: bool,
    /// Also write the sampler to this file. Given as input, such files are merged, and the first one's SPEC, seed
    /// and budget are the defaults
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    windows: WindowArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Windows")]
#[command(mut_arg("window", |flag| flag.requires("time")), mut_arg("grace", |flag| flag.requires("window")))]
#[command(mut_arg("step", |flag| flag.requires("window")))]
struct WindowArgs {
    #[command(flatten)]
    window: Flags<Window>,
    /// The column or JSON pointer with each edge's time: a Unix time, or a date in any spelling that has one meaning
    #[arg(long, value_name = "COLUMN", requires = "window")]
    time: Option<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (saved, edge_files): (Vec<_>, Vec<_>) =
        args.files.iter().cloned().partition(|path| saved_input::is_saved(path));
    if args.save.is_some() {
        args.need_one_sampler("--save writes")?;
    }
    let target = args.save.as_deref().map(|path| SaveTarget::new(path, &edge_files)).transpose()?;
    let files = args.read.open_changes(&edge_files)?.with_time(args.windows.time.as_deref());
    use_cores(thread::available_parallelism().map_or(1, usize::from));
    let mut counter = args.counter(&saved)?;

    let summary = files.for_each_unwarned(|batch| {
        let closed = counter.add(batch)?;
        print(&closed, args.json)?;
        Ok(if args.json || closed.is_empty() { Ok(()) } else { writeln!(std::io::stdout()) }?)
    })?;
    // The files' warnings come too late for a window's record.
    let warnings = if args.windows.time.is_some() {
        summary.say_warnings();
        Vec::new()
    } else {
        summary.warnings()
    };
    if let Some((edges, disorder)) = counter.lateness() {
        let (late, grace) = (counted(edges, "edge"), show_duration(rounded_up(disorder)));
        let missed = if args.windowing()?.is_some_and(|it| it.overlap.is_some()) {
            "some windows"
        } else {
            "any window"
        };
        say(&format!(
            "warning: {late} came too late for {missed}; sort the file by time, or give --grace {grace}"
        ));
    }
    if let Some(target) = target {
        target.write(&counter.sampler()?.context("there is no sampler to save")?.to_bytes())?;
    }
    let mut records = counter.finish()?;
    for record in &mut records {
        record.estimate.warnings.extend_from_slice(&warnings);
        if summary.deletions > 0 && record.window.is_none() {
            record.deletions = Some(summary.deletions);
        }
    }
    print(&records, args.json)
}

impl Args {
    fn counter(&self, saved: &[PathBuf]) -> anyhow::Result<FileCounter> {
        let graph = self.graph.clone().unwrap_or_else(|| graph_name(&self.files));
        let (deletions, filters) = (self.read.mapping().deletions, self.read.mapping().only_where.is_some());
        let (directed, bipartite) = (self.read.mapping().directed, self.read.mapping().bipartite);
        if let [first, rest @ ..] = saved {
            self.need_one_sampler(&format!("{} holds", shown(first)))?;
            let sampler = saved_input::merge(first, rest, self.samplers.first(), &self.options)?;
            let own = sampler.options();
            let is_table = [deletions, own.deletions].map(|deletions| deletions == Deletions::Row);
            if is_table[0] != is_table[1] && saved.len() < self.files.len() {
                let mode = own.deletions.name();
                bail!(Usage(format!(
                    "{} was saved with --deletions {mode}, and needs that to go on",
                    shown(first)
                )));
            }
            let is_alone = saved.len() == self.files.len();
            for (flag, is_given, was_given) in
                [("directed", directed, own.directed), ("bipartite", bipartite, own.bipartite)]
            {
                if is_given && !was_given {
                    bail!(Usage(format!(
                        "{} was saved without --{flag}, and can't go on with it",
                        shown(first)
                    )));
                } else if was_given && !is_given && !is_alone {
                    bail!(Usage(format!(
                        "{} was saved with --{flag}, and needs that to go on",
                        shown(first)
                    )));
                }
            }
            let options = Options { deletions, ..own.clone() };
            let settings = CountSettings::unlimited(vec![sampler.spec()], options, None, filters);
            if !deletions.is_ignored() {
                new_sampler(&settings.samplers[0], &settings.options)?;
            }
            return FileCounter::resume(graph, sampler, settings);
        }
        let samplers =
            if self.samplers.is_empty() { vec!["profile".parse()?] } else { self.samplers.clone() };
        let windowing = self.windowing()?;
        let window_steps = windowing.and_then(Windowing::window_steps);
        let options = Options { deletions, window_steps, directed, bipartite, ..self.options.options() };
        samplers.iter().try_for_each(|spec| new_sampler(spec, &options).map(drop))?;
        FileCounter::new(graph, CountSettings::unlimited(samplers, options, windowing, filters))
    }

    fn windowing(&self) -> Result<Option<Windowing>, Usage> {
        let Some(window) = self.windows.time.as_ref().map(|_| self.windows.window.0) else { return Ok(None) };
        window.check(self.read.mapping().deletions, flag).map_err(Usage)?;
        Ok(Some(window.windowing()))
    }

    /// `subject` begins the message.
    fn need_one_sampler(&self, subject: &str) -> anyhow::Result<()> {
        if self.windows.time.is_some() {
            bail!(Usage(format!("{subject} one sampler of all time, so it can't go with --window")));
        }
        if self.samplers.len() > 1 {
            bail!(Usage(format!("{subject} one sampler, so give --sampler at most once")));
        }
        Ok(())
    }
}

/// To whole days, hours or minutes, whichever is the largest that `millis` reaches.
fn rounded_up(millis: i64) -> Duration {
    let millis = millis.unsigned_abs();
    let unit = [86_400_000, 3_600_000, 60_000].into_iter().find(|&unit| unit <= millis).unwrap_or(1000);
    Duration::from_millis(millis.next_multiple_of(unit))
}

fn print(records: &[EstimateRecord], as_json: bool) -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    if !as_json {
        return Ok(out.write_all(estimate_table::blocks(records).as_bytes())?);
    }
    records.iter().try_for_each(|record| Ok(writeln!(out, "{}", serde_json::to_string(record)?)?))
}
