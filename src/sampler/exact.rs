//! Keeps the whole graph.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{
    Error, Options,
    method::{Method, Retained},
    spec::Arguments,
};
use crate::graph::{Edge, Estimate, Interval, NodeId};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Exact {
    neighbours: BTreeMap<NodeId, BTreeSet<NodeId>>,
    edges: u64,
    triangles: u64,
}

impl Method for Exact {
    type Params = ();

    fn params(_: &mut Arguments) -> Result<(), Error> {
        Ok(())
    }

    fn new((): &(), _: &Options) -> Result<Self, Error> {
        Ok(Self::default())
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        let (u, v) = (edge.source.id, edge.target.id);
        if self.neighbours.entry(u).or_default().insert(v) {
            self.neighbours.entry(v).or_default().insert(u);
            self.edges += 1;
            self.triangles += self.neighbours[&u].intersection(&self.neighbours[&v]).count() as u64;
        }
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let count = |count: u64| Some(Interval::exactly(count as f64));
        let (nodes, edges, triangles) =
            (count(self.neighbours.len() as u64), count(self.edges), count(self.triangles));
        Estimate { exact: true, nodes, edges, triangles, ..Estimate::default() }
    }

    fn bytes(&self) -> usize {
        32 * self.edges as usize
    }

    fn resize(&mut self, _: usize) -> Result<(), Error> {
        Ok(())
    }

    fn retained(&self) -> Option<Retained> {
        None
    }

    fn validate(&self) -> Result<(), String> {
        Ok(())
    }
}
