//! Names as numbers, for what holds a whole graph.

use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

use super::Names;

/// Numbers names from 0, in the order that they first appear.
#[derive(Clone, Debug, Default)]
pub(crate) struct Numbering {
    names: Names,
    numbers: HashTable<u32>,
}

impl Numbering {
    /// `None` once the numbers have run out.
    pub(crate) fn number(&mut self, name: &str) -> Option<u32> {
        if let Some(number) = self.find(name) {
            return Some(number);
        }
        let number = u32::try_from(self.names.len()).ok().filter(|&number| number < u32::MAX)?;
        self.names.push(name);
        let hash = |&number: &u32| xxh3_64(self.names.get(number as usize).as_bytes());
        self.numbers.insert_unique(hash(&number), number, hash);
        Some(number)
    }

    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        self.numbers.find(xxh3_64(name.as_bytes()), |&number| self.name(number) == name).copied()
    }

    #[inline]
    pub(crate) fn name(&self, number: u32) -> &str {
        self.names.get(number as usize)
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }
}

/// A stream of edges, kept whole and in order, with its repeats and self-loops.
#[derive(Debug, Default)]
pub(crate) struct NumberedEdges {
    pub names: Numbering,
    pub records: Vec<(u32, u32)>,
}

#[derive(Debug, thiserror::Error)]
#[error("the graph has 2^32 nodes or more, too many to hold; give a part of it")]
pub(crate) struct TooManyNodes;

impl NumberedEdges {
    pub(crate) fn extend<S: AsRef<str>>(
        &mut self,
        edges: impl IntoIterator<Item = (S, S)>,
    ) -> Result<(), TooManyNodes> {
        for (source, target) in edges {
            let ends = self.names.number(source.as_ref()).zip(self.names.number(target.as_ref()));
            self.records.push(ends.ok_or(TooManyNodes)?);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_numbered_as_they_first_appear() {
        let mut numbering = Numbering::default();
        assert_eq!(["1", "01", "1", ""].map(|name| numbering.number(name).unwrap()), [0, 1, 0, 2]);
        assert_eq!((numbering.name(1), numbering.find("2")), ("01", None));
    }
}
