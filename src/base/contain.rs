//! Turns a panic in another crate's decoder into an error. Several of them index or assert on
//! numbers that come straight from the file.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::error::{Error, Result};

pub(crate) const DAMAGED: &str = "the file may be cut short or damaged: fetch or export it again";

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// The error for a file that a decoder has rejected.
pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("{:.300}", cause.to_string())).hint(DAMAGED)
}

/// Runs `decode`. A panic in it prints nothing, and gives the error for a damaged file.
pub(crate) fn contain_panics<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_CONTAINED.get() {
                report(info);
            }
        }));
    });
    let was_contained = IS_CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_CONTAINED.set(was_contained);
    outcome.unwrap_or_else(|_| Err(damaged("its parts do not fit together")))
}
