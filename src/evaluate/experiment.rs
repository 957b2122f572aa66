//! Every method, under every budget, run after run.

use std::time::Instant;

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus as Rng, seq::SliceRandom};
use serde::Serialize;

use super::{
    EvaluatedMethod, Row,
    score::Score,
    truth::{Counts, Truth},
};
use crate::{
    graph::{DegreeCount, NumberedEdges, Numbering, SampleSize},
    limits::MAX_KEPT_CURVES,
    sampler::{DEFAULT_MEMORY, Error, Options, Sampler},
};

/// Keeps a run's order of edges apart from the choices that its seed makes.
const ORDER_SALT: u64 = 0x6f72_6465_7221;

#[derive(Clone)]
pub(crate) struct Experiment {
    /// With none, `profile` is tried.
    pub candidates: Vec<EvaluatedMethod>,
    /// Each sampler runs under each of these; with none, as it would without a budget.
    pub budgets: Vec<usize>,
    pub runs: u64,
    /// The seed of the first run. The others count up from it.
    pub seed: u64,
    /// Gives each run its own order of the records, the same for every method.
    pub shuffle: bool,
    pub distinct: bool,
    pub directed: bool,
    pub bipartite: bool,
    /// At how many evenly spaced points to score, the end of the stream being the last.
    pub points: usize,
    /// Compares each subgraph with the graph of this first share of the stream, in place of the graph so far.
    pub back_in_time: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub version: u32,
    pub runs: u64,
    pub seed: u64,
    pub shuffle: bool,
    pub distinct: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub back_in_time: Option<f64>,
    pub truth: Counts,
    pub results: Vec<Row>,
    #[serde(skip)]
    pub degree_curve: Vec<DegreeCount>,
}

#[derive(Serialize)]
struct Named<'a> {
    graph: &'a str,
    #[serde(flatten)]
    report: &'a Report,
}

impl Report {
    /// As programs get it.
    pub(crate) fn named<'a>(&'a self, graph: &'a str) -> impl Serialize {
        Named { graph, report: self }
    }

    /// The results at the end of the stream.
    pub(crate) fn final_rows(&self) -> impl Iterator<Item = &Row> {
        self.results.iter().filter(|row| row.records as u64 == self.truth.records)
    }
}

/// One method under one budget.
struct Trial<'a> {
    candidate: &'a EvaluatedMethod,
    memory: Option<usize>,
    /// For each point, the score of each run.
    scores: Vec<Vec<Score>>,
    failure: Option<Error>,
}

impl Experiment {
    /// Finds a budget that a sampler refuses, and the like, before any work is done.
    pub(crate) fn check(&self) -> Result<(), String> {
        if let Some(share) = self.back_in_time {
            if !(share > 0.0 && share <= 1.0) {
                return Err(format!("back in time is a share above 0 and at most 1, not {share}"));
            }
            if self.candidates.is_empty() || !self.candidates.iter().all(EvaluatedMethod::gives_subgraph) {
                return Err(
                    "back in time is only for methods that give a subgraph, such as pies:nodes=N".into()
                );
            }
        }
        if self.candidates.is_empty() && !self.budgets.is_empty() {
            return Self { candidates: vec![default_method()], ..self.clone() }.check();
        }
        self.trials(0).iter().try_for_each(|trial| match trial.candidate {
            EvaluatedMethod::Streaming(spec) => Sampler::new(spec, &self.options(trial.memory, 0))
                .map(drop)
                .map_err(|error| format!("{spec}: {error}")),
            EvaluatedMethod::Offline(..) => Ok(()),
        })
    }

