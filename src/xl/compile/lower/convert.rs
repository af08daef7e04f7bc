//! Type conversions: implicit conversions with their costs for overload resolution, and casts.

use crate::base::error::{Error, Result, Span, nearest};
use crate::xl::compile::program::ir::{Expr, TypeTest};
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{already_reported, error_at};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::declare::{Attribute, AttributeKind};
use crate::xl::value::Value;

/// Conversion costs for overload resolution. Each exceeds the cost of a widening conversion, which
/// is 1 per step of primitive widening or of inheritance.
const NARROWING: u32 = 100;
const BOXING: u32 = 1_000;
const DOWNCAST: u32 = 10_000;
/// The cost of converting an `int` constant to a narrower type that can hold it.
const CONSTANT_NARROWING: u32 = 20_000;

impl Compiler<'_> {
    /// The primitive type of `ty`, if `ty` is a primitive type or its box class.
    pub(super) fn unboxed(&self, ty: Type) -> Option<Primitive> {
        ty.as_primitive().or_else(|| {
            let index = self
                .well_known
                .boxes
                .iter()
                .position(|&class| Some(class) == ty.as_class())?;
            Some(Primitive::ALL[index].0)
        })
    }

    pub(super) fn numeric_type(&self, ty: Type) -> Option<Primitive> {
        self.unboxed(ty).filter(|primitive| primitive.is_numeric())
    }

    /// The cost of implicitly converting `value` to `to`, or `None` if there is no such conversion.
    pub(crate) fn conversion_cost(&self, value: &TypedExpr, to: Type) -> Option<u32> {
        let fits = match (value.expr.constant(), to.as_primitive()) {
            (Some(constant @ Value::Int(_)), Some(narrow)) if narrow < Primitive::Int => {
                narrow.cast(constant).xl_eq(constant)
            }
            _ => false,
        };
        self.type_cost(value.ty, to)
            .or(fits.then_some(CONSTANT_NARROWING))
    }

    /// Like `conversion_cost`, from the types alone, and so without the narrowing of constants.
    pub(super) fn type_cost(&self, from: Type, to: Type) -> Option<u32> {
        let object = Type::class(self.well_known.object);
        if from == Type::VOID {
            return None;
        }
        if from.erased() == to.erased()
            || to.is_unknown()
            || from.is_unknown()
            || from == Type::FORBIDDEN
        {
            return Some(0);
        }
        if to == Type::FLEXIBLE {
            let element = from.element().unwrap_or(from);
            let is_vector = from.as_class().is_some_and(|class| {
                !self.class(class).is_node && self.class(class).attribute_count > 0
            });
            let fits = self.numeric_type(element).is_some() || from == self.string_type();
            return if fits {
                Some(5)
            } else {
                is_vector.then_some(BOXING)
            };
        }
        if from == Type::NULL || from == Type::GUI_STUB {
            return to.is_reference().then_some(1);
        }
        if from.erased() == object && to != Type::VOID {
            return Some(DOWNCAST + u32::from(!to.is_reference()));
        }
        if let (Some(source), Some(target)) = (self.unboxed(from), self.unboxed(to)) {
            let boxing = if from.is_reference() || to.is_reference() {
                BOXING
            } else {
                0
            };
            return Some(widening_cost(source, target)? + boxing);
        }
        if let Some(primitive) = from.as_primitive() {
            let boxed = Type::class(self.well_known.boxes[primitive as usize]);
            return Some(BOXING + self.inheritance_cost(boxed, to)?);
        }
        self.inheritance_cost(from, to)
    }

    fn inheritance_cost(&self, from: Type, to: Type) -> Option<u32> {
        let is_object = to.base == Type::class(self.well_known.object).base;
        if is_object && from.dimensions > to.dimensions {
            return Some(NARROWING / 2);
        }
        let (BaseType::Class(class, _), BaseType::Class(of, _)) = (from.base, to.base) else {
            return None;
        };
        let steps = self.class(class).supertypes.iter().position(|&it| it == of);
        Some(steps.filter(|_| from.dimensions == to.dimensions)? as u32)
    }

    pub(crate) fn convert(&self, value: TypedExpr, to: Type, span: Span) -> Result<Expr> {
        if self.conversion_cost(&value, to).is_none() {
            return Err(self.type_mismatch(value.ty, to, span));
        }
        Ok(self.coerce(value, to, span))
    }

    /// Emits a conversion that is already known to be allowed.
    pub(crate) fn coerce(&self, value: TypedExpr, to: Type, span: Span) -> Expr {
        let TypedExpr { expr, ty: from } = value;
        if from.erased() == to.erased() || to == Type::FLEXIBLE || from == Type::NULL {
            return expr;
        }
        if let Some(primitive) = self.unboxed(to) {
            if self.unboxed(from).is_some() {
                return converted(primitive, expr);
            }
            if !to.is_reference() && primitive.is_numeric() {
                return converted(
                    primitive,
                    Expr::Cast(Box::new(expr), TypeTest::Number, span),
                );
            }
        }
        let is_upcast = from.as_primitive().is_some() || self.inheritance_cost(from, to).is_some();
        match self.type_test(to) {
            Some(test) if !is_upcast => Expr::Cast(Box::new(expr), test, span),
            _ => expr,
        }
    }

    /// The run-time test for membership of a type.
    pub(super) fn type_test(&self, ty: Type) -> Option<TypeTest> {
        match ty.base {
            _ if ty.dimensions > 0 => Some(TypeTest::Array),
            BaseType::Primitive(primitive) => {
                Some(TypeTest::Class(self.well_known.boxes[primitive as usize]))
            }
            BaseType::Class(class, _) => Some(TypeTest::Class(class)),
            _ => None,
        }
    }

    pub(crate) fn cast(&self, value: TypedExpr, to: Type, span: Span) -> Result<TypedExpr> {
        let from = value.ty;
        let is_possible = self.conversion_cost(&value, to).is_some()
            || (self.numeric_type(from).is_some() && self.numeric_type(to).is_some())
            || (from.is_reference() && from != Type::GUI_STUB && self.may_overlap(from, to));
        if !is_possible {
            let (from, to) = (self.type_name(from), self.type_name(to));
            let message = format!("a value of type `{from}` cannot be cast to `{to}`");
            return Err(error_at(
                span,
                message,
                "cast only between numbers, or from a type to one that extends it",
            ));
        }
        Ok(TypedExpr::new(self.coerce(value, to, span), to))
    }

    /// Whether one value could have both types.
    pub(crate) fn may_overlap(&self, a: Type, b: Type) -> bool {
        let may_be_interface = |ty: Type| {
            ty.as_class().is_some_and(|class| {
                self.scope(class).usage == crate::xl::compile::Usage::Abstract
                    && !self.class(class).is_node
            })
        };
        self.type_cost(a, b).is_some()
            || self.type_cost(b, a).is_some()
            || may_be_interface(a)
            || may_be_interface(b)
    }

    /// The common type of two alternatives, such as the branches of `? :`.
    pub(super) fn common_type(&self, a: Type, b: Type) -> Type {
        if a == b {
            return a;
        }
        if let (Some(a), Some(b)) = (self.numeric_type(a), self.numeric_type(b)) {
            return Type::primitive(a.promoted(b));
        }
        if a.is_reference() && b.is_reference() {
            match (a.base, b.base) {
                (BaseType::Null, _) => return b,
                (_, BaseType::Null) => return a,
                (BaseType::Class(first, _), BaseType::Class(second, _))
                    if a.dimensions == b.dimensions =>
                {
                    let mut supertypes = self.class(first).supertypes.iter();
                    if let Some(&shared) = supertypes.find(|&&it| self.is_subclass(second, it)) {
                        return Type::class(shared).array(a.dimensions);
                    }
                }
                _ => {}
            }
        }
        Type::class(self.well_known.object)
    }

    pub(super) fn type_mismatch(&self, from: Type, to: Type, span: Span) -> Error {
        if from.is_unknown() || to.is_unknown() {
            return already_reported();
        }
        if from == Type::GUI_STUB {
            let message = "this value would come from one of GroIMP's windows, which Boscage lacks";
            return error_at(
                span,
                message,
                "keep the value in a variable or an array instead",
            );
        }
        let (found, expected) = (self.type_name(from), self.type_name(to));
        let hint = if from == Type::VOID {
            "this call gives no value".to_owned()
        } else if self.numeric_type(from).is_some() && self.numeric_type(to).is_some() {
            format!("write `({expected})` before it to drop the rest, or use a `{found}` here")
        } else if to == Type::BOOLEAN && self.numeric_type(from).is_some() {
            "compare it, as in `x != 0`".to_owned()
        } else if from.is_reference() && self.inheritance_cost(to, from).is_some() {
            format!("if it is one, cast it: `({expected}) …`")
        } else {
            format!("give a value of type `{expected}`")
        };
        error_at(
            span,
            format!("expected `{expected}`, but this is `{found}`"),
            hint,
        )
    }
}

