//! Compiles rules and queries: patterns to search plans, and right sides to productions.

mod left_side;
mod node_expression;
mod pattern;
mod pattern_node;
mod relation;
mod rule;
mod search_plan;
