//! Resolves names, types and effects, and makes a `Program`.
//!
//! All classes and members are declared first. Then each function that the scene has or uses is
//! lowered from syntax to [`code`], and last the effects are followed through the calls.

mod aggregate;
pub(crate) mod arithmetic;
mod assign;
mod body;
mod call;
pub(crate) mod code;
mod compiler;
mod constants;
mod construct;
mod control;
mod convert;
mod declare_library;
mod declare_member;
mod declare_scene;
mod effects;
mod entries;
mod expression;
mod finish;
mod frame;
mod here;
mod inert;
mod left_side;
mod library;
mod lint;
mod member;
mod names;
mod operator;
mod overload;
mod pattern;
mod plan;
mod product;
mod program;
mod relation;
mod rule;
mod statement;
mod symbols;
mod term;
mod types;
mod unknown;

use crate::declare::Declaration;
use crate::error::Result;
use crate::job::Job;
use crate::syntax::ast;

use compiler::Compiler;
pub(crate) use effects::Effect;
pub(crate) use library::{LibraryClass, NativeId, Usage};
pub(crate) use program::{Class, Constant, Entry, Here, Obstacle, Program, Setup};

pub(crate) use types::Primitive;

/// `setDerivationMode` takes one of these, plus flags.
pub(crate) mod mode {
    pub const PARALLEL: i32 = 0;
    pub const PARALLEL_NON_DETERMINISTIC: i32 = 1;
    pub const SEQUENTIAL: i32 = 2;
    pub const SEQUENTIAL_NON_DETERMINISTIC: i32 = 3;
    pub const MASK: i32 = 3;
    pub const EXCLUDE_DELETED: i32 = 4;
    pub const INTERPRETIVE: i32 = 8;
    pub const DEFAULT: i32 = PARALLEL | EXCLUDE_DELETED;
}

/// All that a program is made from.
pub(crate) struct Sources<'a> {
    /// The scene's files, the main one first.
    pub units: &'a [ast::Unit],
    /// Files of predefined modules. The scene's names hide theirs, and only what it uses is compiled.
    pub library: &'a [ast::Unit],
    pub built_ins: &'a [&'static Declaration],
    pub natives: &'a [LibraryClass],
    /// New values for the scene's top-level constants.
    pub overrides: &'a [(String, ast::Expr)],
}

/// Reports all the faults that it finds, up to a screenful or two.
pub(crate) fn compile(sources: &Sources<'_>, job: &Job) -> Result<Program> {
    let mut compiler = Compiler::new(job);
    compiler.declare_library(sources.built_ins, sources.natives);
    compiler.declare_units(sources);
    compiler.compile_bodies();
    compiler.finish()
}
