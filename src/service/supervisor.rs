//! Follows the group's assignments, and starts and ends a task for each partition.
//!
//! A revoked partition goes in this order: its task publishes and checkpoints; its lease ends; the group is
//! told. A lost one skips the first step, since it may have another owner already.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::Sender,
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use super::{
    request::Request,
    shared::Shared,
    spawn,
    status::{PartitionStatus, Work},
    task::{Signals, Task},
    time::Pulse,
};
use crate::{
    engine::Place,
    kafka::group::{Identity, Rebalance},
};

/// A hand-over gives up on its checkpoint after this long, or when no commit has landed for a while.
/// Nothing is lost by that: the next owner replays. Kubernetes allows 30 seconds in all.
const HANDOVER: Duration = Duration::from_secs(20);
const HANDOVER_STALL: Duration = Duration::from_secs(5);

pub(super) struct Supervisor {
    shared: Arc<Shared>,
    writer: Sender<Request>,
    tasks: BTreeMap<Place, Running>,
    /// Tasks whose leases have ended, until their threads do.
    retired: Vec<(Place, Running)>,
    /// The partitions that the group is waiting for, and since when.
    revoking: Option<(Vec<Place>, Instant)>,
    stopping_since: Option<Instant>,
}

struct Running {
    signals: Arc<Signals>,
    thread: JoinHandle<()>,
}

impl Supervisor {
    pub(super) fn new(shared: Arc<Shared>, writer: Sender<Request>) -> Self {
        Self {
            shared,
            writer,
            tasks: BTreeMap::new(),
            retired: Vec::new(),
            revoking: None,
            stopping_since: None,
        }
    }

    /// Returns when the service has failed, or has been asked to stop and has handed everything over.
    pub(super) fn run(&mut self, should_stop: &AtomicBool) -> anyhow::Result<()> {
        while !self.shared.failure.has_happened() {
            let is_hurried = self.revoking.is_some() || self.stopping_since.is_some();
            match self.shared.member.poll(Duration::from_millis(if is_hurried { 5 } else { 100 }))? {
                Some(Rebalance::Assign(places)) => self.assign(places)?,
                Some(Rebalance::Revoke(places)) => {
                    self.ask_to_leave(&places);
                    self.revoking = Some((places, Instant::now()));
                }
                None => {}
            }
            self.finish_revoking()?;
            self.shared.fetcher.serve();
            self.check_on_threads();
            if should_stop.load(Ordering::Relaxed) {
                let places: Vec<_> = self.tasks.keys().cloned().collect();
                self.ask_to_leave(&places);
                let since = *self.stopping_since.get_or_insert_with(Instant::now);
                if self.is_handed_over(&places, since) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Ends every lease, and leaves the group.
    pub(super) fn close(mut self) {
        self.shared.status.set_joined(false);
        self.tasks.values().for_each(|task| task.signals.lease.end());
        if let Some((places, _)) = self.revoking.take() {
            let _ = self.shared.member.unassign(&places);
        }
        self.shared.member.leave(Duration::from_secs(2));
    }

    fn assign(&mut self, mut places: Vec<Place>) -> anyhow::Result<()> {
        let identity = self.shared.member.identity();
        self.shared.member.assign(&places)?;
        self.shared.status.metrics.rebalances.inc_by(u64::from(!places.is_empty()));
        if self.stopping_since.is_some() {
            return Ok(());
        }
        // If the group dropped this member and took it back, others may have had its partitions meanwhile.
        let stale = self.tasks.iter().filter(|(_, task)| !task.signals.lease.is_held_by(&identity));
        places.extend(stale.map(|(place, _)| place.clone()));
        for place in places {
            self.start(place, &identity)?;
        }
        self.shared.status.set_joined(true);
        Ok(())
    }

    fn start(&mut self, place: Place, identity: &Identity) -> anyhow::Result<()> {
        self.retire(&place);
        let lease = Arc::new(identity.lease());
        let signals = Arc::new(Signals { lease, should_leave: AtomicBool::new(false), pulse: Pulse::new() });
        let (own_signals, own_place, writer) = (signals.clone(), place.clone(), self.writer.clone());
        self.shared.status.set_partition(PartitionStatus::new(&place.topic, place.partition));
        let thread = spawn(&format!("partition-{}", place.partition), &self.shared, move |shared| {
            Task::run(shared, &own_signals, own_place, writer);
        })?;
        self.tasks.insert(place, Running { signals, thread });
        Ok(())
    }

    fn ask_to_leave(&self, places: &[Place]) {
        for task in places.iter().filter_map(|place| self.tasks.get(place)) {
            task.signals.should_leave.store(true, Ordering::Relaxed);
        }
    }

    fn is_handed_over(&self, places: &[Place], since: Instant) -> bool {
        let mut tasks = places.iter().filter_map(|place| self.tasks.get(place));
        if tasks.all(|task| task.thread.is_finished() || !task.signals.lease.is_held()) {
            return true;
        }
        let is_stalled = since.elapsed().min(self.shared.writer_pulse.silence()) > HANDOVER_STALL;
        let is_overdue = is_stalled || since.elapsed() > HANDOVER;
        if is_overdue {
            tracing::warn!(
                "handing over without a last checkpoint; the next owner will replay from the one before"
            );
        }
        is_overdue
    }

    fn finish_revoking(&mut self) -> anyhow::Result<()> {
        let Some((places, since)) = self.revoking.take() else { return Ok(()) };
        if self.shared.member.has_lost_all() {
            tracing::warn!("the group has dropped this instance, which will join it again");
            self.shared.status.set_joined(false);
        } else if !self.is_handed_over(&places, since) {
            self.revoking = Some((places, since));
            return Ok(());
        }
        for place in &places {
            tracing::info!("gave up {place}");
            self.retire(place);
        }
        self.shared.status.metrics.rebalances.inc_by(u64::from(!places.is_empty()));
        self.shared.member.unassign(&places)
    }

    fn retire(&mut self, place: &Place) {
        if let Some((place, task)) = self.tasks.remove_entry(place) {
            task.signals.lease.end();
            self.retired.push((place, task));
        }
    }

    fn check_on_threads(&mut self) {
        for (place, _) in self.retired.extract_if(.., |(_, task)| task.thread.is_finished()) {
            if !self.tasks.contains_key(&place) {
                self.shared.status.remove_partition(&place.topic, place.partition);
            }
        }
        let Shared { survey, topology, writer_pulse, status, .. } = &*self.shared;
        let cluster = topology.cluster.as_ref().map(|_| (Work::Cluster, survey.pulse.silence()));
        let slowest = self.tasks.iter().max_by_key(|(_, task)| task.signals.pulse.silence());
        let partition =
            slowest.map(|(place, task)| (Work::Partition(place.to_string()), task.signals.pulse.silence()));
        status.set_silences(
            [cluster, partition, Some((Work::Writer, writer_pulse.silence()))].into_iter().flatten(),
        );
    }
}
