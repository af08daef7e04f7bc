//! The compiler: name resolution, type checking, effect analysis and lowering to a `Program`.
//!
//! All classes and members are declared first. Then each function that the scene defines or uses is
//! lowered from the AST to the [`ir`]. Last, effects are propagated through the call graph.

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
pub(crate) use program::{Class, Constant, EntryPoint, Here, ObstacleSite, Program, StaticInit};
pub(crate) use program::{arithmetic, ir};
use resolve::compiler::Compiler;

pub(crate) use program::types::Primitive;

/// The derivation modes and flags. `setDerivationMode` takes one mode, combined with any flags.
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

/// Everything that a program is compiled from.
pub(crate) struct CompileInput<'a> {
    /// The scene's files, the main one first.
    pub units: &'a [ast::Unit],
    /// The library files, which define modules in XL. The scene's names shadow the library's, and a
    /// library function is compiled only if the scene uses it.
    pub library: &'a [ast::Unit],
    pub built_ins: &'a [&'static Declaration],
    pub natives: &'a [LibraryClass],
    /// New values for the scene's top-level constants.
    pub overrides: &'a [(String, ast::Expr)],
}

/// Compiles a scene. Recovers from errors, and reports them all up to a fixed maximum.
pub(crate) fn compile(input: &CompileInput<'_>, job: &Job) -> Result<Program> {
    let mut compiler = Compiler::new(job);
    compiler.declare_library(input.built_ins, input.natives);
    compiler.declare_units(input);
    compiler.compile_bodies();
    compiler.finish()
}
