//! Java's operators on primitive values, shared by constant folding and the interpreter.

use std::cmp::Ordering;

use crate::xl::compile::Primitive;
use crate::xl::syntax::ast::BinaryOp;
use crate::xl::value::Value;

macro_rules! whole {
    ($op:expr, $a:expr, $b:expr, $wrap:path, $unsigned:ty) => {{
        let (a, b) = ($a, $b);
        $wrap(match $op {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Subtract => a.wrapping_sub(b),
            BinaryOp::Multiply => a.wrapping_mul(b),
            BinaryOp::Divide | BinaryOp::Remainder if b == 0 => return None,
            BinaryOp::Divide => a.wrapping_div(b),
            BinaryOp::Remainder => a.wrapping_rem(b),
            BinaryOp::ShiftLeft => a.wrapping_shl(b as u32),
            BinaryOp::ShiftRight => a.wrapping_shr(b as u32),
            BinaryOp::ShiftRightUnsigned => (a as $unsigned).wrapping_shr(b as u32) as _,
            BinaryOp::BitAnd => a & b,
            BinaryOp::BitOr => a | b,
            BinaryOp::BitXor => a ^ b,
            op => return Some(compare(op, Some(a.cmp(&b)))),
        })
    }};
}

macro_rules! real {
    ($op:expr, $a:expr, $b:expr, $wrap:path) => {{
        let (a, b) = ($a, $b);
        $wrap(match $op {
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a * b,
            BinaryOp::Divide => a / b,
            BinaryOp::Remainder => a % b,
            BinaryOp::Power => power(a.into(), b.into()) as _,
            op => return Some(compare(op, a.partial_cmp(&b))),
        })
    }};
}

/// Applies an operator in `operand_type`. Returns `None` for an integer division by zero.
#[inline]
pub(crate) fn binary(op: BinaryOp, operand_type: Primitive, a: &Value, b: &Value) -> Option<Value> {
    Some(match operand_type {
        Primitive::Float => real!(op, a.float(), b.float(), Value::Float),
        Primitive::Double => real!(op, a.double(), b.double(), Value::Double),
        Primitive::Long => whole!(op, a.long(), b.long(), Value::Long, u64),
        Primitive::Boolean => Value::Bool(match op {
            BinaryOp::BitAnd => a.is_true() && b.is_true(),
            BinaryOp::BitOr => a.is_true() || b.is_true(),
            BinaryOp::Equal => a.is_true() == b.is_true(),
            _ => a.is_true() != b.is_true(),
        }),
        _ => whole!(op, a.int(), b.int(), Value::Int, u32),
    })
}

#[inline]
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        base * base
    } else {
        base.powf(exponent)
    }
}

#[inline]
fn compare(op: BinaryOp, order: Option<Ordering>) -> Value {
    let holds = |test: fn(Ordering) -> bool| Value::Bool(order.is_some_and(test));
    match op {
        BinaryOp::Less => holds(Ordering::is_lt),
        BinaryOp::LessOrEqual => holds(Ordering::is_le),
        BinaryOp::Greater => holds(Ordering::is_gt),
        BinaryOp::GreaterOrEqual => holds(Ordering::is_ge),
        BinaryOp::Equal => holds(Ordering::is_eq),
        BinaryOp::Compare => Value::Int(order.map_or(0, |order| order as i32)),
        _ => Value::Bool(order != Some(Ordering::Equal)),
    }
}
