//! Test helpers for the nodes, and tests that cover every built-in.

mod sweep;
pub(super) mod trial;
