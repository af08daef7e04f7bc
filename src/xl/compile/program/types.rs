//! Static types.

use crate::xl::value::{ClassId, Value};

/// Java's primitive types, in the order of widening conversion, except that nothing widens to
/// `Char`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Primitive {
    Boolean,
    Byte,
    Short,
    Char,
    Int,
    Long,
    Float,
    Double,
}

impl Primitive {
    /// Each primitive type, with its keyword and the name of its box class.
    pub const ALL: [(Primitive, &'static str, &'static str); 8] = [
        (Primitive::Boolean, "boolean", "Boolean"),
        (Primitive::Byte, "byte", "Byte"),
        (Primitive::Short, "short", "Short"),
        (Primitive::Char, "char", "Character"),
        (Primitive::Int, "int", "Integer"),
        (Primitive::Long, "long", "Long"),
        (Primitive::Float, "float", "Float"),
        (Primitive::Double, "double", "Double"),
    ];

    pub fn name(self) -> &'static str {
        Primitive::ALL[self as usize].1
    }

    pub fn is_numeric(self) -> bool {
        self != Primitive::Boolean
    }

    pub fn is_integral(self) -> bool {
        self.is_numeric() && self <= Primitive::Long
    }

    /// Java's binary numeric promotion: the type in which an operation on two numbers is done.
    pub fn promoted(self, other: Primitive) -> Primitive {
        self.max(other).max(Primitive::Int)
    }

    /// Java's cast to this type.
    #[inline]
    pub fn cast(self, value: &Value) -> Value {
        match self {
            Primitive::Boolean => Value::Bool(value.is_true()),
            Primitive::Byte => Value::Int((value.int() as i8).into()),
            Primitive::Short => Value::Int((value.int() as i16).into()),
            Primitive::Char => Value::Int((value.int() as u16).into()),
            Primitive::Int => Value::Int(value.int()),
            Primitive::Long => Value::Long(value.long()),
            Primitive::Float => Value::Float(value.float()),
            Primitive::Double => Value::Double(value.double()),
        }
    }
}

/// An interned list of type arguments: an index into `Compiler::type_arguments`. List 0 is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TypeArgumentsId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BaseType {
    Void,
    Primitive(Primitive),
    Null,
    Class(ClassId, TypeArgumentsId),
    /// A library class's first or second type parameter.
    TypeParameter(u8),
    /// The type that a flexible attribute accepts: a number, an array of numbers or a string.
    Flexible,
    /// The result of a call that only drives GroIMP's GUI, and does nothing here.
    GuiStub,
    /// The result of a forbidden operation, which fails when it is evaluated.
    Forbidden,
    /// The error type: a type that could not be resolved. The error has been reported.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Type {
    pub base: BaseType,
    pub dimensions: u8,
}

impl Type {
    pub const VOID: Type = Type::of(BaseType::Void);
    pub const NULL: Type = Type::of(BaseType::Null);
    pub const FLEXIBLE: Type = Type::of(BaseType::Flexible);
    pub const GUI_STUB: Type = Type::of(BaseType::GuiStub);
    pub const FORBIDDEN: Type = Type::of(BaseType::Forbidden);
    pub const UNKNOWN: Type = Type::of(BaseType::Unknown);
    pub const BOOLEAN: Type = Type::primitive(Primitive::Boolean);
    pub const CHAR: Type = Type::primitive(Primitive::Char);
    pub const INT: Type = Type::primitive(Primitive::Int);
    pub const LONG: Type = Type::primitive(Primitive::Long);
    pub const FLOAT: Type = Type::primitive(Primitive::Float);
    pub const DOUBLE: Type = Type::primitive(Primitive::Double);

    pub const fn of(base: BaseType) -> Type {
        Type {
            base,
            dimensions: 0,
        }
    }

    pub const fn primitive(primitive: Primitive) -> Type {
        Type::of(BaseType::Primitive(primitive))
    }

    pub fn class(class: ClassId) -> Type {
        Type::of(BaseType::Class(class, TypeArgumentsId::default()))
    }

    /// `void` or a primitive type, by name.
    pub fn keyword(name: &str) -> Option<Type> {
        let primitive = Primitive::ALL.iter().find(|row| row.1 == name);
        let primitive = primitive.map(|row| Type::primitive(row.0));
        primitive.or((name == "void").then_some(Type::VOID))
    }

    pub fn as_primitive(self) -> Option<Primitive> {
        match self.base {
            BaseType::Primitive(primitive) if self.dimensions == 0 => Some(primitive),
            _ => None,
        }
    }

    pub fn as_class(self) -> Option<ClassId> {
        match self.base {
            BaseType::Class(class, _) if self.dimensions == 0 => Some(class),
            _ => None,
        }
    }

    pub fn is_reference(self) -> bool {
        self.as_primitive().is_none() && self != Type::VOID
    }

    /// Whether this is a GUI stub or a forbidden value, on which any member access compiles.
    pub fn is_stub(self) -> bool {
        self == Type::GUI_STUB || self == Type::FORBIDDEN
    }

    pub fn is_unknown(self) -> bool {
        self.base == BaseType::Unknown
    }

    /// This type with `dimensions` more array dimensions.
    pub fn array(self, dimensions: u8) -> Type {
        Type {
            dimensions: self.dimensions.saturating_add(dimensions),
            ..self
        }
    }

    pub fn element(self) -> Option<Type> {
        Some(Type {
            dimensions: self.dimensions.checked_sub(1)?,
            ..self
        })
    }

    /// The erasure: this type without type arguments.
    pub fn erased(self) -> Type {
        match self.base {
            BaseType::Class(class, _) => Type::class(class).array(self.dimensions),
            _ => self,
        }
    }

    /// The initial value of a field or an array element of this type: 0, false or null.
    pub fn default_value(self) -> Value {
        let primitive = self.as_primitive();
        primitive.map_or(Value::Null, |primitive| primitive.cast(&Value::Null))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn casts_follow_java() {
        assert_eq!(Primitive::Byte.cast(&Value::Int(200)).int(), -56);
        assert_eq!(Primitive::Char.cast(&Value::Int(-1)).int(), 65535);
        assert_eq!(Primitive::Int.cast(&Value::Double(-2.9)).int(), -2);
        assert_eq!(Primitive::Int.cast(&Value::Double(1e20)).int(), i32::MAX);
        assert_eq!(Primitive::Int.cast(&Value::Float(f32::NAN)).int(), 0);
    }
}
