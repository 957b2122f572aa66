//! Keys that are in more than one partition.
//!
//! Each partition then counts its own part of the graph and publishes it as the whole. No partition can know,
//! but their estimates meet in the output topic.

mod detector;
mod keys;

pub(crate) use self::{
    detector::{Split, SplitDetector},
    keys::SplitKeys,
};
