//! Sends each graph's edges to one partition of the repartition topic.

use std::mem;

use xxhash_rust::xxh3::xxh3_64;

use super::{
    Destination, Stop, Write,
    commit::Outbox,
    pacer::Pacer,
    packet::{Entry, Packet},
    sink::Sink,
};
use crate::limits::PACKET_BYTES;

pub(super) struct Router {
    packets: Vec<Packet>,
    packed_bytes: usize,
    outbox: Outbox,
    /// These concern every partition, so they are sent once for each commit.
    stray_deletions: u64,
    pub pacer: Pacer,
    /// The frontier to announce with the next commit.
    pub marker: Option<i64>,
}

impl Router {
    pub(super) fn new(partitions: i32, pacer: Pacer) -> Self {
        Self {
            packets: (0..partitions.max(1)).map(|_| Packet::default()).collect(),
            packed_bytes: 0,
            outbox: Outbox::default(),
            stray_deletions: 0,
            pacer,
            marker: None,
        }
    }

    #[inline]
    fn send(&mut self, graph: &str, window: Option<i64>, entry: &Entry) {
        // Stored state lies where this sent its edges, so it can never change.
        let hash = xxh3_64(graph.as_bytes());
        let partition = (hash % self.packets.len() as u64) as usize;
        let packet = &mut self.packets[partition];
        let before = packet.len();
        packet.select(graph, window);
        if let Some(start) = window.filter(|_| packet.len() > before) {
            self.pacer.count_graph(hash ^ start as u64);
        }
        packet.push(entry);
        self.packed_bytes += packet.len() - before;
        if packet.len() >= PACKET_BYTES {
            self.seal(partition);
        }
    }

    pub(super) fn broadcast(&mut self, entry: &Entry) {
        for packet in &mut self.packets {
            let before = packet.len();
            packet.push(entry);
            self.packed_bytes += packet.len() - before;
        }
    }

    fn seal(&mut self, partition: usize) {
        let packet = mem::take(&mut self.packets[partition]);
        self.packed_bytes -= packet.len();
        if packet.len() > 0 {
            self.outbox.push(Write::new(
                Destination::Repartition(partition as i32),
                None,
                Some(packet.seal()),
            ));
        }
    }

    pub(super) fn pending_bytes(&self) -> usize {
        self.packed_bytes + self.outbox.bytes()
    }

    pub(super) fn take_writes(&mut self) -> Vec<Write> {
        if self.stray_deletions > 0 {
            let count = mem::take(&mut self.stray_deletions);
            self.broadcast(&Entry::DeletionsOfNoKnownGraph(count));
        }
        (0..self.packets.len()).for_each(|partition| self.seal(partition));
        self.outbox.take()
    }
}

impl Sink for Router {
    #[inline]
    fn edge(&mut self, graph: &str, window: Option<i64>, source: &str, target: &str) -> Result<(), Stop> {
        self.pacer.count_edge();
        self.send(graph, window, &Entry::Edge(source, target));
        Ok(())
    }

    fn late(&mut self, graph: &str) -> Result<(), Stop> {
        self.send(graph, None, &Entry::Late);
        Ok(())
    }

    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), Stop> {
        match graph {
            Some(graph) => self.send(graph, None, &Entry::Deletions(count)),
            None => self.stray_deletions += count,
        }
        Ok(())
    }

    fn refused(&mut self, graph: &str) {
        self.send(graph, None, &Entry::Refused);
    }

    /// Other sources may still be in these windows, so nothing closes yet.
    fn close_before(&mut self, start: i64) -> Result<(), Stop> {
        self.pacer.pass(start);
        Ok(())
    }

    fn gap(&mut self, until: i64) -> Result<(), Stop> {
        self.broadcast(&Entry::Gap(until));
        Ok(())
    }
}
