//! Follows the estimates topic, as any subscriber would. That is how one instance knows every graph.

mod backfill;
mod follower;
mod pace;
mod published;
mod reader;
mod sieve;
#[cfg(test)]
mod tests;
mod topic;

pub(crate) use self::{
    follower::Follower,
    published::Published,
    reader::{Begin, Reader},
};
