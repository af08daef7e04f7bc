//! The values that a running scene computes with and keeps in its nodes.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use super::declare::Declaration;

/// A node of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub u32);

/// A module, class or built-in type of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ClassId(pub u32);

/// A value. `byte`, `short` and `char` are held as `Int`; the static type tells them apart.
#[derive(Clone, Debug, Default)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    Text(Rc<String>),
    Node(NodeId),
    Array(Rc<Array>),
    Object(Rc<Object>),
}

/// An instance of a class that is not a node: a vector, a shader, a list, a scene's own class.
#[derive(Debug)]
pub(crate) struct Object {
    pub class: ClassId,
    /// The nearest built-in type that the class is or extends. Its attributes lead the fields.
    pub built_in: Option<&'static Declaration>,
    pub fields: RefCell<Vec<Value>>,
}

/// The elements of an array, or of a list.
#[derive(Debug, Default)]
pub(crate) struct Array(RefCell<Vec<Value>>);

impl Deref for Array {
    type Target = RefCell<Vec<Value>>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        dismantle(self.0.get_mut());
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        dismantle(self.fields.get_mut());
    }
}

/// Drops values without recursion, since a scene may chain any number of objects and arrays.
fn dismantle(values: &mut Vec<Value>) {
    let is_container = |value: &Value| value.address().is_some();
    while let Some(mut value) = values.pop() {
        let only_held_here = match &mut value {
            Value::Array(array) => Rc::get_mut(array).map(|array| array.0.get_mut()),
            Value::Object(object) => Rc::get_mut(object).map(|object| object.fields.get_mut()),
            _ => None,
        };
        if let Some(inner) = only_held_here {
            values.extend(inner.drain(..).filter(is_container));
        }
    }
}

impl Value {
    /// Any number as a double.
    #[inline]
    pub fn number(&self) -> Option<f64> {
        match *self {
            Value::Int(number) => Some(number.into()),
            Value::Long(number) => Some(number as f64),
            Value::Float(number) => Some(number.into()),
            Value::Double(number) => Some(number),
            _ => None,
        }
    }

    /// The numbers of an array, or of a built-in object made of numbers: a vector's `x`, `y` and
    /// `z`, or the array that is a list's only attribute.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        match self {
            Value::Array(items) => items.borrow().iter().map(Value::number).collect(),
            Value::Object(object) => {
                match &object.fields.borrow()[..object.built_in?.field_count()] {
                    [list @ Value::Array(_)] => list.numbers(),
                    fields => fields.iter().map(Value::number).collect(),
                }
            }
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn node(&self) -> Option<NodeId> {
        match *self {
            Value::Node(node) => Some(node),
            _ => None,
        }
    }

    /// Any number as Java's `(int)` gives it; 0 for anything else.
    #[inline]
    pub fn int(&self) -> i32 {
        match *self {
            Value::Int(number) => number,
            Value::Long(number) => number as i32,
            Value::Float(number) => number as i32,
            Value::Double(number) => number as i32,
            _ => 0,
        }
    }

    /// Any number as Java's `(long)` gives it; 0 for anything else.
    #[inline]
    pub fn long(&self) -> i64 {
        match *self {
            Value::Int(number) => number.into(),
            Value::Long(number) => number,
            Value::Float(number) => number as i64,
            Value::Double(number) => number as i64,
            _ => 0,
        }
    }

    /// Any number as Java's `(float)` gives it; 0 for anything else.
    #[inline]
    pub fn float(&self) -> f32 {
        match *self {
            Value::Int(number) => number as f32,
            Value::Long(number) => number as f32,
            Value::Float(number) => number,
            Value::Double(number) => number as f32,
            _ => 0.0,
        }
    }

    /// Any number as Java's `(double)` gives it; 0 for anything else.
    #[inline]
    pub fn double(&self) -> f64 {
        self.number().unwrap_or(0.0)
    }

    #[inline]
    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// What tells an array or an object from all others that exist.
    #[inline]
    pub fn address(&self) -> Option<usize> {
        match self {
            Value::Array(items) => Some(Rc::as_ptr(items).addr()),
            Value::Object(object) => Some(Rc::as_ptr(object).addr()),
            _ => None,
        }
    }

    /// Whether it is a string, an array or a collection so long that going through it takes time.
    #[inline]
    pub fn is_bulky(&self) -> bool {
        const LONG: usize = 256;
        let is_long = |value: &Value| match value {
            Value::Text(text) => text.len() > LONG,
            Value::Array(items) => items.borrow().len() > LONG,
            _ => false,
        };
        match self {
            Value::Object(object) => object.fields.borrow().first().is_some_and(is_long),
            plain => is_long(plain),
        }
    }

    /// XL's `==`: numbers and strings by content, anything else by identity.
    pub fn same(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Null, Value::Null) => true,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Long(a), Value::Long(b)) => a == b,
            (Value::Text(a), Value::Text(b)) => a == b,
            (Value::Node(a), Value::Node(b)) => a == b,
            (Value::Array(_) | Value::Object(_), _) => self.address() == other.address(),
            _ => self.number().is_some() && self.number() == other.number(),
        }
    }

    /// Roughly the memory that `count` values take, with `boxes` arrays or strings around or
    /// among them.
    pub fn bytes_of(count: u64, boxes: u64) -> u64 {
        const BOX_BYTES: u64 = 80;
        let values = count.saturating_mul(size_of::<Value>() as u64);
        values.saturating_add(boxes.saturating_mul(BOX_BYTES))
    }

    pub fn array(items: Vec<Value>) -> Value {
        Value::Array(Rc::new(Array(RefCell::new(items))))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(Rc::new(text.to_owned()))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::Text(Rc::new(text))
    }
}
