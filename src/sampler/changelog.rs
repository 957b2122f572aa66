//! The changes to a sampler since it was last stored. They are far fewer bytes than a large sampler is.

use serde::{Deserialize, Serialize};

use super::{Floors, Lifetime};
use crate::stored;

/// A call that changes a sampler. Their places in this list are stored, so add only at the end.
#[derive(Serialize, Deserialize)]
pub(super) enum Change<'a> {
    Add(&'a str, &'a str),
    Remove(&'a str, &'a str),
    AddToRow(u64, &'a str, &'a str),
    ClearRow(u64),
    Clear,
    SetLifetime(Lifetime),
    CloseBefore(i64),
    CountDropped(Floors, u64),
}

#[derive(Default)]
pub(super) struct Changelog(Option<Box<Entries>>);

struct Entries {
    bytes: Vec<u8>,
    most: usize,
}

impl Changelog {
    /// It is given up once it passes `most` bytes.
    pub(super) fn new(most: usize) -> Self {
        Self(Some(Box::new(Entries { bytes: Vec::new(), most })))
    }

    #[inline(always)]
    pub(super) fn note<'a>(&mut self, change: impl FnOnce() -> Change<'a>) {
        if self.0.is_some() {
            self.push(&change());
        }
    }

    #[inline(never)]
    fn push(&mut self, change: &Change) {
        self.0.take_if(|entries| {
            stored::encode_into(change, &mut entries.bytes);
            entries.bytes.len() > entries.most
        });
    }

    /// `None` unless it has every change.
    pub(super) fn bytes(&self) -> Option<&[u8]> {
        self.0.as_ref().map(|entries| &entries.bytes[..])
    }
}
