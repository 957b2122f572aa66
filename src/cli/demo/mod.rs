//! `graphtap demo`: the real service, on an embedded cluster.

mod fraud;
mod scoreboard;
mod stream;

use std::{
    io::{Write, stdout},
    net::SocketAddr,
    sync::{Arc, atomic::AtomicBool},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{anyhow, bail};
use tracing::level_filters::LevelFilter;

use self::stream::{PACE, SPAN, Stream};
use super::{logging, run, signals::Signals, watch};
use crate::{
    alerts::AlertSettings,
    config::{Listen, Settings},
    graph::{AlertRecord, EstimateRecord},
    kafka::{
        embedded::EmbeddedCluster,
        subscriber::{StartAt, Subscriber},
    },
    sampler::Deletions,
    service::{self, Service, alerts::AlertCache, status::Status},
    show::alert::describe,
    units::show_bytes,
};

const GRAPH: &str = "payments";
const BUDGET: usize = 256 << 10;

/// The stream goes in steps of so many thousand records, each sent once the one before has been counted.
const GROWING: [usize; 10] = [2, 3, 5, 10, 20, 40, 60, 60, 60, 60];
const SHRINKING: [usize; 5] = [20, 40, 40, 40, 40];

/// A ring and a mule are planted at the start of these steps, once the first span has shown what is usual.
const PLANTED_AT: [usize; 2] = [4, 5];

/// With `--stay` something is planted so often.
const PLANT_EVERY: Duration = Duration::from_secs(30);

/// On a slow machine each of the two is cut short after this long, so that the demo still ends in time.
const PHASE: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(super) struct Args {
    /// Serve the live page, and keep running until Ctrl-C
    #[arg(long)]
    stay: bool,
    /// The page's address [default: 127.0.0.1:9464]
    #[arg(long, value_name = "IP:PORT", requires = "stay")]
    listen: Option<SocketAddr>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    logging::init(false, LevelFilter::WARN);
    Signals::catch()?;
    let mut settings = Settings::default();
    settings.output.every = Duration::from_millis(400);
    settings.state.memory_per_graph = BUDGET;
    settings.input.fields.deletions = Deletions::Edge;
    settings.input.fields.time = Some("/ts".into());
    settings.alerts = Some(AlertSettings { span: SPAN, ..AlertSettings::default() });
    settings.http.listen = args.listen.map_or(Listen::Default, Listen::At);
    let cluster = EmbeddedCluster::start(&mut settings, "edges")?;
    eprintln!("Running the service on an embedded Kafka cluster at {}.", settings.kafka.brokers);

    let status = Arc::new(Status::new());
    let watch = args.stay.then(|| watch::start(&settings, status.clone())).transpose()?;
    let page = watch.as_ref().and_then(watch::Watch::address);
    page.inspect(|address| eprintln!("The live page is at http://{address}/"));
    let (service, engine_config) = (Service::embedded(&settings), run::engine_config(&settings)?);
    let service = thread::spawn(move || service.run(engine_config, status, &AtomicBool::new(false)));
    let mut demo =
        Demo { estimates: Subscriber::open(&settings, StartAt::Earliest)?, service: Some(service) };

    eprintln!(
        "A generated graph, with repeats, goes in on one topic. Estimates come back on another.\n\
         They are exact until the graph outgrows its budget of {}. Then users leave, and their edges are deleted.\n",
        show_bytes(BUDGET)
    );
    let alerts = Arc::new(AlertCache::default());
    let _follower = service::follow_alerts(&settings, alerts.clone())?;
    // The records' times lead up to the present.
    let start = now() - 1000 * GROWING.iter().chain(&SHRINKING).sum::<usize>() as i64 * PACE;
    // The page has more to show with a few graphs on it.
    for (seed, (graph, records)) in (2..).zip([("follows", 20_000), ("logins", 300)]).filter(|_| args.stay) {
        let mut stream = Stream::new(3, seed, start - records * PACE)?;
        (0..records).try_for_each(|_| cluster.send(graph, &stream.next_record()?))?;
    }
    let (mut stream, mut last, mut planted) = (Stream::new(8, 1, start)?, None, Vec::new());
    writeln!(stdout(), "{}", scoreboard::heading())?;
    for (shrinks, steps) in [(false, &GROWING[..]), (true, &SHRINKING)] {
        let started = Instant::now();
        if shrinks {
            stream.begin_shrinking();
        }
        for (step, thousands) in steps.iter().enumerate() {
            planted.extend((!shrinks && PLANTED_AT.contains(&step)).then(|| stream.plant()));
            let records =
                if shrinks { (1000 * thousands).min(stream.edges_left() / 3) } else { 1000 * thousands };
            (0..records).try_for_each(|_| cluster.send(GRAPH, &stream.next_record()?))?;
            let (truth, estimate) = (stream.truth(), demo.await_estimate(stream.len())?);
            writeln!(stdout(), "{}", scoreboard::line(&estimate, &truth))?;
            last = Some((estimate, truth));
            if started.elapsed() > PHASE && planted.len() == PLANTED_AT.len() {
                break;
            }
        }
    }
    if let Some((estimate, truth)) = last {
        write!(stdout(), "\n{}", scoreboard::summary(&estimate, &truth))?;
    }
    writeln!(
        stdout(),
        "\nAmong the payments were {}. The service raised these alerts:\n",
        planted.join(", and ")
    )?;
    for alert in demo.await_alerts(&alerts, planted.len())? {
        writeln!(stdout(), "{}", describe(&alert))?;
    }
    match page {
        Some(address) => eprintln!(
            "\nThe stream goes on, and the page stays up at http://{address}/, until you press Ctrl-C."
        ),
        None => eprintln!("\nOn your own topic: graphtap run --brokers HOST:PORT --input TOPIC"),
    }
    if args.stay { demo.go_on(&cluster, stream) } else { Ok(()) }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

struct Demo {
    estimates: Subscriber,
    service: Option<JoinHandle<anyhow::Result<()>>>,
}

impl Demo {
    fn await_estimate(&mut self, records: usize) -> anyhow::Result<EstimateRecord> {
        let started = Instant::now();
        while started.elapsed() < TIMEOUT {
            if self.service.as_ref().is_some_and(JoinHandle::is_finished) {
                self.await_failure()?;
            }
            let record = self.estimates.poll(Duration::from_millis(100))?.map(|published| published.record);
            if let Some(record) = record.filter(|it| {
                it.graph == GRAPH && it.estimate.records + it.deletions.unwrap_or(0) == records as u64
            }) {
                return Ok(record);
            }
        }
        bail!("no estimate came from the embedded cluster in {} s", TIMEOUT.as_secs())
    }

    /// All that there are, oldest first, once there are so many.
    fn await_alerts(&mut self, cache: &AlertCache, count: usize) -> anyhow::Result<Vec<AlertRecord>> {
        let started = Instant::now();
        while cache.summary().count < count && started.elapsed() < TIMEOUT {
            self.pause()?;
        }
        cache
            .list(None, 0, usize::MAX)
            .1
            .iter()
            .rev()
            .map(|alert| Ok(serde_json::from_str(&alert.json)?))
            .collect()
    }

    /// Sends payments as their times come, with a ring or a mule now and then.
    fn go_on(&mut self, cluster: &EmbeddedCluster, mut stream: Stream) -> anyhow::Result<()> {
        stream.go_on();
        let mut planted_at = Instant::now();
        loop {
            // What a suspended machine has missed is not made up for.
            stream.time = stream.time.max(now() - SPAN / 10);
            while stream.time < now() {
                cluster.send(GRAPH, &stream.next_record()?)?;
            }
            if planted_at.elapsed() > PLANT_EVERY && !stream.is_planting() {
                (_, planted_at) = (stream.plant(), Instant::now());
            }
            self.pause()?;
        }
    }

    fn pause(&mut self) -> anyhow::Result<()> {
        if self.service.as_ref().is_some_and(JoinHandle::is_finished) {
            self.await_failure()?;
        }
        // Estimates that nobody reads would pile up.
        self.estimates.poll(Duration::from_millis(100)).map(drop)
    }

    /// Nothing asks the service to stop, so it ends only by failing.
    fn await_failure(&mut self) -> anyhow::Result<()> {
        let ended = self.service.take().and_then(|service| service.join().ok());
        ended.unwrap_or_else(|| Err(anyhow!("the service has stopped")))
    }
}
