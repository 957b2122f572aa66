//! The alert record: something that has just happened in a graph, and who did it.

use serde::{Deserialize, Serialize};

/// The record of `schemas/alert.schema.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AlertRecord {
    pub version: u32,
    pub graph: String,
    /// `dense_group` or `rising_hub`. Later releases may add others.
    pub kind: String,
    /// Of its latest edge, in RFC 3339.
    pub time: String,
    /// A hub comes first.
    pub nodes: Vec<String>,
    /// The evidence, each from its source to its target.
    pub edges: Vec<[String; 2]>,
    pub message: String,
}
