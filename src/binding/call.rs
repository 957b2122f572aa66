//! The jobs, with their results as values.

use std::{path::PathBuf, rc::Rc};

use anyhow::{Context, ensure};

use super::{
    arguments::Arguments,
    aside::aside,
    columns::{NodeColumns, SampleColumns},
};
use crate::{
    alerts::AlertSettings,
    evaluate::{EvaluatedMethod, Experiment},
    graph::EstimateRecord,
    job::{self, Console, Count, EdgeStream, Progress, Source, graph_name, is_saved, sample},
    limits::{MAX_EVALUATED_POINTS, MAX_EVALUATED_RUNS},
    pipeline::settings::Window,
    sampler::{Options, Sampler, Spec},
    show::{self, evaluation::plots},
    triples::{Graph, Summary},
    units::parse_bytes,
};

/// One job's input.
pub struct Call {
    /// Its edges.
    pub source: Source,
    /// What the user has said.
    pub arguments: Arguments,
    /// Where its notes and progress go.
    pub console: Rc<dyn Console>,
}

/// A record, for programs and for people.
pub struct Shown {
    /// As the command prints it with `--json`.
    pub json: String,
    /// As it prints it without.
    pub text: String,
}

impl Shown {
    pub(super) fn of_estimate(record: &EstimateRecord) -> anyhow::Result<Self> {
        let text = show::estimate_table::blocks(std::slice::from_ref(record));
        Ok(Self { json: serde_json::to_string(record)?, text })
    }

    /// The summary of some draws.
    pub fn of_triples(summary: Summary, weight: &'static str) -> anyhow::Result<Self> {
        let report = show::triples::Report { version: 1, weight, summary, requests: None };
        Ok(Self { json: serde_json::to_string(&report)?, text: report.table() })
    }
}

impl Call {
    /// A record for each window and sampler.
    pub fn estimate(mut self) -> anyhow::Result<Vec<Shown>> {
        let (samplers, console) = (self.arguments.all("sampler", str::parse::<Spec>)?, self.console.clone());
        let mut records = Vec::new();
        let estimation = self.count()?.estimate(&samplers, |closed| {
            records.extend(closed);
            Ok(())
        })?;
        records.extend(aside(&*console, |_| estimation.finish())?);
        records.iter().map(Shown::of_estimate).collect()
    }

    /// All of them, unless some are named.
    pub fn nodes(mut self) -> anyhow::Result<NodeColumns> {
        let (sampler, console) = (self.arguments.parsed("sampler")?, self.console.clone());
        let names = self.arguments.all("node", str::parse::<String>)?;
        let counter = job::nodes(self.count()?, sampler.as_ref(), &names, NodeColumns::default())?;
        Ok(aside(&*console, |_| counter.finish())?.finish(&*console))
    }

    /// In the order of their times.
    pub fn alerts(mut self) -> anyhow::Result<Vec<Shown>> {
        let (graph, time) = (self.graph_name()?, self.arguments.parsed::<String>("time")?);
        ensure!(time.is_some() && self.arguments.has("span"), "alerts need --time and --span");
        let settings: AlertSettings = self.arguments.table()?;
        let reading = self.arguments.without(&["directed"])?.reading()?;
        let edges = EdgeStream::of_changes(self.source, reading, self.console)?;
        let mut alerts = Vec::new();
        job::alerts(edges.with_time(time.as_deref()), graph, settings, |alert| {
            alerts.push(Shown { json: serde_json::to_string(&alert)?, text: show::alert::describe(&alert) });
            Ok(())
        })?;
        Ok(alerts)
    }

    /// By any method that can be evaluated.
    pub fn sample(mut self) -> anyhow::Result<SampleColumns> {
        let method: EvaluatedMethod =
            self.arguments.parsed("sampler")?.context("a sample needs --sampler")?;
        let (sampling, console) =
            (sample::new_sampling(&method, self.arguments.sampler()?)?, self.console.clone());
        let sampling = sample::fill(sampling, &method, self.edges()?)?;
        aside(&*console, |_| SampleColumns::of(sampling.finish()))
    }

