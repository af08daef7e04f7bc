//! The part of the library that needs access to the interpreter's internals.

mod derivation;
mod enums;
mod nodes;
mod sites;

use crate::base::error::{Error, Result};
use crate::xl::declare::{Attribute, AttributeKind, Literal};
use crate::xl::grow::eval::native::NativeClass;
use crate::xl::value::{NodeId, Value};

pub(super) static CLASSES: &[&[NativeClass]] = &[
    derivation::CLASSES,
    nodes::CLASSES,
    sites::CLASSES,
    enums::CLASSES,
];

const fn field(name: &'static str, ty: &'static str) -> Attribute {
    Attribute {
        name,
        kind: AttributeKind::Typed(ty),
        default: Literal::Unset,
        unit: "",
        help: "",
        check: None,
    }
}

fn receiver(arguments: &[Value]) -> Result<NodeId> {
    arguments[0].node().ok_or_else(|| {
        Error::new("this call needs a node, but got null").hint("test it with `!= null` first")
    })
}
