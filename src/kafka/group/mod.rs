//! The app's consumer group.

mod member;

pub(crate) use self::member::{GroupMember, Lease, Membership, Rebalance, list};
