//! The samples of a temporal graph: those of a profile, with a row and a lifetime for every edge.

use std::iter;

use super::{
    colours::Colours,
    entry::{Entry, Layout},
    hubs::Hubs,
    levelled::{LevelledList, Pass, Sampling},
    list::{EdgeList, Removal},
    named::NamedEdges,
    neighbours::{self, Neighbours},
};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        budget::Budget,
        lifetime::Lifetime,
        profile::{
            colour::{self, Floor},
            filter::Floors,
            node_sample::node_threshold,
            shares::{self, Shares},
            sketch::{STALE_SHARE, Sketch},
        },
        stored_form::stored_form,
    },
};

/// Of a list's memory, this part is left for its log.
pub(super) const LOG_SHARE: usize = 8;

pub(super) struct TemporalSample {
    pub bits: u8,
    pub edges: LevelledList,
    pub nodes: LevelledList,
    nodes_limit: usize,
    pub hubs: Hubs,
    stale: usize,
    /// The last that was worked out, with the end of its lifetime.
    admission: Option<(i64, Admission)>,
}

#[derive(Clone, Copy)]
struct Admission {
    floor: Floor,
    node_threshold: u64,
}

impl TemporalSample {
    /// For an exact graph, whose edges the caller moves next.
    pub(super) fn new(exact: &NamedEdges, first_open: i64, budget: &Budget, seed: u64) -> Self {
        let shares = Shares::of(budget);
        Self {
            bits: shares::colour_limit(budget, 0).fingerprint_bits(),
            edges: LevelledList::new(exact.layout()),
            nodes: LevelledList::new(exact.layout()),
            nodes_limit: nodes_limit(&shares),
            hubs: Hubs::new(exact, first_open, &shares, seed),
            stale: 0,
            admission: None,
        }
    }

    /// The first window that has none of its edges.
    #[inline]
    pub(super) fn end(&self) -> i64 {
        self.edges.floors.end()
    }

    /// The bytes of all but the colour sample, which shares the rest with the exact edges.
    #[inline]
    pub(super) fn reserved(&self) -> usize {
        self.nodes_limit + self.hubs.bytes()
    }

    /// The most bytes that its fingerprints are long enough for.
    #[inline]
    pub(super) fn most_bytes(&self) -> usize {
        colour::most_bytes(self.bits)
    }

    /// Takes the edges that last until `until` from now on. It starts with all of them.
    pub(super) fn extend(&mut self, until: i64) {
        self.edges.floors.extend(until, 0);
        self.nodes.floors.extend(until, 0);
        self.admission = None;
    }

    /// Takes the next step's edges at once, if its floors are high and no room will come free for them. Starting them
    /// exact would only cost passes. Returns whether it does.
    pub(super) fn extend_steadily(&mut self, lifetime: Lifetime, first_open: i64, room: [usize; 2]) -> bool {
        let is_steady =
            lifetime.until - 1 == self.end() && self.is_steady(lifetime.from.max(first_open), room);
        if is_steady {
            self.edges.extend_steadily::<Colours>(lifetime.until);
            self.nodes.extend_steadily::<Neighbours>(lifetime.until);
            self.admission = None;
        }
        is_steady
    }

    /// Whether it will still be full and at high floors when the window `from` begins.
    fn is_steady(&self, from: i64, room: [usize; 2]) -> bool {
        let LevelledList { list, floors, steady_until } = &self.edges;
        from < *steady_until
            && floors.level(i64::MIN) > Colours::OCTAVE
            && (list.bytes() > room[0] / 4 * 3 || list.len() > room[1] / 4 * 3)
    }

    /// The floors for a filter, and the last end of a lifetime that they are for. `steps` is the length of one.
    pub(super) fn floors(&self, steps: i64, room: [usize; 2]) -> Option<(Floors, i64)> {
        let Self { edges, nodes, hubs, .. } = self;
        if self.end() < i64::MAX && self.is_steady(self.end().saturating_sub(steps - 1), room) {
            let levels = [edges.steady_level::<Colours>(), nodes.steady_level::<Neighbours>()];
            if let Some(floors) = hubs.floors(levels) {
                return Some((floors, edges.steady_until.saturating_add(steps - 1)));
            }
        }
        Some((hubs.floors([edges.lowest_level(), nodes.lowest_level()])?, self.end()))
    }

