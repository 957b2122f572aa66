//! Runs samplers many times on one stream, and scores them against the exact answer. [`Sampling`] gives the
//! sample of one such run.

mod baseline;
mod distance;
mod experiment;
mod method;
mod sampling;
mod score;
mod summary;
mod truth;

pub(crate) use experiment::{Experiment, Report};
pub(crate) use method::EvaluatedMethod;
pub(crate) use sampling::{Sample, Sampling};
pub(crate) use summary::{Accuracy, Divergence, Row};
