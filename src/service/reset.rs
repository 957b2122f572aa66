//! Starting over: removes an app's group offsets, repartitioned edges, state and node records.
//!
//! Kafka won't truncate a compacted topic, so the state goes by tombstones, in transactions of bounded size. The
//! first is committed after the offsets and the repartitioned edges have gone. Until then the state stands whole,
//! and the service either goes on from it or stops at the purged repartition topic. Purging later would let it count
//! the repartitioned edges twice. That transaction removes every progress record, and the service refuses a
//! partition that has other state but none of those. So what is left for the later ones is never counted from.

use std::{
    collections::BTreeSet,
    ops::Range,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};

use crate::{
    config::{BadSettings, ClientKind, Settings},
    kafka::{
        client,
        cluster::{AclOperation, Cluster, Committed, Member, OffsetSpec},
        fetch::Scanner,
        producer::TopicProducer,
    },
    printable::printable,
    units::show_duration,
};

/// Longer than a dead writer's transaction usually stays open.
const OPEN_TRANSACTION_WAIT: Duration = Duration::from_secs(90);
/// How much later than its timeout a session may be seen to end.
const SESSION_SLACK: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(200);

/// The tombstones of one transaction, which then ends in time even under a low producer quota.
const TRANSACTION_BYTES: usize = 1 << 20;
/// What a tombstone takes besides its key, or a little more.
const TOMBSTONE_BYTES: usize = 16;

/// A state record's partition and key.
type Key = (i32, Vec<u8>);

/// What a reset removes.
#[derive(Default)]
pub(crate) struct Plan {
    pub committed: Vec<Committed>,
    /// Each state record that no tombstone follows.
    pub state: BTreeSet<Key>,
    /// The same in the topic of nodes, which a new count would never take back.
    pub nodes: BTreeSet<Key>,
    /// The offsets in each partition of the repartition topic.
    pub repartitioned: Vec<Range<i64>>,
}

impl Plan {
    pub(crate) fn is_empty(&self) -> bool {
        self.committed.is_empty()
            && self.state.is_empty()
            && self.nodes.is_empty()
            && self.repartitioned.iter().all(Range::is_empty)
    }

    /// The keys of the state for the first transaction, and for each later one.
    fn transactions(&self) -> (Vec<&Key>, Vec<Vec<&Key>>) {
        let (progress, others) = self.state.iter().partition::<Vec<_>, _>(|(_, key)| is_progress(key));
        in_transactions(progress, others)
    }
}

/// All of `first` go in the first transaction.
fn in_transactions<'a>(mut first: Vec<&'a Key>, others: Vec<&'a Key>) -> (Vec<&'a Key>, Vec<Vec<&'a Key>>) {
    let cost = |key: &Key| key.1.len() + TOMBSTONE_BYTES;
    let (mut bytes, mut later): (usize, _) = (first.iter().copied().map(cost).sum(), Vec::new());
    for key in others {
        bytes += cost(key);
        if bytes > TRANSACTION_BYTES {
            later.push(Vec::new());
            bytes = cost(key);
        }
        later.last_mut().unwrap_or(&mut first).push(key);
    }
    (first, later)
}

fn bury(writer: &TopicProducer, keys: &[&Key]) -> anyhow::Result<()> {
    keys.iter().try_for_each(|(partition, key)| writer.send(Some(*partition), key, None))
}

/// `<topic>/<partition>/progress`. A graph's name may end in the same word.
fn is_progress(key: &[u8]) -> bool {
    key.splitn(3, |byte| *byte == b'/').nth(2) == Some(b"progress")
}

pub(crate) struct Reset<'a> {
    pub settings: &'a Settings,
    pub cluster: &'a Cluster,
}

