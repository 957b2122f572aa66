//! The figures of single nodes.

use super::{
    Error, Sampler, Spec,
    registry::{AnyMethod, AnyParams},
};
use crate::graph::{Node, NodeCounts, NodeEstimate};

const SAMPLED_BY_PRIORITY: &str = "this graph has outgrown its budget, and priority can't give the figures of a node \
    from a sample; profile can. An app that release 0.1 began runs priority under that name, and needs a reset";

impl Spec {
    /// Whether its method has figures for each node, at least while it is exact.
    pub(crate) fn has_nodes(&self) -> bool {
        matches!(self.params, AnyParams::Profile(_) | AnyParams::Exact(()) | AnyParams::Priority(_))
    }
}

impl Sampler {
    /// The figures of any node so far. Reading them changes nothing.
    ///
    /// A node that an exact graph lacks has a degree of 0. One that a sample can't see has intervals from 0 up to as
    /// much as it could have missed.
    ///
    /// ```
    /// use graphtap::{Options, Sampler};
    ///
    /// let mut sampler = Sampler::new(&"profile".parse()?, &Options::default())?;
    /// sampler.add_all([("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("ann", "di")])?;
    /// let ann = sampler.node("ann")?;
    /// assert!(ann.exact);
    /// assert_eq!((ann.degree.value, ann.triangles.value), (3.0, 1.0));
    /// assert_eq!(ann.clustering.unwrap().value, 1.0 / 3.0);
    /// # Ok::<(), graphtap::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`, or `priority` while it is exact.
    pub fn node(&self, name: &str) -> Result<NodeEstimate, Error> {
        self.node_in_window(name, None)
    }

    /// In a window that is still open, or without one so far.
    pub(crate) fn node_in_window(&self, name: &str, window: Option<i64>) -> Result<NodeEstimate, Error> {
        let node = Node::new(name, self.options.seed);
        let exactly = |counts| NodeEstimate::exactly(name, counts);
        match &self.method {
            AnyMethod::Exact(exact) => Ok(exactly(exact.graph().node(node.id))),
            AnyMethod::Profile(profile) => Ok(profile.node(node, self.options.bipartite)),
            AnyMethod::Temporal(temporal) => Ok(temporal.node(node, window, self.options.bipartite)),
            AnyMethod::Priority(priority) => {
                let graph =
                    priority.exact_graph().ok_or_else(|| Error::Unsupported(SAMPLED_BY_PRIORITY.into()))?;
                Ok(exactly(graph.node(node.id)))
            }
            _ => Err(self.unsupported("give the figures of a node")),
        }
    }

    /// Visits every node that has an edge, in any order. Returns false, and visits none, unless the window is exact.
    pub(crate) fn for_each_exact_node(
        &self,
        window: Option<i64>,
        visit: &mut dyn FnMut(&str, NodeCounts),
    ) -> bool {
        let visit = &mut |node: Node, counts| visit(node.name, counts);
        match &self.method {
            AnyMethod::Exact(exact) => exact.graph().for_each_node(visit),
            AnyMethod::Profile(profile) if let Some(graph) = profile.exact_graph() => {
                graph.for_each_node(visit)
            }
            AnyMethod::Priority(priority) if let Some(graph) = priority.exact_graph() => {
                graph.for_each_node(visit)
            }
            AnyMethod::Temporal(temporal) => return temporal.for_each_exact_node(window, visit),
            _ => return false,
        }
        true
    }
}
