//! The settings that every method takes.

/// The budget of a sampler whose SPEC pins no size, where none is given.
pub(crate) const DEFAULT_MEMORY: usize = 16 << 20;

/// What a sampler needs to know besides its [`Spec`](crate::Spec).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The budget in bytes. Unset, `exact` and sizes pinned in a SPEC are unbounded, and all else gets 16 MiB.
    pub memory: Option<usize>,
    /// Fixes every hash and random choice.
    pub seed: u64,
    /// A promise that no edge repeats, in either direction. It buys accuracy.
    pub distinct: bool,
    /// Keeps the name of every held node, not only of hubs. Names count toward the budget.
    pub keep_names: bool,
}
