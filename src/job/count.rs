//! Counts a stream and any saved samplers as one graph.

use std::{path::PathBuf, thread};

use anyhow::bail;

use super::{
    console::{Console, Usage},
    edge_stream::EdgeStream,
    paths::shown,
    sampler_args::{SamplerArgs, new_sampler},
    saved,
};
use crate::{
    pipeline::{
        FileCounter, Reporter,
        settings::{CountSettings, Window, flag},
        window::Windowing,
    },
    sampler::{Deletions, Options, Spec, use_cores},
    show::table::counted,
    units::{rounded_up, show_duration},
};

pub(crate) struct Count {
    /// With times, if there are windows.
    pub edges: EdgeStream,
    /// Files of samplers to go on from.
    pub saved: Vec<PathBuf>,
    pub graph: String,
    pub options: SamplerArgs,
    pub window: Option<Window>,
}

impl Count {
    /// `default` is the SPEC where there are neither `samplers` nor `saved` ones.
    pub(super) fn counter<R: Reporter>(
        &self,
        samplers: &[Spec],
        default: &str,
        reporter: R,
    ) -> anyhow::Result<FileCounter<R>> {
        use_all_cores();
        let (graph, mapping) = (self.graph.clone(), self.edges.mapping());
        let (deletions, filters) = (mapping.deletions, mapping.only_where.is_some());
        let (directed, bipartite) = (mapping.directed, mapping.bipartite);
        if let [first, rest @ ..] = &self.saved[..] {
            self.need_one_sampler(samplers, &format!("{} holds", shown(first)))?;
            let sampler = saved::merge(first, rest, samplers.first(), &self.options)?;
            let own = sampler.options();
            let is_table = [deletions, own.deletions].map(|deletions| deletions == Deletions::Row);
            if is_table[0] != is_table[1] && !self.edges.is_empty() {
                let mode = own.deletions.name();
                bail!(Usage(format!(
                    "{} was saved with --deletions {mode}, and needs that to go on",
                    shown(first)
                )));
            }
            let is_alone = self.edges.is_empty();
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

    fn windowing(&self) -> Result<Option<Windowing>, Usage> {
        let Some(window) = self.window else { return Ok(None) };
        window.check(self.edges.mapping().deletions, flag).map_err(Usage)?;
        Ok(Some(window.windowing()))
    }

    /// `subject` begins the message.
    pub(crate) fn need_one_sampler(&self, samplers: &[Spec], subject: &str) -> anyhow::Result<()> {
        if self.window.is_some() {
            bail!(Usage(format!("{subject} one sampler of all time, so it can't go with --window")));
        }
        if samplers.len() > 1 {
            bail!(Usage(format!("{subject} one sampler, so give --sampler at most once")));
        }
        Ok(())
    }
}

/// For the samplers that this thread drives.
pub(crate) fn use_all_cores() {
    use_cores(thread::available_parallelism().map_or(1, usize::from));
}

pub(super) fn warn_of_lateness(
    counter: &FileCounter<impl Reporter>,
    window: Option<Window>,
    console: &dyn Console,
) {
    let Some((edges, disorder)) = counter.lateness() else { return };
    let (late, grace) = (counted(edges, "edge"), show_duration(rounded_up(disorder.unsigned_abs())));
    let missed =
        if window.is_some_and(|it| it.windowing().overlap.is_some()) { "some windows" } else { "any window" };
    console.say(&format!(
        "warning: {late} came too late for {missed}; sort the file by time, or give --grace {grace}"
    ));
}
