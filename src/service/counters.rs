//! The metrics that the service updates as it works.

use std::time::Duration;

use prometheus_client::metrics::{
    counter::Counter,
    family::Family,
    histogram::{Histogram, exponential_buckets},
};

/// Each handle is an atomic, cheap to update from any thread.
#[derive(Debug)]
pub(crate) struct Metrics {
    pub records: Counter,
    pub edges: Counter,
    pub repartitioned_edges: Counter,
    pub dead_letters: Counter,
    pub late_edges: Counter,
    pub deletions: Counter,
    pub estimates: Counter,
    pub node_records: Counter,
    pub alerts: Counter,
    pub rebalances: Counter,
    pub checkpoints: Counter,
    pub restored_bytes: Counter,
    pub(super) transactions: Family<[(&'static str, &'static str); 1], Counter>,
    pub(super) transaction_seconds: Histogram,
}

/// How a transaction ended.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    Committed,
    /// Routine in a rebalance.
    Aborted,
    /// Neither commit nor abort was confirmed.
    Failed,
}

impl Outcome {
    fn label(self) -> [(&'static str, &'static str); 1] {
        let name = match self {
            Self::Committed => "committed",
            Self::Aborted => "aborted",
            Self::Failed => "failed",
        };
        [("outcome", name)]
    }
}

impl Metrics {
    pub(crate) fn new() -> Self {
        // A series that appears only with its first failure would hide that failure from `increase`.
        let transactions = Family::<_, Counter>::default();
        for outcome in [Outcome::Committed, Outcome::Aborted, Outcome::Failed] {
            drop(transactions.get_or_create(&outcome.label()));
        }
        Self {
            records: Counter::default(),
            edges: Counter::default(),
            repartitioned_edges: Counter::default(),
            dead_letters: Counter::default(),
            late_edges: Counter::default(),
            deletions: Counter::default(),
            estimates: Counter::default(),
            node_records: Counter::default(),
            alerts: Counter::default(),
            rebalances: Counter::default(),
            checkpoints: Counter::default(),
            restored_bytes: Counter::default(),
            transactions,
            transaction_seconds: Histogram::new(exponential_buckets(0.005, 2.0, 13)),
        }
    }

    pub(crate) fn transaction(&self, outcome: Outcome, took: Duration) {
        self.transactions.get_or_create(&outcome.label()).inc();
        self.transaction_seconds.observe(took.as_secs_f64());
    }
}
