//! The thread that keeps the roster fresh. It runs only with HTTP on, and counting never waits for it.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use super::{
    context::ServiceContext,
    roster::{AppPartition, Roster, instance_name},
    status::Status,
};

const EVERY: Duration = Duration::from_secs(1);

pub(super) fn run(context: &ServiceContext) {
    let mut has_warned = false;
    while !context.failure.has_happened() {
        match survey(context) {
            Ok(roster) => {
                if !has_warned && let Some(warning) = stale_address(&context.status, &roster) {
                    tracing::warn!("{warning}");
                    has_warned = true;
                }
                context.status.set_roster(roster);
            }
            // The monitor meets the same errors, and reports them.
            Err(error) => tracing::debug!("{error:#}"),
        }
        thread::sleep(EVERY);
    }
}

/// A static member that comes back within its session keeps the client id and the host that it first joined with.
fn stale_address(status: &Status, roster: &Roster) -> Option<String> {
    let (own, address) = (roster.member(&status.member()?)?, status.address()?);
    let is_stale = address.starts_with(':') || own.address().as_deref() != Some(address);
    (own.instance_id.is_some() && is_stale).then(|| {
        format!(
            "the group knows this static member as {}, whatever its address after a restart, so other instances may \
             fail to ask it about nodes. Give it an http.advertise that never changes, and stop it once for longer \
             than session.timeout.ms",
            instance_name(own)
        )
    })
}

fn survey(
    ServiceContext { settings, topology, monitor, status, .. }: &ServiceContext,
) -> anyhow::Result<Roster> {
    let all =
        Vec::from_iter(topology.consumed().into_iter().flat_map(|topic| topology.topic_partitions(topic)));
    let (commits, members) = match &topology.cluster {
        Some(cluster) => (monitor.offsets.read(&all)?, cluster.group(&settings.app)?.members),
        None => Default::default(),
    };
    status.splits.adopt(&commits);
    let members = members.into_iter().map(Arc::new).collect();
    let mut roster = Roster { at: Instant::now(), members, partitions: Vec::new() };
    let (before, snapshot) = (status.roster(), monitor.latest());
    for topic_partition in all {
        let offset = commits.iter().find(|it| it.topic_partition == topic_partition).map(|it| it.offset);
        let end = snapshot.as_ref().and_then(|snapshot| snapshot.of(&topic_partition)).map(|seen| seen.end);
        roster.partitions.push(AppPartition {
            counts: topology.repartition.as_ref().is_none_or(|topic| *topic == topic_partition.topic),
            owner: roster.owner(&topic_partition, before.as_deref()),
            lag: end.zip(offset).map(|(end, offset)| (end - offset).max(0)),
            offset,
            topic_partition,
        });
    }
    Ok(roster)
}
