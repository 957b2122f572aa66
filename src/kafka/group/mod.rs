//! The app's consumer group.

mod member;
mod offsets;

pub(crate) use self::{
    member::{GroupMember, Lease, Membership, Rebalance},
    offsets::GroupOffsets,
};
