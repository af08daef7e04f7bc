//! Locks and lazy values that are safe to use from rayon's threads, and after a panic.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// Locks a mutex and ignores poisoning. Use it for data that stays valid if a holder panics.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value of `cell`, computed by `make` if the cell is empty. Unlike `OnceLock::get_or_init`,
/// this holds no lock while `make` runs, so `make` may use rayon: a waiting rayon thread can steal
/// a task that asks for the same value.
pub(crate) fn get_or_compute<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
