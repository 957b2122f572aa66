//! The whole app's recent alerts, in bounded memory.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use serde::Serialize;

use crate::{
    graph::AlertRecord,
    limits::{MAX_ALERT_CACHE_BYTES, MAX_CACHED_ALERTS},
    lock::lock,
};

/// How many of an alert's nodes a list names.
const NAMED_NODES: usize = 3;

/// Written by the reader of the alerts' topic, read by the HTTP server.
#[derive(Default)]
pub(crate) struct AlertCache(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    /// By time, offset and partition.
    alerts: BTreeMap<(i64, i64, i32), Arc<CachedAlert>>,
    bytes: usize,
    summary: AlertSummary,
}

#[derive(Clone, Default)]
pub(crate) struct AlertSummary {
    pub count: usize,
    /// The topic has been read to its end once.
    pub is_loaded: bool,
    /// The topic has older ones.
    pub is_partial: bool,
    /// Why it may be out of date.
    pub behind: Option<String>,
}

/// It serializes as a row of the page's list.
#[derive(Serialize)]
pub(crate) struct CachedAlert {
    /// Its place in the topic, which is the same on every instance.
    pub id: String,
    graph: String,
    kind: String,
    time: String,
    message: String,
    first_nodes: Vec<String>,
    node_count: usize,
    /// The whole record.
    #[serde(skip)]
    pub json: Box<str>,
}

impl AlertCache {
    /// Takes an alert that was published at `at` milliseconds since the Unix epoch.
    pub(crate) fn post(&self, record: &AlertRecord, at: i64, partition: i32, offset: i64) {
        let alert = Arc::new(CachedAlert {
            id: format!("{partition}-{offset}"),
            graph: record.graph.clone(),
            kind: record.kind.clone(),
            time: record.time.clone(),
            message: record.message.clone(),
            first_nodes: record.nodes.iter().take(NAMED_NODES).cloned().collect(),
            node_count: record.nodes.len(),
            json: serde_json::to_string(record).expect("an alert is JSON").into(),
        });
        // A wrong clock must not keep an alert at the top.
        let time = record.time.parse().map_or(at, |time: jiff::Timestamp| time.as_millisecond().min(at));
        let contents = &mut *lock(&self.0);
        contents.bytes += alert.bytes();
        let replaced = contents.alerts.insert((time, offset, partition), alert);
        contents.bytes -= replaced.map_or(0, |old| old.bytes());
        while (contents.bytes > MAX_ALERT_CACHE_BYTES || contents.alerts.len() > MAX_CACHED_ALERTS)
            && let Some((_, oldest)) = contents.alerts.pop_first()
        {
            contents.bytes -= oldest.bytes();
            contents.summary.is_partial = true;
        }
    }

    /// Takes whether a pass over the topic left records out, or why it failed.
    pub(crate) fn note_read(&self, read: Result<bool, String>) {
        let summary = &mut lock(&self.0).summary;
        summary.is_loaded |= read.is_ok();
        summary.is_partial |= read == Ok(true);
        summary.behind = read.err();
    }

    pub(crate) fn summary(&self) -> AlertSummary {
        let contents = lock(&self.0);
        AlertSummary { count: contents.alerts.len(), ..contents.summary.clone() }
    }

    /// How many there are of one graph or of all, and one page of them, newest first.
    pub(crate) fn list(
        &self,
        graph: Option<&str>,
        offset: usize,
        limit: usize,
    ) -> (usize, Vec<Arc<CachedAlert>>) {
        let contents = lock(&self.0);
        let found =
            contents.alerts.values().rev().filter(|alert| graph.is_none_or(|graph| alert.graph == graph));
        (found.clone().count(), found.skip(offset).take(limit).cloned().collect())
    }

    pub(crate) fn find(&self, id: &str) -> Option<Arc<CachedAlert>> {
        lock(&self.0).alerts.values().find(|alert| alert.id == id).cloned()
    }
}

impl CachedAlert {
    fn bytes(&self) -> usize {
        let texts = [&self.graph, &self.kind, &self.time, &self.message].into_iter().chain(&self.first_nodes);
        size_of::<Self>() + self.json.len() + texts.map(String::len).sum::<usize>()
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn alert(graph: &str, time: &str, message: &str) -> AlertRecord {
        let (graph, time, message) = (graph.to_owned(), time.to_owned(), message.to_owned());
        AlertRecord {
            version: 1,
            graph,
            kind: "rising_hub".into(),
            time,
            nodes: Vec::new(),
            edges: Vec::new(),
            message,
        }
    }

    #[test]
    fn the_newest_is_by_event_time_unless_that_is_in_the_future() {
        let cache = AlertCache::default();
        for (offset, (time, at)) in (0..).zip([
            ("1970-01-01T00:00:02Z", 5000),
            ("2100-01-01T00:00:00Z", 5000),
            ("1970-01-01T00:00:01Z", 6000),
            ("1970-01-01T00:00:07Z", 7000),
        ]) {
            cache.post(&alert("g", time, ""), at, 0, offset);
        }
        assert_eq!(
            Vec::from_iter(cache.list(None, 0, 9).1.iter().map(|it| &it.id)),
            ["0-3", "0-1", "0-0", "0-2"]
        );
    }

    #[test]
    fn past_its_bounds_it_forgets_the_oldest_and_says_so() {
        for (count, message) in [(MAX_CACHED_ALERTS + 1, String::new()), (20, "x".repeat(1 << 20))] {
            let cache = AlertCache::default();
            (0..count as i64).for_each(|offset| cache.post(&alert("g", "", &message), offset, 0, offset));
            assert!(cache.summary().is_partial && lock(&cache.0).bytes <= MAX_ALERT_CACHE_BYTES);
            assert!(cache.find("0-0").is_none() && cache.find(&format!("0-{}", count - 1)).is_some());
        }
    }
}
