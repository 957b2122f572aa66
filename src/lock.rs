//! Taking a mutex, in one way everywhere.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The panic that poisoned a lock has been reported already, and needn't cause another.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
