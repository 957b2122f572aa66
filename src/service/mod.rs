//! The service: a member of the group, a thread for each of its partitions, one writer, and a survey.

pub(crate) mod cache;
pub(crate) mod export;
mod flow;
mod follower;
pub(crate) mod metrics;
mod probation;
mod rehearsal;
mod request;
pub(crate) mod reset;
mod restore;
mod setback;
mod shared;
pub(crate) mod split;
pub(crate) mod status;
mod supervisor;
mod survey;
mod task;
mod time;
mod topology;
mod writer;

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize},
        mpsc,
    },
    thread::{self, JoinHandle},
};

use anyhow::{Context, anyhow};

pub(crate) use self::{follower::Follower, rehearsal::rehearse};
use self::{
    probation::Probation,
    setback::Failure,
    shared::Shared,
    status::Status,
    supervisor::Supervisor,
    survey::Survey,
    time::{Clock, Pulse},
    topology::Topology,
};
use crate::{
    config::Settings,
    engine::{Budget, Setup},
    kafka::{cluster::Cluster, fetch::Fetcher, group::Member},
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
        setup: Setup,
        status: Arc<Status>,
        should_stop: &AtomicBool,
    ) -> anyhow::Result<()> {
        let Self { settings, topology } = self;
        status.set_patience(settings.http.unhealthy_after);
        let shared = Arc::new(Shared {
            member: Member::join(&settings, &topology.consumed())?,
            fetcher: Fetcher::new(&settings)?,
            survey: Survey::new(&settings)?,
            probation: Probation::new(settings.input.allow_bad_start),
            clock: Clock::new(),
            budget: Budget::new(),
            memory: AtomicUsize::new(0),
            writer_pulse: Pulse::new(),
            has_advised_upgrade: AtomicBool::new(false),
            failure: Failure::default(),
            settings,
            setup,
            status,
            topology,
        });
        std::mem::forget(shared.clone());
        let (writer, requests) = mpsc::channel();
        spawn("writer", &shared, move |shared| writer::run(shared, &requests))?;
        spawn("survey", &shared, survey::run)?;

        let mut supervisor = Supervisor::new(shared.clone(), writer);
        let outcome = supervisor.run(should_stop);
        supervisor.close();
        shared.failure.take().map_or(outcome, Err)
    }
}

/// A thread that dies must take the service with it, or its partitions would stand still unnoticed.
fn spawn(
    name: &str,
    shared: &Arc<Shared>,
    work: impl FnOnce(&Shared) + Send + 'static,
) -> anyhow::Result<JoinHandle<()>> {
    let (shared, own_name) = (shared.clone(), name.to_owned());
    let guarded = move || {
        if panic::catch_unwind(AssertUnwindSafe(|| work(&shared))).is_err() {
            shared.failure.raise(anyhow!("the thread {own_name} has panicked, which is a bug in graphtap"));
        }
    };
    thread::Builder::new().name(name.to_owned()).spawn(guarded).context("can't start a thread")
}
