//! Reads the estimates topic, as any subscriber would.

mod published;
mod reader;
mod topic;

pub(crate) use self::{
    published::{Published, Raw, Unreadable},
    reader::{Begin, Reader},
    topic::{SMALL_FETCHES, Topic},
};
