//! Vectors of an exact capacity.

/// Resizes the allocation where it lies, if the allocator can, so that no second copy is resident.
pub(super) fn set_capacity<T>(items: &mut Vec<T>, capacity: usize) {
    items.reserve_exact(capacity - items.len());
    items.shrink_to(capacity);
}
