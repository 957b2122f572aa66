//! The stored form of a store: its capacity, nodes, names, and each edge once. The rest is rebuilt, so
//! whatever is restored is a simple graph.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error, ser::SerializeSeq};

use super::{Capacity, GraphStore, NameColumn, NodeRecord, Payload, RecentList};

/// A node, and how many of its merged neighbours have lower numbers.
type StoredNode<P> = (<P as Payload>::Node, u32);
/// Those neighbours, node after node.
type StoredArc<P> = (u32, <P as Payload>::Label);
type StoredRecent<P> = ([u32; 2], <P as Payload>::Label, <P as Payload>::Arrival);

/// Writes what an iterator gives, without collecting it first.
struct Sequence<F>(usize, F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Sequence<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut sequence = serializer.serialize_seq(Some(self.0))?;
        self.1().try_for_each(|item| sequence.serialize_element(&item))?;
        sequence.end()
    }
}

impl<P: Payload> Serialize for GraphStore<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lower = |u: u32| {
            let (others, labels) = self.merged(u);
            others.iter().zip(labels).take_while(move |&(&v, _)| v < u)
        };
        let nodes =
            Sequence(self.nodes(), || self.numbers().map(|u| (self.node(u), lower(u).count() as u32)));
        let arcs = Sequence(self.arcs.len() / 2, || self.numbers().flat_map(lower));
        let recent = Sequence(self.recent.len(), || self.unmerged());
        (self.capacity, nodes, &self.names, arcs, recent).serialize(serializer)
    }
}

impl<'de, P: Payload> Deserialize<'de> for GraphStore<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (capacity, nodes, names, arcs, recent) = Deserialize::deserialize(deserializer)?;
        let store =
            Self::from_rows(nodes, arcs).ok_or_else(|| D::Error::custom("a graph's rows are damaged"))?;
        store.reopen(capacity, names, recent).map_err(D::Error::custom)
    }
}

impl<P: Payload> GraphStore<P> {
    fn from_rows(nodes: Vec<StoredNode<P>>, lower: Vec<StoredArc<P>>) -> Option<Self> {
        u32::try_from(nodes.len().max(2 * lower.len())).ok()?;
        // Counts each node's arcs, and then is where its next one goes.
        let mut cursors: Vec<_> = nodes.iter().map(|node| node.1).collect();
        let mut rest = &lower[..];
        for (u, &(_, count)) in (0..).zip(&nodes) {
            let row = rest.split_off(..count as usize)?;
            (row.is_sorted_by(|a, b| a.0 < b.0) && row.last().is_none_or(|arc| arc.0 < u)).then_some(())?;
            row.iter().for_each(|&(v, _)| cursors[v as usize] += 1);
        }
        rest.is_empty().then_some(())?;
        cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
        let record = |(&(node, _), &start)| NodeRecord { node, start, recent: RecentList::default() };
        let records = nodes.iter().zip(&cursors).map(record).collect();

        let (mut arcs, mut labels) = (vec![0; 2 * lower.len()], vec![P::Label::default(); 2 * lower.len()]);
        let owners = (0..).zip(&nodes).flat_map(|(u, &(_, count))| std::iter::repeat_n(u, count as usize));
        for (u, &(v, label)) in owners.zip(&lower) {
            for (from, to) in [(u, v), (v, u)] {
                let at = &mut cursors[from as usize];
                (arcs[*at as usize], labels[*at as usize]) = (to, label);
                *at += 1;
            }
        }

        Some(Self { records, arcs, labels, ..Self::new() })
    }

    fn reopen(
        mut self,
        capacity: Capacity,
        names: Option<NameColumn>,
        recent: Vec<StoredRecent<P>>,
    ) -> Result<Self, &'static str> {
        if names.as_ref().is_some_and(|names| !names.is_valid(self.nodes())) {
            return Err("a graph's names are damaged");
        }
        self.names = names;
        if !self.is_plausible(capacity, recent.len()) {
            return Err("a graph's capacities are impossible");
        }
        self.reallocate(capacity);
        for ([u, v], label, arrival) in recent {
            if u == v || !self.numbers().contains(&u.max(v)) || self.has_edge(u, v) {
                return Err("a graph's newest edges are damaged");
            }
            self.add_edge([u, v], label, arrival);
        }
        Ok(self)
    }
}