    /// Chooses the method and the budgets that were left open, or says why the stream won't do.
    fn prepare(&mut self, stream: &NumberedEdges) -> Result<(), &'static str> {
        if stream.records.iter().all(|(source, target)| source == target) {
            return Err("there is no edge between two different nodes, and so nothing to evaluate");
        }
        if self.candidates.is_empty() {
            self.candidates.push(default_method());
            if self.budgets.is_empty() {
                self.budgets = budget_ladder(stream.records.len());
            }
        }
        Ok(())
    }

    /// `passed` hears how many passes are done, of how many. An error from it ends the run.
    pub(crate) fn run(
        mut self,
        stream: NumberedEdges,
        mut passed: impl FnMut(u64, u64) -> anyhow::Result<()>,
    ) -> anyhow::Result<Report> {
        self.prepare(&stream).map_err(anyhow::Error::msg)?;
        let (mut done, all) = (0, self.runs * self.trials(0).len() as u64);
        passed(done, all)?;
        let NumberedEdges { names, mut records } = stream;
        let mut ends: Vec<_> =
            (1..=self.points).map(|at| (at * records.len()).div_ceil(self.points)).collect();
        ends.dedup();
        let truth = |records: &[_]| Truth::of(names.len(), records, &self.options(None, 0));
        let full = truth(&records);
        let mut trials = self.trials(ends.len());
        let (mut earlier, mut past) = (Vec::new(), None);
        for run in 0..self.runs {
            let seed = self.seed.wrapping_add(run);
            if self.shuffle {
                records.shuffle(&mut Rng::seed_from_u64(seed ^ ORDER_SALT));
            }
            if self.shuffle || run == 0 {
                earlier.clear();
                earlier.extend(ends[..ends.len() - 1].iter().map(|&end| truth(&records[..end])));
                past = self
                    .back_in_time
                    .map(|share| truth(&records[..(share * records.len() as f64).ceil() as usize]));
            }
            for trial in &mut trials {
                if trial.failure.is_none() {
                    let options = self.options(trial.memory, seed);
                    trial.failure = trial
                        .pass(&options, &names, &records, earlier.iter().chain([&full]), past.as_ref())
                        .err();
                }
                done += 1;
                passed(done, all)?;
            }
        }
        Ok(Report {
            version: 1,
            runs: self.runs,
            seed: self.seed,
            shuffle: self.shuffle,
            distinct: self.distinct,
            back_in_time: self.back_in_time,
            truth: full.counts,
            results: trials.iter().flat_map(|trial| trial.rows(&ends)).collect(),
            degree_curve: past.map_or(full.degree_curve, |past| past.degree_curve),
        })
    }

    fn options(&self, memory: Option<usize>, seed: u64) -> Options {
        let Self { distinct, directed, bipartite, .. } = *self;
        Options { memory, seed, distinct, directed, bipartite, ..Options::default() }
    }

    fn trials(&self, points: usize) -> Vec<Trial<'_>> {
        let mut trials = Vec::new();
        for candidate in &self.candidates {
            let budgets = match candidate {
                EvaluatedMethod::Streaming(_) if !self.budgets.is_empty() => {
                    self.budgets.iter().copied().map(Some).collect()
                }
                _ => vec![None],
            };
            for memory in budgets {
                let scores = (0..points).map(|_| Vec::new()).collect();
                trials.push(Trial { candidate, memory, scores, failure: None });
            }
        }
        trials
    }
}

impl Trial<'_> {
    /// One run, scored at each of `points`.
    fn pass<'a>(
        &mut self,
        options: &Options,
        names: &Numbering,
        records: &[(u32, u32)],
        points: impl Iterator<Item = &'a Truth>,
        past: Option<&Truth>,
    ) -> Result<(), Error> {
        let points = points.zip(&mut self.scores);
        match self.candidate {
            EvaluatedMethod::Streaming(spec) => {
                let (mut sampler, mut taken, mut adding) = (Sampler::new(spec, options)?, 0, 0.0);
                for (truth, scores) in points {
                    let (start, end) = (Instant::now(), truth.counts.records as usize);
                    sampler
                        .add_all(records[taken..end].iter().map(|&(u, v)| (names.name(u), names.name(v))))?;
                    (taken, adding) = (end, adding + start.elapsed().as_secs_f64());
                    let start = Instant::now();
                    let estimate = sampler.estimate();
                    let seconds = adding + start.elapsed().as_secs_f64();
                    let mut score = Score { seconds, ..Score::of_estimate(estimate, truth, names) };
                    if let Some(sample) = sampler.subgraph() {
                        score.compare_subgraph(&sample, past.unwrap_or(truth));
                    }
                    keep(score, scores);
                }
            }
            EvaluatedMethod::Offline(_, baseline) => {
                for (truth, scores) in points {
                    let start = Instant::now();
                    let sample = baseline.choose(&truth.graph, options.seed).subgraph();
                    let size =
                        SampleSize { nodes: sample.nodes() as u64, edges: sample.edges() as u64, bytes: 0 };
                    let mut score =
                        Score { seconds: start.elapsed().as_secs_f64(), sample: size, ..Score::default() };
                    score.compare_subgraph(&sample, past.unwrap_or(truth));
                    keep(score, scores);
                }
            }
        }
        Ok(())
    }

    fn rows(&self, ends: &[usize]) -> impl Iterator<Item = Row> {
        ends.iter().zip(&self.scores).map(|(&records, scores)| Row {
            sampler: self.candidate.to_string(),
            memory: self.memory,
            records,
            error: self.failure.as_ref().map(Error::to_string),
            ..Row::of(if self.failure.is_some() { &[] } else { scores })
        })
    }
}

fn default_method() -> EvaluatedMethod {
    "profile".parse().expect("a SPEC")
}

/// Budgets that rise fourfold to the default, or to the first that is likely to hold the whole graph.
fn budget_ladder(records: usize) -> Vec<usize> {
    let next = |&memory: &usize| (memory < DEFAULT_MEMORY.min(32 * records)).then_some(4 * memory);
    std::iter::successors(Some(64 << 10), next).collect()
}

fn keep(mut score: Score, scores: &mut Vec<Score>) {
    score.degree_curve.take_if(|_| scores.len() >= MAX_KEPT_CURVES);
    scores.push(score);
}
