//! The settings and their defaults.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::{BadSettings, Properties, Secret};
pub(crate) use crate::pipeline::settings::Window;
use crate::{
    alerts::AlertSettings,
    input::Mapping,
    output::OutputKind,
    sampler::{DEFAULT_MEMORY, Options, Spec},
};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// The consumer group, and the prefix of the service's topics and transactional ids.
    pub app: String,
    pub samplers: Vec<Spec>,
    pub seed: u64,
    pub kafka: Kafka,
    pub input: Input,
    pub output: Output,
    pub state: State,
    pub window: Option<Window>,
    pub alerts: Option<AlertSettings>,
    pub registry: Option<Registry>,
    pub http: Http,
    pub metrics: GraphMetrics,
    pub log: Log,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            app: "graphtap".into(),
            samplers: vec!["profile".parse().expect("the default sampler exists")],
            seed: 0,
            kafka: Kafka {
                brokers: "localhost:9092".into(),
                replication_factor: None,
                msk_iam: false,
                aws_region: None,
                properties: Properties::default(),
            },
            input: Input::default(),
            output: Output {
                topic: None,
                every: Duration::from_secs(5),
                format: OutputFormat::Json,
                nodes: false,
            },
            state: State {
                checkpoint_every: Duration::from_secs(60),
                memory_per_graph: DEFAULT_MEMORY,
                memory_per_partition: 512 << 20,
                keep_names: false,
                memory_total: None,
                expire_after: None,
                accept_changes: false,
                format: None,
            },
            window: None,
            alerts: None,
            registry: None,
            http: Http {
                listen: Listen::Default,
                advertise: None,
                unhealthy_after: Duration::from_secs(120),
            },
            metrics: GraphMetrics { graphs: Vec::new(), max_series: 10_000 },
            log: Log { format: LogFormat::Text, level: tracing::Level::INFO },
        }
    }
}

impl Settings {
    pub(crate) fn estimates_topic(&self) -> String {
        self.output.topic.clone().unwrap_or_else(|| format!("{}.estimates", self.app))
    }

    pub(crate) fn state_topic(&self) -> String {
        format!("{}.state", self.app)
    }

    pub(crate) fn dead_letter_topic(&self) -> String {
        format!("{}.dead-letters", self.app)
    }

    pub(crate) fn repartition_topic(&self) -> String {
        format!("{}.repartition", self.app)
    }

    /// Whether anything needs the records' times.
    pub(crate) fn reads_times(&self) -> bool {
        self.window.is_some() || self.alerts.is_some()
    }

    pub(crate) fn nodes_topic(&self) -> String {
        format!("{}.nodes", self.app)
    }

    /// `None` unless such records are published.
    pub(crate) fn output_topic(&self, kind: OutputKind) -> Option<String> {
        match kind {
            OutputKind::Estimate => Some(self.estimates_topic()),
            OutputKind::Node => self.output.nodes.then(|| self.nodes_topic()),
            OutputKind::Alert => self.alerts.map(|_| format!("{}.alerts", self.app)),
        }
    }

    /// Every topic that the service may write to.
    pub(crate) fn own_topics(&self) -> Vec<String> {
        let outputs = OutputKind::ALL.into_iter().filter_map(|kind| self.output_topic(kind));
        outputs.chain([self.state_topic(), self.dead_letter_topic(), self.repartition_topic()]).collect()
    }

    /// What each of the service's samplers is made with.
    pub(crate) fn sampler_options(&self) -> Options {
        Options {
            memory: Some(self.state.memory_per_graph),
            seed: self.seed,
            distinct: self.input.distinct,
            keep_names: self.state.keep_names,
            deletions: self.input.fields.deletions,
            window_steps: self.window.and_then(|window| window.windowing().window_steps()),
            directed: self.input.fields.directed,
            bipartite: self.input.fields.bipartite,
            is_filtered: false,
        }
    }

    /// `state.expire_after`, where it applies: a window of a finite size frees its graphs when it closes.
    pub(crate) fn expire_after(&self) -> Option<Duration> {
        self.state.expire_after.filter(|_| self.window.is_none_or(|window| window.size == Window::ALL))
    }

    /// How long a record waits for a schema that the registry says it doesn't have.
    pub(crate) fn schema_wait(&self) -> Duration {
        self.registry.as_ref().and_then(|registry| registry.schema_wait).unwrap_or(Duration::from_secs(30))
    }

    /// The certificates and keys that a client reads only once, when it is made.
    pub(crate) fn tls_files(&self) -> Vec<PathBuf> {
        let of_registry = self
            .registry
            .iter()
            .flat_map(|it| [&it.ca_file, &it.certificate_file, &it.key_file, &it.token_ca_file]);
        self.kafka.properties.tls_files().map(PathBuf::from).chain(of_registry.flatten().cloned()).collect()
    }

