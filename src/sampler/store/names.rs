//! The names of a store's nodes.

use super::allocation::set_capacity;
use crate::{sampler::stored_form::stored_form, stored};

/// One name for each node, end to end.
#[derive(Default)]
pub(in crate::sampler) struct NameColumn {
    text: Vec<u8>,
    ends: Vec<u32>,
}

impl NameColumn {
    pub(in crate::sampler) fn get(&self, node: u32) -> &str {
        let start = node.checked_sub(1).map_or(0, |previous| self.ends[previous as usize]);
        str::from_utf8(&self.text[start as usize..self.ends[node as usize] as usize]).unwrap_or_default()
    }

    pub(super) fn text_bytes(&self) -> usize {
        self.text.len()
    }

    pub(super) fn push(&mut self, name: &str) {
        self.text.extend_from_slice(name.as_bytes());
        self.ends.push(self.text.len() as u32);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut start, mut names, mut bytes) = (0, 0, 0);
        for node in 0..self.ends.len() {
            let end = self.ends[node] as usize;
            if keep(node) {
                self.text.copy_within(start..end, bytes);
                bytes += end - start;
                self.ends[names] = bytes as u32;
                names += 1;
            }
            start = end;
        }
        self.text.truncate(bytes);
        self.ends.truncate(names);
    }

    pub(super) fn reallocate(&mut self, nodes: usize, text: usize) {
        set_capacity(&mut self.ends, nodes);
        set_capacity(&mut self.text, text);
    }

    pub(super) fn is_valid(&self, nodes: usize) -> bool {
        let end = self.ends.last().map_or(0, |&end| end as usize);
        self.ends.len() == nodes && self.ends.is_sorted() && end == self.text.len()
    }
}

stored_form! {
    struct NameColumn {
        #[serde(with = "stored::bytes")]
        text: Vec<u8>,
        ends: Vec<u32>,
    }
}
