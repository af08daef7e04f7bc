//! `Node`, the base type of all nodes, and `Axiom`.

use super::declaration::Plain;
use crate::nodes::built_in;

built_in! {
    /// The type that every node extends. It draws nothing and leaves the turtle alone.
    Node: Plain {}
}

built_in! {
    /// The one node with which every graph starts. A scene's first rule replaces it.
    Axiom: Node {}
    role: Wrapper,
}
