//! The settings that shape state, and which changes to them old state can bear.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use xxhash_rust::xxh3::xxh3_64;

use super::{FatalError, START_OVER};
use crate::{
    alerts::AlertSettings,
    config::{GraphBy, Settings, StateFormat, Window},
    input::Mapping,
    pipeline::{settings::CountSettings, window::Windowing},
    sampler::{Options, Spec},
    stored,
    units::show_duration,
};

/// Stored with each checkpoint, since a replay must run as the first pass did.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredSettings {
    #[serde(serialize_with = "write_specs", deserialize_with = "read_specs")]
    pub samplers: Vec<Spec>,
    pub seed: u64,
    pub distinct: bool,
    pub keep_names: bool,
    pub memory_per_graph: usize,
    pub memory_per_partition: usize,
    pub naming: GraphNaming,
    /// Edges pass through the repartition topic.
    pub repartition: bool,
    pub mapping: Mapping,
    pub window: Option<Windowing>,
    #[serde(default, skip_serializing_if = "StateFormat::is_first")]
    pub format: StateFormat,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alerts: Option<AlertSettings>,
    /// `output.nodes`
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub nodes: bool,
}

impl StateFormat {
    pub(super) fn is_first(&self) -> bool {
        *self == Self::One
    }

    pub(super) fn number(self) -> u8 {
        self as u8 + 1
    }
}

/// What names a record's graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum GraphNaming {
    Key,
    TopicAndKey,
    Topic,
    /// The field that the mapping gives.
    Field,
    Fixed(String),
}

impl GraphNaming {
    pub(super) fn is_by_key(&self) -> bool {
        matches!(self, Self::Key | Self::TopicAndKey)
    }
}

impl StoredSettings {
    pub(super) fn new(settings: &Settings) -> Self {
        let input = &settings.input;
        let naming = match (&input.name, &input.graph) {
            (Some(name), _) => GraphNaming::Fixed(name.clone()),
            (None, GraphBy::Key) if input.topics.len() > 1 => GraphNaming::TopicAndKey,
            (None, GraphBy::Key) => GraphNaming::Key,
            (None, GraphBy::Topic) => GraphNaming::Topic,
            (None, GraphBy::Field(_)) => GraphNaming::Field,
        };
        Self {
            samplers: settings.samplers.clone(),
            seed: settings.seed,
            distinct: input.distinct,
            keep_names: settings.state.keep_names,
            memory_per_graph: settings.state.memory_per_graph,
            memory_per_partition: settings.state.memory_per_partition,
            naming,
            repartition: input.repartitions(),
            mapping: input.mapping(),
            window: settings.window.map(Window::windowing),
            format: settings.state.format.unwrap_or(StateFormat::Two),
            alerts: settings.alerts,
            nodes: settings.output.nodes,
        }
    }

    pub(super) fn counting(&self) -> CountSettings {
        let (seed, distinct, keep_names) = (self.seed, self.distinct, self.keep_names);
        let (deletions, window_steps) =
            (self.mapping.deletions, self.window.and_then(Windowing::window_steps));
        CountSettings {
            samplers: self.samplers.clone(),
            options: Options {
                memory: Some(self.memory_per_graph),
                seed,
                distinct,
                keep_names,
                deletions,
                window_steps,
                directed: self.mapping.directed,
                bipartite: self.mapping.bipartite,
                is_filtered: self.is_filtered(),
            },
            memory_limit: self.memory_per_partition,
            windowing: self.window,
            profile_is_priority: self.format.is_first(),
            filters: self.mapping.only_where.is_some(),
            alerts: self.alerts,
            publishes_nodes: self.nodes,
        }
    }

    /// Whether the input partitions drop what large graphs don't need.
    pub(super) fn is_filtered(&self) -> bool {
        self.repartition
            && !self.format.is_first()
            && self.alerts.is_none()
            && self.samplers.iter().all(Spec::has_floors)
    }

    /// Whether anything needs the records' times.
    pub(super) fn reads_times(&self) -> bool {
        self.window.is_some() || self.alerts.is_some()
    }

    /// Release 0.1 has no deletions, steps, direction or sides, so it can share no such app.
    pub(super) fn needs_format_two(&self) -> bool {
        let Mapping { deletions, directed, bipartite, .. } = self.mapping;
        !deletions.is_ignored()
            || directed
            || bipartite
            || self.window.is_some_and(|window| window.overlap.is_some())
    }

    /// Whether a graph has only the key, and its partition's topic completes the graph's name.
    pub(super) fn omits_topic(&self) -> bool {
        self.naming == GraphNaming::TopicAndKey && !self.repartition
    }

    /// One more input topic or one fewer changes such graphs' names, but not where they are stored.
    fn is_by_key_in_place(&self) -> bool {
        self.naming.is_by_key() && !self.repartition
    }

    /// Whether state that was built under these settings can go on under `new`.
    pub(super) fn allow(&self, new: &Self, accept_changes: bool) -> Result<(), FatalError> {
        if new.format < self.format {
            return Err(FatalError(format!(
                "the stored state has format {}, and can't go back to state.format = {}. Unset that, or {START_OVER}",
                self.format.number(),
                new.format.number()
            )));
        }
        if let Some(change) = self.incompatible_change(new) {
            return Err(FatalError(format!(
                "{change}, which makes the stored state meaningless. Put the setting back, or {START_OVER}"
            )));
        }
        match self.risky_change(new) {
            Some(change) if !accept_changes => Err(FatalError(format!(
                "{change}. If that is what you want, run once with state.accept_changes=true. \
                 Otherwise put the setting back, or {START_OVER}"
            ))),
            _ => Ok(()),
        }
    }

