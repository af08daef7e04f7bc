//! Name resolution: the symbol tables, the declarations that fill them, and local scopes. Also the
//! call graph, entry points and lints.

pub(super) mod call_graph;
pub(super) mod compiler;
pub(super) mod declare_library;
mod declare_member;
pub(super) mod declare_scene;
mod entry_points;
pub(super) mod function_state;
mod lint;
mod names;
pub(super) mod symbols;
pub(super) mod unresolved;
