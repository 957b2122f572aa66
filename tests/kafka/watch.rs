//! What an operator sees of a running service: HTTP and the log.

use std::{net::TcpListener, process::Command};

use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};
use serde_json::{Value, json};

use crate::support::{App, Instance, Outgoing, PATIENCE, Process, shared, unique, wait_until};

fn run(app: &str, input: &str) -> Command {
    let mut command = shared().graphtap("run", app);
    command.args(["--input", input, "--set", "output.every=200ms"]);
    command
}

fn graphs(instance: &Instance) -> Value {
    instance
        .json("/estimates?sort=name")
        .as_array()
        .into_iter()
        .flatten()
        .map(|it| it["graph"].clone())
        .collect()
}

/// Writes a record in a transaction that is then aborted.
fn abort(topic: &str, key: &str, value: &str) {
    let producer: ThreadedProducer<DefaultProducerContext> =
        shared().client_config().set("transactional.id", unique("aborts")).create().unwrap();
    producer.init_transactions(PATIENCE).unwrap();
    producer.begin_transaction().unwrap();
    producer.send(BaseRecord::to(topic).key(key).payload(value)).unwrap();
    producer.flush(PATIENCE).unwrap();
    producer.abort_transaction(PATIENCE).unwrap();
}

fn triangle(graph: &str, partition: i32) -> [Outgoing; 3] {
    ["a b", "b c", "c a"].map(|edge| Outgoing::new(graph, edge).to(partition))
}

#[test]
fn each_instance_shows_every_graph_as_it_was_published_and_every_partition_with_its_owner() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 2);
    let mut instances = [(); 2].map(|()| Instance::spawn(&mut run(&app, &input)));
    let mut owners = [Value::Null, Value::Null];
    for instance in &mut instances {
        let (partition, owner) = (instance.await_share(1)[0], instance.address());
        owners[partition as usize] =
            json!({"topic": input, "partition": partition, "owner": owner, "offset": 3, "lag_records": 0});
    }
    kafka.produce(&input, triangle("left", 0).into_iter().chain(triangle("right", 1)));
    let mut output = kafka.follow(&format!("{app}.estimates"));
    let is_whole = |record: &Value| record["graph"] == "left" && record["records"] == 3;
    let published = output.until("the whole graph", |all| all.iter().any(|it| is_whole(&it.json())));
    let left = published.iter().map(|record| record.json()).find(is_whole).unwrap();
    for instance in &instances {
        wait_until("both graphs", || graphs(instance) == json!(["left", "right"]));
        wait_until("the latest estimate", || instance.json("/estimates?graph=left")[0] == left);
        instance.await_reply("/metrics", 200, "graphtap_records_total 3\n");
        assert_eq!(instance.request("/healthz").unwrap().body, "ok\n");
        wait_until("the owners", || instance.json("/status")["app_partitions"] == json!(owners));
    }
}

#[test]
fn an_aborted_estimate_is_never_shown() {
    let (kafka, app) = (shared(), unique("watch"));
    let (input, output) = (kafka.topic("edges", 1), format!("{app}.estimates"));
    kafka.produce(&input, triangle("first", 0));
    let instance = Instance::spawn(&mut run(&app, &input));
    wait_until("the first graph", || graphs(&instance) == json!(["first"]));

    let aborted = instance.json("/estimates")[0].to_string().replace("first", "aborted");
    abort(&output, "aborted", &aborted);

    kafka.produce(&input, triangle("last", 0));
    instance.await_reply("/estimates?graph=last", 200, "");
    assert_eq!(graphs(&instance), json!(["first", "last"]));
}

#[test]
fn a_restart_keeps_the_graphs_on_the_page_and_a_reset_clears_them() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 1);
    // The estimates have one partition, so the newest graph shows only after all the others have been read.
    let graphs_up_to = |newest: &str| {
        kafka.produce(&input, triangle(newest, 0));
        let instance = Instance::spawn(&mut run(&app, &input));
        instance.await_reply(&format!("/estimates?graph={newest}"), 200, "");
        let graphs = graphs(&instance);
        instance.leave();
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
    let instance = Instance::spawn(run(&app, &input).args(["--set", "state.expire_after=5s"]));
    instance.await_reply("/ready", 200, "");
    kafka.produce(&input, triangle("brief", 0));
    wait_until("the graph", || graphs(&instance) == json!(["brief"]));
    wait_until("its expiry", || graphs(&instance) == json!([]));
}