    /// The report, and as JSON what its plots of degrees and of errors show.
    pub fn evaluate(mut self) -> anyhow::Result<(Shown, String)> {
        let (graph, arguments) = (self.graph_name()?, &mut self.arguments);
        let up_to = |most: u64| {
            move |text: &str| {
                let number = text.parse().ok().filter(|number| (1..=most).contains(number));
                number.ok_or_else(|| format!("give a whole number from 1 to {most}"))
            }
        };
        let mut experiment = Experiment {
            candidates: arguments.all("sampler", str::parse)?,
            budgets: arguments.all("memory", parse_bytes)?,
            runs: arguments.one("runs", up_to(MAX_EVALUATED_RUNS))?.context("an evaluation needs --runs")?,
            seed: arguments.parsed("seed")?.unwrap_or(0),
            shuffle: arguments.switch("shuffle")?,
            distinct: arguments.switch("distinct")?,
            directed: false,
            bipartite: false,
            points: arguments.one("points", up_to(MAX_EVALUATED_POINTS))?.unwrap_or(1) as usize,
            back_in_time: arguments.parsed("back-in-time")?,
        };
        let options = self.arguments.reading()?;
        (experiment.directed, experiment.bipartite) = (options.mapping.directed, options.mapping.bipartite);
        experiment.check().map_err(anyhow::Error::msg)?;
        let stream = EdgeStream::of_adds(self.source, options, self.console.clone())?.numbered()?;
        let report = aside(&*self.console, |show| {
            experiment.run(stream, |done, all| show(Progress::of(done, all, "runs")))
        })?;
        let json = serde_json::to_string(&report.named(&graph))?;
        let panels =
            serde_json::to_string(&[plots::degrees, plots::errors].map(|plot| plot(&graph, &report)))?;
        Ok((Shown { json, text: show::evaluation::table::report(&graph, &report) }, panels))
    }

    /// The whole graph, to draw triples from.
    pub fn graph(self) -> anyhow::Result<Graph> {
        let console = self.console.clone();
        let edges = self.edges()?.numbered()?;
        aside(&*console, |_| Ok(Graph::new(edges)))
    }

    /// Adds every edge to `sampler`, or removes it. Those before an error stay so.
    pub fn apply(self, sampler: &mut Sampler, removes: bool) -> anyhow::Result<()> {
        let mut options = self.arguments.without(&["directed", "bipartite"])?.reading()?;
        let Options { directed, bipartite, .. } = *sampler.options();
        (options.mapping.directed, options.mapping.bipartite) = (directed, bipartite);
        EdgeStream::of_adds(self.source, options, self.console)?.for_each(|batch| match removes {
            true => Ok(batch.edges.iter().try_for_each(|(source, target)| sampler.remove(source, target))?),
            false => Ok(sampler.add_all(batch.edges.iter())?),
        })?;
        Ok(())
    }

    fn edges(self) -> anyhow::Result<EdgeStream> {
        EdgeStream::of_adds(self.source, self.arguments.without(&["directed"])?.reading()?, self.console)
    }

    fn count(mut self) -> anyhow::Result<Count> {
        let (graph, options) = (self.graph_name()?, self.arguments.sampler()?);
        for (flag, needed) in
            [("window", "time"), ("time", "window"), ("step", "window"), ("grace", "window")]
        {
            ensure!(!self.arguments.has(flag) || self.arguments.has(needed), "--{flag} needs --{needed}");
        }
        let (time, window) = (self.arguments.parsed::<String>("time")?, self.arguments.table::<Window>()?);
        let saved: Vec<PathBuf> = match &mut self.source {
            Source::Paths(paths) => paths.extract_if(.., |path| is_saved(path)).collect(),
            Source::Frame(_) => Vec::new(),
        };
        let edges = EdgeStream::of_changes(self.source, self.arguments.reading()?, self.console)?;
        Ok(Count {
            edges: edges.with_time(time.as_deref()),
            saved,
            graph,
            options,
            window: time.map(|_| window),
        })
    }

    fn graph_name(&mut self) -> anyhow::Result<String> {
        Ok(self.arguments.parsed("graph")?.unwrap_or_else(|| match &self.source {
            Source::Paths(paths) => graph_name(paths),
            Source::Frame(_) => "graph".to_owned(),
        }))
    }
}
