//! Attribute types, and how each is read from a node's fields.

use crate::base::error::{Error, Result, nearest};
use crate::xl::declare::AttributeKind;
use crate::xl::value::Value;

/// Validates an attribute's value.
pub(crate) type Check = fn(&Value) -> Result<()>;

/// The type of an attribute: its XL type, its validation, and the Rust value that it is read as.
pub(crate) trait FieldType {
    const KIND: AttributeKind;
    const CHECK: Option<Check> = None;
    /// Whether the attribute has the setters `setName(first, last)`, `setName1` and `setName2`.
    const IS_CURVE: bool = false;
    type Read<'a>;

    /// `name` is the attribute's name, for error messages.
    fn read<'a>(value: &'a Value, name: &'static str) -> Self::Read<'a>;
}

macro_rules! field {
    ($(#[$doc:meta])* $name:ident, $kind:expr, |$value:ident| -> $read:ty $body:block) => {
        $(#[$doc])*
        pub(crate) struct $name;

        impl FieldType for $name {
            const KIND: AttributeKind = $kind;
            type Read<'a> = $read;

            #[inline]
            fn read<'a>($value: &'a Value, _: &'static str) -> Self::Read<'a> $body
        }
    };
}

field! { Bool, AttributeKind::Typed("boolean"), |value| -> bool { matches!(value, Value::Bool(true)) } }
field! { Int, AttributeKind::Typed("int"), |value| -> i32 { value.number().unwrap_or(0.0) as i32 } }
field! {
    /// NaN if it is unset.
    Float, AttributeKind::Typed("float"), |value| -> f64 { value.number().unwrap_or(f64::NAN) }
}
field! {
    /// NaN if it is unset.
    Double, AttributeKind::Typed("double"), |value| -> f64 { value.number().unwrap_or(f64::NAN) }
}
field! {
    /// `None` if it is unset. Unlike `Double`, it tells an unset value from a NaN.
    Optional, AttributeKind::Typed("double"), |value| -> Option<f64> { value.number() }
}
field! { Text, AttributeKind::Typed("String"), |value| -> Option<&'a str> { value.text() } }
field! { Floats, AttributeKind::Typed("float[]"), |value| -> Option<Vec<f64>> { value.numbers() } }
field! {
    /// A number, an array of numbers or a string, as given.
    Any, AttributeKind::Flexible, |value| -> &'a Value { value }
}

/// `typed!(ShaderField = "Shader")` declares an attribute type that holds a value of one XL type.
macro_rules! typed {
    ($name:ident = $type:literal) => {
        pub(crate) struct $name;

        impl $crate::nodes::framework::declaration::FieldType for $name {
            const KIND: $crate::xl::declare::AttributeKind =
                $crate::xl::declare::AttributeKind::Typed($type);
            type Read<'a> = &'a $crate::xl::value::Value;

            #[inline]
            fn read<'a>(value: &'a $crate::xl::value::Value, _: &'static str) -> Self::Read<'a> {
                value
            }
        }
    };
}

/// `choice! { Mode { Spread = "spread", … } }` declares an enum that serves as an attribute type.
/// It is read as a `Result`, and the attribute needs a default.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum $name {
            $($(#[$note])* $variant),*
        }

        impl $name {
            /// The names that scenes use, in the order of the variants.
            const NAMES: &[&str] = &[$($text),*];
        }

        impl $crate::nodes::framework::declaration::FieldType for $name {
            const KIND: $crate::xl::declare::AttributeKind = $crate::xl::declare::AttributeKind::Choice($name::NAMES);
            type Read<'a> = $crate::base::error::Result<$name>;

            fn read(value: &$crate::xl::value::Value, name: &'static str) -> $crate::base::error::Result<$name> {
                let index = $crate::nodes::framework::declaration::choice_index(value, name, $name::NAMES)?;
                Ok([$($name::$variant),*][index])
            }
        }
    };
}

pub(crate) use {choice, typed};

/// The index of `value` among the choices of the attribute `name`.
pub(crate) fn choice_index(value: &Value, name: &str, choices: &[&str]) -> Result<usize> {
    let text = value.text().unwrap_or_default();
    let found = choices.iter().position(|choice| *choice == text);
    found.ok_or_else(|| {
        let hint = match nearest(text, choices.iter().copied()) {
            Some(choice) => format!("did you mean \"{choice}\"?"),
            None => format!("choose one of \"{}\"", choices.join("\", \"")),
        };
        Error::new(format!("`{name}` cannot be \"{text}\"")).hint(hint)
    })
}
