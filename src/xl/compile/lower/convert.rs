//! Conversions between types: implicit ones with their costs, and casts.

use crate::base::error::{Error, Result, Span, nearest};
use crate::xl::compile::program::code::{Expr, Test};
use crate::xl::compile::program::types::{Base, Type};
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{fault, reported};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::declare::{Attribute, Kind};
use crate::xl::value::Value;

/// Costs above those of Java's own conversions, which count steps of widening or inheritance.
const NARROWING: u32 = 100;
const BOXING: u32 = 1_000;
const DOWNCAST: u32 = 10_000;
/// Of an `int` constant to a smaller type that can hold it.
const SHRINKING: u32 = 20_000;

impl Compiler<'_> {
    /// The primitive type that a type is or boxes.
    pub(super) fn unboxed(&self, ty: Type) -> Option<Primitive> {
        ty.as_primitive().or_else(|| {
            let index = self
                .known
                .boxes
                .iter()
                .position(|&class| Some(class) == ty.as_class())?;
            Some(Primitive::ALL[index].0)
        })
    }

    pub(super) fn number_type(&self, ty: Type) -> Option<Primitive> {
        self.unboxed(ty).filter(|primitive| primitive.is_number())
    }

    /// How far a value is from the type `to`, if it converts by itself.
    pub(crate) fn cost(&self, value: &Typed, to: Type) -> Option<u32> {
        let fits = match (value.expr.constant(), to.as_primitive()) {
            (Some(constant @ Value::Int(_)), Some(narrow)) if narrow < Primitive::Int => {
                narrow.cast(constant).same(constant)
            }
            _ => false,
        };
        self.type_cost(value.ty, to).or(fits.then_some(SHRINKING))
    }

    pub(super) fn type_cost(&self, from: Type, to: Type) -> Option<u32> {
        let object = Type::class(self.known.object);
        if from == Type::VOID {
            return None;
        }
        if from.erased() == to.erased()
            || to.is_unknown()
            || from.is_unknown()
            || from == Type::REFUSED
        {
            return Some(0);
        }
        if to == Type::FLEXIBLE {
            let element = from.element().unwrap_or(from);
            let is_vector = from.as_class().is_some_and(|class| {
                !self.class(class).is_node && self.class(class).attribute_count > 0
            });
            let fits = self.number_type(element).is_some() || from == self.string_type();
            return if fits {
                Some(5)
            } else {
                is_vector.then_some(BOXING)
            };
        }
        if from == Type::NULL || from == Type::INERT {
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
            return Some(widening(source, target)? + boxing);
        }
        if let Some(primitive) = from.as_primitive() {
            let boxed = Type::class(self.known.boxes[primitive as usize]);
            return Some(BOXING + self.inheritance_cost(boxed, to)?);
        }
        self.inheritance_cost(from, to)
    }

    fn inheritance_cost(&self, from: Type, to: Type) -> Option<u32> {
        let is_object = to.base == Type::class(self.known.object).base;
        if is_object && from.dimensions > to.dimensions {
            return Some(NARROWING / 2);
        }
        let (Base::Class(class, _), Base::Class(of, _)) = (from.base, to.base) else {
            return None;
        };
        let steps = self.class(class).supertypes.iter().position(|&it| it == of);
        Some(steps.filter(|_| from.dimensions == to.dimensions)? as u32)
    }

    pub(crate) fn convert(&self, value: Typed, to: Type, span: Span) -> Result<Expr> {
        if self.cost(&value, to).is_none() {
            return Err(self.mismatch(value.ty, to, span));
        }
        Ok(self.coerce(value, to, span))
    }

    /// Makes a conversion that is known to be allowed.
    pub(crate) fn coerce(&self, value: Typed, to: Type, span: Span) -> Expr {
        let Typed { expr, ty: from } = value;
        if from.erased() == to.erased() || to == Type::FLEXIBLE || from == Type::NULL {
            return expr;
        }
        if let Some(primitive) = self.unboxed(to) {
            if self.unboxed(from).is_some() {
                return converted(primitive, expr);
            }
            if !to.is_reference() && primitive.is_number() {
                return converted(primitive, Expr::Cast(Box::new(expr), Test::Number, span));
            }
        }
        let is_upcast = from.as_primitive().is_some() || self.inheritance_cost(from, to).is_some();
        match self.test_for(to) {
            Some(test) if !is_upcast => Expr::Cast(Box::new(expr), test, span),
            _ => expr,
        }
    }

    /// How a value is checked for a type when the scene runs.
    pub(super) fn test_for(&self, ty: Type) -> Option<Test> {
        match ty.base {
            _ if ty.dimensions > 0 => Some(Test::Array),
            Base::Primitive(primitive) => Some(Test::Class(self.known.boxes[primitive as usize])),
            Base::Class(class, _) => Some(Test::Class(class)),
            _ => None,
        }
    }

    pub(crate) fn cast(&self, value: Typed, to: Type, span: Span) -> Result<Typed> {
        let from = value.ty;
        let is_possible = self.cost(&value, to).is_some()
            || (self.number_type(from).is_some() && self.number_type(to).is_some())
            || (from.is_reference() && from != Type::INERT && self.may_overlap(from, to));
        if !is_possible {
            let (from, to) = (self.type_name(from), self.type_name(to));
            let message = format!("a value of type `{from}` cannot be cast to `{to}`");
            return Err(fault(
                span,
                message,
                "cast only between numbers, or from a type to one that extends it",
            ));
        }
        Ok(Typed::new(self.coerce(value, to, span), to))
    }

    /// Whether one value could have both types.
    pub(crate) fn may_overlap(&self, a: Type, b: Type) -> bool {
        let is_open = |ty: Type| {
            ty.as_class().is_some_and(|class| {
                self.scope(class).usage == crate::xl::compile::Usage::Abstract
                    && !self.class(class).is_node
            })
        };
        self.type_cost(a, b).is_some() || self.type_cost(b, a).is_some() || is_open(a) || is_open(b)
    }

    /// The type that two alternatives have in common.
    pub(super) fn common_type(&self, a: Type, b: Type) -> Type {
        if a == b {
            return a;
        }
        if let (Some(a), Some(b)) = (self.number_type(a), self.number_type(b)) {
            return Type::primitive(a.promoted(b));
        }
        if a.is_reference() && b.is_reference() {
            match (a.base, b.base) {
                (Base::Null, _) => return b,
                (_, Base::Null) => return a,
                (Base::Class(first, _), Base::Class(second, _)) if a.dimensions == b.dimensions => {
                    let mut supertypes = self.class(first).supertypes.iter();
                    if let Some(&shared) = supertypes.find(|&&it| self.is_subclass(second, it)) {
                        return Type::class(shared).array(a.dimensions);
                    }
                }
                _ => {}
            }
        }
        Type::class(self.known.object)
    }

    pub(super) fn mismatch(&self, from: Type, to: Type, span: Span) -> Error {
        if from.is_unknown() || to.is_unknown() {
            return reported();
        }
        if from == Type::INERT {
            let message = "this value would come from one of GroIMP's windows, which Boscage lacks";
            return fault(
                span,
                message,
                "keep the value in a variable or an array instead",
            );
        }
        let (found, expected) = (self.type_name(from), self.type_name(to));
        let hint = if from == Type::VOID {
            "this call gives no value".to_owned()
        } else if self.number_type(from).is_some() && self.number_type(to).is_some() {
            format!("write `({expected})` before it to drop the rest, or use a `{found}` here")
        } else if to == Type::BOOLEAN && self.number_type(from).is_some() {
            "compare it, as in `x != 0`".to_owned()
        } else if from.is_reference() && self.inheritance_cost(to, from).is_some() {
            format!("if it is one, cast it: `({expected}) …`")
        } else {
            format!("give a value of type `{expected}`")
        };
        fault(
            span,
            format!("expected `{expected}`, but this is `{found}`"),
            hint,
        )
    }
}

fn widening(from: Primitive, to: Primitive) -> Option<u32> {
    match (from, to) {
        _ if from == to => Some(0),
        (Primitive::Boolean, _) | (_, Primitive::Char) => None,
        (Primitive::Double, Primitive::Float) => Some(NARROWING),
        _ => (to as u32).checked_sub(from as u32),
    }
}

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

/// Rejects a constant that an attribute does not take.
pub(super) fn check_attribute(attribute: &Attribute, value: &Expr, span: Span) -> Result<()> {
    let Some(value) = literal(value).filter(|value| !value.is_null()) else {
        return Ok(());
    };
    if let Some(check) = attribute.check {
        return check(&value).map_err(|error| error.at(span));
    }
    match (attribute.kind, value.text()) {
        (Kind::Choice(choices), Some(text)) if !choices.contains(&text) => {
            let hint = match nearest(text, choices.iter().copied()) {
                Some(near) => format!("did you mean \"{near}\"?"),
                None => format!("choose one of \"{}\"", choices.join("\", \"")),
            };
            Err(fault(
                span,
                format!("`{}` cannot be \"{text}\"", attribute.name),
                hint,
            ))
        }
        _ => Ok(()),
    }
}
