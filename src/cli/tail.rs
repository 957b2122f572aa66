//! `graphtap tail`

use std::{
    collections::{BTreeMap, HashSet},
    io::Write,
    thread,
    time::{Duration, Instant},
};

use super::{progress::say, settings::SettingsArgs};
use crate::{
    config::Settings,
    graph::{EstimateRecord, Interval, WindowSpan, rfc_3339},
    kafka::{
        cluster::{AclOperation, Cluster},
        subscriber::{PublishedEstimate, StartAt, Subscriber},
    },
    limits::{MAX_TAILED_SERIES, RECENT_ESTIMATES},
    printable::printable,
    service::split::SplitDetector,
    show::{estimate_table, table},
};

/// Estimates come in bursts. A table is printed when one has ended, or has lasted too long.
const LULL: Duration = Duration::from_millis(300);
const LONGEST_BURST: Duration = Duration::from_secs(3);
/// How long to be silent before saying so, and how often to repeat an error.
const WARN_AFTER: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
#[command(after_help = "It reads only committed estimates, joins no group, and runs until it is interrupted.

Examples:
  graphtap tail
  graphtap tail --graph payments
  graphtap tail --json --from earliest | jq .triangles.value")]
pub(super) struct Args {
    /// Only this graph, and in full
    #[arg(long, value_name = "NAME")]
    graph: Option<String>,
    /// Print every estimate record, one a line, in place of tables of the newest
    #[arg(long)]
    json: bool,
    /// Where to begin in the estimates topic
    #[arg(long, value_enum, default_value_t, value_name = "WHERE")]
    from: From,
    #[command(flatten)]
    settings: SettingsArgs,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum From {
    Earliest,
    #[default]
    Recent,
    Latest,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    let mut reader = open(&settings, args.from)?;
    let mut splits = SplitDetector::new(settings.expire_after());
    let mut burst = Burst::default();
    let (mut silent_since, mut complained) = (Some(Instant::now()), None::<Instant>);
    let mut out = std::io::stdout().lock();
    loop {
        match reader.poll(LULL / 3) {
            Ok(Some(new)) if args.graph.as_ref().is_none_or(|graph| *graph == new.record.graph) => {
                silent_since = None;
                if let Some(split) = splits.observe(&new.record, new.at).filter(|split| split.is_new) {
                    say(&format!("warning: {}", printable(&split.to_string())));
                }
                if args.json {
                    writeln!(out, "{}", serde_json::to_string(&new.record)?)?;
                } else {
                    burst.add(new);
                }
            }
            Err(error) if complained.is_none_or(|last| last.elapsed() > WARN_AFTER) => {
                complained = Some(Instant::now());
                say(&format!("warning: {}", printable(&format!("{error:#}"))));
            }
            _ => {}
        }
        if burst.is_over() {
            writeln!(out, "{}", burst.take(args.graph.is_some()))?;
        }
        if silent_since.take_if(|since| since.elapsed() > WARN_AFTER).is_some() {
            let of = args.graph.as_ref().map(|graph| format!(" of the graph {}", printable(graph)));
            let hint =
                if matches!(args.from, From::Earliest) { "" } else { "; --from earliest shows older ones" };
            say(&format!(
                "note: waiting for estimates{} in {}{hint}",
                of.unwrap_or_default(),
                settings.estimates_topic()
            ));
        }
    }
}

/// Waits for the topic, since `tail` is often started beside the first `run`.
fn open(settings: &Settings, from: From) -> anyhow::Result<Subscriber> {
    let (cluster, topic) = (Cluster::connect(settings)?, settings.estimates_topic());
    let mut begin = match from {
        From::Earliest => StartAt::Earliest,
        From::Recent => StartAt::Recent(RECENT_ESTIMATES),
        From::Latest => StartAt::Latest,
    };
    if cluster.inspect(&topic)?.is_none() {
        say(&format!(
            "note: waiting for `graphtap run` to create {topic}; if it runs already, give tail the same --app"
        ));
        begin = StartAt::Earliest;
        while cluster.inspect(&topic)?.is_none() {
            thread::sleep(LULL);
        }
        cluster.await_leaders(&topic)?;
    }
    cluster.existing(&topic)?.rights.require(&[AclOperation::Read], &format!("the topic {topic}"))?;
    Subscriber::open(settings, begin)
}

/// The newest estimate of each graph, window and sampler since the last table.
#[derive(Default)]
struct Burst {
    newest: BTreeMap<(String, Option<String>, String, Option<i32>), PublishedEstimate>,
    /// When its first and last estimates came.
    span: Option<(Instant, Instant)>,
    /// Each graph's warnings are spelt out once.
    warned: HashSet<(String, String)>,
}

impl Burst {
    fn add(&mut self, new: PublishedEstimate) {
        let EstimateRecord { graph, window, source, estimate, .. } = &new.record;
        let end = window.as_ref().map(|window| window.end.clone());
        let partition = source.as_ref().map(|source| source.partition);
        self.newest.insert((graph.clone(), end, estimate.sampler.clone(), partition), new);
        let now = Instant::now();
        self.span = Some((self.span.map_or(now, |(first, _)| first), now));
    }

