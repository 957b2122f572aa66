//! Has mimalloc hold librdkafka's fetched messages.
//!
//! Each is allocated by a broker's thread and freed by a partition's. glibc takes one lock for both, which doubles the CPU
//! time of a record once the threads run on two cores. All else stays with glibc, which can grow a huge array without a copy.

use std::{cell::Cell, ffi::c_void};

use libmimalloc_sys::{mi_any_heap_contains, mi_calloc, mi_free, mi_realloc};

/// A message is well under this, and its bytes lie elsewhere.
const MOST_BYTES: usize = 1024;

thread_local! {
    static IS_PARSING: Cell<bool> = const { Cell::new(false) };
}

unsafe extern "C" {
    fn __real_calloc(count: usize, size: usize) -> *mut c_void;
    fn __real_realloc(block: *mut c_void, size: usize) -> *mut c_void;
    fn __real_free(block: *mut c_void);
}

// Only the binary is linked with the hooks. Any other program must link without the real functions' aliases.
std::arch::global_asm!(".weak __real_calloc, __real_realloc, __real_free");

/// `parse` turns a fetch into messages.
pub(super) fn while_parsing<T>(parse: impl FnOnce() -> T) -> T {
    IS_PARSING.set(true);
    let outcome = parse();
    IS_PARSING.set(false);
    outcome
}

// SAFETY, for all that follow: the callers keep to the contracts of C's functions, and each block goes back to the
// allocator that it came from. mimalloc can be asked about any address.

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_calloc(count: usize, size: usize) -> *mut c_void {
    let is_message = IS_PARSING.get() && count.saturating_mul(size) <= MOST_BYTES;
    unsafe { if is_message { mi_calloc(count, size) } else { __real_calloc(count, size) } }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_realloc(block: *mut c_void, size: usize) -> *mut c_void {
    unsafe { if mi_any_heap_contains(block) { mi_realloc(block, size) } else { __real_realloc(block, size) } }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_free(block: *mut c_void) {
    unsafe { if mi_any_heap_contains(block) { mi_free(block) } else { __real_free(block) } }
}