fn widening_cost(from: Primitive, to: Primitive) -> Option<u32> {
    match (from, to) {
        _ if from == to => Some(0),
        (Primitive::Boolean, _) | (_, Primitive::Char) => None,
        (Primitive::Double, Primitive::Float) => Some(NARROWING),
        _ => (to as u32).checked_sub(from as u32),
    }
}

/// Converts `expr` to a primitive type, with constant folding.
pub(super) fn converted(to: Primitive, expr: Expr) -> Expr {
    match expr.constant() {
        Some(value) => Expr::Constant(to.cast(value)),
        None => Expr::Convert(to, Box::new(expr)),
    }
}

/// The value of a constant, or of an array of constants.
pub(crate) fn literal(expr: &Expr) -> Option<Value> {
    match expr {
        Expr::Array(items) => Some(Value::array(
            items.iter().map(literal).collect::<Option<_>>()?,
        )),
        _ => expr.constant().cloned(),
    }
}

/// Validates a constant value against an attribute's check or its list of choices.
pub(super) fn check_attribute(attribute: &Attribute, value: &Expr, span: Span) -> Result<()> {
    let Some(value) = literal(value).filter(|value| !value.is_null()) else {
        return Ok(());
    };
    if let Some(check) = attribute.check {
        return check(&value).map_err(|error| error.at(span));
    }
    match (attribute.kind, value.text()) {
        (AttributeKind::Choice(choices), Some(text)) if !choices.contains(&text) => {
            let hint = match nearest(text, choices.iter().copied()) {
                Some(near) => format!("did you mean \"{near}\"?"),
                None => format!("choose one of \"{}\"", choices.join("\", \"")),
            };
            Err(error_at(
                span,
                format!("`{}` cannot be \"{text}\"", attribute.name),
                hint,
            ))
        }
        _ => Ok(()),
    }
}
