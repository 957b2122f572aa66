//! Fills a topic, lets a process drain it, and reads what that cost.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, BufWriter, Write},
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::NamedTempFile;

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
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        let peak_kib: f64 = peak.trim_end_matches("kB").trim().parse().unwrap();
        Self { cpu_seconds: cpu_seconds(&stat), peak_mib: peak_kib / 1024.0 }
    }
}

/// Of a process or a thread, from its `stat` file.
pub fn cpu_seconds(stat: &str) -> f64 {
    let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
    after_name.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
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

    /// A file of the edges, each line of which `write` has made into any number of others. It also gets the line's place.
    pub fn rewrite(
        &self,
        most: usize,
        mut write: impl FnMut(&mut dyn Write, usize, (&str, &str)),
    ) -> NamedTempFile {
        let file = NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let mut out = BufWriter::new(file.reopen().unwrap());
        for (at, line) in BufReader::new(File::open(&self.edges).unwrap()).lines().take(most).enumerate() {
            write(&mut out, at, line.unwrap().split_once(' ').unwrap());
        }
        out.flush().unwrap();
        file
    }

    /// Waits until `group` has committed all of `topic`.
    pub fn await_drained(&self, process: &mut Process, group: &str, topic: &str) {
        self.await_drained_with(group, topic, || assert!(process.is_running(), "{}", process.stderr()));
    }

    /// The same, calling `watch` five times a second.
    pub fn await_drained_with(&self, group: &str, topic: &str, mut watch: impl FnMut()) {
        let started = Instant::now();
        for partition in 0..self.kafka.partitions(topic) {
            let end = self.kafka.watermarks(topic, partition).1;
            while self.kafka.committed(group, topic, partition).unwrap_or(0) < end {
                assert!(started.elapsed().as_secs() < 1800, "{topic} is not drained");
                watch();
                thread::sleep(Duration::from_millis(200));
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
        let topics = ["estimates", "state", "dead-letters", "repartition", "alerts"]
            .map(|role| format!("{app}.{role}"));
        let existing = topics.iter().filter(|topic| self.kafka.partitions(topic) > 0);
        existing.for_each(|topic| self.kafka.delete_topic(topic));
    }
}
