//! What the service's threads have in common.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize},
};

use super::{
    error::FirstError,
    monitor::ClusterMonitor,
    startup_guard::StartupGuard,
    status::Status,
    time::{Clock, ProgressTimer},
    topology::Topology,
};
use crate::{
    config::Settings,
    engine::{EngineConfig, TransactionSize},
    kafka::{fetch::Fetcher, group::GroupMember},
};

pub(super) struct ServiceContext {
    pub settings: Settings,
    pub engine_config: EngineConfig,
    pub status: Arc<Status>,
    pub topology: Topology,
    pub member: GroupMember,
    pub fetcher: Fetcher,
    pub monitor: ClusterMonitor,
    pub startup_guard: StartupGuard,
    pub clock: Clock,
    pub budget: TransactionSize,
    /// Of all this process's graphs.
    pub memory: AtomicUsize,
    /// When the writer last had nothing to do, or landed a commit.
    pub writer_progress: ProgressTimer,
    pub has_advised_upgrade: AtomicBool,
    pub failure: FirstError,
}
