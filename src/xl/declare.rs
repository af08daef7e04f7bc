//! Declarations of built-in types. Each type is declared once: the compiler derives its
//! constructors, setters, getters and named arguments from the declaration, and `boscage doc`
//! derives its page.

use super::value::Value;
use crate::base::error::Result;

/// A built-in node type (one that descends from `Node`) or object type (a shader, a light).
#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: &'static str,
    /// The superclass. Inherited attributes come first among an instance's fields.
    pub base: Option<&'static Declaration>,
    /// Markdown. The first sentence is the summary.
    pub help: &'static str,
    /// The right side of a rule that demonstrates the type.
    pub example: &'static str,
    /// Each `name` gives a field, `getName()`, `setName(value)` and the argument `name = value`.
    pub attributes: &'static [Attribute],
    /// Each constructor's positional parameters, as attribute names. A constructor without
    /// parameters is always implied.
    pub constructors: &'static [&'static [&'static str]],
    /// Additional methods. A method with the type's own name is an additional constructor.
    pub methods: &'static [BuiltInMethod],
    /// Whether the type places copies over an area. The type and its subtypes then have the method
    /// `sites()`.
    pub has_sites: bool,
}

#[derive(Debug)]
pub(crate) struct Attribute {
    pub name: &'static str,
    pub kind: AttributeKind,
    pub default: Literal,
    /// Such as "m" or "degrees"; empty for a plain number.
    pub unit: &'static str,
    pub help: &'static str,
    /// Validates a value. The compiler runs this on constant arguments, so that `boscage check`
    /// finds a misspelt choice or formula.
    pub check: Option<fn(&Value) -> Result<()>>,
}

/// The values that an attribute accepts, and how they are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AttributeKind {
    /// One XL type, by name: `"int"`, `"float"`, `"boolean"`, `"String"`, `"float[]"`, `"Shader"`.
    Typed(&'static str),
    /// One of these strings.
    Choice(&'static [&'static str]),
    /// A number, an array of numbers or a string, stored unconverted. It stands for a value, a
    /// curve or a formula; or for a colour, as `{r, g, b}` or `"#rrggbb"`. XL code that reads the
    /// attribute sees a `float`.
    Flexible,
}

/// An attribute's default.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Literal {
    /// The attribute was not given. Stored as `Value::Null` for every attribute kind.
    Unset,
    Bool(bool),
    Int(i32),
    Float(f32),
    Double(f64),
    Text(&'static str),
    Floats(&'static [f32]),
}

/// A method that touches nothing but its receiver's fields and its arguments.
#[derive(Debug)]
pub(crate) struct BuiltInMethod {
    /// As in Java, without parameter names: `"void setWidth(float, float)"`.
    pub signature: &'static str,
    pub help: &'static str,
    pub run: fn(fields: &mut [Value], arguments: &[Value]) -> Result<Value>,
}

impl Declaration {
    /// The number of attributes, including inherited ones.
    pub const fn field_count(&self) -> usize {
        self.attributes.len()
            + match self.base {
                Some(base) => base.field_count(),
                None => 0,
            }
    }
}

impl Literal {
    pub fn value(self) -> Value {
        match self {
            Literal::Unset => Value::Null,
            Literal::Bool(value) => Value::Bool(value),
            Literal::Int(value) => Value::Int(value),
            Literal::Float(value) => Value::Float(value),
            Literal::Double(value) => Value::Double(value),
            Literal::Text(text) => text.into(),
            Literal::Floats(values) => {
                Value::array(values.iter().copied().map(Value::Float).collect())
            }
        }
    }
}
