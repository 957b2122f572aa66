//! An app under test: its topics, its settings, and the generated edges that it has been sent.

use std::{
    process::Command,
    sync::{
        atomic::{AtomicU64, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use super::{EDGES_PER_WINDOW, Instance, Kafka, Outgoing, edge, edges::revisit, proxy::Proxy, time, unique};

/// Short waits, so that faults are soon over.
const QUICK: [&str; 5] = [
    "output.every=100ms",
    "state.checkpoint_every=1s",
    "kafka.properties.session.timeout.ms=3000",
    "kafka.properties.heartbeat.interval.ms=200",
    "kafka.properties.transaction.timeout.ms=3000",
];

/// How the graphs lie in the input topic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spread {
    /// The key names the graph, and graph `n` is in partition `n`, or that modulo their count.
    ByKey,
    /// The key names the graph, and the producer's partitioner places it.
    ByMovingKey,
    /// The key is a node, and a field names the graph.
    ByField,
    /// The key is a node, and the topic is one graph.
    ByTopic,
}

pub struct App {
    pub kafka: Kafka,
    pub name: String,
    pub input: String,
    pub partitions: i32,
    pub graphs: usize,
    pub spread: Spread,
    settings: Vec<String>,
    /// How many edges each graph has been sent.
    sent: AtomicU64,
}

impl App {
    /// A graph for each partition, under a budget that a few thousand edges outgrow.
    pub fn new(kafka: &Kafka, partitions: i32) -> Self {
        Self::spread(kafka, partitions, Spread::ByKey).set("state.memory_per_graph=32KiB")
    }

    /// With the default budget. Repartitioning changes the edges' order, so only exact figures can be compared.
    pub fn spread(kafka: &Kafka, partitions: i32, spread: Spread) -> Self {
        let name = unique("app");
        let input = format!("{name}.edges");
        kafka.create_topic(&input, partitions, &[]);
        Self::reading(kafka, name, input, partitions, spread)
    }

    /// On a topic that exists, and is one graph.
    pub fn on(kafka: &Kafka, input: &str) -> Self {
        Self::reading(kafka, unique("app"), input.to_owned(), kafka.partitions(input), Spread::ByTopic)
    }

    fn reading(kafka: &Kafka, name: String, input: String, partitions: i32, spread: Spread) -> Self {
        let (graphs, naming) = match spread {
            Spread::ByKey => (partitions as usize, "input.graph=key"),
            Spread::ByMovingKey => (6, "input.repartition_keys=true"),
            Spread::ByField => (3, "input.graph=/tenant"),
            Spread::ByTopic => (1, "input.graph=topic"),
        };
        let (kafka, settings) = (Kafka::at(kafka.brokers.clone()), QUICK.map(str::to_owned).to_vec());
        Self { kafka, name, input, partitions, graphs, spread, settings, sent: AtomicU64::new(0) }.set(naming)
    }

    /// `key=value`, for every instance from now on.
    pub fn set(mut self, setting: &str) -> Self {
        self.settings.push(setting.to_owned());
        self
    }

    /// Windows of [`EDGES_PER_WINDOW`] generated edges.
    pub fn windowed(self) -> Self {
        self.set("window.size=10s").set("window.grace=1s").set("input.time=/ts")
    }

    pub fn setting(&self, key: &str) -> Option<&str> {
        self.settings.iter().rev().find_map(|setting| setting.strip_prefix(key)?.strip_prefix('='))
    }

    /// One of the app's topics, such as `state`.
    pub fn topic(&self, role: &str) -> String {
        format!("{}.{role}", self.name)
    }

    pub fn graph(&self, index: usize) -> String {
        if self.spread == Spread::ByTopic { self.input.clone() } else { format!("graph-{index}") }
    }

    /// Any Kafka command, with the app's settings and then `more`.
    pub fn command(&self, name: &str, more: &[&str]) -> Command {
        let (brokers, input) =
            (format!("kafka.brokers={}", self.kafka.brokers), format!("input.topics={}", self.input));
        let mut command = super::graphtap([name, "--app", &self.name]);
        for setting in [&brokers, &input]
            .into_iter()
            .chain(&self.settings)
            .map(String::as_str)
            .chain(more.iter().copied())
        {
            command.args(["--set", setting]);
        }
        command
    }

    pub fn start(&self) -> Instance {
        self.start_with(&[])
    }

    pub fn start_with(&self, settings: &[&str]) -> Instance {
        Instance::spawn(&mut self.command("run", settings))
    }

    pub fn start_behind(&self, proxy: &Proxy) -> Instance {
        self.start_with(&[&format!("kafka.brokers={}", proxy.address)])
    }

    pub fn sent(&self) -> u64 {
        self.sent.load(Ordering::SeqCst)
    }

    /// Sends each graph so many more edges.
    pub fn feed(&self, edges: u64) {
        self.kafka.produce(&self.input, (0..edges).flat_map(|_| self.next_records()));
    }

    /// The same by key, many edges to a record, to make large state quickly.
    pub fn feed_packed(&self, edges: u64) {
        let (first, end) = (self.sent.fetch_add(edges, Ordering::SeqCst), self.sent());
        let record = |graph, from: u64| {
            let pairs = (from..end.min(from + 5000)).map(|index| edge(graph, index));
            let pairs: Vec<_> = pairs.map(|(source, target)| format!("[{source},{target}]")).collect();
            Outgoing::new(self.graph(graph), format!("[{}]", pairs.join(",")))
                .to(graph as i32 % self.partitions)
        };
        let starts = (first..end).step_by(5000);
        self.kafka.produce(
            &self.input,
            starts.flat_map(|from| (0..self.graphs).map(move |graph| record(graph, from))),
        );
    }

    /// Sends each graph about 500 edges a second for as long as `work` takes.
    pub fn while_edges_flow<T>(&self, work: impl FnOnce() -> T) -> T {
        self.while_bursts_flow(20, work)
    }

    /// The same rate, so many edges at a time. Larger bursts cost the brokers fewer requests.
    pub fn while_bursts_flow<T>(&self, burst: u64, work: impl FnOnce() -> T) -> T {
        let (is_working, has_ended) = mpsc::channel::<()>();
        let gap = Duration::from_millis(2 * burst);
        let pause = move || has_ended.recv_timeout(gap) == Err(RecvTimeoutError::Timeout);
        let bursts = std::iter::repeat_with(pause).take_while(|goes_on| *goes_on);
        thread::scope(|scope| {
            let records = bursts.flat_map(move |_| 0..burst).flat_map(|_| self.next_records());
            scope.spawn(|| self.kafka.produce(&self.input, records));
            let _is_working = is_working;
            work()
        })
    }

    /// Moves event time on in every partition, so that all windows so far close. No more can be fed.
    pub fn close_windows(&self) {
        let time = time(self.sent() + 4 * EDGES_PER_WINDOW);
        let record = Outgoing::new("end", format!(r#"{{"tenant":"end","src":1,"dst":2,"ts":{time}}}"#));
        let partitions = self.kafka.partitions(&self.input);
        self.kafka.produce(&self.input, (0..3 * partitions).map(|at| record.clone().to(at % partitions)));
    }

    /// Deletes all that a topic holds, so that nothing can be counted again from it.
    pub fn empty(&self, topic: &str) {
        for partition in 0..self.kafka.partitions(topic) {
            self.kafka.delete_records(topic, partition, self.kafka.watermarks(topic, partition).1);
        }
    }

    /// A graph's record at one place: its key, if the graph's name is not, and its value.
    pub(super) fn generate(&self, graph: usize, index: u64) -> (u64, String) {
        let (earlier, deletes) = revisit(index);
        let mode = self.setting("input.deletions");
        let (source, target) = edge(graph, if mode.is_some() && deletes { earlier } else { index });
        let (key, more) = match mode {
            None => (source, String::new()),
            Some("row") => (earlier, format!(r#","id":{earlier},"__deleted":{deletes}"#)),
            Some(_) => (source + target, format!(r#","__deleted":{deletes}"#)),
        };
        let (name, time) = (self.graph(graph), time(index));
        (key, format!(r#"{{"tenant":"{name}","src":{source},"dst":{target},"ts":{time}{more}}}"#))
    }

    fn next_records(&self) -> impl Iterator<Item = Outgoing> {
        let index = self.sent.fetch_add(1, Ordering::SeqCst);
        (0..self.graphs).map(move |graph| {
            let (key, value) = self.generate(graph, index);
            match self.spread {
                Spread::ByKey => Outgoing::new(self.graph(graph), value).to(graph as i32 % self.partitions),
                Spread::ByMovingKey => Outgoing::new(self.graph(graph), value),
                Spread::ByField | Spread::ByTopic => Outgoing::new(key.to_string(), value),
            }
        })
    }
}

impl Drop for App {
    /// A failed test's topics stay, to be looked at.
    fn drop(&mut self) {
        if !thread::panicking() {
            let topics =
                ["edges", "state", "estimates", "dead-letters", "repartition"].map(|role| self.topic(role));
            self.kafka.discard_topics(&topics.each_ref().map(String::as_str));
        }
    }
}
