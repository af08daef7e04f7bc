//! Run-time values of XL: what a running scene computes with and stores in its nodes.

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
    /// The nearest built-in type that the class is or extends. That type's attributes come first in
    /// `fields`.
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
        drop_iteratively(self.0.get_mut());
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        drop_iteratively(self.fields.get_mut());
    }
}

/// Drops values without recursion, since a scene may chain any number of objects and arrays.
fn drop_iteratively(values: &mut Vec<Value>) {
    let is_container = |value: &Value| value.address().is_some();
    while let Some(mut value) = values.pop() {
        let uniquely_owned = match &mut value {
            Value::Array(array) => Rc::get_mut(array).map(|array| array.0.get_mut()),
            Value::Object(object) => Rc::get_mut(object).map(|object| object.fields.get_mut()),
            _ => None,
        };
        if let Some(inner) = uniquely_owned {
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

    /// The numbers in an array, or in a built-in object made of numbers: a vector's `x`, `y` and
    /// `z`, or the elements of a list whose only attribute is an array.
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

    /// A number converted as by Java's `(int)`; 0 for any other value.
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

    /// A number converted as by Java's `(long)`; 0 for any other value.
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

    /// A number converted as by Java's `(float)`; 0 for any other value.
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

    /// A number converted as by Java's `(double)`; 0 for any other value.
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

    /// The heap address of an array or object, which is its identity for as long as it lives.
    #[inline]
    pub fn address(&self) -> Option<usize> {
        match self {
            Value::Array(items) => Some(Rc::as_ptr(items).addr()),
            Value::Object(object) => Some(Rc::as_ptr(object).addr()),
            _ => None,
        }
    }

    /// Whether this is a string, array or collection long enough to be slow to iterate over.
    #[inline]
    pub fn is_large(&self) -> bool {
        const MAX_SMALL_LEN: usize = 256;
        let is_long = |value: &Value| match value {
            Value::Text(text) => text.len() > MAX_SMALL_LEN,
            Value::Array(items) => items.borrow().len() > MAX_SMALL_LEN,
            _ => false,
        };
        match self {
            Value::Object(object) => object.fields.borrow().first().is_some_and(is_long),
            plain => is_long(plain),
        }
    }

    /// XL's `==`: numbers and strings by content, anything else by identity.
    pub fn xl_eq(&self, other: &Value) -> bool {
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

    /// Estimates the bytes taken by `count` values, plus the overhead of `allocations` arrays or
    /// strings.
    pub fn estimated_bytes(count: u64, allocations: u64) -> u64 {
        const ALLOCATION_BYTES: u64 = 80;
        let values = count.saturating_mul(size_of::<Value>() as u64);
        values.saturating_add(allocations.saturating_mul(ALLOCATION_BYTES))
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
