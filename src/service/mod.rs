//! The service: a member of the group, a thread for each of its partitions, one writer, and a monitor of the cluster.

pub(crate) mod alerts;
pub(crate) mod background;
pub(crate) mod cache;
mod context;
pub(crate) mod counters;
pub(crate) mod dead_letters;
mod dry_run;
mod error;
pub(crate) mod export;
mod follower;
mod memory;
pub(crate) mod metrics;
mod monitor;
pub(crate) mod queries;
mod request;
pub(crate) mod reset;
pub(crate) mod roster;
pub(crate) mod split;
mod startup_guard;
pub(crate) mod status;
mod supervisor;
mod survey;
mod tailer;
mod task;
mod time;
mod topology;
mod writer;

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize},
    mpsc,
};

use self::{
    context::ServiceContext,
    error::FirstError,
    monitor::ClusterMonitor,
    startup_guard::StartupGuard,
    status::Status,
    supervisor::Supervisor,
    time::{Clock, ProgressTimer},
    topology::Topology,
};
pub(crate) use self::{
    dry_run::{DryRun, dry_run},
    follower::follow_estimates,
    tailer::{follow_alerts, follow_dead_letters},
};
use crate::{
    config::Settings,
    engine::{EngineConfig, TransactionSize},
    kafka::{cluster::Cluster, fetch::Fetcher, group::GroupMember},
};

/// A service that has its topics, and has not yet joined its group.
pub(crate) struct Service {
    settings: Settings,
    topology: Topology,
}

impl Service {
    /// Connects, and creates or verifies the topics.
    pub(crate) fn connect(settings: &Settings) -> anyhow::Result<Self> {
        let cluster = Cluster::connect(settings)?;
        cluster.ensure_topics(settings)?;
        Ok(Self { settings: settings.clone(), topology: Topology::discover(settings, cluster)? })
    }

    /// On librdkafka's embedded cluster, which can't describe topics or keep state.
    pub(crate) fn embedded(settings: &Settings) -> Self {
        Self { settings: settings.clone(), topology: Topology::embedded(settings) }
    }

    /// Runs until `should_stop` is set, or something fails that only an operator can mend.
    ///
    /// Closing a Kafka client has no deadline, so the clients are left for the process's end.
    pub(crate) fn run(
        self,
        engine_config: EngineConfig,
        status: Arc<Status>,
        should_stop: &AtomicBool,
    ) -> anyhow::Result<()> {
        let Self { settings, topology } = self;
        status.set_patience(&settings);
        let context = Arc::new(ServiceContext {
            member: GroupMember::join(&settings, &topology.consumed(), status.address())?,
            fetcher: Fetcher::new(&settings)?,
            monitor: ClusterMonitor::new(&settings)?,
            startup_guard: StartupGuard::new(settings.input.allow_bad_start),
            clock: Clock::new(),
            budget: TransactionSize::new(),
            memory: AtomicUsize::new(0),
            writer_progress: ProgressTimer::new(),
            has_advised_upgrade: AtomicBool::new(false),
            failure: FirstError::default(),
            settings,
            engine_config,
            status,
            topology,
        });
        std::mem::forget(context.clone());
        let (writer, requests) = mpsc::channel();
        context.spawn("writer", move |context| writer::run(context, &requests))?;
        context.spawn(
            "monitor",
            |ServiceContext { monitor, settings, topology, clock, startup_guard, failure, .. }| {
                monitor.run(settings, topology, clock, startup_guard, failure);
            },
        )?;
        if context.status.address().is_some() {
            context.spawn("survey", survey::run)?;
        }

        let mut supervisor = Supervisor::new(context.clone(), writer);
        let outcome = supervisor.run(should_stop);
        supervisor.close();
        context.failure.take().map_or(outcome, Err)
    }
}
