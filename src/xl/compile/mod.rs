//! Resolves names, types and effects, and makes a `Program`.
//!
//! All classes and members are declared first. Then each function that the scene has or uses is
//! lowered from syntax to [`code`], and last the effects are followed through the calls.

mod lower;
mod program;
mod resolve;
mod rules;

use super::declare::Declaration;
use super::syntax::ast;
use crate::base::error::Result;
use crate::base::job::Job;

pub(crate) use program::effects::Effect;
pub(crate) use program::library::{LibraryClass, NativeId, Usage};
pub(crate) use program::{Class, Constant, Entry, Here, Obstacle, Program, Setup};
pub(crate) use program::{arithmetic, code};
use resolve::compiler::Compiler;

pub(crate) use program::types::Primitive;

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
