//! What a `read_committed` subscriber must end with: the figures that `estimate` gives for the same edges.

use std::{
    collections::BTreeMap,
    io::{BufWriter, Write},
    process::Command,
};

use serde_json::Value;

use super::{App, Process, Spread, Truth, graphtap};

impl App {
    /// Reads estimates from the start, until `holds` is true of those so far.
    #[track_caller]
    pub fn await_estimates(&self, what: &str, mut holds: impl FnMut(&[Value]) -> bool) -> Vec<Value> {
        let mut estimates = Vec::new();
        self.kafka.follow(&self.topic("estimates")).until(what, |records| {
            estimates.extend(records[estimates.len()..].iter().map(|record| record.json()));
            holds(&estimates)
        });
        estimates
    }

    /// Waits for an estimate of `graph` that has at least so many records.
    #[track_caller]
    pub fn await_records(&self, graph: &str, records: u64) -> Value {
        let is_met = |estimate: &Value| estimate["graph"] == graph && count(estimate) >= records;
        let what = format!("{records} records of {graph}");
        self.await_estimates(&what, |all| all.iter().any(is_met)).into_iter().find(is_met).unwrap()
    }

    /// Waits until each graph's estimates, over all its windows, take in all that it has been sent by now.
    #[track_caller]
    pub fn await_counted(&self) {
        self.await_more(0);
    }

    /// The same, and then so many more edges, which must be flowing.
    #[track_caller]
    pub fn await_more(&self, edges: u64) {
        let (sent, mut seen, mut counts) = (self.sent() + edges, 0, BTreeMap::new());
        self.await_estimates(&format!("{sent} records of each graph"), |all| {
            for estimate in &all[std::mem::replace(&mut seen, all.len())..] {
                let most = counts.entry(series(estimate)).or_insert(0);
                *most = count(estimate).max(*most);
            }
            let total =
                |graph: String| counts.iter().filter(|it| it.0.0 == graph).map(|it| it.1).sum::<u64>();
            (0..self.graphs).all(|graph| total(self.graph(graph)) >= sent)
        });
    }

    /// Waits until all that the input holds by now has been counted and committed.
    #[track_caller]
    pub fn await_read(&self) {
        self.kafka.await_committed(&self.name, &[&self.input, &self.topic("repartition")]);
    }

    /// A graph's last estimate of its last window, once all the input has been counted.
    #[track_caller]
    pub fn settled(&self, graph: &str) -> Value {
        self.await_read();
        self.last_estimates().into_values().rfind(|estimate| estimate["graph"] == graph).expect("no estimate")
    }

    /// The same, which must be `truth`, where some of the input may be still to come.
    #[track_caller]
    pub fn await_truth(&self, graph: &str, truth: &Truth) -> Value {
        let Truth { nodes, edges, triangles, .. } = truth;
        self.await_estimates(&format!("{nodes} nodes, {edges} edges and {triangles} triangles"), |all| {
            all.iter().rfind(|it| it["graph"] == graph).is_some_and(|last| truth.difference(last).is_none())
                && truth.difference(&self.settled(graph)).is_none()
        });
        self.settled(graph)
    }

    /// Waits for the last estimates, which must be the reference, and checks all that came before them.
    #[track_caller]
    pub fn assert_reference(&self) {
        let expected: Vec<_> =
            (0..self.graphs).flat_map(|graph| self.reference(graphtap([""; 0]), graph)).collect();
        let (mut awaited, mut seen): (BTreeMap<_, _>, _) =
            (expected.iter().map(|it| (series(it), it)).collect(), 0);
        self.await_estimates("the last estimates", |all| {
            for found in &all[std::mem::replace(&mut seen, all.len())..] {
                let is_last = |last: &&Value| {
                    found["final"] == true || (last["final"] == false && count(found) >= count(last))
                };
                if awaited.get(&series(found)).is_some_and(is_last) {
                    awaited.remove(&series(found));
                }
            }
            awaited.is_empty()
        });
        let last = self.last_estimates();
        for expected in &expected {
            let [mut found, mut expected] = [&last[&series(expected)], expected].map(figures);
            if self.spread != Spread::ByKey {
                assert_eq!(found["exact"], true);
                // How ties fall, and how memory has grown, depend on the edges' order.
                for field in ["hubs", "triangle_hubs", "sample"] {
                    (found[field], expected[field]) = (Value::Null, Value::Null);
                }
            }
            // On Kafka a long histogram is thinned.
            let kept = found["degrees"].as_array().unwrap();
            expected["degrees"]
                .as_array_mut()
                .unwrap()
                .retain(|point| kept.len() < 128 || kept.contains(point));
            assert_eq!(found, expected);
        }
    }

    /// By graph, sampler and the window's end. Fails if `records` ever fell, or anything repeated or followed a final record.
    #[track_caller]
    pub fn last_estimates(&self) -> BTreeMap<(String, String, String), Value> {
        let mut records = self.kafka.read(&self.topic("estimates"));
        // A graph moves to another partition if the topic grows.
        let mut starts = BTreeMap::new();
        for record in &records {
            starts.entry((record.key.clone(), record.partition)).or_insert(record.timestamp);
        }
        records.sort_by_cached_key(|record| starts[&(record.key.clone(), record.partition)]);
        let mut last = BTreeMap::new();
        for estimate in records.iter().map(|record| record.json()) {
            if let Some(before) = last.insert(series(&estimate), estimate.clone()) {
                let is_in_order =
                    count(&before) <= count(&estimate) && before != estimate && before["final"] == false;
                assert!(is_in_order, "{before}\nwas followed by\n{estimate}");
            }
        }
        last
    }

    /// What the `estimate` of this binary gives for all that a graph has been sent.
    pub fn reference(&self, mut command: Command, graph: usize) -> Vec<Value> {
        let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let mut writer = BufWriter::new(&file);
        for index in 0..self.sent() {
            writeln!(writer, "{}", self.generate(graph, index).1).unwrap();
        }
        writer.flush().unwrap();
        command.args(["estimate", "--json", "--graph", &self.graph(graph)]);
        for (key, flag) in [
            ("state.memory_per_graph", "--memory"),
            ("window.size", "--window"),
            ("window.step", "--step"),
            ("window.grace", "--grace"),
            ("input.time", "--time"),
            ("input.deletions", "--deletions"),
        ] {
            command.args(self.setting(key).into_iter().flat_map(|value| [flag, value]));
        }
        if self.setting("input.deletions") == Some("row") {
            command.args(["--key", "/id"]);
        }
        let finished = Process::run(command.arg(file.path()));
        let lines = finished.expect(0, &["records"]).stdout.lines();
        lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// An estimate without its place in the input.
pub fn figures(estimate: &Value) -> Value {
    let mut figures = estimate.clone();
    figures["source"] = Value::Null;
    figures
}

/// The codes of an estimate's warnings.
pub fn warnings(estimate: &Value) -> Vec<&str> {
    estimate["warnings"].as_array().unwrap().iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}

fn count(estimate: &Value) -> u64 {
    estimate["records"].as_u64().unwrap() + estimate["deletions"].as_u64().unwrap_or(0)
}

fn series(estimate: &Value) -> (String, String, String) {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    (text(&estimate["graph"]), text(&estimate["sampler"]), text(&estimate["window"]["end"]))
}
