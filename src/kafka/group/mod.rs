//! The app's consumer group.

mod member;

pub(crate) use self::member::{Identity, Lease, Member, Rebalance, list};
