//! Hints that bring memory into the cache before it is needed.

/// Asks for `items[at]` to be brought into the cache. `at` may lie anywhere.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    prefetch_address(items.as_ptr().wrapping_add(at).cast());
}

/// The same for an item that may lie across two cache lines.
#[inline(always)]
pub(crate) fn prefetch_whole<T>(items: &[T], at: usize) {
    let first = items.as_ptr().wrapping_add(at).cast::<u8>();
    [first, first.wrapping_add(size_of::<T>() - 1)].into_iter().for_each(prefetch_address);
}

#[inline(always)]
pub(crate) fn prefetch_address(address: *const u8) {
    // SAFETY: a prefetch reads and writes nothing, and faults on no address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
