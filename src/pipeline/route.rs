//! Where decoded records go: straight into graphs, or to the repartition topic and from there into graphs.

use crate::engine::FatalError;

pub(crate) trait Sink {
    /// `window` is `None` where there are no windows.
    fn edge(
        &mut self,
        graph: &str,
        window: Option<i64>,
        source: &str,
        target: &str,
    ) -> Result<(), FatalError>;

    /// An edge whose window had closed.
    fn late(&mut self, graph: &str) -> Result<(), FatalError>;

    /// `graph` is `None` where the record doesn't say.
    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), FatalError>;

    /// A record for this graph was a dead letter.
    fn refused(&mut self, graph: &str);

    /// The last edge had its record's key at one end.
    fn key_is_node(&mut self) {}

    /// This stream will bring no more edges for windows before `start`.
    fn close_before(&mut self, start: i64) -> Result<(), FatalError>;

    /// Input is missing from windows up to and including `until`.
    fn gap(&mut self, until: i64) -> Result<(), FatalError>;
}
