//! A private cluster on loopback, whose brokers a test may kill.

use std::{
    collections::BTreeMap,
    fs,
    net::TcpListener,
    ops::Deref,
    path::PathBuf,
    sync::{
        Once,
        atomic::{AtomicU32, Ordering},
    },
};

use tempfile::TempDir;

use super::{
    Kafka, Process,
    jars::{self, class_archive, java},
    process::Tether,
};

pub(super) const READY: &str = "Kafka Server started";
const PLUGINS: &str = "plugins";

/// What a cluster has besides `broker.properties`.
#[derive(Default)]
pub struct Layout<'a> {
    pub properties: &'a [(&'a str, &'a str)],
    /// Listeners besides the plain one that the harness uses, as name and security protocol.
    pub listeners: &'a [(&'a str, &'a str)],
    /// Further arguments to `kafka-storage format`, such as `--add-scram`.
    pub format: &'a [&'a str],
    /// A Java source in this folder, for the brokers' class path.
    pub plugin: Option<&'a str>,
}

/// Every broker is a controller too, so three survive the loss of one.
pub struct Cluster {
    kafka: Kafka,
    /// For each broker, its ports by listener.
    ports: Vec<BTreeMap<String, u16>>,
    processes: Vec<Option<Process>>,
    directory: TempDir,
    _tether: Tether,
}

impl Cluster {
    pub fn start(brokers: usize, properties: &[(&str, &str)]) -> Self {
        Self::start_with(brokers, &Layout { properties, ..Layout::default() })
    }

    pub fn start_with(brokers: usize, layout: &Layout) -> Self {
        static ARCHIVE: Once = Once::new();
        if !class_archive().exists() {
            ARCHIVE.call_once(Self::archive_classes);
        }
        let mut cluster = Self::format(brokers, layout);
        cluster.processes = (0..brokers).map(|broker| Some(cluster.launch(broker))).collect();
        cluster.processes.iter_mut().flatten().for_each(|process| process.await_text(READY));
        cluster
    }

    /// The bootstrap list of one of the layout's listeners.
    pub fn listener(&self, name: &str) -> String {
        addresses(&self.ports, name)
    }

    /// Where a broker keeps its partitions.
    pub fn data(&self, broker: usize) -> PathBuf {
        self.directory.path().join(broker.to_string())
    }

    /// SIGKILL. A broker's index is also its id in Kafka.
    pub fn kill(&mut self, broker: usize) {
        self.processes[broker] = None;
    }

    /// Kills the broker if it runs, starts it with its data and ports, and waits until it serves.
    pub fn restart(&mut self, broker: usize) {
        self.kill(broker);
        let process = self.launch(broker);
        self.processes[broker].insert(process).await_text(READY);
    }

    pub fn signal(&self, broker: usize, signal: i32) {
        self.processes[broker].as_ref().expect("the broker was killed").signal(signal);
    }

    fn format(brokers: usize, layout: &Layout) -> Self {
        let directory = TempDir::with_prefix_in("cluster-", env!("CARGO_TARGET_TMPDIR")).unwrap();
        // A broker that is still dying may spoil the first try.
        let tether = Tether::new(r#"rm -rf "$1" || rm -rf "$1""#, directory.path());
        let plugins = directory.path().join(PLUGINS);
        layout.plugin.inspect(|source| jars::compile(source, &plugins));
        let listeners =
            [&[("CONTROLLER", "PLAINTEXT"), ("PLAINTEXT", "PLAINTEXT")], layout.listeners].concat();
        let ports: Vec<BTreeMap<_, _>> = (0..brokers)
            .map(|_| listeners.iter().map(|(name, _)| (name.to_string(), free_port())).collect())
            .collect();
        let voters = join(
            ports.iter().enumerate().map(|(id, ports)| format!("{id}@127.0.0.1:{}", ports["CONTROLLER"])),
        );
        let protocols = join(listeners.iter().map(|(name, protocol)| format!("{name}:{protocol}")));
        let (replicas, in_sync) = (brokers.min(3), brokers.min(3) / 2 + 1);
        let extra: String = layout.properties.iter().map(|(key, value)| format!("{key}={value}\n")).collect();
        for (id, ports) in ports.iter().enumerate() {
            let address = |(name, _): &(&str, &str)| format!("{name}://127.0.0.1:{}", ports[*name]);
            let (all, advertised) =
                (join(listeners.iter().map(address)), join(listeners[1..].iter().map(address)));
            let data = directory.path().join(id.to_string());
            let properties = format!(
                "{}node.id={id}\nlog.dirs={}\ncontroller.quorum.voters={voters}\nlisteners={all}\n\
                 advertised.listeners={advertised}\nlistener.security.protocol.map={protocols}\n\
                 default.replication.factor={replicas}\noffsets.topic.replication.factor={replicas}\n\
                 transaction.state.log.replication.factor={replicas}\nmin.insync.replicas={in_sync}\n\
                 transaction.state.log.min.isr={in_sync}\n{extra}",
                include_str!("broker.properties"),
                data.display()
            );
            let file = data.with_extension("properties");
            fs::write(&file, properties).unwrap();
            let mut format = java(Some(&plugins));
            format.args([
                "kafka.tools.StorageTool",
                "format",
                "--cluster-id=5L6g3nShT-eMCtK--X86sw",
                "--config",
            ]);
            jars::run(format.arg(file).args(layout.format)).unwrap_or_else(|problem| panic!("{problem}"));
        }
        let kafka = Kafka::at(addresses(&ports, "PLAINTEXT"));
        Self { kafka, ports, processes: Vec::new(), directory, _tether: tether }
    }

    fn launch(&self, broker: usize) -> Process {
        self.launch_with(broker, &format!("-XX:SharedArchiveFile={}", class_archive().display()))
    }

    fn launch_with(&self, broker: usize, option: &str) -> Process {
        let properties = self.directory.path().join(format!("{broker}.properties"));
        let plugins = Some(self.directory.path().join(PLUGINS)).filter(|folder| folder.exists());
        Process::spawn(java(plugins.as_deref()).args([option, "kafka.Kafka"]).arg(properties))
    }

    /// A JVM writes its archive as it exits. If it writes none, brokers just start more slowly.
    fn archive_classes() {
        let cluster = Self::format(1, &Layout::default());
        let archive = cluster.directory.path().join("broker.jsa");
        let mut broker = cluster.launch_with(0, &format!("-XX:ArchiveClassesAtExit={}", archive.display()));
        broker.await_text(READY);
        broker.stop(libc::SIGTERM);
        let _ = fs::rename(archive, class_archive());
    }
}

impl Deref for Cluster {
    type Target = Kafka;

    fn deref(&self) -> &Kafka {
        &self.kafka
    }
}

/// A port below the range of outgoing connections, so that none takes it while its owner is down.
pub fn free_port() -> u16 {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let next = || {
        20_000
            + (std::process::id().wrapping_mul(211).wrapping_add(COUNT.fetch_add(1, Ordering::Relaxed)))
                % 12_000
    };
    let mut candidates = (0..12_000).map(|_| next() as u16);
    candidates.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).expect("no port is free")
}

fn addresses(ports: &[BTreeMap<String, u16>], listener: &str) -> String {
    join(ports.iter().map(|ports| format!("127.0.0.1:{}", ports[listener])))
}

fn join(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(",")
}
