//! Reads the estimates topic, as any subscriber would.

mod published;
mod reader;
mod topic;

pub(crate) use self::{
    published::{PublishedEstimate, RawEstimate, Unreadable},
    reader::{StartAt, Subscriber},
    topic::{EstimatesConsumer, SMALL_FETCHES},
};
