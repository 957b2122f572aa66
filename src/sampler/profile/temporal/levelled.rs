//! A list of edges whose sampling levels rise, the lowest first, until it fits.

use serde::{Deserialize, Serialize};

use super::{
    entry::{Entry, Layout},
    floors::Floors,
    list::EdgeList,
};

#[derive(Serialize, Deserialize)]
pub(super) struct LevelledList {
    pub list: EdgeList,
    pub floors: Floors,
    /// As of the last pass, the windows before this one keep three quarters of its entries.
    pub steady_until: i64,
}

/// How one kind of sample chooses its entries.
pub(super) trait Sampling {
    const TOP_LEVEL: u16;

    /// So many levels halve the share.
    const OCTAVE: u16;

    type Admission;

    fn admission(level: u16) -> Self::Admission;

    /// About what share of all entries a level holds.
    fn share(level: u16) -> f64;

    fn admits(&self, admission: &Self::Admission, entry: &Entry) -> bool;

    /// Has the last word on the admitted entries that share a first key. `end` is that of the floors.
    fn revise(&self, _group: &mut Vec<Entry>, _end: i64) {}
}

/// What a pass has found.
#[derive(Default)]
pub(super) struct Pass {
    /// How many entries had ended or were repeats.
    pub stale: usize,
    /// Each level, and how many entries it holds.
    held: Vec<(u16, usize)>,
}

/// A histogram of the entries' ends, by how long before the last they come.
struct Ends {
    last: i64,
    shift: u32,
    counts: [usize; 64],
}

impl Ends {
    fn new(last: i64, first_open: i64) -> Self {
        let span = if first_open == i64::MIN { 1 } else { last.abs_diff(first_open).max(1) };
        Self { last, shift: span.ilog2().saturating_sub(5), counts: [0; 64] }
    }

    #[inline]
    fn count(&mut self, until: i64) {
        self.counts[(self.last.abs_diff(until) >> self.shift).min(63) as usize] += 1;
    }

    /// Rounded down.
    fn first_quartile(&self) -> i64 {
        let (all, mut sum) = (self.counts.iter().sum::<usize>(), 0);
        let at = self.counts.iter().rposition(|count| {
            sum += count;
            sum > all / 4
        });
        at.map_or(i64::MIN, |at| {
            self.last.saturating_sub_unsigned((at as u64) << self.shift | !(!0 << self.shift))
        })
    }
}

impl LevelledList {
    pub(super) fn new(layout: Layout) -> Self {
        Self { list: EdgeList::new(layout), floors: Floors::default(), steady_until: i64::MIN }
    }

    /// Takes the entries that last until `until` at twice the share of its first window.
    pub(super) fn extend_steadily<S: Sampling>(&mut self, until: i64) {
        self.floors.extend(until, self.steady_level::<S>());
    }

    pub(super) fn steady_level<S: Sampling>(&self) -> u16 {
        self.floors.level(i64::MIN).saturating_sub(S::OCTAVE).min(self.lowest_level())
    }

    pub(super) fn lowest_level(&self) -> u16 {
        self.floors.level(self.floors.end())
    }

    /// The entries of both, under the higher of their floors, with the keys that `rekey` gives for each list. All their
    /// lifetimes are endless. The caller makes the next pass.
    pub(super) fn union<S: Sampling>(
        lists: [&Self; 2],
        sampling: &S,
        rekey: impl Fn(usize, [u64; 2]) -> Option<[u64; 2]>,
    ) -> Self {
        let (mut union, levels) =
            (Self::new(lists[0].list.layout()), lists.map(|it| it.floors.level(i64::MAX)));
        union.floors.extend(i64::MAX, levels[0].max(levels[1]));
        for (at, Self { list, .. }) in lists.into_iter().enumerate() {
            list.for_each_group(0, |group| {
                for entry in &*group {
                    rekey(at, entry.keys)
                        .into_iter()
                        .for_each(|keys| union.list.add(Entry { keys, ..*entry }, entry.is_reversed()));
                }
                if union.list.logged() > (union.list.len() / 8).max(1 << 12) {
                    union.settle(sampling, 0);
                }
            });
        }
        union
    }

    /// Makes the changes, and drops what the floors no longer admit.
    pub(super) fn settle<S: Sampling>(&mut self, sampling: &S, first_open: i64) -> Pass {
        let Self { list, floors, .. } = self;
        let mut ends = Ends::new(floors.end(), first_open);
        let admissions: Vec<_> = floors.0.iter().map(|floor| S::admission(floor.1)).collect();
        let mut held: Vec<_> = floors.0.iter().map(|floor| (floor.1, 0)).collect();
        let stale = list.settle(first_open, |group| {
            group.retain_mut(|entry| {
                entry.lifetime.until = entry.lifetime.until.min(floors.end());
                let admission = admissions.get(floors.place(entry.lifetime.until));
                entry.lifetime.from < entry.lifetime.until
                    && admission.is_some_and(|admission| sampling.admits(admission, entry))
            });
            sampling.revise(group, floors.end());
            for Entry { lifetime, .. } in &*group {
                held[floors.place(lifetime.until)].1 += 1;
                ends.count(lifetime.until);
            }
        });
        self.steady_until = ends.first_quartile();
        Pass { stale, held }
    }

    /// Call after `pass`. `fullness` is at most 1 where the list fits.
    pub(super) fn thin<S: Sampling>(
        &mut self,
        sampling: &S,
        first_open: i64,
        mut pass: Pass,
        fullness: impl Fn(&EdgeList) -> f64,
    ) {
        while fullness(&self.list) > 1.0 && self.list.len() > 0 {
            // Each pass takes time, so the levels go straight to where the list is expected to fit.
            let most = self.list.len() as f64 / fullness(&self.list);
            let all: Vec<_> = pass.held.iter().map(|&(level, held)| held as f64 / S::share(level)).collect();
            let (mut untouched, mut raised, mut place) = (self.list.len() as f64, 0.0, all.len());
            loop {
                if !self.floors.raise_lowest(S::TOP_LEVEL) {
                    self.settle(sampling, first_open);
                    return;
                }
                let lowest = self.lowest_level();
                while place > 0 && pass.held[place - 1].0 < lowest {
                    place -= 1;
                    (untouched, raised) = (untouched - pass.held[place].1 as f64, raised + all[place]);
                }
                if untouched + raised * S::share(lowest) <= most {
                    break;
                }
            }
            pass = self.settle(sampling, first_open);
        }
    }
}
