//! `Enum`, the base class of every `enum`. The compiler fills in its two fields.

use super::field;
use crate::xl::compile::Usage;
use crate::xl::declare::Declaration;
use crate::xl::grow::eval::native::{Native, NativeClass, class, named};
use crate::xl::value::Value;

const ENUM: Declaration = Declaration {
    attributes: &[field("$name", "String"), field("$ordinal", "int")],
    ..named("Enum")
};

pub(super) const CLASSES: &[NativeClass] = &[class(
    &ENUM,
    Usage::Abstract,
    &[
        Native::pure("String name()", |run, a| {
            Ok(run.field(&a[0], 0).unwrap_or_default())
        }),
        Native::pure("String toString()", |run, a| {
            Ok(run.field(&a[0], 0).unwrap_or_default())
        }),
        Native::pure("int ordinal()", |run, a| {
            Ok(run.field(&a[0], 1).unwrap_or_default())
        }),
        Native::pure("int compareTo(Object)", |run, a| {
            let [first, second] =
                [0, 1].map(|side| run.field(&a[side], 1).unwrap_or_default().int());
            Ok(Value::Int(first.wrapping_sub(second)))
        }),
    ],
)];
