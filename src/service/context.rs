//! What the service's threads have in common.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize},
    },
    thread::{self, JoinHandle},
};

use anyhow::{Context, anyhow};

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

impl ServiceContext {
    /// A thread that dies must take the service with it, or its partitions would stand still unnoticed.
    pub(super) fn spawn(
        self: &Arc<Self>,
        name: &str,
        work: impl FnOnce(&Self) + Send + 'static,
    ) -> anyhow::Result<JoinHandle<()>> {
        let (context, own_name) = (self.clone(), name.to_owned());
        let guarded = move || {
            if panic::catch_unwind(AssertUnwindSafe(|| work(&context))).is_err() {
                context
                    .failure
                    .raise(anyhow!("the thread {own_name} has panicked, which is a bug in graphtap"));
            }
        };
        thread::Builder::new().name(name.to_owned()).spawn(guarded).context("can't start a thread")
    }
}
