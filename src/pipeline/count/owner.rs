//! What differs between counting a file and counting a partition.

use super::{state::GraphState, table::GraphId};
use crate::{
    graph::AlertRecord,
    pipeline::report::Report,
    sampler::{self, Spec},
};

/// It takes the graphs' reports. If it checkpoints them, it also needs to hear of every change.
pub(crate) trait GraphOwner {
    type Error;

    fn publish(&mut self, report: Report);

    fn raise(&mut self, _alert: AlertRecord) {}

    fn explain(&self, error: CountError) -> Self::Error;

    fn created(&mut self, _id: GraphId, _graph: &GraphState) {}

    fn before_change(&mut self, _id: GraphId, _graph: &mut GraphState) {}

    fn removed(&mut self, _id: GraphId, _graph: GraphState) {}
}

pub(crate) enum CountError<'a> {
    /// A sampler can't keep to its budget.
    Sampler { graph: &'a str, spec: &'a Spec, error: sampler::Error },
    /// So many graphs fill the memory limit, and none can shrink further.
    Full { graphs: usize },
}
