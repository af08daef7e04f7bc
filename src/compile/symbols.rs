//! What the compiler knows of each class, field, method and variable.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Callee, Function, FunctionId, GlobalId, Selector};
use super::effects::Summary;
use super::frame::Frame;
use super::program::{Known, Obstacle, Setup};
use super::types::{Arguments, Base, Type};
use super::{Class, Effect, Usage};
use crate::declare::Attribute;
use crate::error::{Diagnostic, Error, Result, Span};
use crate::graph::{HOLDER, Origin};
use crate::job::Job;
use crate::syntax::ast;
use crate::value::{ClassId, Value};

pub(super) struct Compiler<'a> {
    pub job: &'a Job,
    pub classes: Vec<Class>,
    /// By class. A file is a class too.
    pub scopes: Vec<Scope<'a>>,
    pub predefined: FxHashMap<&'static str, ClassId>,
    pub known: Known,
    /// The library classes whose static members need no qualifier.
    pub imported: Vec<ClassId>,
    pub scene_units: Vec<ClassId>,
    pub library_units: Vec<ClassId>,
    /// Classes that have been named, and whose members are still to be declared.
    pub incomplete: Vec<ClassId>,
    pub is_declaring: bool,
    pub methods: Vec<Method<'a>>,
    pub selectors: FxHashMap<(&'a str, Vec<Type>), Selector>,
    pub overriders: FxHashMap<Selector, Vec<Callee>>,
    pub called_selectors: FxHashSet<Selector>,
    pub type_arguments: Vec<Vec<Type>>,
    pub globals: Vec<GlobalSymbol<'a>>,
    pub setup: Vec<Setup>,
    pub functions: Vec<FunctionSymbol<'a>>,
    /// Functions that are needed and not yet compiled.
    pub wanted: Vec<FunctionId>,
    pub rules: Vec<RuleSymbol>,
    pub origins: Vec<Origin>,
    /// The names of the window-only calls, each with its first place.
    pub window_calls: Vec<(String, Span)>,
    /// They are given only if there is no error.
    pub warnings: Vec<Diagnostic>,
    pub frame: Frame<'a>,
    pub errors: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Waiting,
    Started,
    Done,
}

/// The names that a class or a file declares.
pub(super) struct Scope<'a> {
    pub syntax: Option<&'a ast::Class>,
    /// For a file.
    pub unit: Option<&'a ast::Unit>,
    pub members: &'a [ast::Member],
    pub outer: Option<ClassId>,
    pub is_library: bool,
    pub usage: Usage,
    pub progress: Progress,
    pub fields: FxHashMap<&'a str, Field>,
    pub methods: FxHashMap<String, Vec<MethodId>>,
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
pub(super) struct Field {
    pub ty: Type,
    pub storage: Storage,
    pub attribute: Option<&'static Attribute>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    Instance(u32),
    Global(GlobalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MethodId(pub u32);

#[derive(Clone, Debug)]
pub(super) struct Parameter<'a> {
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
pub(super) enum Target {
    Call(Callee),
    Get(Field),
    Set(Field),
}

/// A method or a constructor.
#[derive(Clone, Debug)]
pub(super) struct Method<'a> {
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

pub(super) struct GlobalSymbol<'a> {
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
    pub span: Span,
}

/// What a function is compiled from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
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

pub(super) struct FunctionSymbol<'a> {
    pub owner: ClassId,
    pub source: Source<'a>,
    pub progress: Progress,
    pub code: Function,
    pub summary: Summary,
}

