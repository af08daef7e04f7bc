//! The symbol table's records: classes, fields, methods, variables, functions and rules.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::error::{Error, Span};
use crate::xl::compile::program::ObstacleSite;
use crate::xl::compile::program::effects::EffectSummary;
use crate::xl::compile::program::ir::{Callee, Function, FunctionId, GlobalId, Selector};
use crate::xl::compile::program::types::{Type, TypeArgumentsId};
use crate::xl::compile::{Effect, Usage};
use crate::xl::declare::Attribute;
use crate::xl::syntax::ast;
use crate::xl::value::{ClassId, Value};

/// How far a class has been declared, or a function compiled. Meeting `Started` again reveals a
/// cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Pending,
    Started,
    Done,
}

/// The names that a class or a file declares.
pub(crate) struct ClassScope<'a> {
    pub syntax: Option<&'a ast::Class>,
    /// The compilation unit, if this is the scope of a file.
    pub unit: Option<&'a ast::Unit>,
    pub members: &'a [ast::Member],
    pub outer: Option<ClassId>,
    pub is_library: bool,
    pub usage: Usage,
    pub progress: Progress,
    pub fields: FxHashMap<&'a str, FieldSymbol>,
    pub methods: FxHashMap<Cow<'a, str>, SmallVec<[MethodId; 4]>>,
    pub constructors: Vec<MethodId>,
    pub nested: FxHashMap<&'a str, ClassId>,
    /// The type arguments that the class passes to its superclass or to an interface.
    pub inherited_arguments: TypeArgumentsId,
    /// The fields that the arguments of a pattern such as `Bud(x, y)` stand for, as one list for
    /// each form of the pattern. The number of arguments selects the list.
    pub positional_fields: Vec<Vec<FieldSymbol>>,
    /// The files and classes whose static members a file imports.
    pub imports: Vec<ClassId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldSymbol {
    pub ty: Type,
    pub storage: Storage,
    pub attribute: Option<&'static Attribute>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Instance(u32),
    Global(GlobalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MethodId(pub u32);

#[derive(Clone, Debug)]
pub(crate) struct ParameterSymbol<'a> {
    /// Empty for a parameter of a native method.
    pub name: &'a str,
    pub ty: Type,
    pub has_default: bool,
    /// Whether the parameter receives all of a generator's values, as an array.
    pub collects_generator: bool,
    /// The attribute that the parameter sets.
    pub attribute: Option<&'static Attribute>,
}

impl<'a> ParameterSymbol<'a> {
    pub fn new(name: &'a str, ty: Type) -> Self {
        ParameterSymbol {
            name,
            ty,
            has_default: false,
            collects_generator: false,
            attribute: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum CallTarget {
    Call(Callee),
    Get(FieldSymbol),
    Set(FieldSymbol),
}

/// A method or a constructor.
#[derive(Clone, Debug)]
pub(crate) struct MethodSymbol<'a> {
    pub class: ClassId,
    pub parameters: Vec<ParameterSymbol<'a>>,
    pub is_variadic: bool,
    pub returns: Type,
    /// Whether this is a generator method, which at run time returns its values as an array.
    pub is_generator: bool,
    pub is_static: bool,
    pub target: CallTarget,
    pub selector: Option<Selector>,
    pub effect: Effect,
}

impl<'a> MethodSymbol<'a> {
    /// An instance method without effects that returns nothing.
    pub fn new(class: ClassId, parameters: Vec<ParameterSymbol<'a>>, target: CallTarget) -> Self {
        MethodSymbol {
            class,
            parameters,
            is_variadic: false,
            returns: Type::VOID,
            is_generator: false,
            is_static: false,
            target,
            selector: None,
            effect: Effect::Pure,
        }
    }
}

pub(crate) struct GlobalSymbol<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub owner: ClassId,
    pub modifiers: Option<&'a ast::Modifiers>,
    pub is_final: bool,
    pub initializer: Option<FunctionId>,
    /// The value, if the variable is a compile-time constant.
    pub constant: Option<Value>,
    /// The value of the initializer, if that is a constant or an array of constants.
    pub literal: Option<Value>,
}

/// What a function is compiled from.
#[derive(Clone, Copy)]
pub(crate) enum FunctionSource<'a> {
    Method(MethodId, &'a ast::Method),
    /// The implicit `run` of a scene that has top-level rules but declares no `run` method.
    TopLevelRules,
    /// An implicit constructor: a module's, a class's default one, or an anonymous class's. For an
    /// anonymous class, the second id is the superclass constructor.
    Constructor(MethodId, Option<MethodId>),
    Lambda(MethodId, &'a ast::Expr),
    Global(GlobalId, &'a ast::Expr),
    EnumConstant(usize),
    Block(&'a ast::Block),
    Instantiation(&'a [ast::Production]),
    Variants(&'a ast::Annotation),
    /// A function that was created directly as IR.
    Precompiled,
}

pub(crate) struct FunctionSymbol<'a> {
    pub owner: ClassId,
    pub source: FunctionSource<'a>,
    pub progress: Progress,
    pub code: Function,
    pub summary: EffectSummary,
}

#[derive(Default)]
pub(crate) struct RuleSymbol {
    pub summary: EffectSummary,
    /// The classes that must have nodes in the graph for the rule to match, with their spans.
    pub required_classes: Vec<(ClassId, Span)>,
    /// The class whose extent the rule's search scans first, if nothing is evaluated before that.
    pub anchor: Option<ClassId>,
    /// Why the rule is not context-free.
    pub context_obstacle: Option<ObstacleSite>,
    pub is_library: bool,
}

/// An error without diagnostics, for a failure that follows from one already reported.
pub(crate) fn already_reported() -> Error {
    Error::from_diagnostics(Vec::new())
}

pub(crate) fn error_at(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::new(message).at(span).hint(hint)
}
