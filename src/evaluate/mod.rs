//! Runs samplers many times on one stream, and scores them against the exact answer.

mod baseline;
mod candidate;
mod distance;
mod experiment;
mod score;
mod summary;
mod truth;

pub(crate) use candidate::Candidate;
pub(crate) use experiment::{Experiment, Report};
pub(crate) use summary::{Accuracy, Divergence, Row};