#[derive(Default)]
pub(super) struct RuleSymbol {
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
pub(super) fn reported() -> Error {
    Vec::new().into()
}

pub(super) fn fault(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::new(message).at(span).hint(hint)
}

impl<'a> Compiler<'a> {
    pub fn new(job: &'a Job) -> Self {
        Compiler {
            job,
            classes: Vec::new(),
            scopes: Vec::new(),
            predefined: FxHashMap::default(),
            known: Known {
                object: HOLDER,
                string: HOLDER,
                class: HOLDER,
                node: HOLDER,
                axiom: HOLDER,
                throwable: HOLDER,
                enumeration: HOLDER,
                boxes: [HOLDER; 8],
            },
            imported: Vec::new(),
            scene_units: Vec::new(),
            library_units: Vec::new(),
            incomplete: Vec::new(),
            is_declaring: false,
            methods: Vec::new(),
            selectors: FxHashMap::default(),
            overriders: FxHashMap::default(),
            called_selectors: FxHashSet::default(),
            type_arguments: vec![Vec::new()],
            globals: Vec::new(),
            setup: Vec::new(),
            functions: Vec::new(),
            wanted: Vec::new(),
            rules: Vec::new(),
            origins: vec![Origin::default()],
            window_calls: Vec::new(),
            warnings: Vec::new(),
            frame: Frame::new(HOLDER),
            errors: Vec::new(),
        }
    }

    pub fn report(&mut self, error: Error) {
        self.errors.extend_from_slice(error.diagnostics());
    }

