//! Edges that are ahead of event time, by their step.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::stored;

const STEP_BYTES: usize = 96;

/// Each edge's time and ends, encoded.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct StepEdges(#[serde(with = "stored::bytes")] Vec<u8>);

impl StepEdges {
    pub(super) fn iter(&self) -> impl Iterator<Item = (i64, &str, &str)> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || (!rest.is_empty()).then(|| stored::decode_next(&mut rest).ok())?)
    }

    fn bytes(&self) -> usize {
        STEP_BYTES + self.0.len()
    }
}

#[derive(Default, Deserialize)]
#[serde(from = "BTreeMap<i64, StepEdges>")]
pub(super) struct WaitingEdges {
    steps: BTreeMap<i64, StepEdges>,
    bytes: usize,
}

impl From<BTreeMap<i64, StepEdges>> for WaitingEdges {
    fn from(steps: BTreeMap<i64, StepEdges>) -> Self {
        Self { bytes: steps.values().map(StepEdges::bytes).sum(), steps }
    }
}

impl Serialize for WaitingEdges {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.steps.serialize(to)
    }
}

impl WaitingEdges {
    #[inline]
    pub(super) fn push(&mut self, step: i64, edge: (i64, &str, &str)) {
        let StepEdges(edges) = self.steps.entry(step).or_insert_with(|| {
            self.bytes += STEP_BYTES;
            StepEdges::default()
        });
        let before = edges.len();
        stored::encode_into(&edge, edges);
        self.bytes += edges.len() - before;
    }

    #[inline]
    pub(super) fn first_step(&self) -> Option<i64> {
        self.steps.keys().next().copied()
    }

    pub(super) fn last_step(&self) -> Option<i64> {
        self.steps.keys().next_back().copied()
    }

    pub(super) fn take(&mut self, step: i64) -> StepEdges {
        let edges = self.steps.remove(&step);
        self.bytes -= edges.as_ref().map_or(0, StepEdges::bytes);
        edges.unwrap_or_default()
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}
