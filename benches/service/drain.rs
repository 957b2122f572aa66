//! Fills a topic, lets a process drain it, and reads what that cost.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;

use crate::support::{Kafka, Process, unique};

pub struct Bench {
    pub kafka: &'static Kafka,
    pub binary: PathBuf,
    /// `u v` on each line.
    pub edges: PathBuf,
}

/// A whole process's, from its start.
#[derive(Clone, Copy)]
pub struct Cost {
    pub cpu_seconds: f64,
    pub peak_mib: f64,
}

impl Cost {
    pub fn of(process: &Process) -> Self {
        let read = |file| fs::read_to_string(format!("/proc/{}/{file}", process.id())).unwrap();
        let (stat, status) = (read("stat"), read("status"));
        let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
        let ticks: f64 = after_name.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        let peak_kib: f64 = peak.trim_end_matches("kB").trim().parse().unwrap();
        Self { cpu_seconds: ticks / 100.0, peak_mib: peak_kib / 1024.0 }
    }
}

impl Bench {
    pub fn graphtap(&self, command: &str, app: &str) -> Command {
        let mut graphtap = Command::new(&self.binary);
        graphtap.args([command, "--brokers", &self.kafka.brokers, "--app", app]);
        graphtap
    }

    /// A new topic with a file's edges as JSON records.
    pub fn fill(&self, file: &Path, partitions: i32, flags: &[&str]) -> String {
        let topic = self.kafka.topic("bench", partitions);
        let mut produce = self.graphtap("produce", "bench");
        let output = produce.arg(file).args(["--topic", &topic]).args(flags).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        topic
    }

    /// Waits until `group` has committed all of `topic`.
    pub fn await_drained(&self, process: &mut Process, group: &str, topic: &str) {
        let started = Instant::now();
        for partition in 0..self.kafka.partitions(topic) {
            let end = self.kafka.watermarks(topic, partition).1;
            while self.kafka.committed(group, topic, partition).unwrap_or(0) < end {
                assert!(process.is_running() && started.elapsed().as_secs() < 1800, "{}", process.stderr());
                thread::sleep(Duration::from_millis(500));
            }
        }
    }

    /// The service with default settings but for `settings`. Returns its cost and its app.
    pub fn drain(&self, topic: &str, settings: &[&str]) -> (Cost, String) {
        let app = unique("bench");
        let mut run = self.graphtap("run", &app);
        run.args(["--input", topic, "--set", "http.listen=127.0.0.1:0"]);
        let mut service = Process::spawn(run.args(settings.iter().flat_map(|setting| ["--set", setting])));
        self.await_drained(&mut service, &app, topic);
        self.await_drained(&mut service, &app, &format!("{app}.repartition"));
        let cost = Cost::of(&service);
        service.stop(libc::SIGTERM).expect(0, &[]);
        (cost, app)
    }

    pub fn last_estimate(&self, app: &str) -> Value {
        self.kafka.read(&format!("{app}.estimates")).last().expect("an estimate").json()
    }

    pub fn forget(&self, app: &str) {
        let topics =
            ["estimates", "state", "dead-letters", "repartition"].map(|role| format!("{app}.{role}"));
        let existing = topics.iter().filter(|topic| self.kafka.partitions(topic) > 0);
        existing.for_each(|topic| self.kafka.delete_topic(topic));
    }
}
