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
    time::{Duration, Instant, SystemTime},
};

use super::{
    context::ServiceContext,
    request::CommitRequest,
    status::{Component, Outage, PartitionStatus},
    task::{self, TaskControl},
    time::ProgressTimer,
};
use crate::{
    engine::TopicPartition,
    kafka::{
        client,
        group::{Membership, Rebalance},
    },
};

/// A hand-over gives up on its checkpoint after this long, or when no commit has landed for a while.
/// Nothing is lost by that: the next owner replays. Kubernetes allows 30 seconds in all.
const HANDOVER: Duration = Duration::from_secs(20);
const HANDOVER_STALL: Duration = Duration::from_secs(5);

/// Kafka is asked every second, and a busy broker may take a few.
const OUTAGE_AFTER: Duration = Duration::from_secs(5);

pub(super) struct Supervisor {
    context: Arc<ServiceContext>,
    writer: Sender<CommitRequest>,
    tasks: BTreeMap<TopicPartition, TaskHandle>,
    /// Tasks whose leases have ended, until their threads do.
    retired: Vec<(TopicPartition, TaskHandle)>,
    /// The partitions that the group is waiting for, and since when.
    revoking: Option<(Vec<TopicPartition>, Instant)>,
    stopping_since: Option<Instant>,
}

struct TaskHandle {
    control: Arc<TaskControl>,
    thread: JoinHandle<()>,
}

impl Supervisor {
    pub(super) fn new(context: Arc<ServiceContext>, writer: Sender<CommitRequest>) -> Self {
        Self {
            context,
            writer,
            tasks: BTreeMap::new(),
            retired: Vec::new(),
            revoking: None,
            stopping_since: None,
        }
    }

