//! What the service's threads have in common.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize},
};

use super::{
    probation::Probation,
    setback::Failure,
    status::Status,
    survey::Survey,
    time::{Clock, Pulse},
    topology::Topology,
};
use crate::{
    config::Settings,
    engine::{Budget, Setup},
    kafka::{fetch::Fetcher, group::Member},
};

pub(super) struct Shared {
    pub settings: Settings,
    pub setup: Setup,
    pub status: Arc<Status>,
    pub topology: Topology,
    pub member: Member,
    pub fetcher: Fetcher,
    pub survey: Survey,
    pub probation: Probation,
    pub clock: Clock,
    pub budget: Budget,
    /// Of all this process's graphs.
    pub memory: AtomicUsize,
    /// When the writer last had nothing to do, or landed a commit.
    pub writer_pulse: Pulse,
    pub has_advised_upgrade: AtomicBool,
    pub failure: Failure,
}
