//! Gives freed memory back to the system.

/// glibc would keep what a burst of records took, and the process would seem to need it.
pub(super) fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