    /// Returns when the service has failed, or has been asked to stop and has handed everything over.
    pub(super) fn run(&mut self, should_stop: &AtomicBool) -> anyhow::Result<()> {
        while !self.context.failure.has_happened() {
            let is_hurried = self.revoking.is_some() || self.stopping_since.is_some();
            match self.context.member.poll(Duration::from_millis(if is_hurried { 5 } else { 100 }))? {
                Some(Rebalance::Assign(topic_partitions)) => self.assign(topic_partitions)?,
                Some(Rebalance::Revoke(topic_partitions)) => {
                    self.ask_to_leave(&topic_partitions);
                    self.revoking = Some((topic_partitions, Instant::now()));
                }
                None => {}
            }
            self.finish_revoking()?;
            self.context.fetcher.serve();
            self.check_on_threads();
            self.context.status.set_outage(self.outage());
            if should_stop.load(Ordering::Relaxed) {
                let topic_partitions: Vec<_> = self.tasks.keys().cloned().collect();
                self.ask_to_leave(&topic_partitions);
                let since = *self.stopping_since.get_or_insert_with(Instant::now);
                if self.is_handed_over(&topic_partitions, since) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Ends every lease, and leaves the group.
    pub(super) fn close(mut self) {
        self.context.status.set_member(None);
        self.tasks.values().for_each(|task| task.control.lease.end());
        if let Some((topic_partitions, _)) = self.revoking.take() {
            let _ = self.context.member.unassign(&topic_partitions);
        }
        self.context.member.leave(Duration::from_secs(2));
    }

    fn assign(&mut self, mut topic_partitions: Vec<TopicPartition>) -> anyhow::Result<()> {
        let membership = self.context.member.membership();
        self.context.member.assign(&topic_partitions)?;
        self.context.status.metrics.rebalances.inc_by(u64::from(!topic_partitions.is_empty()));
        if self.stopping_since.is_some() {
            return Ok(());
        }
        // If the group dropped this member and took it back, others may have had its partitions meanwhile.
        let stale = self.tasks.iter().filter(|(_, task)| !task.control.lease.is_held_by(&membership));
        topic_partitions.extend(stale.map(|(topic_partition, _)| topic_partition.clone()));
        for topic_partition in topic_partitions {
            self.start(topic_partition, &membership)?;
        }
        self.context.status.set_member(Some(membership.member_id()));
        Ok(())
    }

    fn start(&mut self, topic_partition: TopicPartition, membership: &Membership) -> anyhow::Result<()> {
        self.retire(&topic_partition);
        let lease = Arc::new(membership.lease());
        let control = Arc::new(TaskControl {
            lease,
            should_leave: AtomicBool::new(false),
            progress: ProgressTimer::new(),
        });
        let (own_control, own_partition, writer) =
            (control.clone(), topic_partition.clone(), self.writer.clone());
        self.context
            .status
            .set_partition(PartitionStatus::new(&topic_partition.topic, topic_partition.partition));
        let is_own = self.context.topology.repartition.as_ref() == Some(&topic_partition.topic);
        let name =
            format!("{}-{}", if is_own { "repartition" } else { "partition" }, topic_partition.partition);
        let thread = self.context.spawn(&name, move |context| {
            task::run(context, &own_control, own_partition, writer);
        })?;
        self.tasks.insert(topic_partition, TaskHandle { control, thread });
        Ok(())
    }

    fn ask_to_leave(&self, topic_partitions: &[TopicPartition]) {
        for task in topic_partitions.iter().filter_map(|topic_partition| self.tasks.get(topic_partition)) {
            task.control.should_leave.store(true, Ordering::Relaxed);
        }
    }

    fn is_handed_over(&self, topic_partitions: &[TopicPartition], since: Instant) -> bool {
        let mut tasks = topic_partitions.iter().filter_map(|topic_partition| self.tasks.get(topic_partition));
        if tasks.all(|task| task.thread.is_finished() || !task.control.lease.is_held()) {
            return true;
        }
        let is_stalled = since.elapsed().min(self.context.writer_progress.stall()) > HANDOVER_STALL;
        let is_overdue = is_stalled || since.elapsed() > HANDOVER;
        if is_overdue {
            tracing::warn!(
                "handing over without a last checkpoint; the next owner will replay from the one before"
            );
        }
        is_overdue
    }

    fn finish_revoking(&mut self) -> anyhow::Result<()> {
        let Some((topic_partitions, since)) = self.revoking.take() else { return Ok(()) };
        if self.context.member.has_lost_all() {
            tracing::warn!("the group has dropped this instance, which will join it again");
            self.context.status.set_member(None);
        } else if !self.is_handed_over(&topic_partitions, since) {
            self.revoking = Some((topic_partitions, since));
            return Ok(());
        }
        for topic_partition in &topic_partitions {
            tracing::info!("gave up {topic_partition}");
            self.retire(topic_partition);
        }
        self.context.status.metrics.rebalances.inc_by(u64::from(!topic_partitions.is_empty()));
        self.context.member.unassign(&topic_partitions)
    }

    fn retire(&mut self, topic_partition: &TopicPartition) {
        if let Some((topic_partition, task)) = self.tasks.remove_entry(topic_partition) {
            task.control.lease.end();
            self.retired.push((topic_partition, task));
        }
    }

    fn outage(&self) -> Option<Outage> {
        let ServiceContext { monitor, topology, settings, .. } = &*self.context;
        let silence = monitor.progress.stall();
        let cluster = topology.cluster.as_ref().filter(|_| silence > OUTAGE_AFTER)?;
        let error = Instant::now().checked_sub(silence).and_then(|since| cluster.error_since(since));
        let (address, remedy) = client::diagnose_outage(settings, error.as_deref());
        Some(Outage { address, since: SystemTime::now() - silence, remedy })
    }

    fn check_on_threads(&mut self) {
        for (topic_partition, _) in self.retired.extract_if(.., |(_, task)| task.thread.is_finished()) {
            if !self.tasks.contains_key(&topic_partition) {
                self.context.status.remove_partition(&topic_partition.topic, topic_partition.partition);
            }
        }
        let ServiceContext { monitor, topology, writer_progress, status, .. } = &*self.context;
        let cluster = topology.cluster.as_ref().map(|_| (Component::Cluster, monitor.progress.stall()));
        let slowest = self.tasks.iter().max_by_key(|(_, task)| task.control.progress.stall());
        let partition = slowest.map(|(topic_partition, task)| {
            (Component::Partition(topic_partition.to_string()), task.control.progress.stall())
        });
        status.set_stalls(
            [cluster, partition, Some((Component::Writer, writer_progress.stall()))].into_iter().flatten(),
        );
    }
}
