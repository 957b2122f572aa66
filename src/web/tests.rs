use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
    time::{Duration, SystemTime},
};

use serde_json::{Value, json};

use super::{Server, serve};
use crate::service::{
    cache::{EstimateCache, tests::record},
    counters::Outcome,
    status::{PartitionStatus, Phase, Status},
};

struct Site {
    server: Server,
    status: Arc<Status>,
    cache: Arc<EstimateCache>,
}

impl Site {
    fn new() -> Self {
        let (status, cache) = (Arc::new(Status::new()), Arc::new(EstimateCache::new()));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Self { server: serve(listener, status.clone(), cache.clone()).unwrap(), status, cache }
    }

    fn ask(&self, request: &str, host: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(self.server.address()).unwrap();
        let request = format!("{request} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn get(&self, path: &str) -> (u16, String) {
        self.ask(&format!("GET {path}"), "localhost:9464")
    }

    fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).1).unwrap()
    }
}

fn running() -> PartitionStatus {
    PartitionStatus {
        topic: "edges".into(),
        partition: 2,
        phase: Phase::Running,
        offset: Some(7),
        lag: Some(40),
        checkpoint_at: Some(SystemTime::now()),
        ..PartitionStatus::default()
    }
}

#[test]
fn probes_follow_the_status() {
    let site = Site::new();
    assert_eq!(site.get("/healthz"), (200, "ok\n".into()));
    assert_eq!(site.get("/ready"), (503, "not in the consumer group yet\n".into()));
    site.status.set_joined(true);
    site.status.set_partition(running());
    assert_eq!(site.get("/ready").0, 200);
    assert_eq!(site.json("/status")["partitions"][0]["lag_records"], 40);
}

#[test]
fn metrics_show_the_counters_and_only_the_partitions_still_owned() {
    let site = Site::new();
    site.status.metrics.records.inc_by(3);
    site.status.metrics.transaction(Outcome::Aborted, Duration::from_millis(20));
    site.status.set_partition(running());
    let page = site.get("/metrics").1;
    for line in [
        "# TYPE graphtap_records_total counter",
        "graphtap_records_total 3",
        r#"graphtap_transactions_total{outcome="aborted"} 1"#,
        r#"graphtap_transactions_total{outcome="failed"} 0"#,
        r#"graphtap_lag_records{topic="edges",partition="2"} 40.0"#,
    ] {
        assert!(page.lines().any(|found| found == line), "{line} is not in\n{page}");
    }
    site.status.remove_partition("edges", 2);
    assert!(!site.get("/metrics").1.contains("partition=\"2\""));
}

#[test]
fn estimates_come_back_as_they_were_published() {
    let site = Site::new();
    let (large, odd) = (record("large", 9), record("a/b <c> &d", 1));
    site.cache.post(&odd, 0, None);
    site.cache.post(&large, 0, None);
    assert_eq!(site.json("/estimates"), json!([large, odd]));
    assert_eq!(site.json("/estimates?offset=1&limit=1"), json!([odd]));
    assert_eq!(site.json("/estimates?graph=a%2Fb+%3Cc%3E+%26d"), json!([odd]));
    assert_eq!(site.json("/page/graphs?search=LAR")["graphs"][0]["edges"], 9.0);
    assert_eq!(
        site.json("/page/graph?name=large")["history"][0]["points"][0]["edges"],
        json!([9.0, 9.0, 9.0])
    );
}

#[test]
fn a_bad_request_is_told_why() {
    let site = Site::new();
    for (path, code, reason) in [
        ("/estimates?graph=none", 404, "no estimate"),
        ("/estimates?limit=99999999", 400, "at most"),
        ("/estimates?sort=colour", 400, "triangles"),
        ("/estimates?grahp=g", 400, "graph"),
        ("/nowhere", 404, "/metrics"),
    ] {
        let reply = site.get(path);
        assert!(reply.0 == code && reply.1.contains(reason), "{path}: {reply:?}");
    }
    assert_eq!(site.ask("POST /estimates", "localhost").0, 405);
}

#[test]
fn on_loopback_estimates_are_given_only_under_a_local_name() {
    let site = Site::new();
    assert_eq!(site.ask("GET /estimates", "site.example").0, 403);
    assert_eq!(site.ask("GET /estimates", "[::1]:9464").0, 200);
    assert_eq!(site.ask("GET /metrics", "site.example").0, 200);
}
