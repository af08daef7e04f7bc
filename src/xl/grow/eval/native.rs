//! The native function interface: how library functions and classes written in Rust are declared.

use crate::base::error::Result;
use crate::xl::compile::{Effect, Usage};
use crate::xl::declare::Declaration;
use crate::xl::grow::Run;
use crate::xl::value::Value;

/// A native function. The arguments have the types of the signature, but any reference among them
/// may be null. A method's or constructor's receiver comes first and is never null.
pub(crate) type NativeFn = fn(&mut Run<'_, '_>, &[Value]) -> Result<Value>;

/// One member of a library class. Its signature is as in Java, without parameter names:
///
/// | Signature | Meaning |
/// |---|---|
/// | `static double sin(double)` | a function |
/// | `double dot(Tuple3d)` | a method, which a scene's class may override |
/// | `Vector3d(double, double, double)` | a constructor; it fills in the receiver's fields |
/// | `static double PI` | a constant, computed once |
/// | `static Vector3d operator+(Tuple3d, Tuple3d)` | an operator, in an imported class |
/// | `static String format(String, Object...)` | the last arguments come as one array |
/// | `static Statistics statistics(double*)` | an aggregate; a generator's values come as one array |
/// | `E* values()` | a generator; it returns one array. `for` and `[:]` use this member |
/// | `V get(K)`, `Set<K> keySet()` | `E` and `K` are the receiver's first type argument, `V` its second |
///
/// `x in y` calls `y.contains(x)`, and `y[x]` calls `y.get(x)`. A `Class` is held as the `Int` of
/// its `ClassId`, and an `Integer`, `Double` and so on as the plain value.
pub(crate) struct Native {
    pub signature: &'static str,
    pub effect: Effect,
    pub run: NativeFn,
}

impl Native {
    pub const fn new(signature: &'static str, effect: Effect, run: NativeFn) -> Self {
        Native {
            signature,
            effect,
            run,
        }
    }

    pub const fn pure(signature: &'static str, run: NativeFn) -> Self {
        Native::new(signature, Effect::Pure, run)
    }
}

/// A library class. Several entries with one name, or an entry with the name of a built-in type,
/// make up one class.
pub(crate) struct NativeClass {
    /// The class's name, base and fields. A field whose name starts with `$` is hidden from scenes.
    pub declaration: &'static Declaration,
    pub implements: &'static [&'static str],
    pub usage: Usage,
    pub members: &'static [Native],
}

pub(crate) const fn class(
    declaration: &'static Declaration,
    usage: Usage,
    members: &'static [Native],
) -> NativeClass {
    NativeClass {
        declaration,
        implements: &[],
        usage,
        members,
    }
}

/// The declaration of a class without a base or fields.
pub(crate) const fn named(name: &'static str) -> Declaration {
    Declaration {
        name,
        base: None,
        help: "",
        example: "",
        attributes: &[],
        constructors: &[],
        methods: &[],
        has_sites: false,
    }
}
