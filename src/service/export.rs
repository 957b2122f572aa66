//! Reads one graph out of the state topic, while the service may be running.

use crate::{
    config::Settings,
    engine::{CheckpointedGraph, GraphFinder},
    kafka::{
        cluster::{Cluster, OffsetSpec},
        fetch::Scanner,
    },
};

/// The graph in every partition and window that has it.
pub(crate) fn find(settings: &Settings, graph: &str) -> anyhow::Result<Vec<CheckpointedGraph>> {
    let (cluster, topic) = (Cluster::connect(settings)?, settings.state_topic());
    let partitions = cluster.existing(&topic)?.partitions;
    let mut scanner = Scanner::new(settings)?;
    let mut read = || {
        let offset_ranges = cluster.offset_ranges(&topic, 0..partitions, OffsetSpec::Stable)?;
        let mut finder = GraphFinder::new(graph);
        scanner.scan(&topic, (0..).zip(offset_ranges), |message| {
            finder.add(message.key().unwrap_or_default(), message.value());
            Ok(())
        })?;
        anyhow::Ok(finder.finish())
    };
    // A newer checkpoint may let the broker compact this one away while it is being read.
    match read()? {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Ok(read()??),
    }
}
