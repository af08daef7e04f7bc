//! Test helpers for the nodes, and tests that cover every built-in.

mod extreme_values;
pub(super) mod harness;
