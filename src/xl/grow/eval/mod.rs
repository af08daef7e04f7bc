//! The interpreter: its state, and the evaluation of expressions, statements and calls.

mod aggregate;
mod call;
pub(super) mod callbacks;
mod evaluate;
pub(super) mod execute;
pub(super) mod instantiate;
pub(super) mod machine;
pub(super) mod native;
pub(super) mod pending;
pub(super) mod random;
pub(super) mod run;
pub(super) mod store;
mod to_string;
