//! Compiles rules and queries: patterns to search plans, and right sides to productions.

mod left_side;
mod pattern;
mod plan;
mod product;
mod relation;
mod rule;
mod term;
