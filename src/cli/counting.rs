//! The flags with which `estimate` and `nodes` count their files as one graph.

use std::{path::PathBuf, thread, time::Duration};

use anyhow::bail;

use super::{
    edge_files::{EdgeFiles, ReadArgs, graph_name, shown},
    failure::Usage,
    flags::Flags,
    progress::say,
    sampler_args::{SamplerArgs, new_sampler},
    saved_input,
    table::counted,
};
use crate::{
    pipeline::{
        FileCounter, Reporter,
        settings::{CountSettings, Window, flag},
        window::Windowing,
    },
    sampler::{Deletions, Options, Spec, use_cores},
    units::show_duration,
};

#[derive(clap::Args)]
pub(super) struct CountArgs {
    /// Edge lists, CSV, TSV, Matrix Market, JSON Lines or saved samplers, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    pub options: SamplerArgs,
    /// The graph's name in the output [default: the first file's]
    #[arg(long, value_name = "NAME")]
    pub graph: Option<String>,
    #[command(flatten)]
    windows: WindowArgs,
    #[command(flatten)]
    pub read: ReadArgs,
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

impl CountArgs {
    pub(super) fn saved_and_edge_files(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        self.files.iter().cloned().partition(|path| saved_input::is_saved(path))
    }

    pub(super) fn open(&self, edge_files: &[PathBuf]) -> anyhow::Result<EdgeFiles> {
        Ok(self.read.open_changes(edge_files)?.with_time(self.windows.time.as_deref()))
    }

    pub(super) fn has_windows(&self) -> bool {
        self.windows.time.is_some()
    }

    /// `default` is the SPEC where there are neither `samplers` nor `saved` ones.
    pub(super) fn counter<R: Reporter>(
        &self,
        saved: &[PathBuf],
        samplers: &[Spec],
        default: &str,
        reporter: R,
    ) -> anyhow::Result<FileCounter<R>> {
        use_cores(thread::available_parallelism().map_or(1, usize::from));
        let graph = self.graph.clone().unwrap_or_else(|| graph_name(&self.files));
        let (deletions, filters) = (self.read.mapping().deletions, self.read.mapping().only_where.is_some());
        let (directed, bipartite) = (self.read.mapping().directed, self.read.mapping().bipartite);
        if let [first, rest @ ..] = saved {
            self.need_one_sampler(samplers, &format!("{} holds", shown(first)))?;
            let sampler = saved_input::merge(first, rest, samplers.first(), &self.options)?;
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
            return FileCounter::resume(graph, sampler, settings, reporter);
        }
        let samplers = if samplers.is_empty() { vec![default.parse()?] } else { samplers.to_vec() };
        let windowing = self.windowing()?;
        let window_steps = windowing.and_then(Windowing::window_steps);
        let options = Options { deletions, window_steps, directed, bipartite, ..self.options.options() };
        samplers.iter().try_for_each(|spec| new_sampler(spec, &options).map(drop))?;
        FileCounter::new(graph, CountSettings::unlimited(samplers, options, windowing, filters), reporter)
    }

    pub(super) fn warn_of_lateness(&self, counter: &FileCounter<impl Reporter>) -> Result<(), Usage> {
        let Some((edges, disorder)) = counter.lateness() else { return Ok(()) };
        let (late, grace) = (counted(edges, "edge"), show_duration(rounded_up(disorder)));
        let missed = if self.windowing()?.is_some_and(|it| it.overlap.is_some()) {
            "some windows"
        } else {
            "any window"
        };
        say(&format!(
            "warning: {late} came too late for {missed}; sort the file by time, or give --grace {grace}"
        ));
        Ok(())
    }

    fn windowing(&self) -> Result<Option<Windowing>, Usage> {
        let Some(window) = self.windows.time.as_ref().map(|_| self.windows.window.0) else { return Ok(None) };
        window.check(self.read.mapping().deletions, flag).map_err(Usage)?;
        Ok(Some(window.windowing()))
    }

    /// `subject` begins the message.
    pub(super) fn need_one_sampler(&self, samplers: &[Spec], subject: &str) -> anyhow::Result<()> {
        if self.has_windows() {
            bail!(Usage(format!("{subject} one sampler of all time, so it can't go with --window")));
        }
        if samplers.len() > 1 {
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
