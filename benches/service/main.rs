//! What `graphtap run` costs on a real broker, beside a bare read loop and Kafka Streams. Linux only.
//!
//! `cargo bench --bench service -- EDGE_FILE [PART...] [--binary PATH]`
//!
//! The file is `holme_kim.txt`, which `benches/files.py` makes, and the broker is found as in the tests. Each
//! figure is for the whole process, from its start until it has committed the whole topic. The broker's cost
//! is left out.

mod bare;
mod changes;
mod cluster;
mod drain;
mod growth;
mod huge;
mod peers;
#[path = "../../tests/support/mod.rs"]
pub mod support;

use std::{path::PathBuf, process::ExitCode};

use drain::Bench;

type Part = (&'static str, fn(&Bench));

const PARTS: [Part; 9] = [
    ("peers", peers::one_graph),
    ("several", peers::several_graphs),
    ("many", peers::many_graphs),
    ("growth", growth::measure),
    ("delay", growth::delay),
    ("changes", changes::measure),
    ("alerts", changes::alerts),
    ("cluster", cluster::measure),
    ("huge", huge::measure),
];

fn main() -> ExitCode {
    let mut args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if let [command, brokers, topic, count] = &args[..]
        && command == "bare"
    {
        bare::read(brokers, topic, count.parse().expect("a count of records"));
    }
    let binary = args.iter().position(|arg| arg == "--binary").and_then(|at| args.drain(at..).nth(1));
    let is_known = |part: &String| PARTS.iter().any(|(name, _)| name == part);
    let Some((edges, parts)) = args.split_first().filter(|(_, parts)| parts.iter().all(is_known)) else {
        let parts = PARTS.map(|(name, _)| name).join("] [");
        eprintln!("usage: cargo bench --bench service -- EDGE_FILE [{parts}] [--binary PATH]");
        return ExitCode::from(2);
    };
    let binary = binary.map_or(PathBuf::from(env!("CARGO_BIN_EXE_graphtap")), PathBuf::from);
    let bench = Bench { kafka: support::shared(), binary, edges: edges.into() };
    for (name, measure) in PARTS {
        if parts.is_empty() || parts.iter().any(|wanted| wanted == name) {
            measure(&bench);
        }
    }
    ExitCode::SUCCESS
}
