//! What a value counts for against a budget.
//!
//! Memory in use decides when a sample is cut, so it is part of what a replay must repeat. Every size that
//! it is summed from is therefore a constant, and never a `size_of`, which would move with a new field,
//! a compiler or a machine. The constants are the sizes on x86-64. Where a sample holds a type by the
//! thousand, an assertion keeps it within its constant; a method's own struct may outgrow its one.

/// A value in a sample's tables.
pub(super) trait Footprint {
    /// Its size, rounded up to a multiple of 8.
    const BYTES: usize;
}

impl Footprint for () {
    const BYTES: usize = 0;
}

impl Footprint for u64 {
    const BYTES: usize = 8;
}

impl Footprint for f64 {
    const BYTES: usize = 8;
}