    /// Raises the floors of the windows before `until`, which is not past its [`end`](Self::end).
    pub(super) fn raise(&mut self, floors: &Floors, until: i64) {
        self.edges.floors.raise(until, floors.colours.min(Colours::TOP_LEVEL));
        self.nodes.floors.extend(until, 0);
        self.nodes.floors.raise(until, floors.nodes.min(Neighbours::TOP_LEVEL));
        self.hubs.follow(floors);
        self.admission = None;
    }

    #[inline]
    fn admission(&mut self, until: i64) -> Admission {
        self.admission.take_if(|known| known.0 != until);
        let Self { edges, nodes, .. } = self;
        let find = || Admission {
            floor: edges.floors.level(until).into(),
            node_threshold: node_threshold(nodes.floors.level(until)),
        };
        self.admission.get_or_insert_with(|| (until, find())).1
    }

    /// The lifetime must be over by its [`end`](Self::end). `is_news` says that the hubs have not heard of the edge.
    #[inline]
    pub(super) fn add(&mut self, edge: &Edge, row: u64, lifetime: Lifetime, is_news: bool, first_open: i64) {
        let (Admission { floor, node_threshold }, [u, v]) =
            (self.admission(lifetime.until), [edge.source.id, edge.target.id]);
        if let Some(keys) = Colours(self.bits).keys([u, v], floor) {
            self.edges.list.add(Entry { keys, row, lifetime }, u < v);
            if is_news {
                self.hubs.nominate(edge, 1.0 / floor.colour(u).edge());
            }
        }
        for (ends, is_reversed) in [([u, v], false), ([v, u], true)] {
            if let Some(keys) = neighbours::keys(ends, node_threshold) {
                self.nodes.list.add(Entry { keys, row, lifetime }, is_reversed);
                self.keep_nodes_limit(first_open);
            }
        }
        if self.hubs.add([u, v], row, lifetime) {
            self.hubs.settle(first_open, self.end());
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, removal: Removal<[NodeId; 2]>, from: i64, first_open: i64) {
        let Admission { floor, node_threshold } = self.admission(self.end());
        self.edges.list.remove(removal.keyed(|ends| Colours(self.bits).keys(ends, floor)), from);
        let keys = |ends| neighbours::keys(ends, node_threshold);
        if let Removal::Edge([u, v], _) = removal {
            self.nodes.list.remove(Removal::Edge([u, v], false).keyed(keys), from);
            self.nodes.list.remove(Removal::Edge([v, u], true).keyed(keys), from);
        } else {
            self.nodes.list.remove(removal.keyed(keys), from);
        }
        self.keep_nodes_limit(first_open);
        if self.hubs.remove(removal, from) {
            self.hubs.settle(first_open, self.end());
        }
    }

    #[inline]
    fn keep_nodes_limit(&mut self, first_open: i64) {
        if self.nodes.list.bytes() > self.nodes_limit {
            self.fit_nodes(first_open);
        }
    }

    #[cold]
    fn fit_nodes(&mut self, first_open: i64) {
        let (pass, most) = (self.nodes.settle(&Neighbours, first_open), less_log(self.nodes_limit));
        self.nodes.thin(&Neighbours, first_open, pass, |list| list.bytes() as f64 / most as f64);
        self.admission = None;
    }

    /// Makes the colour sample's changes.
    pub(super) fn settle(&mut self, first_open: i64) -> Pass {
        let pass = self.edges.settle(&Colours(self.bits), first_open);
        self.stale = self.stale.saturating_add(pass.stale);
        if self.stale > self.edges.list.len() / STALE_SHARE {
            self.rescore();
        }
        pass
    }

    /// Raises the colour sample's floors after a pass, until its `fullness` is at most 1.
    pub(super) fn thin(&mut self, first_open: i64, pass: Pass, fullness: impl Fn(&EdgeList) -> f64) {
        self.edges.thin(&Colours(self.bits), first_open, pass, fullness);
        self.admission = None;
    }

    /// Call after a pass.
    pub(super) fn rescore(&mut self) {
        let (colours, LevelledList { list, floors, .. }) = (Colours(self.bits), &self.edges);
        let levels: Vec<_> = floors.0.iter().map(|floor| Floor::from(floor.1)).collect();
        let mut entries = list.settled_entries().peekable();
        self.hubs.rescore(iter::from_fn(|| {
            let entry = entries.next()?;
            let others = iter::from_fn(|| entries.next_if(|other| other.keys == entry.keys));
            let directions = others.fold(entry.directions(), |all, other| all.with(other.directions()));
            let (ends, floor) = (colours.ends(entry.keys), levels[floors.place(entry.lifetime.until)]);
            Some((ends, directions, 1.0 / floor.colour(ends[0]).edge()))
        }));
        self.stale = 0;
    }

    pub(super) fn close_before(&mut self, first_open: i64) {
        self.edges.floors.close_before(first_open);
        self.nodes.floors.close_before(first_open);
        self.hubs.date_newcomers(self.end());
    }

    /// Removes every edge from the window `from` on.
    pub(super) fn truncate(&mut self, from: i64, first_open: i64) {
        self.edges.floors.cut(from);
        self.nodes.floors.cut(from);
        self.settle_all(first_open);
    }

    pub(super) fn resize(&mut self, budget: &Budget, first_open: i64) {
        let shares = Shares::of(budget);
        self.nodes_limit = nodes_limit(&shares);
        self.hubs.resize(&shares);
        self.settle_all(first_open);
        self.rescore();
    }

    /// Takes in another's edges, where all lifetimes are endless. The caller thins the colour sample next.
    pub(super) fn merge(&mut self, other: &Self) {
        let (bits, colours) = ([self.bits, other.bits], Colours(self.bits.min(other.bits)));
        let rekey = |list: usize, keys| colours.keys(Colours(bits[list]).ends(keys), 0.into());
        self.edges = LevelledList::union([&self.edges, &other.edges], &colours, rekey);
        self.nodes = LevelledList::union([&self.nodes, &other.nodes], &Neighbours, |_, keys| Some(keys));
        self.bits = colours.0;
        self.settle_all(0);
        self.rescore();
        self.hubs.merge(&other.hubs);
    }

    fn settle_all(&mut self, first_open: i64) {
        self.settle(first_open);
        self.fit_nodes(first_open);
        self.hubs.settle(first_open, self.end());
    }

    /// One window as a profile would hold it, with those of its edges that are still exact.
    pub(super) fn snapshot(
        &self,
        exact: &NamedEdges,
        first_open: i64,
        window: i64,
        budget: &Budget,
    ) -> Sketch {
        let limit = shares::colour_limit(budget, 0);
        let edges = Colours(self.bits).snapshot(&self.edges, first_open, window, limit);
        let counts = |lifetime: Lifetime| lifetime.contains(window);
        let named = exact.degrees(first_open, counts).into_iter().zip(exact.nodes());
        let names = self.hubs.leaders.snapshot(Shares::of(budget).names, named);
        let nodes = neighbours::snapshot(&self.nodes, first_open, window, |_| true);
        Sketch::from_parts(edges, nodes, self.hubs.core_of(first_open, window), names, |add| {
            exact.list().for_each_edge(first_open, counts, |entry| add(&exact.edge(entry)));
        })
    }

    pub(super) fn is_valid(&self, layout: Layout) -> bool {
        let colours = Colours(self.bits);
        colour::FINGERPRINT_BITS.contains(&self.bits)
            && (1..=u32::MAX as usize).contains(&self.nodes_limit)
            && self.edges.floors.is_valid(Colours::TOP_LEVEL)
            && self.nodes.floors.is_valid(Neighbours::TOP_LEVEL)
            && self.edges.list.is_valid(layout, |keys| colours.are_keys(keys))
            && self.nodes.list.is_valid(layout, neighbours::are_keys)
            && self.hubs.is_valid(layout)
    }
}

/// A neighbour takes more here than in a profile, with its lifetime and its row.
fn nodes_limit(shares: &Shares) -> usize {
    2 * shares.node_sample
}

pub(super) fn less_log(size: usize) -> usize {
    (size - size / LOG_SHARE).max(1)
}

stored_form! {
    struct TemporalSample {
        bits: u8,
        edges: LevelledList,
        nodes: LevelledList,
        nodes_limit: usize,
        hubs: Hubs,
        stale: usize,
        #[serde(skip)]
        admission: Option<(i64, Admission)>,
    }
}