impl Reset<'_> {
    /// Changes nothing. Fails if a right that [`execute`](Self::execute) needs is missing.
    pub(crate) fn plan(&self) -> anyhow::Result<Plan> {
        let (app, state, repartition) =
            (&self.settings.app, self.settings.state_topic(), self.settings.repartition_topic());
        self.cluster.group(app)?.rights.require(&[AclOperation::Delete], &format!("the group {app}"))?;
        let mut plan = Plan { committed: self.cluster.committed(app)?, ..Plan::default() };
        plan.repartitioned = match self.settled(&repartition, &[AclOperation::Delete]) {
            // These settings have no use for the topic, so the ACLs may well not mention it.
            Err(error) if error.is::<BadSettings>() && !self.settings.input.repartitions() => Vec::new(),
            offsets => offsets?,
        };
        plan.state = self.live_keys(&state)?;
        plan.nodes = match self.live_keys(&self.settings.nodes_topic()) {
            Err(error) if error.is::<BadSettings>() && !self.settings.output.nodes => BTreeSet::new(),
            keys => keys?,
        };
        Ok(plan)
    }

    fn live_keys(&self, topic: &str) -> anyhow::Result<BTreeSet<Key>> {
        let (offset_ranges, mut keys) =
            (self.settled(topic, &[AclOperation::Read, AclOperation::Write])?, BTreeSet::new());
        Scanner::new(self.settings)?.scan(topic, (0..).zip(offset_ranges), |message| {
            let key = (message.partition(), message.key().unwrap_or_default().to_vec());
            _ = if message.value().is_some() { keys.insert(key) } else { keys.remove(&key) };
            Ok(())
        })?;
        Ok(keys)
    }

    /// Returns what it removed. It is safe to run again after any failure.
    pub(crate) fn execute(&self, say: impl Fn(&str)) -> anyhow::Result<Plan> {
        self.await_stopped(say)?;
        // The first transaction stays open while the group and the repartitioned edges go.
        let unhealthy_after = [("transaction.timeout.ms", "30000")];
        let writer = TopicProducer::transactional(
            self.settings,
            &self.settings.state_topic(),
            "reset",
            &unhealthy_after,
        )?;
        let plan = self.plan()?;
        let (first, later) = plan.transactions();
        let remove = || {
            bury(&writer, &first)?;
            // An instance that starts from here on waits for this transaction before it restores.
            writer.flush()?;
            let has_members = !self.cluster.group(&self.settings.app)?.members.is_empty();
            if has_members || self.cluster.committed(&self.settings.app)? != plan.committed {
                bail!("an instance of {} ran in the meantime", self.settings.app);
            }
            self.cluster.delete_group(&self.settings.app)?;
            let topic = self.settings.repartition_topic();
            let mut filled = (0..).zip(&plan.repartitioned).filter(|(_, offsets)| !offsets.is_empty());
            filled.try_for_each(|(partition, offsets)| {
                self.cluster.delete_records(&topic, partition, offsets.end)
            })
        };
        writer
            .transaction(remove)
            .and_then(|()| later.iter().try_for_each(|keys| writer.transaction(|| bury(&writer, keys))))
            .and_then(|()| self.remove_nodes(&plan))
            .context("the reset is not complete; run it again")?;
        // The markers are written after the commit returns, and a second reset should find nothing.
        self.settled(&self.settings.state_topic(), &[])?;
        Ok(plan)
    }

    fn remove_nodes(&self, plan: &Plan) -> anyhow::Result<()> {
        if plan.nodes.is_empty() {
            return Ok(());
        }
        let topic = self.settings.nodes_topic();
        let writer = TopicProducer::transactional(self.settings, &topic, "reset-nodes", &[])?;
        let (first, later) = in_transactions(Vec::new(), plan.nodes.iter().collect());
        [first].iter().chain(&later).try_for_each(|keys| writer.transaction(|| bury(&writer, keys)))?;
        self.settled(&topic, &[]).map(drop)
    }

    /// Fails if the group has a member that a clean stop would have removed. Returns what there is to say of any
    /// others.
    pub(crate) fn lingering(&self) -> anyhow::Result<Option<String>> {
        let (app, session) = (&self.settings.app, show_duration(self.session()));
        let members = self.cluster.group(app)?.members;
        if members.iter().any(|member| member.instance_id.is_none()) {
            bail!(
                "the group {app} has members: {}\nremedy: stop every instance first; one that was killed counts until \
                 its session times out, which under these settings takes {session}",
                listed(&members)
            );
        }
        Ok((!members.is_empty()).then(|| {
            format!(
                "the group {app} has static members, which stay after a stop until their sessions time out: {}",
                listed(&members)
            )
        }))
    }

    /// The broker doesn't say whether a static member still runs, so only its session's end can show that it doesn't.
    fn await_stopped(&self, say: impl Fn(&str)) -> anyhow::Result<()> {
        let Some(cause) = self.lingering()? else { return Ok(()) };
        let (app, started, unhealthy_after) =
            (&self.settings.app, Instant::now(), self.session() + SESSION_SLACK);
        say(&format!("{cause}; waiting up to {}", show_duration(unhealthy_after)));
        loop {
            let members = self.cluster.group(app)?.members;
            if members.is_empty() {
                return Ok(());
            }
            if started.elapsed() > unhealthy_after {
                bail!(
                    "the group {app} still has members: {}\nremedy: stop every instance; if all have stopped, give \
                     reset the kafka.properties.session.timeout.ms that they had, or run it again later",
                    listed(&members)
                );
            }
            thread::sleep(PAUSE);
        }
    }

    /// An instance's session timeout, if it has these settings.
    fn session(&self) -> Duration {
        let config = client::config(self.settings, ClientKind::Consumer);
        Duration::from_millis(
            config.get("session.timeout.ms").and_then(|text| text.parse().ok()).unwrap_or(0),
        )
    }

    /// Each partition's offsets, once the transactions that are open now have ended. A missing topic has none.
    fn settled(&self, topic: &str, needed: &[AclOperation]) -> anyhow::Result<Vec<Range<i64>>> {
        let Some(found) = self.cluster.inspect(topic)? else { return Ok(Vec::new()) };
        found.rights.require(needed, &format!("the topic {topic}"))?;
        let offsets = |mark| self.cluster.offsets(topic, 0..found.partitions, mark);
        let (started, written) = (Instant::now(), offsets(OffsetSpec::End)?);
        while offsets(OffsetSpec::Stable)?.iter().zip(&written).any(|(stable, end)| stable < end) {
            if started.elapsed() > OPEN_TRANSACTION_WAIT {
                bail!(
                    "a transaction on {topic} stays open; `kafka-transactions.sh find-hanging` finds its writer"
                );
            }
            thread::sleep(PAUSE);
        }
        self.cluster.offset_ranges(topic, 0..found.partitions, OffsetSpec::End)
    }
}

fn listed(members: &[Member]) -> String {
    printable(&Vec::from_iter(members.iter().map(Member::to_string)).join(", ")).to_string()
}
