//! A node's name, as a sample keeps it.

use serde::{Deserialize, Serialize};

use crate::stored;

/// Empty where names are not kept.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct NodeName(#[serde(with = "stored::text")] Box<str>);

impl NodeName {
    pub(super) fn new(name: &str, keep: bool) -> Self {
        if keep { Self(name.into()) } else { Self::default() }
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    /// What it takes from the allocator, which has a header and rounds up.
    pub(super) fn bytes(&self) -> usize {
        if self.0.is_empty() { 0 } else { self.0.len().next_multiple_of(16) + 16 }
    }
}
