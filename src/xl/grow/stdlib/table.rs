//! What the library's tables are written with: declaring classes, and reaching into arguments.

use std::rc::Rc;

use crate::base::error::Error;
pub(super) use crate::base::error::Result;
use crate::base::limits::Limit;
pub(super) use crate::xl::compile::{Effect, Usage};
pub(super) use crate::xl::declare::Literal;
use crate::xl::declare::{Attribute, Declaration, Kind};
pub(super) use crate::xl::grow::Run;
pub(super) use crate::xl::grow::eval::native::{Native, NativeClass, NativeFn, class, named};
pub(super) use crate::xl::value::Value;
use crate::xl::value::{Array, NodeId};

pub(super) type Items = Rc<Array>;

/// Functions and constants that scenes use without a class's name.
pub(super) const fn functions(members: &'static [Native]) -> NativeClass {
    const LIBRARY: Declaration = named("Library");
    class(&LIBRARY, Usage::Imported, members)
}

pub(super) const fn extending(name: &'static str, base: &'static Declaration) -> Declaration {
    Declaration {
        base: Some(base),
        ..named(name)
    }
}

pub(super) const fn record(name: &'static str, attributes: &'static [Attribute]) -> Declaration {
    Declaration {
        attributes,
        ..named(name)
    }
}

pub(super) const fn field(name: &'static str, ty: &'static str, default: Literal) -> Attribute {
    Attribute {
        name,
        kind: Kind::Typed(ty),
        default,
        unit: "",
        help: "",
        check: None,
    }
}

/// A field that scenes do not see. Its name starts with `$`.
pub(super) const fn hidden(name: &'static str) -> Attribute {
    field(name, "Object", Literal::Unset)
}

/// A member that changes its receiver.
pub(super) const fn mutating(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Mutates, run)
}

/// A member whose answer depends on the geometry of the whole scene.
pub(super) const fn sensing(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Senses, run)
}

pub(super) const fn pure(signature: &'static str, run: NativeFn) -> Native {
    Native::pure(signature, run)
}

pub(super) fn nothing(_: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    ok(())
}

/// A Rust value that has an XL type.
pub(super) trait Returned {
    fn value(self) -> Value;
}

macro_rules! returned {
    ($($ty:ty => $make:expr,)*) => {$(
        impl Returned for $ty {
            #[inline]
            fn value(self) -> Value {
                $make(self)
            }
        }
    )*};
}

returned! {
    () => |()| Value::Null,
    bool => Value::Bool,
    i32 => Value::Int,
    usize => |count| Value::Int(count as i32),
    i64 => Value::Long,
    f32 => Value::Float,
    f64 => Value::Double,
    &str => Value::from,
    String => Value::from,
    Vec<Value> => Value::array,
    &Value => Value::clone,
    Option<Value> => Option::unwrap_or_default,
    // Java's searches give -1 for nothing.
    Option<usize> => |index: Option<usize>| Value::Int(index.map_or(-1, |index| index as i32)),
}

#[inline]
pub(super) fn ok(result: impl Returned) -> Result<Value> {
    Ok(result.value())
}

/// A field of an object; null for anything else.
pub(super) fn get(object: &Value, index: usize) -> Value {
    match object {
        Value::Object(object) => object.fields.borrow().get(index).cloned(),
        _ => None,
    }
    .unwrap_or_default()
}

/// Sets a field of an object, and gives a void method's result.
pub(super) fn set(object: &Value, index: usize, value: Value) -> Result<Value> {
    if let Value::Object(object) = object
        && let Some(field) = object.fields.borrow_mut().get_mut(index)
    {
        *field = value;
    }
    ok(())
}

/// The array in an object's first field, made on first use.
pub(super) fn items(object: &Value) -> Items {
    let Value::Object(object) = object else {
        return Items::default();
    };
    match object.fields.borrow_mut().first_mut() {
        Some(Value::Array(items)) => items.clone(),
        Some(unset) => {
            let items = Items::default();
            *unset = Value::Array(items.clone());
            items
        }
        None => Items::default(),
    }
}

