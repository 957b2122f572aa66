//! What `gsh` and `gsh-t` store, in order.

use super::{EdgeClass, Gsh, NodeSums, Params, hubs::Hubs};
use crate::{
    graph::NodeId,
    sampler::{
        memory_limit::MemoryLimit, node_name::NodeName, repeats::RepeatDetector, rng::Rng,
        sampled_graph::SampledGraph, stored_form::stored_form,
    },
};

stored_form! {
    struct Gsh {
        params: Params,
        graph: SampledGraph<NodeSums, EdgeClass>,
        scale: f64,
        offered: u64,
        sampled: bool,
        hubs: Hubs,
        rng: Rng,
        repeats: RepeatDetector,
        budget: MemoryLimit,
    }

    struct Params {
        p: f64,
        q: f64,
        directed: bool,
        closes_triangles: bool,
    }

    struct NodeSums {
        weight: f64,
        is_source: bool,
        is_target: bool,
    }

    struct Hubs {
        named: Vec<(NodeId, NodeName)>,
        threshold: f64,
        bytes: u32,
    }
}
