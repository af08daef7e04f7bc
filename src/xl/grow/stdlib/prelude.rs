//! The prelude of the library's modules: helpers to declare classes, and to read and check
//! arguments.

use std::rc::Rc;

use crate::base::error::Error;
pub(super) use crate::base::error::Result;
use crate::base::limits::Limit;
pub(super) use crate::xl::compile::{Effect, Usage};
pub(super) use crate::xl::declare::Literal;
use crate::xl::declare::{Attribute, AttributeKind, Declaration};
pub(super) use crate::xl::grow::Run;
pub(super) use crate::xl::grow::eval::native::{Native, NativeClass, NativeFn, class, named};
pub(super) use crate::xl::value::Value;
use crate::xl::value::{Array, NodeId};

pub(super) type Items = Rc<Array>;

/// Declares functions and constants that scenes use without a class name.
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
        kind: AttributeKind::Typed(ty),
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

/// A member whose result depends on the geometry of the whole scene.
pub(super) const fn sensing(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::QueriesScene, run)
}

pub(super) const fn pure(signature: &'static str, run: NativeFn) -> Native {
    Native::pure(signature, run)
}

pub(super) fn nothing(_: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    ok(())
}

/// A Rust value that converts to an XL value.
pub(super) trait IntoValue {
    fn value(self) -> Value;
}

macro_rules! returned {
    ($($ty:ty => $make:expr,)*) => {$(
        impl IntoValue for $ty {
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
    // Java's searches return -1 for "not found".
    Option<usize> => |index: Option<usize>| Value::Int(index.map_or(-1, |index| index as i32)),
}

#[inline]
pub(super) fn ok(result: impl IntoValue) -> Result<Value> {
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

/// Sets a field of an object, and returns null, the result of a void method.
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

/// `value` cast to the numeric type of `template`. Unchanged unless both are numbers.
pub(super) fn cast_like(template: &Value, value: &Value) -> Value {
    match template {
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

    /// Fails if a list or a string of this length would exceed the array limit.
    pub(super) fn check_length(&self, length: usize) -> Result<()> {
        self.job().limits.check(Limit::Array, length as u64)
    }

    /// Fails if a new array of this length would exceed the array limit or the memory limit.
    pub(super) fn reserve_array(&self, length: usize) -> Result<()> {
        self.check_length(length)?;
        self.job().reserve(Value::estimated_bytes(length as u64, 0))
    }

    /// Reserves room for `more` elements in a list, within the array limit and the memory limit.
    pub(super) fn reserve_more(&self, list: &Items, more: usize) -> Result<()> {
        let mut list = list.borrow_mut();
        let length = list.len() + more;
        self.check_length(length)?;
        if length > list.capacity() {
            let added = length.max(2 * list.capacity()) - list.capacity();
            self.job()
                .reserve(Value::estimated_bytes(added as u64, 0))?;
            list.reserve(more);
        }
        Ok(())
    }

    pub(super) fn copy_of(&self, values: &[Value]) -> Result<Vec<Value>> {
        self.reserve_array(values.len())?;
        Ok(values.to_vec())
    }

    /// A snapshot of an array's elements, which the scene's code cannot change during iteration.
    pub(super) fn elements_argument(&mut self, array: &Value) -> Result<Vec<Value>> {
        let items = self.array_argument(array)?;
        self.copy_of(&items.borrow())
    }

    /// Collects strings into an XL array.
    pub(super) fn string_array<'t>(&self, pieces: impl Iterator<Item = &'t str>) -> Result<Value> {
        let list = Items::default();
        for piece in pieces {
            self.job().checkpoint()?;
            self.reserve_more(&list, 1)?;
            list.borrow_mut().push(piece.into());
        }
        Ok(Value::Array(list))
    }
}
