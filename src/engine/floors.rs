//! The floors of large graphs, as their owners tell them to the input partitions.

use std::ops::Range;

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    limits::MAX_FLOORS_BYTES,
    pipeline::count::{GraphOwner, Graphs},
    sampler::Floors,
    stored,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GraphFloors {
    /// The hash of its name.
    pub(super) graph: u64,
    /// Those that they are for, where there are windows.
    pub(super) panes: Option<Range<i64>>,
    pub(super) floors: Floors,
}

/// It chooses a graph's partition of the repartition topic. Stored state lies there, so it can never change.
#[inline]
pub(crate) fn graph_hash(graph: &str) -> u64 {
    xxh3_64(graph.as_bytes())
}

/// Those of as many graphs as fit, in an order that doesn't change as they grow.
pub(super) fn of(graphs: &Graphs<impl GraphOwner>) -> Vec<GraphFloors> {
    let all =
        graphs.floors().map(|(graph, panes, floors)| GraphFloors { graph: graph_hash(graph), panes, floors });
    let mut bytes = 0;
    let mut told: Vec<_> = all
        .take_while(|floors| {
            bytes += stored::encode(floors).len();
            bytes <= MAX_FLOORS_BYTES
        })
        .collect();
    told.sort_by_key(|it| (it.graph, it.panes.as_ref().map(|panes| panes.start)));
    told
}

/// As one string, for an offset's metadata.
pub(super) fn serialize<S: Serializer>(floors: &Vec<GraphFloors>, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&BASE64_STANDARD_NO_PAD.encode(stored::encode(floors)))
}

/// Floors that can't be read are none, which is always safe.
pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<GraphFloors>, D::Error> {
    let bytes = BASE64_STANDARD_NO_PAD.decode(String::deserialize(from)?).unwrap_or_default();
    Ok(stored::decode(&bytes).unwrap_or_default())
}