    fn is_over(&self) -> bool {
        self.newest.len() >= MAX_TAILED_SERIES
            || self.span.is_some_and(|(first, last)| last.elapsed() > LULL || first.elapsed() > LONGEST_BURST)
    }

    fn take(&mut self, in_full: bool) -> String {
        self.span = None;
        let all: Vec<PublishedEstimate> = std::mem::take(&mut self.newest).into_values().collect();
        if in_full {
            return estimate_table::blocks(
                &all.into_iter().map(|published| published.record).collect::<Vec<_>>(),
            );
        }
        let mut text = overview(&all);
        if self.warned.len() > MAX_TAILED_SERIES {
            self.warned.clear();
        }
        for PublishedEstimate { record, .. } in &all {
            for warning in &record.estimate.warnings {
                if self.warned.insert((record.graph.clone(), warning.code.clone())) {
                    text +=
                        &format!("warning: {}: {}\n", printable(&record.graph), printable(&warning.message));
                }
            }
        }
        text
    }
}

/// A row for each estimate. A figure that is not exact has its 95% margin.
fn overview(all: &[PublishedEstimate]) -> String {
    let figure = |figure: Option<Interval>, show: fn(f64) -> String| match figure {
        None => "-".to_owned(),
        Some(figure) if figure.low >= figure.high => show(figure.value),
        Some(figure) => match 50.0 * (figure.high - figure.low) / figure.value {
            margin @ ..1000.0 => format!("{} ±{margin:.1}%", show(figure.value)),
            _ => format!("{} to {}", show(figure.low), show(figure.high)),
        },
    };
    let whole = |value: f64| table::count(value.round() as u64);
    let row = |PublishedEstimate { record, at, .. }: &PublishedEstimate| {
        let time =
            jiff::Timestamp::from_millisecond(*at).unwrap_or_default().strftime("%H:%M:%S").to_string();
        let state = if record.is_final { "final" } else { "open" };
        let (estimate, directed) = (&record.estimate, record.estimate.directed.as_ref());
        vec![
            time,
            record.graph.clone(),
            estimate.sampler.clone(),
            table::count(estimate.records),
            figure(estimate.nodes, whole),
            figure(estimate.edges, whole),
            figure(estimate.triangles, whole),
            figure(estimate.transitivity, table::share),
            figure(estimate.squares, whole),
            figure(directed.and_then(|directed| directed.reciprocity), table::share),
            figure(directed.map(|directed| directed.cycles), whole),
            record.window.as_ref().map_or("-".to_owned(), |window| format!("{} {state}", label(window))),
        ]
    };
    let usual = ["UTC", "graph", "sampler", "records", "nodes", "edges", "triangles", "transitivity"];
    let header = usual.into_iter().chain(["squares", "reciprocity", "cycles", "window"]).map(str::to_owned);
    let mut rows: Vec<Vec<_>> = [header.collect()].into_iter().chain(all.iter().map(row)).collect();
    table::drop_dashes(&mut rows, usual.len());
    let align =
        |name: &String| if ["UTC", "graph", "sampler", "window"].contains(&&**name) { 'l' } else { 'r' };
    table::columns(&rows, &rows[0].iter().map(align).collect::<String>())
}

/// By its end, as on the page: the start of a long sliding window would look stale.
fn label(window: &WindowSpan) -> String {
    format!("{} {}", if window.start == rfc_3339(0) { "up to" } else { "ending" }, window.end)
}
