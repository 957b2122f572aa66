//! A model of a cluster and of the owners of its partitions: logs, transactions and fencing.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use crate::{
    config::Settings,
    engine::{floors::GraphFloors, state::GraphSizes, *},
    graph::{AlertRecord, EstimateRecord, NodeRecord, shuffled_graph},
    input::{DecodeError, Record, RegisteredSchema, SchemaId, SchemaKind, SchemaSource},
    output::{Encode, Output, OutputKind, json},
};

pub(super) type Bytes = Option<Vec<u8>>;

/// One input topic, `edges`. Its partitions are units `0..n`; the repartition topic's follow.
#[derive(Clone)]
pub(super) struct World {
    pub settings: Settings,
    pub inputs: usize,
    pub topic_id: String,
    pub logs: Vec<Log>,
    pub compaction: Compaction,
    pub state: Vec<(Vec<u8>, Bytes)>,
    pub offsets: BTreeMap<usize, (i64, OffsetMetadata)>,
    pub estimates: Vec<EstimateRecord>,
    pub nodes: Vec<(String, Option<NodeRecord>)>,
    pub alerts: Vec<AlertRecord>,
    pub dead_letters: Vec<ProducerRecord>,
    pub counts: Vec<CommitCounts>,
    pub now: i64,
    /// A fault on purpose: the repartition topic's owners hear nothing of the input.
    pub hides_readers: bool,
    /// What the input partitions hear in place of the owners' floors.
    pub heard_floors: Option<Vec<GraphFloors>>,
    /// How many changes of one input partition an owner may have yet to read, if not the usual number.
    pub unread_changes: Option<u64>,
    /// From which graphs are large and huge, if not the usual sizes.
    pub graph_sizes: Option<GraphSizes>,
    /// When the cluster last came back.
    pub unbroken_since: i64,
    pub budget: usize,
    /// A transaction with more output than this times out.
    pub largest_output: usize,
    /// The owners' registry, if their settings have one.
    pub registry: Option<Arc<Registry>>,
    /// Estimates are written as their places in this list, which saves parsing them.
    encoded: Arc<Mutex<Vec<EstimateRecord>>>,
}

#[derive(Clone, Default)]
pub(super) struct Log {
    pub records: BTreeMap<i64, (Bytes, Bytes, i64)>,
    pub low: i64,
    pub high: i64,
}

impl Log {
    pub(super) fn delete_before(&mut self, offset: i64) {
        self.records = self.records.split_off(&offset);
        self.low = self.low.max(offset);
    }
}

