use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
    time::{Duration, SystemTime},
};

use serde_json::{Value, json};

use super::{Server, Sources, serve};
use crate::{
    alerts::AlertSettings,
    config::Settings,
    service::{
        alerts::{AlertCache, tests::alert},
        cache::{EstimateCache, tests::record},
        counters::Outcome,
        status::{PartitionStatus, Phase, Status},
    },
};

struct Site {
    server: Server,
    status: Arc<Status>,
    cache: Arc<EstimateCache>,
    alerts: Arc<AlertCache>,
}

impl Site {
    fn new() -> Self {
        Self::with(&Settings::default())
    }

    fn with(settings: &Settings) -> Self {
        let sources = Sources::new(settings, Arc::new(Status::new())).unwrap();
        let (status, cache, alerts) =
            (sources.status.clone(), sources.estimates.clone(), sources.alerts.clone());
        let server = serve(TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(sources)).unwrap();
        Self { server, status, cache, alerts }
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
    site.status.set_member(Some("member"));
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
    site.cache.post(&odd, 0);
    site.cache.post(&large, 0);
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
fn alerts_come_back_newest_first_once_their_topic_has_been_read() {
    let site = Site::with(&Settings { alerts: Some(AlertSettings::default()), ..Settings::default() });
    site.alerts.note_read(Err("no access".into()));
    assert_eq!(site.get("/alerts"), (503, "the alerts have not been read back yet: no access\n".into()));
    let alerts = [alert("g", "", "first"), alert("h", "", "second"), alert("g", "", "third")];
    (0..).zip(&alerts).for_each(|(offset, alert)| site.alerts.post(alert, offset, 0, offset));
    site.alerts.note_read(Ok(false));
    assert_eq!(site.json("/alerts?graph=g"), json!([alerts[2], alerts[0]]));
    assert_eq!(site.json("/alerts?offset=1&limit=1"), json!([alerts[1]]));
    assert_eq!(site.json("/alerts?graph=none"), json!([]));
}

#[test]
fn a_bad_request_is_told_why() {
    let site = Site::new();
    for (path, code, reason) in [
        ("/estimates?graph=none", 404, "no estimate"),
        ("/estimates?limit=99999999", 400, "at most"),
        ("/estimates?sort=colour", 400, "triangles"),
        ("/estimates?grahp=g", 400, "graph"),
        ("/nodes?graph=g", 400, "node"),
        ("/nodes?graph=g&node=", 400, "1 to 1024 bytes"),
        ("/nodes?graph=g&node=n&owner=elsewhere", 400, "owner"),
        ("/nodes?graph=g&node=n", 503, "not found its group"),
        ("/alerts", 404, "set alerts.span"),
        ("/alerts?limit=101", 400, "at most"),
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
    for path in ["/estimates", "/nodes", "/alerts", "/peer/nodes", "/page/alerts", "/page/alert"] {
        assert_eq!(site.ask(&format!("GET {path}"), "site.example").0, 403);
    }
    assert_eq!(site.ask("GET /estimates", "[::1]:9464").0, 200);
    assert_eq!(site.ask("GET /metrics", "site.example").0, 200);
}
