//! Type-checks expressions and statements, and lowers them to the IR.

pub(super) mod aggregate;
mod assign;
mod body;
mod call;
mod constants;
mod construct;
mod control_flow;
mod convert;
mod expression;
mod finish;
mod here;
pub(super) mod member;
mod operator;
pub(super) mod overload;
pub(super) mod statement;
mod stubs;
