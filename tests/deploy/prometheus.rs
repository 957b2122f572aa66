//! A real Prometheus, which scrapes every half second and evaluates the project's rules.

use std::{collections::BTreeMap, fs, process::Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    get, items, read_yaml,
    support::{Instance, Process, free_port, wait_for, wait_until},
    text,
};

pub struct Prometheus {
    address: String,
    _process: Process,
    _directory: TempDir,
}

#[derive(Debug)]
pub struct Sample {
    pub labels: BTreeMap<String, String>,
    pub value: f64,
}

impl Prometheus {
    /// Each instance comes with its job, and gets the labels that a ServiceMonitor would give it.
    pub fn scraping(targets: &[(&str, &Instance)]) -> Self {
        let target = |(index, (job, instance)): (usize, &(&str, &Instance))| {
            let labels =
                json!({"job": job, "service": job, "namespace": "streams", "pod": format!("pod-{index}")});
            json!({"targets": [wait_for("an address", || instance.address())], "labels": labels})
        };
        let targets: Vec<_> = targets.iter().enumerate().map(target).collect();
        let config = json!({
            "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
            "rule_files": ["rules.yml"],
            "scrape_configs": [{"job_name": "pods", "static_configs": targets}],
        });
        let mut rules = read_yaml("config/alerts.yml");
        for group in rules["groups"].as_array_mut().unwrap() {
            group.as_object_mut().unwrap().remove("interval");
        }

        let (directory, address) = (TempDir::new().unwrap(), format!("127.0.0.1:{}", free_port()));
        fs::write(directory.path().join("prometheus.yml"), config.to_string()).unwrap();
        fs::write(directory.path().join("rules.yml"), rules.to_string()).unwrap();
        let mut command = Command::new("prometheus");
        command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]).current_dir(&directory);
        let mut process = Process::spawn(command.arg(format!("--web.listen-address={address}")));
        process.await_text("Server is ready");
        let prometheus = Self { address, _process: process, _directory: directory };
        wait_until("a scrape of each target", || prometheus.query("up == 1").len() == targets.len());
        prometheus
    }

    /// Fails on an error or a warning.
    #[track_caller]
    pub fn api(&self, path: &str, query: &[(&str, &str)]) -> Value {
        let (status, body) = get(&format!("http://{}/api/v1/{path}", self.address), query).unwrap();
        assert_eq!(status, 200, "{query:?}: {body}");
        let mut answer: Value = serde_json::from_str(&body).unwrap();
        assert!(answer["warnings"].is_null(), "{query:?}: {body}");
        answer["data"].take()
    }

    #[track_caller]
    pub fn query(&self, expression: &str) -> Vec<Sample> {
        let sample = |it: &Value| Sample {
            labels: serde_json::from_value(it["metric"].clone()).unwrap(),
            value: text(&it["value"][1]).parse().unwrap(),
        };
        items(&self.api("query", &[("query", expression)])["result"]).iter().map(sample).collect()
    }

    /// The value of each series.
    #[track_caller]
    pub fn values(&self, expression: &str) -> Vec<f64> {
        self.query(expression).iter().map(|sample| sample.value).collect()
    }
}