/// The name of the nearest library class that an object's class is or extends.
pub(super) fn library_name(object: &Value) -> &'static str {
    match object {
        Value::Object(object) => object.built_in.map_or("", |declaration| declaration.name),
        _ => "",
    }
}

/// `value` as a number of the same type as `model`, if both are numbers.
pub(super) fn like(model: &Value, value: &Value) -> Value {
    match model {
        _ if value.number().is_none() => value.clone(),
        Value::Int(_) => Value::Int(value.int()),
        Value::Long(_) => Value::Long(value.long()),
        Value::Float(_) => Value::Float(value.float()),
        Value::Double(_) => Value::Double(value.double()),
        _ => value.clone(),
    }
}

impl Run<'_, '_> {
    pub(super) fn null_argument(&mut self, wanted: &str) -> Error {
        let message = format!("this call needs {wanted}, but got null");
        self.throw("NullPointerException", message)
    }

    pub(super) fn text_argument<'v>(&mut self, value: &'v Value) -> Result<&'v str> {
        value.text().ok_or_else(|| self.null_argument("a string"))
    }

    pub(super) fn node_argument(&mut self, value: &Value) -> Result<NodeId> {
        value.node().ok_or_else(|| self.null_argument("a node"))
    }

    pub(super) fn array_argument(&mut self, value: &Value) -> Result<Items> {
        match value {
            Value::Array(items) => Ok(items.clone()),
            Value::Null => Err(self.null_argument("an array")),
            _ => Err(self.throw("IllegalArgumentException", "this call needs an array")),
        }
    }

    /// An index that must be below `bound`.
    pub(super) fn index_argument(&mut self, index: &Value, bound: usize) -> Result<usize> {
        let index = index.int();
        let valid = usize::try_from(index).ok().filter(|&index| index < bound);
        valid.ok_or_else(|| {
            let message = match bound {
                0 => format!("index {index} is out of range: there are no elements"),
                _ => format!("index {index} is outside the range from 0 to {}", bound - 1),
            };
            self.throw("IndexOutOfBoundsException", message)
        })
    }

    /// Refuses a list or a string that would be longer than the limit.
    pub(super) fn check_length(&self, length: usize) -> Result<()> {
        self.job().limits.check(Limit::Array, length as u64)
    }

    /// Refuses a new array of this length if it is too long, or if memory is short.
    pub(super) fn reserve_array(&self, length: usize) -> Result<()> {
        self.check_length(length)?;
        self.job().reserve(Value::bytes_of(length as u64, 0))
    }

    /// Refuses to lengthen a list by `more` if it gets too long, or if memory is short.
    pub(super) fn lengthen(&self, list: &Items, more: usize) -> Result<()> {
        let mut list = list.borrow_mut();
        let length = list.len() + more;
        self.check_length(length)?;
        if length > list.capacity() {
            let added = length.max(2 * list.capacity()) - list.capacity();
            self.job().reserve(Value::bytes_of(added as u64, 0))?;
            list.reserve(more);
        }
        Ok(())
    }

    pub(super) fn copy_of(&self, values: &[Value]) -> Result<Vec<Value>> {
        self.reserve_array(values.len())?;
        Ok(values.to_vec())
    }

    /// A copy of an array's elements, which the scene's own code cannot change under a loop.
    pub(super) fn elements_argument(&mut self, array: &Value) -> Result<Vec<Value>> {
        let items = self.array_argument(array)?;
        self.copy_of(&items.borrow())
    }

    /// An array of the pieces of a text.
    pub(super) fn texts<'t>(&self, pieces: impl Iterator<Item = &'t str>) -> Result<Value> {
        let list = Items::default();
        for piece in pieces {
            self.job().checkpoint()?;
            self.lengthen(&list, 1)?;
            list.borrow_mut().push(piece.into());
        }
        Ok(Value::Array(list))
    }
}
