//! What an operator sees of a running service: HTTP and the log.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
};

use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};
use serde_json::{Value, json};

use crate::support::{Outgoing, PATIENCE, Process, shared, unique, wait_for, wait_until};

fn run(app: &str, input: &str, listen: &str) -> Command {
    let mut command = shared().graphtap("run", app);
    command.args([
        "--input",
        input,
        "--set",
        "output.every=200ms",
        "--set",
        &format!("http.listen={listen}"),
    ]);
    command
}

struct Instance {
    process: Process,
    address: String,
}

impl Instance {
    fn start(command: &mut Command) -> Self {
        let mut process = Process::spawn(command);
        process.await_text("http://");
        let address = wait_for("the page's address", || {
            Some(process.stderr().split_once("http://")?.1.split_once('/')?.0.to_owned())
        });
        Self { process, address }
    }

    /// The body of a successful answer.
    fn get(&self, path: &str) -> Option<String> {
        let (mut stream, mut reply) = (TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        (&reply[9..12] == "200").then(|| reply.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn json(&self, path: &str) -> Value {
        self.get(path).map_or(Value::Null, |body| serde_json::from_str(&body).unwrap())
    }

    fn graphs(&self) -> Value {
        self.json("/estimates?sort=name").as_array().unwrap().iter().map(|it| it["graph"].clone()).collect()
    }
}

fn triangle(graph: &str, partition: i32) -> [Outgoing; 3] {
    ["a b", "b c", "c a"].map(|edge| Outgoing::new(graph, edge).to(partition))
}

#[test]
fn each_instance_shows_every_graph_as_it_was_published_and_only_its_own_partitions() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 2);
    let instances = [(); 2].map(|()| Instance::start(&mut run(&app, &input, "127.0.0.1:0")));
    wait_until("a partition each", || {
        let owns_one = |status: Value| status["partitions"].as_array().unwrap().len() == 1;
        instances.iter().all(|it| it.get("/ready").is_some() && owns_one(it.json("/status")))
    });
    kafka.produce(&input, triangle("left", 0).into_iter().chain(triangle("right", 1)));
    let mut output = kafka.follow(&format!("{app}.estimates"));
    let is_whole = |record: &Value| record["graph"] == "left" && record["records"] == 3;
    let published = output.until("the whole graph", |all| all.iter().any(|it| is_whole(&it.json())));
    let left = published.iter().map(|record| record.json()).find(is_whole).unwrap();
    for instance in &instances {
        wait_until("both graphs", || instance.graphs() == json!(["left", "right"]));
        wait_until("the latest estimate", || instance.json("/estimates?graph=left")[0] == left);
        wait_until("its own records", || {
            instance.get("/metrics").unwrap().contains("graphtap_records_total 3\n")
        });
        assert_eq!(instance.get("/healthz").unwrap(), "ok\n");
    }
}

#[test]
fn an_aborted_estimate_is_never_shown() {
    let (kafka, app) = (shared(), unique("watch"));
    let (input, output) = (kafka.topic("edges", 1), format!("{app}.estimates"));
    kafka.produce(&input, triangle("first", 0));
    let instance = Instance::start(&mut run(&app, &input, "127.0.0.1:0"));
    wait_until("the first graph", || instance.graphs() == json!(["first"]));

    let aborted = instance.json("/estimates")[0].to_string().replace("first", "aborted");
    let producer: ThreadedProducer<DefaultProducerContext> =
        kafka.client_config().set("transactional.id", &input).create().unwrap();
    producer.init_transactions(PATIENCE).unwrap();
    producer.begin_transaction().unwrap();
    producer.send(BaseRecord::to(&output).key("aborted").payload(&aborted)).unwrap();
    producer.flush(PATIENCE).unwrap();
    producer.abort_transaction(PATIENCE).unwrap();

    kafka.produce(&input, triangle("last", 0));
    wait_until("the last graph", || instance.get("/estimates?graph=last").is_some());
    assert_eq!(instance.graphs(), json!(["first", "last"]));
}

#[test]
fn a_restart_keeps_the_graphs_on_the_page_and_a_reset_clears_them() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 1);
    // The estimates have one partition, so the newest graph shows only after all the others have been read.
    let graphs_up_to = |newest: &str| {
        kafka.produce(&input, triangle(newest, 0));
        let mut instance = Instance::start(&mut run(&app, &input, "127.0.0.1:0"));
        wait_until(newest, || instance.get(&format!("/estimates?graph={newest}")).is_some());
        let graphs = instance.graphs();
        instance.process.stop(libc::SIGTERM).expect(0, &[]);
        graphs
    };
    assert_eq!(graphs_up_to("a"), json!(["a"]));
    assert_eq!(graphs_up_to("b"), json!(["a", "b"]));
    Process::run(kafka.graphtap("reset", &app).arg("--execute")).expect(0, &["Removed"]);
    kafka.delete_records(&input, 0, 6);
    assert_eq!(graphs_up_to("c"), json!(["c"]));
    assert_eq!(graphs_up_to("d"), json!(["c", "d"]));

    let estimates = kafka.read(&format!("{app}.estimates"));
    let mut counts: Vec<_> = estimates.iter().map(|it| it.header("__graphtap.began").unwrap()).collect();
    counts.dedup();
    assert_eq!(counts.len(), 2);
}

#[test]
fn an_expired_graph_leaves_the_page() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 1);
    let instance = Instance::start(run(&app, &input, "127.0.0.1:0").args(["--set", "state.expire_after=5s"]));
    wait_until("readiness", || instance.get("/ready").is_some());
    kafka.produce(&input, triangle("brief", 0));
    wait_until("the graph", || instance.graphs() == json!(["brief"]));
    wait_until("its expiry", || instance.graphs() == json!([]));
}

#[test]
fn a_key_in_two_partitions_is_reported_with_its_remedy_even_without_http() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 2);
    kafka.produce(&input, triangle("torn", 0).into_iter().chain(triangle("torn", 1)));
    let mut process = Process::spawn(run(&app, &input, "off").args(["--set", "log.format=json"]));
    process.await_text("split_key");
    let log = process.stop(libc::SIGTERM).stderr;
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let warning = lines.iter().find(|line| line["code"] == "split_key").unwrap()["message"].as_str().unwrap();
    assert!(warning.contains("\"torn\"") && warning.contains("input.repartition_keys"), "{warning}");

    let instance = Instance::start(&mut run(&app, &input, "127.0.0.1:0"));
    wait_until("the metric", || instance.get("/metrics").unwrap().contains("graphtap_split_keys 1\n"));
    assert_eq!(instance.json("/estimates")[0]["warnings"][0]["code"], "split_key");
    assert!(instance.process.stderr().contains("split_key"));
}

#[test]
fn an_address_that_was_asked_for_and_is_taken_stops_the_start() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let mut command = run(&unique("watch"), &shared().topic("edges", 1), &address);
    Process::run(&mut command).expect(78, &[&address, "http.listen"]);
}