    /// Differs where [`incompatible_change`](Self::incompatible_change) would find one.
    pub(super) fn digest(&self) -> u64 {
        let naming = if self.is_by_key_in_place() { &GraphNaming::Key } else { &self.naming };
        let step = self.window.map(|window| window.step);
        let mut fixed =
            stored::encode(&(self.seed, self.distinct, step, naming, self.repartition, &self.mapping.graph));
        if self.needs_format_two() {
            let Mapping { deletions, directed, bipartite, .. } = self.mapping;
            stored::encode_into(
                &(deletions, self.window.map(|window| window.overlap), directed, bipartite),
                &mut fixed,
            );
        }
        xxh3_64(&fixed)
    }

    fn incompatible_change(&self, new: &Self) -> Option<String> {
        let size = |settings: &Self| settings.window.map(Windowing::size);
        let step = |settings: &Self| settings.window.map_or(0, |window| window.step);
        let show = |size: i64| show_duration(Duration::from_millis(size.unsigned_abs()));
        let show_size =
            |settings| size(settings).map_or("unset".to_owned(), |size| size.map_or("all".to_owned(), show));
        let is_same_naming = (self.is_by_key_in_place() && new.is_by_key_in_place())
            || (&self.naming, &self.mapping.graph) == (&new.naming, &new.mapping.graph);
        if self.seed != new.seed {
            Some(format!("seed was {} and is now {}", self.seed, new.seed))
        } else if self.distinct != new.distinct {
            Some(format!("input.distinct was {} and is now {}", self.distinct, new.distinct))
        } else if size(self) != size(new) {
            Some(format!("window.size was {} and is now {}", show_size(self), show_size(new)))
        } else if step(self) != step(new) {
            Some(format!("window.step was {} and is now {}", show(step(self)), show(step(new))))
        } else if self.mapping.deletions != new.mapping.deletions {
            let [old, now] = [self, new].map(|settings| settings.mapping.deletions.name());
            Some(format!("input.deletions was {old} and is now {now}"))
        } else if self.mapping.directed != new.mapping.directed {
            Some(format!("input.directed was {} and is now {}", self.mapping.directed, new.mapping.directed))
        } else if self.mapping.bipartite != new.mapping.bipartite {
            Some(format!(
                "input.bipartite was {} and is now {}",
                self.mapping.bipartite, new.mapping.bipartite
            ))
        } else if !is_same_naming {
            Some(format!(
                "graphs were named by {} and are now named by {}",
                self.describe_naming(),
                new.describe_naming()
            ))
        } else if self.repartition != new.repartition {
            Some(format!("input.repartition_keys was {} and is now {}", self.repartition, new.repartition))
        } else {
            None
        }
    }

    fn risky_change(&self, new: &Self) -> Option<String> {
        if let Some(spec) = self.samplers.iter().find(|spec| !new.samplers.contains(spec)) {
            return Some(format!("samplers no longer lists {spec}, so what it has counted would be deleted"));
        }
        if self.naming != new.naming {
            return Some(format!(
                "input.topics has changed, so graphs that were named by {} would be named by {}",
                self.describe_naming(),
                new.describe_naming()
            ));
        }
        let (old, now) = (&self.mapping, &new.mapping);
        let show = |field: &Option<String>| field.as_ref().map_or("unset".to_owned(), |f| format!("{f:?}"));
        [
            ("source", &old.source, &now.source),
            ("target", &old.target, &now.target),
            ("edges", &old.edges, &now.edges),
            ("members", &old.members, &now.members),
            ("where", &old.only_where, &now.only_where),
            ("delete_when", &old.delete_when, &now.delete_when),
            ("time", &old.time, &now.time),
            ("time_format", &old.time_format, &now.time_format),
        ]
        .into_iter()
        .find(|(name, old, now)| old != now && (*name != "time" || self.window.is_some()))
        .map(|(name, old, now)| {
            format!(
                "input.{name} was {} and is now {}, so edges read in two ways would be counted together",
                show(old),
                show(now)
            )
        })
    }

    fn describe_naming(&self) -> String {
        match &self.naming {
            GraphNaming::Key => "key (input.graph = \"key\")".to_owned(),
            GraphNaming::TopicAndKey => "topic and key (input.graph = \"key\", several topics)".to_owned(),
            GraphNaming::Topic => "topic (input.graph = \"topic\")".to_owned(),
            GraphNaming::Field => {
                format!("input.graph = {:?}", self.mapping.graph.as_deref().unwrap_or_default())
            }
            GraphNaming::Fixed(name) => format!("input.name = {name:?}"),
        }
    }
}

fn write_specs<S: Serializer>(specs: &[Spec], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(specs.iter().map(Spec::to_string))
}

fn read_specs<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Spec>, D::Error> {
    Vec::<String>::deserialize(from)?.iter().map(|text| text.parse().map_err(de::Error::custom)).collect()
}
