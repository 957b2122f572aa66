//! Reads one graph out of the state topic, while the service may be running.

use rdkafka::Message;

use super::{
    scan::scan,
    topics::{Cluster, Mark},
};
use crate::{
    config::Settings,
    engine::{Checkpointed, GraphFinder},
};

/// The graph in every partition and window that has it.
pub(crate) fn find(settings: &Settings, graph: &str) -> anyhow::Result<Vec<Checkpointed>> {
    let (cluster, topic) = (Cluster::connect(settings)?, settings.state_topic());
    let partitions = cluster.existing(&topic)?.partitions;
    let read = || {
        let offsets = |mark| cluster.offsets(&topic, 0..partitions, mark);
        let starts = offsets(Mark::Start)?.into_iter();
        let ranges: Vec<_> = starts.zip(offsets(Mark::Stable)?).map(|(start, end)| start..end).collect();
        let mut finder = GraphFinder::new(graph);
        scan(settings, &topic, &ranges, |message| {
            finder.put(message.key().unwrap_or_default(), message.payload());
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
