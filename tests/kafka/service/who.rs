//! The topics of alerts and of nodes, against what the commands find in a file of the same edges.

use std::{collections::BTreeMap, io::Write};

use serde_json::{Value, json};

use super::{count_through_kills, each};
use crate::support::{
    App, Outgoing, Process, Spread, edge, graphtap, schemas::assert_described, shared, wait_for,
};

const START: u64 = 1_700_000_000_000;
const SPAN: u64 = 600_000;

/// Twelve spans, with a ring and a mule in each but the first two. Every seventh edge is deleted at once.
fn events() -> Vec<Value> {
    let mut events: Vec<_> =
        (0..2400).map(|at| (at * SPAN / 200, edge(0, at).0 + 500 * at, edge(0, at).1)).collect();
    for span in 2..12 {
        let (start, ring) = (span * SPAN, 10_000_000 * span);
        events.extend((0..9).flat_map(|u| {
            (0..u).map(move |v| (start + (u * 7 + v * 11) % 13 * SPAN / 30, ring + u, ring + v))
        }));
        events.extend((0..60).map(|payer| (start + SPAN - 60 + payer, ring + 100 + payer, ring + 99)));
    }
    events.sort_unstable();
    let records = events.into_iter().enumerate().flat_map(|(at, (time, u, v))| {
        let record =
            |is_deleted: bool| json!({"src": u, "dst": v, "ts": START + time, "__deleted": is_deleted});
        [record(false)].into_iter().chain((at % 7 == 0).then(|| record(true)))
    });
    records.collect()
}

fn on_file(events: &[Value], graph: &str, arguments: &[&str]) -> Vec<Value> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    events.iter().for_each(|event| writeln!(file, "{event}").unwrap());
    let mut command = graphtap([arguments[0], "--json", "--deletions", "edge", "--graph", graph]);
    let done = Process::run(command.args(&arguments[1..]).arg(file.path()));
    done.expect(0, &[]).stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// By node, what compaction would leave.
fn live_nodes(app: &App) -> BTreeMap<String, Value> {
    let mut live = BTreeMap::new();
    for record in app.kafka.read(&app.topic("nodes")) {
        let key: Value = serde_json::from_slice(record.key.as_ref().unwrap()).unwrap();
        let (node, value) =
            (key["node"].as_str().unwrap().to_owned(), record.value.as_ref().map(|_| record.json()));
        assert_ne!(live.remove(&node), value, "{key} has not changed");
        live.extend(value.map(|value| (node, value)));
    }
    live
}

#[test]
fn through_kills_each_alert_comes_once_and_the_nodes_are_those_of_the_graph_until_a_reset() {
    each([Spread::ByKey, Spread::ByTopic], |spread| {
        let settings = ["alerts.span=10m", "input.time=/ts", "input.deletions=edge", "output.nodes=true"];
        let app = settings.into_iter().fold(App::spread(shared(), 3, spread), App::set);
        let (events, graph) = (events(), app.graph(0));
        let record = |event: &Value| {
            let key = if spread == Spread::ByKey {
                graph.clone()
            } else {
                format!("{}-{}", event["src"], event["dst"])
            };
            Outgoing::new(key, event.to_string())
        };
        let instance = count_through_kills(&app, events.iter().map(record).collect());

        let expected = on_file(&events, &graph, &["alerts", "--time", "/ts", "--span", "10m"]);
        let read = || Vec::from_iter(app.kafka.read(&app.topic("alerts")).iter().map(|record| record.json()));
        let alerts =
            wait_for("the last alert", || Some(read()).filter(|alerts| alerts.last() == expected.last()));
        alerts.iter().for_each(|alert| assert_described("alert", alert));
        // A pause in the input ends a step early, so an alert may have fewer edges than the file's.
        let event = |alert: &Value| {
            (alert["kind"].clone(), alert["nodes"][0].as_str().unwrap().parse::<u64>().unwrap() / 10_000_000)
        };
        assert_eq!(Vec::from_iter(alerts.iter().map(event)), Vec::from_iter(expected.iter().map(event)));
        assert_eq!(alerts.len(), 20);

        instance.leave();
        let by_node = |record: Value| (record["node"].as_str().unwrap().to_owned(), record);
        let nodes = live_nodes(&app);
        assert_described("node", nodes.values().next().unwrap());
        assert_eq!(nodes, on_file(&events, &graph, &["nodes"]).into_iter().map(by_node).collect());
        assert_eq!(app.kafka.topic_config(&app.topic("nodes"))["cleanup.policy"], "compact");
        Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &[&app.topic("nodes")]);
        assert_eq!(live_nodes(&app), BTreeMap::new());
    });
}

#[test]
fn topics_that_would_lose_alerts_or_nodes_are_refused() {
    for (role, policy, setting) in
        [("alerts", "compact", "alerts.span=1h"), ("nodes", "delete", "output.nodes=true")]
    {
        let app = App::new(shared(), 1).set(setting);
        app.kafka.create_topic(&app.topic(role), 1, &[("cleanup.policy", policy)]);
        Process::run(&mut app.command("run", &[])).expect(78, &[&app.topic(role), "remedy"]);
    }
}
