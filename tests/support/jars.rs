//! Kafka's jars, fetched once by Maven and kept under `target/`.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
    sync::OnceLock,
};

const INSTALL: &str = "The tests need a real Kafka broker. Install Java 17 or later and Maven (on Debian: apt-get install \
    default-jre-headless maven). Most tests can instead use Docker, after `docker pull apache/kafka:4.1.2`, or a \
    broker named in GRAPHTAP_TEST_BROKERS.";

/// Quick to start and small, at some cost in peak speed.
const LIGHT: [&str; 4] = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx512m"];

/// A JVM with Kafka on its class path, waiting for its main class.
pub(super) fn java() -> Command {
    let mut java = Command::new("java");
    java.args(LIGHT).arg("-cp").arg(cache().join("lib/*"));
    java.arg("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    java.arg("-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info");
    java
}

/// Where the broker's classes are kept ready parsed, which saves much of each start.
pub(super) fn class_archive() -> PathBuf {
    cache().join("broker.jsa")
}

fn cache() -> &'static Path {
    static CACHE: OnceLock<Result<PathBuf, String>> = OnceLock::new();
    CACHE.get_or_init(fetch).as_ref().unwrap_or_else(|problem| panic!("{problem}\n{INSTALL}"))
}

fn fetch() -> Result<PathBuf, String> {
    run(Command::new("java").arg("-version"))?;
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("kafka-4.1.2");
    fs::create_dir_all(&cache).unwrap();
    // Test runners may run several processes at once.
    let lock = File::create(cache.join("lock")).unwrap();
    lock.lock().unwrap();
    if !cache.join("lib").exists() {
        let partial = cache.join("partial");
        let _ = fs::remove_dir_all(&partial);
        fs::write(cache.join("pom.xml"), include_str!("pom.xml")).unwrap();
        let mut maven = Command::new("mvn");
        maven.args(["-B", "-q", "dependency:copy-dependencies", "-DincludeScope=runtime"]);
        run(maven.arg(format!("-DoutputDirectory={}", partial.display())).current_dir(&cache))?;
        fs::rename(partial, cache.join("lib")).unwrap();
    }
    Ok(cache)
}

pub(super) fn run(command: &mut Command) -> Result<(), String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("can't run {program}: {error}"))?;
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    output.status.success().then_some(()).ok_or_else(|| format!("{program} failed:\n{said}"))
}
