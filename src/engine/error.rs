//! What stops an engine, and the remedies that several causes share.

/// Why the service must stop, with the remedy. A restart would only come to the same.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FatalError(pub String);

/// Why a record was not taken.
#[derive(Debug)]
pub(crate) enum RecordError {
    /// Its schema can't be had now. Offer it again later.
    Retriable(String),
    Fatal(FatalError),
}

impl From<FatalError> for RecordError {
    fn from(stop: FatalError) -> Self {
        Self::Fatal(stop)
    }
}

/// For an app that release 0.1 began.
pub(crate) const UPGRADE: &str = "this app's state has format 1, which instances of release 0.1 can share, so \
    `profile` counts as it did there, by the method `priority`. Once none is left, set state.format=2. New graphs and \
    those that are still exact then get the new `profile`, with closer triangle counts and intervals for hubs, \
    the state topic stays smaller, and a large repartitioned graph is filtered where it is read. \
    Graphs that already sample keep `priority` until a reset";

/// The remedy of last resort.
pub(crate) const START_OVER: &str = "start over with `graphtap reset --execute`, or under another app name";
