//! Runs samplers many times on one stream, and scores them against the exact answer.

mod baseline;
mod candidate;
mod distance;
mod experiment;
mod score;
mod stream;
mod summary;
mod truth;

pub(crate) use candidate::Candidate;
pub(crate) use experiment::{Experiment, Report};
pub(crate) use stream::Stream;
pub(crate) use summary::{Accuracy, Divergence, Row};
