//! Nodes and edges on their way into a sampler.

/// A seeded hash of a node's name, the same on every machine and in every release.
pub(crate) type NodeId = u64;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Node<'a> {
    pub id: NodeId,
    pub name: &'a str,
}

impl<'a> Node<'a> {
    #[inline]
    pub(crate) fn new(name: &'a str, seed: u64) -> Self {
        Self { id: xxhash_rust::xxh3::xxh3_64_with_seed(name.as_bytes(), seed), name }
    }
}

/// An edge between two different nodes, in the direction that it arrived.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Edge<'a> {
    pub source: Node<'a>,
    pub target: Node<'a>,
}

/// A list of strings in one buffer, so that a batch costs no allocation for each.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    #[inline]
    pub(crate) fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    /// Pushes `text[..len]`. Copying a fixed length and cutting it back spares a call for each short name.
    #[inline(always)]
    fn push_prefix(&mut self, text: &str, len: usize) {
        let end = self.text.len() + len;
        match text.get(..24) {
            Some(head) if len <= head.len() => self.text.push_str(head),
            _ => self.text.push_str(&text[..len]),
        }
        self.text.truncate(end);
        self.ends.push(end);
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.text[start..self.ends[index]]
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.text.truncate(self.ends.last().copied().unwrap_or(0));
    }
}

/// A batch of edges as they were read: by name, with any repeats and self-loops.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Edges(Names);

impl Edges {
    #[inline]
    pub(crate) fn push(&mut self, source: &str, target: &str) {
        self.0.push(source);
        self.0.push(target);
    }

    /// Pushes the first so many bytes of each text.
    #[inline(always)]
    pub(crate) fn push_prefixes(&mut self, source: (&str, usize), target: (&str, usize)) {
        self.0.push_prefix(source.0, source.1);
        self.0.push_prefix(target.0, target.1);
    }

    /// The length of all the names together.
    pub(crate) fn bytes(&self) -> usize {
        self.0.text.len()
    }

    pub(crate) fn is_ascii(&self) -> bool {
        self.0.text.is_ascii()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> (&str, &str) {
        (self.0.get(2 * index), self.0.get(2 * index + 1))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len() / 2
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.0.truncate(2 * len);
    }

    pub(crate) fn clear(&mut self) {
        self.truncate(0);
    }
}