    /// For the commands that read the input. The others work without it.
    pub(crate) fn require_input(&self) -> Result<(), BadSettings> {
        if self.input.topics.is_empty() {
            return Err(BadSettings(
                "there is no input topic; pass --input TOPIC, or set input.topics".into(),
            ));
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Kafka {
    pub brokers: String,
    /// Of the service's own topics. Unset, three, or the brokers' default if that is higher.
    pub replication_factor: Option<i32>,
    /// Logs in to Amazon MSK with AWS credentials.
    pub msk_iam: bool,
    /// Once the settings are loaded, it is set if `msk_iam` is.
    pub aws_region: Option<String>,
    pub properties: Properties,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Input {
    pub topics: Vec<String>,
    /// All but its `graph`; see [`mapping`](Self::mapping).
    pub fields: Mapping,
    pub graph: GraphBy,
    /// Merges all the input into one graph of this name, whatever `graph` says.
    pub name: Option<String>,
    /// Brings each key's edges together, for keys that are in several partitions.
    pub repartition_keys: bool,
    pub distinct: bool,
    pub start: Start,
    pub on_gap: OnGap,
    /// Go on even if a new app's first records all fail.
    pub allow_bad_start: bool,
}

impl Input {
    /// Whether a graph's edges may lie in several partitions, and so must be brought together first.
    pub(crate) fn repartitions(&self) -> bool {
        self.graph != GraphBy::Key || self.name.is_some() || self.repartition_keys
    }

    /// The part of these settings that turns a record into edges.
    pub(crate) fn mapping(&self) -> Mapping {
        let graph = if let GraphBy::Field(field) = &self.graph { Some(field.clone()) } else { None };
        Mapping { graph, ..self.fields.clone() }
    }
}

/// What names the graph that a record belongs to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum GraphBy {
    #[default]
    Key,
    Topic,
    /// A JSON pointer, or a column of text.
    Field(String),
}

/// Where to begin in a partition that has no state yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Start {
    #[default]
    Earliest,
    Latest,
    /// At the first record whose timestamp is this or later, in milliseconds since the Unix epoch.
    At(i64),
}

/// What to do when input has been deleted before it was read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnGap {
    #[default]
    Stop,
    Continue,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    /// See [`Settings::estimates_topic`].
    pub topic: Option<String>,
    pub every: Duration,
    pub format: OutputFormat,
    pub nodes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputFormat {
    Json,
    Avro,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub checkpoint_every: Duration,
    pub memory_per_graph: usize,
    pub memory_per_partition: usize,
    pub keep_names: bool,
    pub memory_total: Option<usize>,
    pub expire_after: Option<Duration>,
    /// Lets the service drop a sampler's state, or read edges from other fields than the state was built from.
    pub accept_changes: bool,
    /// Unset, an app keeps the format that it has, and a new one takes the latest.
    pub format: Option<StateFormat>,
}

/// How state is stored. Only the first can be shared with instances of release 0.1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum StateFormat {
    #[default]
    #[serde(rename = "1")]
    One,
    #[serde(rename = "2")]
    Two,
}

/// A Confluent-compatible schema registry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Registry {
    /// Its replicas.
    pub urls: Vec<String>,
    pub username: Option<Secret>,
    pub password: Option<Secret>,
    /// A bearer token that graphtap does not fetch.
    pub token: Option<Secret>,
    /// An OAuth token endpoint, which the next four are for.
    pub token_url: Option<String>,
    pub client_id: Option<Secret>,
    pub client_secret: Option<Secret>,
    pub scope: Option<String>,
    pub token_ca_file: Option<PathBuf>,
    /// What Confluent Cloud wants with a token.
    pub logical_cluster: Option<String>,
    pub identity_pool: Option<String>,
    pub ca_file: Option<PathBuf>,
    pub certificate_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    /// See [`Settings::schema_wait`].
    pub schema_wait: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct Http {
    pub listen: Listen,
    /// Where other instances reach this one, as `HOST:PORT`.
    pub advertise: Option<String>,
    /// How long the work may stand still before `/healthz` fails.
    pub unhealthy_after: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listen {
    /// Nobody asked for this address, so it is no failure if it is taken.
    Default,
    At(SocketAddr),
    Off,
}

impl Listen {
    pub(crate) fn address(self) -> Option<SocketAddr> {
        match self {
            Self::Default => Some((Ipv4Addr::LOCALHOST, 9464).into()),
            Self::At(address) => Some(address),
            Self::Off => None,
        }
    }
}

/// Which graphs' figures go to `/metrics`.
#[derive(Clone, Debug)]
pub(crate) struct GraphMetrics {
    /// Names, or patterns with `*` and `?`.
    pub graphs: Vec<String>,
    /// For one instance.
    pub max_series: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Log {
    pub format: LogFormat,
    pub level: tracing::Level,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LogFormat {
    Text,
    Json,
}
