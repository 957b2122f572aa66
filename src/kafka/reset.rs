//! Starting over: removes an app's group offsets, repartitioned edges and state.
//!
//! Kafka won't truncate a compacted topic, so the state goes by tombstones, in one transaction that is committed
//! last. Until then the state stands whole, and the service either goes on from it or stops at the purged
//! repartition topic. Purging last would let it count the repartitioned edges twice.

use std::{
    collections::BTreeSet,
    ops::Range,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};

use super::{
    cluster::{Cluster, Committed, Mark, Right},
    fetch::Scanner,
    writer::Writer,
};
use crate::{
    config::{BadSettings, Settings},
    input::printable,
};

/// Longer than a dead writer's transaction usually stays open.
const OPEN_TRANSACTION_WAIT: Duration = Duration::from_secs(90);

/// What a reset removes.
#[derive(Default)]
pub(crate) struct Plan {
    pub committed: Vec<Committed>,
    /// The partition and key of each state record that no tombstone follows.
    pub state: BTreeSet<(i32, Vec<u8>)>,
    /// The offsets in each partition of the repartition topic.
    pub repartitioned: Vec<Range<i64>>,
}

impl Plan {
    pub(crate) fn is_empty(&self) -> bool {
        self.committed.is_empty() && self.state.is_empty() && self.repartitioned.iter().all(Range::is_empty)
    }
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
        self.cluster.group(app)?.rights.require(&[Right::Delete], &format!("the group {app}"))?;
        let mut plan = Plan { committed: self.cluster.committed(app)?, ..Plan::default() };
        plan.repartitioned = match self.settled(&repartition, &[Right::Delete]) {
            // These settings have no use for the topic, so the ACLs may well not mention it.
            Err(error) if error.is::<BadSettings>() && !self.settings.input.repartitions() => Vec::new(),
            offsets => offsets?,
        };
        let extents = self.settled(&state, &[Right::Read, Right::Write])?;
        Scanner::new(self.settings)?.scan(&state, (0..).zip(extents), |message| {
            let key = (message.partition(), message.key().unwrap_or_default().to_vec());
            _ = if message.value().is_some() { plan.state.insert(key) } else { plan.state.remove(&key) };
            Ok(())
        })?;
        Ok(plan)
    }

    /// Returns what it removed. It is safe to run again after any failure.
    pub(crate) fn execute(&self) -> anyhow::Result<Plan> {
        self.require_stopped()?;
        // Its one transaction may hold very many tombstones.
        let patience = [("transaction.timeout.ms", "30000")];
        let writer = Writer::transactional(self.settings, &self.settings.state_topic(), "reset", &patience)?;
        let plan = self.plan()?;
        let remove = || {
            plan.state.iter().try_for_each(|(partition, key)| writer.send(Some(*partition), key, None))?;
            // An instance that starts from here on waits for this transaction before it restores.
            writer.flush()?;
            self.require_stopped()?;
            if self.cluster.committed(&self.settings.app)? != plan.committed {
                bail!("an instance of {} ran in the meantime", self.settings.app);
            }
            self.cluster.delete_group(&self.settings.app)?;
            let topic = self.settings.repartition_topic();
            let mut filled = (0..).zip(&plan.repartitioned).filter(|(_, offsets)| !offsets.is_empty());
            filled.try_for_each(|(partition, offsets)| {
                self.cluster.delete_records(&topic, partition, offsets.end)
            })
        };
        writer.transaction(remove).context("the reset is not complete; run it again")?;
        // The markers are written after the commit returns, and a second reset should find nothing.
        self.settled(&self.settings.state_topic(), &[])?;
        Ok(plan)
    }

    pub(crate) fn require_stopped(&self) -> anyhow::Result<()> {
        let app = &self.settings.app;
        let members = self.cluster.group(app)?.members;
        if !members.is_empty() {
            bail!(
                "the group {app} is live: {}\nremedy: stop every instance first; one that was killed counts until its \
                 session times out, by default after 10 s",
                printable(&members.join(", "))
            );
        }
        Ok(())
    }

    /// Each partition's offsets, once the transactions that are open now have ended. A missing topic has none.
    fn settled(&self, topic: &str, needed: &[Right]) -> anyhow::Result<Vec<Range<i64>>> {
        let Some(found) = self.cluster.inspect(topic)? else { return Ok(Vec::new()) };
        found.rights.require(needed, &format!("the topic {topic}"))?;
        let offsets = |mark| self.cluster.offsets(topic, 0..found.partitions, mark);
        let (started, written) = (Instant::now(), offsets(Mark::End)?);
        while offsets(Mark::Stable)?.iter().zip(&written).any(|(stable, end)| stable < end) {
            if started.elapsed() > OPEN_TRANSACTION_WAIT {
                bail!(
                    "a transaction on {topic} stays open; `kafka-transactions.sh find-hanging` finds its writer"
                );
            }
            thread::sleep(Duration::from_millis(200));
        }
        self.cluster.extents(topic, 0..found.partitions, Mark::End)
    }
}
