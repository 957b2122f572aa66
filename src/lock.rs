//! Taking a mutex, in the one way that the service does.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic stops the service anyway, so a poisoned lock needn't cause another.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
