//! Compile-time helpers of `built_in!`: names, field indices, defaults and method lists.

use crate::xl::declare::{AttributeKind, BuiltInMethod, Literal};
use crate::xl::value::Value;

/// A short string that is built at compile time.
#[derive(Clone, Copy)]
pub(crate) struct ConstString {
    bytes: [u8; 64],
    length: usize,
}

impl ConstString {
    const EMPTY: ConstString = ConstString {
        bytes: [0; 64],
        length: 0,
    };

    /// `lookAt` for `look_at`.
    pub const fn camel(name: &str) -> ConstString {
        ConstString::EMPTY.append(name)
    }

    /// The signatures of a curve's three setters: for both ends, the first end and the last end.
    pub const fn curve_setters(name: &str) -> [ConstString; 3] {
        let setter = ConstString::EMPTY.append("void set_").append(name);
        [
            setter.append("(float, float)"),
            setter.append("1(float)"),
            setter.append("2(float)"),
        ]
    }

    /// Appends `text` in camel case: each underscore is dropped and the next letter is capitalised.
    const fn append(mut self, text: &str) -> ConstString {
        let mut index = 0;
        while index < text.len() {
            let mut byte = text.as_bytes()[index];
            index += 1;
            if self.length == 0 && byte == b'_' {
                continue;
            }
            if self.length > 0 && self.bytes[self.length - 1] == b'_' {
                self.length -= 1;
                byte = byte.to_ascii_uppercase();
            }
            self.bytes[self.length] = byte;
            self.length += 1;
        }
        self
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            Err(_) => panic!("names are ASCII"),
        }
    }
}

/// The index of `name` among `names`.
pub(crate) const fn index_of(names: &[&str], name: &str) -> usize {
    let mut index = 0;
    while !names[index].eq_ignore_ascii_case(name) {
        index += 1;
    }
    index
}

/// A default value as written in a declaration, for conversion to a [`Literal`].
pub(crate) struct DefaultValue<T>(pub T);

impl DefaultValue<bool> {
    pub const fn literal(self) -> Literal {
        Literal::Bool(self.0)
    }
}

impl DefaultValue<i32> {
    pub const fn literal(self) -> Literal {
        Literal::Int(self.0)
    }
}

impl DefaultValue<f64> {
    pub const fn literal(self) -> Literal {
        Literal::Double(self.0)
    }
}

impl DefaultValue<&'static str> {
    pub const fn literal(self) -> Literal {
        Literal::Text(self.0)
    }
}

impl<const N: usize> DefaultValue<&'static [f32; N]> {
    pub const fn literal(self) -> Literal {
        Literal::Floats(self.0)
    }
}

/// Narrows a `double` default to `float` if that is the attribute's type.
pub(crate) const fn narrow(default: Literal, kind: AttributeKind) -> Literal {
    match (default, kind) {
        (Literal::Double(number), AttributeKind::Typed(name))
            if name.eq_ignore_ascii_case("float") =>
        {
            Literal::Float(number as f32)
        }
        _ => default,
    }
}

pub(crate) const fn method_count(groups: &[&[BuiltInMethod]]) -> usize {
    match groups {
        [] => 0,
        [first, rest @ ..] => first.len() + method_count(rest),
    }
}

/// Concatenates the method lists into one array.
pub(crate) const fn concat_methods<const N: usize>(
    groups: &[&[BuiltInMethod]],
) -> [BuiltInMethod; N] {
    const BLANK: BuiltInMethod = BuiltInMethod {
        signature: "",
        help: "",
        run: |_, _| Ok(Value::Null),
    };
    let mut all = [BLANK; N];
    let (mut group, mut offset, mut count) = (0, 0, 0);
    while count < N {
        if offset == groups[group].len() {
            (group, offset) = (group + 1, 0);
        } else {
            all[count] = BuiltInMethod {
                ..groups[group][offset]
            };
            (count, offset) = (count + 1, offset + 1);
        }
    }
    all
}
