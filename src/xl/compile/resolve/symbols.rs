//! What the compiler knows of each class, field, method and variable.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::error::{Error, Span};
use crate::xl::compile::program::Obstacle;
use crate::xl::compile::program::code::{Callee, Function, FunctionId, GlobalId, Selector};
use crate::xl::compile::program::effects::Summary;
use crate::xl::compile::program::types::{Arguments, Type};
use crate::xl::compile::{Effect, Usage};
use crate::xl::declare::Attribute;
use crate::xl::syntax::ast;
use crate::xl::value::{ClassId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Waiting,
    Started,
    Done,
}

/// The names that a class or a file declares.
pub(crate) struct Scope<'a> {
    pub syntax: Option<&'a ast::Class>,
    /// For a file.
    pub unit: Option<&'a ast::Unit>,
    pub members: &'a [ast::Member],
    pub outer: Option<ClassId>,
    pub is_library: bool,
    pub usage: Usage,
    pub progress: Progress,
    pub fields: FxHashMap<&'a str, Field>,
    pub methods: FxHashMap<Cow<'a, str>, SmallVec<[MethodId; 4]>>,
    pub constructors: Vec<MethodId>,
    pub nested: FxHashMap<&'a str, ClassId>,
    /// The type arguments that it gives its base or an interface.
    pub inherited_arguments: Arguments,
    /// The lists of fields that a pattern's positions may stand for.
    pub positions: Vec<Vec<Field>>,
    /// The files and classes whose static members a file imports.
    pub imports: Vec<ClassId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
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
pub(crate) struct Parameter<'a> {
    /// Empty in the library.
    pub name: &'a str,
    pub ty: Type,
    pub has_default: bool,
    /// Whether it takes all of a generator's values, as an array.
    pub collects: bool,
    /// The attribute that it sets.
    pub attribute: Option<&'static Attribute>,
}

impl<'a> Parameter<'a> {
    pub fn new(name: &'a str, ty: Type) -> Self {
        Parameter {
            name,
            ty,
            has_default: false,
            collects: false,
            attribute: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Call(Callee),
    Get(Field),
    Set(Field),
}

/// A method or a constructor.
#[derive(Clone, Debug)]
pub(crate) struct Method<'a> {
    pub class: ClassId,
    pub parameters: Vec<Parameter<'a>>,
    pub is_variadic: bool,
    pub returns: Type,
    /// Whether it returns an array whose elements it generates.
    pub is_generator: bool,
    pub is_static: bool,
    pub target: Target,
    pub selector: Option<Selector>,
    pub effect: Effect,
}

impl<'a> Method<'a> {
    /// An instance method without effects that returns nothing.
    pub fn new(class: ClassId, parameters: Vec<Parameter<'a>>, target: Target) -> Self {
        Method {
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
    /// Its value, if that is fixed and known now.
    pub constant: Option<Value>,
    /// The value of its initializer, if that is made of literals.
    pub literal: Option<Value>,
}

/// What a function is compiled from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Method(MethodId, &'a ast::Method),
    /// `run`, where a scene has rules outside any method but no such method.
    LooseRules,
    /// A module's, or a class's default one, or an anonymous class's with that of its base.
    Constructor(MethodId, Option<MethodId>),
    Lambda(MethodId, &'a ast::Expr),
    Global(GlobalId, &'a ast::Expr),
    EnumConstant(usize),
    Block(&'a ast::Block),
    Instantiation(&'a [ast::Production]),
    Variants(&'a ast::Annotation),
    /// It was made compiled.
    Ready,
}

pub(crate) struct FunctionSymbol<'a> {
    pub owner: ClassId,
    pub source: Source<'a>,
    pub progress: Progress,
    pub code: Function,
    pub summary: Summary,
}

#[derive(Default)]
pub(crate) struct RuleSymbol {
    pub summary: Summary,
    /// The classes of the nodes that must be in the graph for it to match, with their places.
    pub needs: Vec<(ClassId, Span)>,
    /// The class of the node at which its search starts, if nothing is evaluated before.
    pub anchor: Option<ClassId>,
    /// Why it is not a context-free rule.
    pub context: Option<Obstacle>,
    pub is_library: bool,
}

/// The error of something that depends on a fault already reported.
pub(crate) fn reported() -> Error {
    Error::of(Vec::new())
}

pub(crate) fn fault(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::new(message).at(span).hint(hint)
}
