//! Reads the app's output, as any subscriber would.

mod published;
mod reader;
mod topic;

pub(crate) use self::{
    published::{EstimateHeading, EstimatePosition, PublishedEstimate, RawEstimate, Unreadable, began},
    reader::{StartAt, Subscriber},
    topic::{OutputConsumer, SMALL_FETCHES, partition_of},
};
