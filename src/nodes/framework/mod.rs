//! The framework for writing built-in nodes: declarations, the `Stage`, attributes and geometry.

pub(super) mod color;
pub(super) mod component;
pub(super) mod declaration;
pub(super) mod formula;
pub(super) mod geometry;
pub(super) mod look;
pub(super) mod node;
pub(super) mod numeric;
pub(super) mod stage;
pub(super) mod stand;
pub(super) mod texture;
pub(super) mod tree_row;
