//! The memory limit of a method whose paper has none.

use super::{error::Error, stored_form::stored_form};
use crate::{
    graph::Warning,
    limits::{MAX_PAPER_MEMORY, MIN_PAPER_MEMORY},
    units::show_bytes,
};

pub(super) struct MemoryLimit {
    memory: usize,
    /// The method has had to depart from its SPEC.
    reached: bool,
}

impl MemoryLimit {
    /// The SPEC of a published method pins its size, so there is no default budget.
    pub(super) fn new(memory: Option<usize>) -> Result<Self, Error> {
        let mut budget = Self { memory: 0, reached: false };
        budget.set(memory.unwrap_or(usize::MAX))?;
        Ok(budget)
    }

    pub(super) fn set(&mut self, memory: usize) -> Result<(), Error> {
        if memory < MIN_PAPER_MEMORY {
            return Err(Error::Memory { needed: MIN_PAPER_MEMORY, budget: memory });
        }
        self.memory = memory.min(MAX_PAPER_MEMORY);
        Ok(())
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    /// Whether something must be dropped. A yes is remembered for the warning.
    #[inline]
    pub(super) fn is_exceeded_by(&mut self, bytes: usize) -> bool {
        self.reached |= bytes > self.memory;
        bytes > self.memory
    }

    /// `effect` says what the method did about it.
    pub(super) fn warning(&self, effect: impl FnOnce() -> String) -> Option<Warning> {
        self.reached.then(|| {
            let (memory, effect) = (show_bytes(self.memory), effect());
            let message = format!(
                "the sample outgrew its memory, now {memory}, so {effect}; \
                 give it more memory, or ask for a smaller sample"
            );
            Warning::new("sample_shrunk", message)
        })
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let possible = (MIN_PAPER_MEMORY..=MAX_PAPER_MEMORY).contains(&self.memory);
        if possible { Ok(()) } else { Err("an impossible budget".into()) }
    }
}

stored_form! {
    struct MemoryLimit {
        memory: usize,
        reached: bool,
    }
}