#[test]
fn a_key_in_two_partitions_is_reported_with_its_remedy_even_without_http() {
    let (kafka, app) = (shared(), unique("watch"));
    let input = kafka.topic("edges", 2);
    kafka.produce(&input, triangle("torn", 0).into_iter().chain(triangle("torn", 1)));
    let mut process = Instance::listening(run(&app, &input).args(["--set", "log.format=json"]), "off");
    process.await_text("split_key");
    let log = process.stop(libc::SIGTERM).stderr;
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let warning = lines.iter().find(|line| line["code"] == "split_key").unwrap()["message"].as_str().unwrap();
    assert!(warning.contains("\"torn\"") && warning.contains("input.repartition_keys"), "{warning}");

    let instance = Instance::spawn(&mut run(&app, &input));
    instance.await_reply("/metrics", 200, "graphtap_split_keys 1\n");
    instance.await_reply("/estimates", 200, r#""code":"split_key""#);
    wait_until("the log", || instance.stderr().contains("split_key"));
}

#[test]
fn split_keys_outlast_a_restart_and_the_estimates_that_showed_them_but_not_a_reset() {
    let app = App::new(shared(), 2);
    let (kafka, instance) = (&app.kafka, app.start());
    // More than the metadata of an offset can name.
    let names = Vec::from_iter((0..300).map(|index| format!("torn-{index}")));
    kafka.produce(
        &app.input,
        names.iter().flat_map(|name| [0, 1].map(|at| Outgoing::new(&**name, "a b").to(at))),
    );
    instance.await_reply("/metrics", 200, "graphtap_split_keys 300\n");
    instance.leave();
    app.empty(&app.topic("estimates"));

    for _ in 0..2 {
        let instance = app.start();
        kafka.produce(&app.input, names.iter().map(|name| Outgoing::new(&**name, "b c").to(0)));
        kafka.await_committed(&app.name, &[&app.input]);
        instance.await_reply("/metrics", 200, "graphtap_split_keys 300\n");
        wait_until("a warning on each", || {
            let estimates = instance.json("/estimates");
            estimates.as_array().unwrap().iter().filter(|it| it["warnings"][0]["code"] == "split_key").count()
                == 300
        });
        names
            .iter()
            .step_by(30)
            .for_each(|name| _ = instance.await_reply(&format!("/nodes?graph={name}&node=a"), 409, name));
        instance.leave();
    }

    Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &["Removed"]);
    app.empty(&app.input);
    kafka.produce(&app.input, triangle("torn-0", 1));
    let instance = app.start();
    wait_until("the whole graph", || graphs(&instance) == json!(["torn-0"]));
    assert_eq!(instance.json("/estimates")[0]["warnings"], json!([]));
    assert_eq!(instance.metric("split_keys"), 0.0);
}

#[test]
fn alerts_and_dead_letters_are_the_whole_apps_after_a_restart_and_none_is_aborted_or_from_before_a_reset() {
    let app = App::new(shared(), 2).set("alerts.span=1h").set("input.time=/t");
    let (kafka, topic) = (&app.kafka, app.topic("alerts"));
    // A hub that rises in one of ten hours, and a record that is no edge.
    let plant = |graph: &str, partition: i32, hour: i64| {
        let edge = |source: String, target: &str, step: i64| {
            let value = json!({"src": source, "dst": target, "t": 1_700_000_000_000 + step * 600_000});
            Outgoing::new(graph, value.to_string())
        };
        let edges = (0..60).flat_map(|step| {
            let payers = (0..if step == 6 * hour { 60 } else { 0 })
                .map(move |payer| edge(format!("p{payer}"), "mule", step));
            payers.chain([edge(format!("a{step}"), &format!("b{step}"), step)])
        });
        kafka.produce(
            &app.input,
            edges.chain([Outgoing::new(graph, "{}")]).map(|record| record.to(partition)),
        );
    };
    let await_all = |instance: &Instance, graphs: &[&str]| {
        let listed = || {
            instance
                .json("/alerts")
                .as_array()
                .into_iter()
                .flatten()
                .map(|it| it["graph"].clone())
                .collect::<Value>()
        };
        wait_until("the alerts", || listed() == json!(graphs));
        wait_until("the dead letters", || {
            instance.json("/status")["app_dead_letters"]["count"] == graphs.len()
        });
    };
    let mut instances = [app.start(), app.start()];
    instances.iter_mut().for_each(|instance| _ = instance.await_share(1));
    plant("later", 0, 6);
    await_all(&instances[0], &["later"]);
    let published = kafka.read(&topic).remove(0).json();
    abort(&topic, "later", &published.to_string());
    plant("earlier", 1, 3);
    for instance in instances {
        await_all(&instance, &["later", "earlier"]);
        assert_eq!(instance.json("/alerts?graph=later"), json!([published]));
        instance.leave();
    }
    let instance = app.start();
    await_all(&instance, &["later", "earlier"]);
    instance.leave();

    Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &["Removed"]);
    app.empty(&app.input);
    plant("anew", 0, 3);
    for _ in 0..2 {
        let instance = app.start();
        await_all(&instance, &["anew"]);
        instance.leave();
    }
}

#[test]
fn an_address_that_was_asked_for_and_is_taken_stops_the_start() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let mut command = run(&unique("watch"), &shared().topic("edges", 1));
    Instance::listening(&mut command, &address).wait().expect(78, &[&address, "http.listen"]);
}

#[test]
fn a_graphs_metrics_come_from_its_owner_alone_and_move_with_its_partition_though_it_is_quiet() {
    let app = App::new(shared(), 2).set("metrics.graphs=graph-*");
    let mut instances = [app.start(), app.start()];
    let owned = instances.each_mut().map(|instance| instance.await_share(1)[0]);
    app.feed(5000);
    let line = |partition| {
        let graph = app.graph(partition as usize);
        let value = app.settled(&graph)["triangles"]["high"].as_f64().unwrap();
        format!(
            "graphtap_graph_triangles_high{{graph=\"{graph}\",sampler=\"profile\",window=\"none\"}} {value:?}\n"
        )
    };
    for (instance, partition) in instances.iter().zip(owned) {
        wait_until("both graphs", || graphs(instance) == json!(["graph-0", "graph-1"]));
        let page = instance.await_reply("/metrics", 200, &line(partition)).body;
        assert!(!page.contains(&app.graph(1 - partition as usize)), "{page}");
    }
    let [first, second] = instances;
    first.leave();
    for partition in owned {
        second.await_reply("/metrics", 200, &line(partition));
    }
}
