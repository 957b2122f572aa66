//! `produce` and `tail`.

use std::{io::Write, process::Stdio, sync::Arc};

use arrow_array::{ArrayRef, Date32Array, Int64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use serde_json::{Value, json};

use crate::support::{Cluster, Finished, Outgoing, Process, Record, shared, unique, wait_until};

fn produce(file: impl AsRef<[u8]>, args: &[&str]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("friends.csv");
    std::fs::write(&path, file).unwrap();
    Process::run(shared().graphtap("produce", "app").arg(path).args(args))
}

fn estimate(graph: &str, partition: i32, records: u64) -> Outgoing {
    let record = json!({
        "version": 1, "graph": graph, "sampler": "profile", "window": null, "final": false,
        "source": {"topic": "edges", "partition": partition, "since": 0, "offset": records},
        "records": records, "self_loops": 0, "exact": false, "sample": {"nodes": 1, "edges": 1, "bytes": 1},
        "triangles": {"value": 2000, "low": 1900, "high": 2100, "std_error": 51}, "warnings": [],
    });
    Outgoing::new(graph, record.to_string())
}

#[test]
fn produce_creates_the_topic_and_keys_by_graph_as_java_does() {
    let topic = unique("produced");
    produce("from,to\nNew York,007\n2,3\n", &["--topic", &topic, "--partitions", "7", "--graph", "foobar"])
        .expect(0, &["created the topic", "wrote 2 edges"]);
    let records = shared().read(&topic);
    let values: Vec<_> = records.iter().map(|record| record.json()).collect();
    assert_eq!(values, [json!({"src": "New York", "dst": "007"}), json!({"src": "2", "dst": "3"})]);
    // Kafka's own tests give -790332482 as the murmur2 of this key.
    assert_eq!(records[0].partition, (-790_332_482 & i32::MAX) % 7);
    assert_eq!(records[0].key.as_deref(), Some(b"foobar".as_slice()));
}

#[test]
fn produce_packs_edges_with_their_times() {
    let topic = shared().topic("packed", 1);
    let file = "src,dst,at\n1,2,1700000000\n2,3,1700000001\n3,1,1700000002\n";
    produce(file, &["--topic", &topic, "--pack", "2", "--time", "at"]).expect(0, &["as the graph friends"]);
    let records = shared().read(&topic);
    assert_eq!(records[0].json().as_array().unwrap().len(), 2);
    assert_eq!(records[1].json(), json!([{"src": "3", "dst": "1", "ts": 1_700_000_002_000_i64}]));
}

#[test]
fn produce_takes_graphs_and_times_from_parquet() {
    let columns: [(_, ArrayRef); 4] = [
        ("tenant", Arc::new(StringArray::from(vec!["acme", "bolt"]))),
        ("day", Arc::new(Date32Array::from(vec![20_000, 20_001]))),
        ("user", Arc::new(Int64Array::from(vec![1, 2]))),
        ("friend", Arc::new(Int64Array::from(vec![2, 3]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut file = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    file.write(&batch).unwrap();
    let topic = shared().topic("columns", 1);
    produce(file.into_inner().unwrap(), &["--topic", &topic, "--graph-column", "tenant", "--time", "day"])
        .expect(0, &["wrote 2 edges"]);
    let last = shared().read(&topic).pop().unwrap();
    assert_eq!(last.key.as_deref(), Some(b"bolt".as_slice()));
    assert_eq!(last.json(), json!({"src": "2", "dst": "3", "ts": 20_001 * 86_400_000_i64}));
}

#[test]
fn produce_sends_a_pipes_edges_before_the_pipe_ends() {
    let (kafka, (from, mut to)) = (shared(), std::io::pipe().unwrap());
    let topic = kafka.topic("piped", 1);
    let mut command = kafka.graphtap("produce", "app");
    let mut process =
        Process::spawn(command.args(["-", "--topic", &topic, "--pack", "100"]).stdin(Stdio::from(from)));
    let mut subscriber = kafka.follow(&topic);
    for burst in 1..=2 {
        to.write_all(b"[1, 2]\n[2, 3]\n").unwrap();
        let edges = |record: &Record| record.json().as_array().unwrap().len();
        subscriber.until("a burst", |records| records.iter().map(edges).sum::<usize>() == 2 * burst);
    }
    drop(to);
    process.wait().expect(0, &["wrote 4 edges"]);
}

#[test]
fn produce_fails_if_the_topic_refuses_its_records() {
    let topic = unique("narrow");
    shared().create_topic(&topic, 1, &[("max.message.bytes", "50")]);
    produce("1,2\n2,3\n", &["--topic", &topic]).expect(1, &[&topic, "max.message.bytes"]);
}

#[test]
fn tail_waits_for_its_topic_and_prints_one_graphs_records() {
    let (kafka, app) = (shared(), unique("tailed"));
    let mut tail = Process::spawn(kafka.graphtap("tail", &app).args(["--json", "--graph", "b"]));
    tail.await_text("waiting for `graphtap run`");
    let topic = format!("{app}.estimates");
    kafka.create_topic(&topic, 1, &[]);
    kafka.produce(
        &topic,
        [estimate("b", 0, 1), estimate("a", 0, 2), Outgoing::new("b", "junk"), estimate("b", 0, 3)],
    );
    wait_until("two records", || tail.stdout().matches('\n').count() == 2);
    let records = |line| serde_json::from_str::<Value>(line).unwrap()["records"].clone();
    assert_eq!(tail.stdout().lines().map(records).collect::<Vec<_>>(), [1, 3]);
    assert!(tail.stderr().contains("offset 2 in partition 0"), "{}", tail.stderr());
}

#[test]
fn a_command_outlives_the_broker_that_it_was_asking() {
    let mut cluster = Cluster::start(3, &[]);
    let witness = cluster.topic("witness", 3);
    // Each keeps asking a broker whether its topic has come, and an unanswered question would end it.
    let mut tails: Vec<_> = (0..6).map(|_| Process::spawn(&mut cluster.graphtap("tail", "app"))).collect();
    tails.iter_mut().for_each(|tail| tail.await_text("waiting for `graphtap run`"));
    cluster.kill(1);
    tails.push(Process::spawn(&mut cluster.graphtap("tail", "app")));
    wait_until("the cluster to notice", || !cluster.leaders(&witness).contains(&1));
    cluster.create_topic("app.estimates", 1, &[]);
    cluster.produce("app.estimates", [estimate("survivor", 0, 1)]);
    tails.iter_mut().for_each(|tail| tail.await_text("survivor"));
}

#[test]
fn tail_shows_a_table_and_names_a_key_in_two_partitions() {
    let (kafka, app) = (shared(), unique("tailed"));
    let topic = format!("{app}.estimates");
    kafka.create_topic(&topic, 1, &[]);
    kafka.produce(&topic, [estimate("split", 0, 5), estimate("split", 3, 6), estimate("\x1b[2J", 0, 1234)]);
    let mut tail = Process::spawn(&mut kafka.graphtap("tail", &app));
    tail.await_text("1,234");
    let (table, warning) = (tail.stdout(), tail.stderr());
    assert!(table.contains("2,000 ±5.0%") && !table.contains('\x1b'), "{table}");
    assert!(
        warning.contains("\"split\" is in more than one partition")
            && warning.contains("input.repartition_keys"),
        "{warning}"
    );
}
