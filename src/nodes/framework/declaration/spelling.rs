//! What `built_in!` works out at compile time: names, indices, defaults and lists of methods.

use crate::xl::declare::{Kind, Literal, Method};
use crate::xl::value::Value;

/// A short text that is put together at compile time.
#[derive(Clone, Copy)]
pub(crate) struct Spelling {
    bytes: [u8; 64],
    length: usize,
}

impl Spelling {
    const EMPTY: Spelling = Spelling {
        bytes: [0; 64],
        length: 0,
    };

    /// `lookAt` for `look_at`.
    pub const fn camel(name: &str) -> Spelling {
        Spelling::EMPTY.then(name)
    }

    /// The signatures that set both ends of a curve, its first and its last.
    pub const fn curve_setters(name: &str) -> [Spelling; 3] {
        let setter = Spelling::EMPTY.then("void set_").then(name);
        [
            setter.then("(float, float)"),
            setter.then("1(float)"),
            setter.then("2(float)"),
        ]
    }

    /// Appends `text`, with a capital in place of each underscore and the letter after it.
    const fn then(mut self, text: &str) -> Spelling {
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
pub(crate) const fn position(names: &[&str], name: &str) -> usize {
    let mut index = 0;
    while !names[index].eq_ignore_ascii_case(name) {
        index += 1;
    }
    index
}

/// A default as a declaration writes it.
pub(crate) struct Given<T>(pub T);

impl Given<bool> {
    pub const fn literal(self) -> Literal {
        Literal::Bool(self.0)
    }
}

impl Given<i32> {
    pub const fn literal(self) -> Literal {
        Literal::Int(self.0)
    }
}

impl Given<f64> {
    pub const fn literal(self) -> Literal {
        Literal::Double(self.0)
    }
}

impl Given<&'static str> {
    pub const fn literal(self) -> Literal {
        Literal::Text(self.0)
    }
}

impl<const N: usize> Given<&'static [f32; N]> {
    pub const fn literal(self) -> Literal {
        Literal::Floats(self.0)
    }
}

/// A default as an attribute of this kind holds it.
pub(crate) const fn narrow(default: Literal, kind: Kind) -> Literal {
    match (default, kind) {
        (Literal::Double(number), Kind::Typed(name)) if name.eq_ignore_ascii_case("float") => {
            Literal::Float(number as f32)
        }
        _ => default,
    }
}

pub(crate) const fn total(groups: &[&[Method]]) -> usize {
    match groups {
        [] => 0,
        [first, rest @ ..] => first.len() + total(rest),
    }
}

/// The methods of all groups in one list.
pub(crate) const fn gather<const N: usize>(groups: &[&[Method]]) -> [Method; N] {
    const BLANK: Method = Method {
        signature: "",
        help: "",
        run: |_, _| Ok(Value::Null),
    };
    let mut all = [BLANK; N];
    let (mut group, mut within, mut count) = (0, 0, 0);
    while count < N {
        if within == groups[group].len() {
            (group, within) = (group + 1, 0);
        } else {
            all[count] = Method {
                ..groups[group][within]
            };
            (count, within) = (count + 1, within + 1);
        }
    }
    all
}
