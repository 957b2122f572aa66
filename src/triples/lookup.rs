//! Restricted access to a graph, and a bounded memory of its answers.

use std::{fmt::Debug, hash::Hash, mem, rc::Rc};

use hashbrown::HashMap;

use super::{Error, LookupError, neighbour_list::NeighbourList};

/// An undirected graph that can only be asked for one node's neighbours.
pub trait Lookup {
    /// A node's id. It is cloned often.
    type Node: Clone + Ord + Hash + Debug;

    /// The node's neighbours, in any order. Repeats and the node itself are ignored. An error ends the draws.
    fn neighbours(&mut self, node: &Self::Node) -> Result<Vec<Self::Node>, LookupError>;

    /// The memory that an id takes in the cache. An id that owns text should add it.
    fn bytes(node: &Self::Node) -> usize {
        size_of_val(node)
    }
}

/// What a cached list costs beyond its ids: its struct, its allocations and its slot in the table.
const LIST_BYTES: usize = 160;

/// Keeps the lists used lately, in two generations: when the young one has half the memory, the old one goes.
pub(super) struct Cache<L: Lookup> {
    pub lookup: L,
    pub lookups: u64,
    young: HashMap<L::Node, Rc<NeighbourList<L::Node>>>,
    old: HashMap<L::Node, Rc<NeighbourList<L::Node>>>,
    young_bytes: usize,
    generation_bytes: usize,
}

impl<L: Lookup> Cache<L> {
    pub(super) fn new(lookup: L, bytes: usize) -> Self {
        let (young, old) = Default::default();
        Self { lookup, lookups: 0, young, old, young_bytes: 0, generation_bytes: bytes / 2 }
    }

    #[inline]
    pub(super) fn get(&mut self, node: &L::Node) -> Result<Rc<NeighbourList<L::Node>>, Error> {
        match self.young.get(node) {
            Some(list) => Ok(list.clone()),
            None => self.fetch(node),
        }
    }

    fn fetch(&mut self, node: &L::Node) -> Result<Rc<NeighbourList<L::Node>>, Error> {
        let list = match self.old.remove(node) {
            Some(list) => list,
            None => {
                let failed = |source| Error::Lookup { node: format!("{node:?}"), source };
                let neighbours = self.lookup.neighbours(node).map_err(failed)?;
                self.lookups += 1;
                Rc::new(NeighbourList::new(node.clone(), neighbours))
            }
        };
        let bytes = LIST_BYTES + L::bytes(node) + list.neighbours.iter().map(L::bytes).sum::<usize>();
        if bytes <= self.generation_bytes {
            if self.young_bytes + bytes > self.generation_bytes {
                self.old = mem::take(&mut self.young);
                self.young_bytes = 0;
            }
            self.young_bytes += bytes;
            self.young.insert(node.clone(), list.clone());
        }
        Ok(list)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Line;

    impl Lookup for Line {
        type Node = i32;

        fn neighbours(&mut self, node: &i32) -> Result<Vec<i32>, LookupError> {
            Ok(vec![node + 1, *node, node - 1, node + 1])
        }
    }

    #[test]
    fn the_cache_stays_in_its_memory_and_keeps_what_is_used_often() {
        let mut cache = Cache::new(Line, 20 * LIST_BYTES);
        for node in 1..=1000 {
            assert_eq!(*cache.get(&node).unwrap().neighbours, [node - 1, node + 1]);
            cache.get(&0).unwrap();
            assert!(cache.young.len() + cache.old.len() < 20);
        }
        assert_eq!(cache.lookups, 1001);
    }
}
