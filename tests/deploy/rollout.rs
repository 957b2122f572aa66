//! A release's life, with the real binary in the place of each pod.

use std::time::Instant;

use serde_json::{Value, json};

use crate::{
    PASSWORD, broker, get,
    helm::Objects,
    items,
    pod::Pod,
    support::{App, Finished, free_port, wait_for, wait_until},
    text,
};

fn values(app: &App) -> Value {
    json!({
        "secrets": ["kafka-login"],
        "envFrom": [{"secretRef": {"name": "variables"}}],
        "env": [{"name": "GRAPHTAP_OUTPUT__EVERY", "value": "100ms"}],
        "settings": {
            "app": app.name,
            "seed": 123_456_789,
            "input": {"topics": [app.input], "where": r#"tenant != "<none>""#},
            "state": {"checkpoint_every": "1s"},
            "kafka": {
                "brokers": broker().listener("LOGIN"),
                "replication_factor": 1,
                "properties": {
                    "security.protocol": "sasl_plaintext",
                    "sasl.mechanism": "PLAIN",
                    "sasl.username": "${env:KAFKA_USER}",
                    "sasl.password": "${file:/secrets/kafka-login/password}",
                    "heartbeat.interval.ms": 200,
                    "fetch.max.bytes": 50_000_000,
                },
            },
        },
    })
}

fn secrets(password: &str) -> Value {
    json!({"kafka-login": {"password": password}, "variables": {"KAFKA_USER": "graphtap"}})
}

fn check(layers: &[&Value], password: &str) -> Finished {
    let hooks = Objects::render("payments", layers).hooks();
    Pod::start(&hooks, "Job", &secrets(password), "127.0.0.9").process.wait()
}

struct Replica {
    pod: Pod,
    /// Where the Service sends a request.
    address: String,
    grace_seconds: u64,
}

impl Replica {
    /// The pods share this machine's ports, so each is rendered with its own.
    fn start(layers: &[&Value], ip: &str) -> Self {
        let port = json!({"port": free_port()});
        let objects = Objects::render("payments", &[layers, &[&port]].concat()).ordinary();
        let mut pod = Pod::start(&objects, "Deployment", &secrets(PASSWORD), ip);
        pod.await_probes();
        let address = pod.address(&objects.only("Service")["spec"]["ports"][0]["targetPort"]);
        let grace = &objects.pod("Deployment")["spec"]["terminationGracePeriodSeconds"];
        Self { pod, address, grace_seconds: grace.as_u64().unwrap() }
    }

    fn json(&self, path: &str) -> Option<Value> {
        let (status, body) = get(&format!("http://{}{path}", self.address), &[])?;
        (status == 200).then(|| serde_json::from_str(&body).unwrap())
    }

    fn await_share(&self, partitions: usize) {
        wait_until("a share of the partitions", || {
            self.json("/status")
                .is_some_and(|it| it["ready"] == true && items(&it["partitions"]).len() == partitions)
        });
    }

    fn terminate(mut self) {
        let started = Instant::now();
        self.pod.process.stop(libc::SIGTERM).expect(0, &[r#""message":"stopped""#]);
        assert!(started.elapsed().as_secs() < self.grace_seconds);
    }
}

#[test]
fn a_release_is_checked_installed_and_upgraded() {
    let app = App::new(broker(), 2);
    let values = values(&app);
    app.feed(600);
    check(&[&values], PASSWORD).expect(0, &["with PLAIN", "none yet", "Ready to run."]);

    let replicas = ["127.0.0.2", "127.0.0.3"].map(|ip| Replica::start(&[&values], ip));
    replicas.iter().for_each(|replica| replica.await_share(1));
    app.await_counted();
    for replica in &replicas {
        // The broker sees both at 127.0.0.1, as it would see pods behind their node's address.
        assert_eq!(text(&replica.json("/status").unwrap()["instance"]), replica.address);
        // One of the two graphs is the other instance's.
        for graph in [app.graph(0), app.graph(1)] {
            let node =
                wait_for("a node's figures", || replica.json(&format!("/nodes?graph={graph}&node=150")));
            assert!(node["degree"]["value"].as_f64().unwrap() > 0.0, "{node}");
        }
    }

    // The check runs beside the instances, and must not disturb them.
    let harmful = json!({"settings": {"seed": 7}});
    let harmless = json!({"settings": {"state": {"memory_per_graph": "32MiB"}}});
    app.while_edges_flow(|| {
        let has_checkpoint = |replica: &Replica| {
            replica.json("/status").unwrap()["partitions"][0]["checkpoint_size_bytes"].as_u64() > Some(0)
        };
        wait_until("checkpoints", || replicas.iter().all(has_checkpoint));
        check(&[&values, &harmful], PASSWORD).expect(78, &["seed"]);
        check(&[&values, &harmless], PASSWORD).expect(0, &["2 members", "it fits", "Ready to run."]);
        app.await_more(1);
    });

    let [first, second] = replicas;
    let upgraded = Replica::start(&[&values, &harmless], "127.0.0.4");
    first.terminate();
    second.terminate();
    upgraded.await_share(2);
    app.feed(100);
    assert_eq!(app.settled(&app.graph(0))["records"], app.sent());
    upgraded.terminate();
}

#[test]
fn the_check_stops_an_install_with_a_wrong_secret_or_a_misspelt_setting() {
    let app = App::new(broker(), 1);
    let values = values(&app);
    check(&[&values], "not-the-password").expect(78, &["check sasl.username"]);
    let misspelt = json!({"settings": {"output": {"evrey": "1s"}}});
    check(&[&values, &misspelt], PASSWORD).expect(78, &["output.every"]);
}