/// A registry whose answers a test may change. It has no schema that it is not told of.
#[derive(Default)]
pub(super) struct Registry(Mutex<BTreeMap<u32, Answer>>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Answer {
    /// An Avro record of two strings, with these names.
    Fields(&'static str, &'static str),
    Missing,
    Down,
}

pub(super) const EDGE_SCHEMA: Answer = Answer::Fields("src", "dst");

impl Registry {
    pub(super) fn answer(&self, id: u32, answer: Answer) {
        self.0.lock().unwrap().insert(id, answer);
    }
}

impl SchemaSource for Registry {
    fn schema(&self, id: SchemaId) -> Result<Arc<RegisteredSchema>, DecodeError> {
        let SchemaId::Number(number) = id else { unreachable!("no test uses a GUID") };
        match self.0.lock().unwrap().get(&number) {
            Some(Answer::Fields(first, second)) => {
                let fields = [first, second].map(|name| serde_json::json!({"name": name, "type": "string"}));
                let text =
                    serde_json::json!({"type": "record", "name": "Edge", "fields": fields}).to_string();
                Ok(Arc::new(RegisteredSchema { kind: SchemaKind::Avro, text, references: Vec::new() }))
            }
            Some(Answer::Missing) | None => Err(DecodeError::Bad(format!("the registry has no schema {id}"))),
            Some(Answer::Down) => Err(DecodeError::Unavailable("the registry is down".into())),
        }
    }
}

/// Two short strings in Avro, framed with schema `id`.
pub(super) fn framed(id: u32, first: &str, second: &str) -> Bytes {
    let string = |text: &str| [&[2 * text.len() as u8], text.as_bytes()].concat();
    Some([&[0], &id.to_be_bytes()[..], &string(first), &string(second)].concat())
}

pub(super) struct Owner {
    pub unit: usize,
    pub engine: Engine,
}

impl World {
    pub(super) fn new(inputs: usize, configure: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::default();
        settings.input.topics = vec!["edges".into()];
        configure(&mut settings);
        let units = inputs + if settings.input.repartitions() { 2 } else { 0 };
        Self {
            settings,
            inputs,
            topic_id: "first".into(),
            logs: vec![Log::default(); units],
            compaction: Compaction::Off,
            state: Vec::new(),
            offsets: BTreeMap::new(),
            estimates: Vec::new(),
            nodes: Vec::new(),
            alerts: Vec::new(),
            dead_letters: Vec::new(),
            counts: Vec::new(),
            now: 1_800_000_000_000,
            hides_readers: false,
            heard_floors: None,
            unread_changes: None,
            graph_sizes: None,
            unbroken_since: 0,
            budget: 1 << 30,
            largest_output: usize::MAX,
            registry: None,
            encoded: Arc::default(),
        }
    }

    /// A copy that shares no list of estimates with this one, which would grow with every copy's.
    pub(super) fn without_output(&self) -> Self {
        Self { estimates: Vec::new(), counts: Vec::new(), encoded: Arc::default(), ..self.clone() }
    }

    pub(super) fn append(&mut self, unit: usize, key: Bytes, value: Bytes, time: i64) {
        let log = &mut self.logs[unit];
        log.records.insert(log.high, (key, value, time));
        log.high += 1;
    }

    pub(super) fn send_at(&mut self, unit: usize, key: &str, value: &str, time: i64) {
        self.append(unit, Some(key.into()), Some(value.into()), time);
    }

    pub(super) fn send(&mut self, key: &str, values: &[&str]) {
        values.iter().for_each(|value| self.send_at(0, key, value, 0));
    }

    pub(super) fn send_graph(&mut self, key: &str, edges: usize, seed: u64) {
        for (source, target) in shuffled_graph(edges, seed).iter() {
            self.send_at(0, key, &format!("{source} {target}"), 0);
        }
    }

    fn topic_partition(&self, unit: usize) -> TopicPartition {
        // The fixtures' keys have these names.
        let (topic, partition) = unit.checked_sub(self.inputs).map_or(("edges", unit), |at| ("packets", at));
        TopicPartition { topic: topic.into(), partition: partition as i32 }
    }

    pub(super) fn peers(&self) -> Vec<Peer> {
        (0..self.inputs).map(|unit| self.peer(unit)).collect()
    }

    fn peer(&self, unit: usize) -> Peer {
        let (offset, metadata) = self.offsets.get(&unit).cloned().unwrap_or_default();
        Peer { topic_partition: self.topic_partition(unit), metadata, offset, end: self.logs[unit].high }
    }

    /// The partitions of the repartition topic, as the input partitions hear of them.
    pub(super) fn owners(&self) -> Vec<Peer> {
        let mut owners: Vec<_> = (self.inputs..self.logs.len()).map(|unit| self.peer(unit)).collect();
        if let Some(floors) = &self.heard_floors {
            owners.iter_mut().for_each(|owner| owner.metadata.floors.clear());
            owners.iter_mut().take(1).for_each(|owner| owner.metadata.floors.clone_from(floors));
        }
        owners
    }

    pub(super) fn own(&self, unit: usize) -> Result<Owner, FatalError> {
        let encoded = self.encoded.clone();
        let encode: Encode = Arc::new(move |record, out| {
            let Output::Estimate(record) = record else { return json()(record, out) };
            let mut encoded = encoded.lock().unwrap();
            encoded.push(record.clone());
            out.extend((encoded.len() - 1).to_string().bytes());
        });
        let repartitions = (self.logs.len() - self.inputs) as i32;
        let (kind, partitions) = match (repartitions, unit < self.inputs) {
            (0, _) => (TaskKind::Count, self.inputs as i32),
            (_, true) => (TaskKind::Route, self.inputs as i32),
            (_, false) => (TaskKind::Aggregate, repartitions),
        };
        let topics =
            TopicMetadata { topic_id: self.topic_id.clone(), partitions, state_partitions: 1, repartitions };
        let assignment = Assignment { topic_partition: self.topic_partition(unit), kind, topics };
        let mut loader = CheckpointLoader::new(&assignment.topic_partition);
        self.state.iter().for_each(|(key, value)| loader.add(key, value.as_deref()));
        let (committed, log) = (self.offsets.get(&unit).map(|commit| commit.0), &self.logs[unit]);
        let found = StartingPoint {
            offset_at_start: None,
            committed,
            offsets: log.low..log.high,
            peers: &self.peers(),
            compaction: self.compaction,
            now: self.now,
        };
        let mut config = EngineConfig::new(
            &self.settings,
            self.registry.clone().map(|it| it as Arc<dyn SchemaSource>),
            encode,
        );
        config.unread_changes = self.unread_changes.map_or(config.unread_changes, |most| [0, most]);
        config.graph_sizes = self.graph_sizes.unwrap_or(config.graph_sizes);
        Ok(Owner { unit, engine: Engine::open(&config, &assignment, loader.load()?, &found)? })
    }

    /// Gives an owner up to `count` records, and then the time.
    pub(super) fn feed(&self, Owner { unit, engine }: &mut Owner, count: usize) -> Result<(), FatalError> {
        let log = &self.logs[*unit];
        engine.skip_deleted(log.low)?;
        engine.set_present(self.now);
        for (&offset, (key, value, time)) in log.records.range(engine.offset()..).take(count) {
            if engine.pause_reason().is_some() || engine.is_full(self.budget) {
                break;
            }
            let record = Record { key: key.as_deref(), value: value.as_deref(), ..Record::default() };
            match engine.take(&ConsumerRecord { offset, timestamp: Some(*time), record, headers: &Vec::new })
            {
                Err(RecordError::Fatal(stop)) => return Err(stop),
                Err(RecordError::Retriable(_)) => break,
                Ok(()) => {}
            }
        }
        if log.records.range(engine.offset()..).next().is_none() {
            engine.reach(log.high)?;
        }
        let (at, unbroken_since) = (self.now, self.unbroken_since);
        let peers = if self.hides_readers && *unit >= self.inputs { Vec::new() } else { self.peers() };
        engine.observe(&ClusterView {
            at,
            unbroken_since,
            end: log.high,
            peers: &peers,
            owners: &self.owners(),
        });
        engine.tick(self.now)
    }

    /// Returns whether it landed. If not, the budget is halved, and the partition must be loaded again.
    pub(super) fn land(&mut self, unit: usize, mut commit: Commit) -> bool {
        commit.output.finish();
        let state =
            commit.writes.iter().filter(|write| write.to == Destination::State).map(ProducerRecord::bytes);
        if commit.bytes() - state.sum::<usize>() > self.largest_output {
            assert!(self.budget > 1, "no transaction is ever small enough");
            self.budget /= 2;
            return false;
        }
        let publish = |(kind, key, value): (_, &str, Option<&[u8]>)| {
            match kind {
                OutputKind::Estimate => {
                    let index: usize = str::from_utf8(value.unwrap())?.parse()?;
                    self.estimates.push(self.encoded.lock().unwrap()[index].clone());
                }
                OutputKind::Node => {
                    self.nodes.push((key.to_owned(), value.map(serde_json::from_slice).transpose()?))
                }
                OutputKind::Alert => self.alerts.push(serde_json::from_slice(value.unwrap())?),
            }
            anyhow::Ok(())
        };
        commit.output.try_for_each(publish).unwrap();
        let mut packed = Vec::new();
        for write in commit.writes {
            match write.to {
                Destination::State => self.state.push((write.key.unwrap(), write.value)),
                Destination::DeadLetters => self.dead_letters.push(write),
                Destination::Repartition(to) => {
                    self.append(self.inputs + to as usize, None, write.value, 0);
                    packed.push(self.inputs + to as usize);
                }
            }
        }
        // A transaction's marker takes an offset.
        packed.into_iter().for_each(|unit| self.logs[unit].high += 1);
        if let Some(offset) = commit.checkpoint.filter(|_| unit >= self.inputs) {
            self.logs[unit].delete_before(offset);
        }
        self.offsets.insert(unit, (commit.offset, OffsetMetadata::parse(&commit.metadata.to_json())));
        self.counts.push(commit.counts);
        true
    }

    /// Lands an owner's next commit. Returns whether there was one.
    pub(super) fn commit(&mut self, owner: &mut Owner, is_leaving: bool) -> Result<bool, FatalError> {
        if owner.engine.must_stream() {
            owner.engine.stream_checkpoint(self.budget, &mut |commit| self.land(owner.unit, commit));
            return Ok(true);
        }
        let commit = owner.engine.next_commit(self.now, self.budget, is_leaving)?;
        let Some(commit) = commit else { return Ok(false) };
        if !self.land(owner.unit, commit) {
            *owner = self.own(owner.unit)?;
        }
        Ok(true)
    }

    /// Reads all that there is and publishes it, with no checkpoint unless `is_leaving`.
    pub(super) fn work(&mut self, owners: &mut [Owner], is_leaving: bool) -> Result<(), FatalError> {
        // News of the last commit takes a round to reach the other owners, and what they make of it another.
        let mut still_rounds = 0;
        while still_rounds < 2 {
            let mut has_moved = false;
            self.now += self.settings.output.every.as_millis() as i64;
            for owner in owners.iter_mut() {
                self.feed(owner, usize::MAX)?;
                has_moved |= owner.engine.awaits_missing_schema();
                while self.commit(owner, is_leaving)? {
                    has_moved = true;
                }
            }
            still_rounds = if has_moved { 0 } else { still_rounds + 1 };
        }
        Ok(())
    }

    pub(super) fn own_all(&self) -> Result<Vec<Owner>, FatalError> {
        (0..self.logs.len()).map(|unit| self.own(unit)).collect()
    }

    /// A process that starts, catches up, and stops cleanly.
    pub(super) fn run(&mut self) -> Result<(), FatalError> {
        self.work(&mut self.own_all()?, true)
    }

    /// A process that starts, catches up, and is killed before any checkpoint is due.
    pub(super) fn run_and_crash(&mut self) -> Result<(), FatalError> {
        self.work(&mut self.own_all()?, false)
    }

    /// Keeps each key's last record, unless that is a tombstone.
    pub(super) fn compact(&mut self) {
        let last: BTreeMap<_, _> = std::mem::take(&mut self.state).into_iter().collect();
        self.state = last.into_iter().filter(|(_, value)| value.is_some()).collect();
    }

    pub(super) fn late_edges(&self) -> u64 {
        self.counts.iter().map(|counts| counts.late_edges).sum()
    }

    /// Why each dead letter is one.
    pub(super) fn refusals(&self) -> Vec<String> {
        let reason = |letter: &ProducerRecord| {
            String::from_utf8(letter.headers.last().unwrap().1.clone().unwrap()).unwrap()
        };
        self.dead_letters.iter().map(reason).collect()
    }

    #[track_caller]
    pub(super) fn last(&self, graph: &str) -> &EstimateRecord {
        self.estimates.iter().rfind(|record| record.graph == graph).expect("an estimate of the graph")
    }

    /// Runs, expecting a stop that says all of `words` and writes nothing.
    #[track_caller]
    pub(super) fn assert_stops(&mut self, words: &[&str]) {
        let before = (self.state.clone(), self.estimates.len());
        let message = self.run().expect_err("a stop").to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
        assert!(before == (self.state.clone(), self.estimates.len()), "something was written");
    }
}

pub(super) fn codes(record: &EstimateRecord) -> Vec<&str> {
    record.estimate.warnings.iter().map(|warning| warning.code.as_str()).collect()
}

pub(super) fn triangles(record: &EstimateRecord) -> f64 {
    record.estimate.triangles.unwrap().value
}
