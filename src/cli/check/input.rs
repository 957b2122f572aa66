//! An input topic: whether it can be read, and what its records would come to.

use std::{ops::Range, time::Duration};

use super::{
    conditions, deletions, ends, keys, pairs, reading::Reader, records, report::Report, sample::Sample,
    table, times,
};
use crate::{
    config::Start,
    engine::TopicPartition,
    graph::rfc_3339,
    kafka::cluster::{AclOperation, Cluster, OffsetSpec},
    sampler::Deletions,
    show::table::counted,
    units::show_duration,
};

pub(super) struct InputTopic<'a> {
    name: &'a str,
    /// Of each partition.
    offsets: Vec<Range<i64>>,
    /// Those of them that a new app would read.
    wanted: Vec<Range<i64>>,
    is_compacted: bool,
    retention: Option<Duration>,
}

impl<'a> InputTopic<'a> {
    pub(super) fn find(cluster: &Cluster, name: &'a str, start: Start) -> anyhow::Result<Self> {
        let found = cluster.existing(name)?;
        found.rights.require(&[AclOperation::Read], &format!("the topic {name}"))?;
        let offsets = cluster.offset_ranges(name, 0..found.partitions, OffsetSpec::End)?;
        let wanted = (0..).zip(&offsets).map(|(partition, all)| {
            let first = match start {
                Start::Earliest => all.start,
                Start::Latest => all.end,
                Start::At(time) => {
                    cluster.offset_at(&TopicPartition { topic: name.to_owned(), partition }, time)?
                }
            };
            Ok(first.min(all.end)..all.end)
        });
        let wanted = wanted.collect::<anyhow::Result<_>>()?;
        // The service needs no right to an input's configuration.
        let config = cluster.topic_config(name).unwrap_or_default();
        let is_compacted = config.get("cleanup.policy").is_some_and(|policy| policy.contains("compact"));
        let retention = config.get("retention.ms").and_then(|ms| ms.parse().ok()).map(Duration::from_millis);
        Ok(Self { name, offsets, wanted, is_compacted, retention })
    }

    pub(super) fn size(&self) -> String {
        let partitions = counted(self.offsets.len() as u64, "partition");
        format!("{}: {partitions}, about {}", self.name, counted(length(&self.offsets), "record"))
    }

    /// How much of the topic a start at a time leaves.
    fn tell_start(&self, report: &mut Report, reader: &Reader, is_new: bool) {
        let Start::At(time) = reader.settings.input.start else { return };
        let (name, all, wanted) = (self.name, length(&self.offsets), length(&self.wanted));
        let text =
            format!("from {}, {name} has about {wanted} of its {}", rfc_3339(time), counted(all, "record"));
        if !is_new {
            report.ok("start", "the app has state, and goes on from there whatever input.start says");
        } else if wanted < all && reader.mapping.deletions == Deletions::Row {
            let harm = "rows that have not changed since would be missing\nremedy: unset input.start";
            report.warn("start", &format!("{text}, so {harm}"));
        } else if wanted == 0 && all > 0 {
            report.warn("start", &format!("{text}, so only new ones would count"));
        } else {
            report.ok("start", &text);
        }
    }

    /// `is_new` says that the app has no state, and so has the topic's oldest records before it.
    pub(super) fn try_records(
        &self,
        report: &mut Report,
        reader: &Reader,
        is_new: bool,
    ) -> anyhow::Result<()> {
        let (settings, partitions) = (reader.settings, self.offsets.len());
        self.tell_start(report, reader, is_new);
        let newest = Sample::newest(settings, self.name, &self.offsets)?;
        if newest.records.is_empty() {
            report.warn("records", &format!("{} has no committed record to try", self.name));
            self.warn_of_losses(report, reader, is_new);
            return Ok(());
        }
        let (reading, outlines) = (reader.read(&newest)?, reader.outlines(&newest)?);
        let ends = ends::guess(reader, &newest, &outlines)?;
        records::check(report, reader, self.name, &reading, ends.as_ref())?;
        ends::check(report, reader, &reading, &outlines);
        conditions::check(report, reader, &reading)?;

        let bare = ends.as_ref().map_or_else(|| reader.bare(), |ends| ends.given_to(&reader.bare()));
        let table = table::recognise(&bare.read(&newest)?, &outlines, self.is_compacted);
        let is_advised = table.is_some_and(|table| table.advise(report, reader, self.name, ends.as_ref()));
        if !is_advised {
            keys::check(report, reader, &reading);
            self.warn_of_losses(report, reader, is_new);
        }
        deletions::check(report, reader, &reading, partitions);
        pairs::check(report, reader, &reading, partitions);

        if settings.reads_times() {
            times::check_spelling(report, reader, &reading);
        }
        if let Some(alerts) = &settings.alerts {
            times::check_for_alerts(report, reader, alerts, &reading);
        }
        let Some(window) = settings.window else { return Ok(()) };
        let begins_earlier = is_new && length(&self.wanted) > 0 && !newest.is_whole;
        if times::check(report, reader, window, &reading) && begins_earlier {
            let oldest = Sample::oldest(settings, self.name, &self.wanted)?;
            times::check(report, reader, window, &reader.read(&oldest)?);
        }
        Ok(())
    }

    /// Of records that the broker removes before the app has read them, or read them again after a crash.
    fn warn_of_losses(&self, report: &mut Report, reader: &Reader, is_new: bool) {
        let (name, settings) = (self.name, reader.settings);
        let (every, is_table) = (settings.state.checkpoint_every, reader.mapping.deletions == Deletions::Row);
        if self.is_compacted && !is_table {
            let text = format!(
                "{name} is compacted, so it keeps only the last edge of each key, and a replay after a crash may differ\n\
                 remedy: use cleanup.policy=delete, or keep min.compaction.lag.ms well above state.checkpoint_every"
            );
            report.warn("input", &text);
        }
        if self.is_compacted {
            return;
        }
        if let Some(retention) = self.retention.filter(|&retention| retention < every.saturating_mul(10)) {
            let text = format!(
                "{name} keeps records for only {}, and a restart reads again all since the last checkpoint\n\
                 remedy: raise retention.ms, or lower state.checkpoint_every = {}",
                show_duration(retention),
                show_duration(every)
            );
            report.warn("input", &text);
        }
        if is_table && is_new && self.offsets.iter().any(|range| range.start > 0) {
            let text = format!(
                "{name} has lost its oldest records, so rows that have not changed since would be missing\n\
                 remedy: use cleanup.policy=compact, and have the table's snapshot taken again"
            );
            report.warn("input", &text);
        }
    }
}

fn length(offsets: &[Range<i64>]) -> u64 {
    offsets.iter().map(|range| range.end - range.start).sum::<i64>() as u64
}