    /// Reports a failure, so that compiling can go on.
    pub fn recover<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.report(error)).ok()
    }

    pub fn class(&self, class: ClassId) -> &Class {
        &self.classes[class.0 as usize]
    }

    pub fn class_mut(&mut self, class: ClassId) -> &mut Class {
        &mut self.classes[class.0 as usize]
    }

    pub fn scope(&self, class: ClassId) -> &Scope<'a> {
        &self.scopes[class.0 as usize]
    }

    pub fn scope_mut(&mut self, class: ClassId) -> &mut Scope<'a> {
        &mut self.scopes[class.0 as usize]
    }

    pub fn method(&self, method: MethodId) -> &Method<'a> {
        &self.methods[method.0 as usize]
    }

    pub fn global(&self, global: GlobalId) -> &GlobalSymbol<'a> {
        &self.globals[global.0 as usize]
    }

    pub fn is_subclass(&self, class: ClassId, of: ClassId) -> bool {
        class == of || self.class(class).supertypes.contains(&of)
    }

    pub fn string_type(&self) -> Type {
        Type::class(self.known.string)
    }

    pub fn is_node_type(&self, ty: Type) -> bool {
        ty.as_class().is_some_and(|class| self.class(class).is_node)
    }

    pub fn add_class(&mut self, name: impl Into<String>, outer: Option<ClassId>) -> ClassId {
        let id = ClassId(self.classes.len() as u32);
        self.classes.push(Class {
            name: name.into(),
            supertypes: vec![id],
            ..Class::default()
        });
        self.scopes.push(Scope {
            syntax: None,
            unit: None,
            members: &[],
            outer,
            is_library: outer.is_some_and(|outer| self.scope(outer).is_library),
            usage: Usage::Plain,
            progress: Progress::Done,
            fields: FxHashMap::default(),
            methods: FxHashMap::default(),
            constructors: Vec::new(),
            nested: FxHashMap::default(),
            inherited_arguments: Arguments::default(),
            positions: Vec::new(),
            imports: Vec::new(),
        });
        id
    }

    /// Gives a class, which has no fields yet, all that its base has.
    pub fn inherit(&mut self, class: ClassId, base: ClassId) {
        let parent = self.class(base);
        let own = self.class(class);
        *self.class_mut(class) = Class {
            name: own.name.clone(),
            span: own.span,
            is_library: own.is_library,
            base: Some(base),
            field_names: parent.field_names.clone(),
            parameters: parent.parameters.clone(),
            supertypes: [&[class], &parent.supertypes[..]].concat(),
            defaults: parent.defaults.clone(),
            methods: FxHashMap::default(),
            ..*parent
        };
        let parent = self.scope(base);
        let inherited = (parent.positions.clone(), parent.inherited_arguments);
        let scope = self.scope_mut(class);
        (scope.positions, scope.inherited_arguments) = inherited;
    }

    pub fn implement(&mut self, class: ClassId, interface: ClassId) {
        let object = self.known.object;
        let more = self.class(interface).supertypes.clone();
        let supertypes = &mut self.class_mut(class).supertypes;
        for supertype in more {
            if !supertypes.contains(&supertype) {
                supertypes.push(supertype);
            }
        }
        supertypes.sort_by_key(|&supertype| supertype == object);
    }

    pub fn add_field(&mut self, class: ClassId, name: &'a str, ty: Type) -> Field {
        let record = self.class_mut(class);
        let storage = Storage::Instance(record.defaults.len() as u32);
        record.field_names.push(name.to_owned());
        record.defaults.push(ty.zero());
        let field = Field {
            ty,
            storage,
            attribute: None,
        };
        self.scope_mut(class).fields.insert(name, field);
        field
    }

    pub fn add_global(&mut self, owner: ClassId, name: &'a str, ty: Type) -> GlobalId {
        let id = GlobalId(self.globals.len() as u32);
        self.globals.push(GlobalSymbol {
            name,
            ty,
            owner,
            modifiers: None,
            is_final: true,
            initializer: None,
            constant: None,
            literal: None,
            span: Span::default(),
        });
        let field = Field {
            ty,
            storage: Storage::Global(id),
            attribute: None,
        };
        self.scope_mut(owner).fields.insert(name, field);
        id
    }

    pub fn add_method(&mut self, name: &str, method: Method<'a>) -> MethodId {
        let id = MethodId(self.methods.len() as u32);
        if let (Some(selector), Target::Call(callee)) = (method.selector, &method.target)
            && !matches!(callee, Callee::Abstract)
        {
            self.class_mut(method.class)
                .methods
                .insert(selector, callee.clone());
            self.overriders
                .entry(selector)
                .or_default()
                .push(callee.clone());
            if self.called_selectors.contains(&selector) {
                self.want_callee(callee);
            }
        }
        let methods = &mut self.scope_mut(method.class).methods;
        methods.entry(name.to_owned()).or_default().push(id);
        self.methods.push(method);
        id
    }

    pub fn add_constructor(&mut self, method: Method<'a>) -> MethodId {
        let id = MethodId(self.methods.len() as u32);
        self.scope_mut(method.class).constructors.push(id);
        self.methods.push(method);
        id
    }

    /// The id that the next method or constructor will get.
    pub fn next_method(&self) -> MethodId {
        MethodId(self.methods.len() as u32)
    }

    /// A scene's function is always compiled, a library file's only if it is wanted.
    pub fn add_function(&mut self, owner: ClassId, source: Source<'a>) -> FunctionId {
        let id = FunctionId(self.functions.len() as u32);
        self.functions.push(FunctionSymbol {
            owner,
            source,
            progress: Progress::Waiting,
            code: Function::default(),
            summary: Summary::default(),
        });
        if !self.scope(owner).is_library {
            self.wanted.push(id);
        }
        id
    }

    pub fn want_callee(&mut self, callee: &Callee) {
        if let Callee::Function(function) = callee {
            self.wanted.push(*function);
        }
    }

    pub fn selector(&mut self, name: &'a str, parameters: &[Parameter<'a>]) -> Selector {
        let erase = |parameter: &Parameter<'_>| match parameter.ty.base {
            Base::Parameter(_) => Type::class(self.known.object).array(parameter.ty.dimensions),
            _ => parameter.ty.erased(),
        };
        let key = (name, parameters.iter().map(erase).collect());
        let next = Selector(self.selectors.len() as u32);
        *self.selectors.entry(key).or_insert(next)
    }

    pub fn with_arguments(&mut self, class: ClassId, arguments: Vec<Type>) -> Type {
        let known = self
            .type_arguments
            .iter()
            .position(|list| *list == arguments);
        let index = known.unwrap_or_else(|| {
            self.type_arguments.push(arguments);
            self.type_arguments.len() - 1
        });
        Type::of(Base::Class(class, Arguments(index as u32)))
    }

    /// A type as a scene would write it.
    pub fn type_name(&self, ty: Type) -> String {
        let name = match ty.base {
            Base::Void => "void",
            Base::Primitive(primitive) => primitive.name(),
            Base::Null => "null",
            Base::Class(class, _) => &self.class(class).name,
            Base::Flexible => "number, curve or formula",
            Base::Parameter(_) | Base::Inert | Base::Refused | Base::Unknown => "Object",
        };
        name.to_owned() + &"[]".repeat(ty.dimensions.into())
    }
}
