//! The compiler's state: its symbol tables, the methods that add to them, and error collection.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::function_state::FunctionState;
use super::symbols::{
    CallTarget, ClassScope, FieldSymbol, FunctionSource, FunctionSymbol, GlobalSymbol, MethodId,
    MethodSymbol, ParameterSymbol, Progress, RuleSymbol, Storage, already_reported,
};
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::job::Job;
use crate::xl::compile::program::effects::EffectSummary;
use crate::xl::compile::program::ir::{Callee, Function, FunctionId, GlobalId, Selector};
use crate::xl::compile::program::types::{BaseType, Type, TypeArgumentsId};
use crate::xl::compile::program::{StaticInit, WellKnownClasses};
use crate::xl::compile::{Class, Usage};
use crate::xl::graph::{HOLDER, Origin};
use crate::xl::value::ClassId;

/// Compiling stops after this many errors.
const MAX_ERRORS: usize = 30;
const MAX_WARNINGS: usize = 30;

pub(crate) struct Compiler<'a> {
    pub job: &'a Job,
    pub classes: Vec<Class>,
    /// Indexed by `ClassId`. A file is a class too.
    pub scopes: Vec<ClassScope<'a>>,
    pub predefined: FxHashMap<&'static str, ClassId>,
    pub well_known: WellKnownClasses,
    /// The library classes whose static members need no qualifier.
    pub imported: Vec<ClassId>,
    pub scene_units: Vec<ClassId>,
    pub library_units: Vec<ClassId>,
    /// Classes whose names have been entered, but whose members are still to be declared.
    pub incomplete: Vec<ClassId>,
    /// Whether `complete_classes` is running, which keeps it from being re-entered.
    pub is_declaring: bool,
    pub methods: Vec<MethodSymbol<'a>>,
    pub selectors: FxHashMap<(&'a str, Vec<Type>), Selector>,
    /// The methods that are written in XL, by selector.
    pub overriders: FxHashMap<Selector, Vec<FunctionId>>,
    /// The selectors of the virtual calls so far. Every implementation of these must be compiled.
    pub called_selectors: FxHashSet<Selector>,
    pub type_arguments: Vec<Vec<Type>>,
    /// The index of each list in `type_arguments`, for interning.
    type_argument_ids: FxHashMap<Vec<Type>, TypeArgumentsId>,
    pub globals: Vec<GlobalSymbol<'a>>,
    pub static_inits: Vec<StaticInit>,
    pub functions: Vec<FunctionSymbol<'a>>,
    /// Functions that are needed and not yet compiled.
    pub worklist: Vec<FunctionId>,
    pub rules: Vec<RuleSymbol>,
    pub origins: Vec<Origin>,
    /// The names of the GUI-only calls, each with the span of its first use.
    pub gui_calls: Vec<(String, Span)>,
    /// Emitted only if there are no errors.
    pub warnings: Vec<Diagnostic>,
    pub current: FunctionState<'a>,
    errors: Vec<Diagnostic>,
    /// The error with which the job stopped the compilation, such as a cancellation.
    interruption: Option<Error>,
    /// Counts calls of `checkpoint`, which polls the job only on every 64th.
    ticks: u32,
}

impl<'a> Compiler<'a> {
    pub fn new(job: &'a Job) -> Self {
        Compiler {
            job,
            classes: Vec::new(),
            scopes: Vec::new(),
            predefined: FxHashMap::default(),
            well_known: WellKnownClasses {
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
            type_argument_ids: FxHashMap::default(),
            globals: Vec::new(),
            static_inits: Vec::new(),
            functions: Vec::new(),
            worklist: Vec::new(),
            rules: Vec::new(),
            origins: vec![Origin::default()],
            gui_calls: Vec::new(),
            warnings: Vec::new(),
            current: FunctionState::new(HOLDER),
            errors: Vec::new(),
            interruption: None,
            ticks: 0,
        }
    }

    pub fn report(&mut self, error: Error) {
        // Once compilation has stopped, a new error may only be the result of skipped work.
        if !self.has_stopped() {
            self.errors.extend_from_slice(error.diagnostics());
            debug_assert!(!self.errors.is_empty(), "a failure was never reported");
        }
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings
                .push(Diagnostic::new(message).at(span).hint(hint));
        }
    }

    fn has_stopped(&self) -> bool {
        self.interruption.is_some() || self.errors.len() >= MAX_ERRORS
    }

    /// Fails if the error limit is reached or the job must stop. Called for every class, type,
    /// statement and expression.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(1 << 6) && !self.has_stopped() {
            self.interruption = self.job.checkpoint().err();
        }
        if self.has_stopped() {
            Err(already_reported())
        } else {
            Ok(())
        }
    }

    /// Fails with the job's interruption, if any, or else with the errors in source order.
    pub fn abort_if_errors(&mut self) -> Result<()> {
        self.interruption.take().map_or(Ok(()), Err)?;
        let mut errors = std::mem::take(&mut self.errors);
        errors.sort_by_key(|error| error.span);
        errors.dedup();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(Error::from_diagnostics(errors))
        }
    }

    /// Error recovery: records the error of a failed `result`, so that compiling can continue.
    pub fn recover<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.report(error)).ok()
    }

    pub fn class(&self, class: ClassId) -> &Class {
        &self.classes[class.0 as usize]
    }

    pub fn class_mut(&mut self, class: ClassId) -> &mut Class {
        &mut self.classes[class.0 as usize]
    }

    pub fn scope(&self, class: ClassId) -> &ClassScope<'a> {
        &self.scopes[class.0 as usize]
    }

    pub fn scope_mut(&mut self, class: ClassId) -> &mut ClassScope<'a> {
        &mut self.scopes[class.0 as usize]
    }

    pub fn method(&self, method: MethodId) -> &MethodSymbol<'a> {
        &self.methods[method.0 as usize]
    }

    pub fn global(&self, global: GlobalId) -> &GlobalSymbol<'a> {
        &self.globals[global.0 as usize]
    }

    pub fn is_subclass(&self, class: ClassId, of: ClassId) -> bool {
        class == of || self.class(class).supertypes.contains(&of)
    }

    pub fn string_type(&self) -> Type {
        Type::class(self.well_known.string)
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
        self.scopes.push(ClassScope {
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
            inherited_arguments: TypeArgumentsId::default(),
            positional_fields: Vec::new(),
            imports: Vec::new(),
        });
        id
    }

    /// Makes `class` a subclass of `base`, and copies the inherited layout. `class` must have no
    /// fields yet.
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
        let inherited = (parent.positional_fields.clone(), parent.inherited_arguments);
        let scope = self.scope_mut(class);
        (scope.positional_fields, scope.inherited_arguments) = inherited;
    }

    pub fn implement(&mut self, class: ClassId, interface: ClassId) {
        let object = self.well_known.object;
        let more = self.class(interface).supertypes.clone();
        let supertypes = &mut self.class_mut(class).supertypes;
        for supertype in more {
            if !supertypes.contains(&supertype) {
                supertypes.push(supertype);
            }
        }
        supertypes.sort_by_key(|&supertype| supertype == object);
    }

    pub fn add_field(&mut self, class: ClassId, name: &'a str, ty: Type) -> FieldSymbol {
        let record = self.class_mut(class);
        let storage = Storage::Instance(record.defaults.len() as u32);
        record.field_names.push(name.to_owned());
        record.defaults.push(ty.default_value());
        let field = FieldSymbol {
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
        });
        let field = FieldSymbol {
            ty,
            storage: Storage::Global(id),
            attribute: None,
        };
        self.scope_mut(owner).fields.insert(name, field);
        id
    }

    pub fn add_method(
        &mut self,
        name: impl Into<Cow<'a, str>>,
        method: MethodSymbol<'a>,
    ) -> MethodId {
        let id = MethodId(self.methods.len() as u32);
        if let (Some(selector), CallTarget::Call(callee)) = (method.selector, &method.target)
            && !matches!(callee, Callee::Abstract)
        {
            self.class_mut(method.class)
                .methods
                .insert(selector, callee.clone());
            if let &Callee::Function(function) = callee {
                self.overriders.entry(selector).or_default().push(function);
                if self.called_selectors.contains(&selector) {
                    self.worklist.push(function);
                }
            }
        }
        let methods = &mut self.scope_mut(method.class).methods;
        methods.entry(name.into()).or_default().push(id);
        self.methods.push(method);
        id
    }

    pub fn add_constructor(&mut self, method: MethodSymbol<'a>) -> MethodId {
        let id = MethodId(self.methods.len() as u32);
        self.scope_mut(method.class).constructors.push(id);
        self.methods.push(method);
        id
    }

    /// The id that the next method or constructor will get.
    pub fn next_method(&self) -> MethodId {
        MethodId(self.methods.len() as u32)
    }

    /// Adds a function. A scene's function is always compiled; a library file's only if it is used.
    pub fn add_function(&mut self, owner: ClassId, source: FunctionSource<'a>) -> FunctionId {
        let id = FunctionId(self.functions.len() as u32);
        self.functions.push(FunctionSymbol {
            owner,
            source,
            progress: Progress::Pending,
            code: Function::default(),
            summary: EffectSummary::default(),
        });
        if !self.scope(owner).is_library {
            self.worklist.push(id);
        }
        id
    }

    /// Interns the selector for a method name and its erased parameter types.
    pub fn selector(&mut self, name: &'a str, parameters: &[ParameterSymbol<'a>]) -> Selector {
        let erase = |parameter: &ParameterSymbol<'_>| match parameter.ty.base {
            BaseType::TypeParameter(_) => {
                Type::class(self.well_known.object).array(parameter.ty.dimensions)
            }
            _ => parameter.ty.erased(),
        };
        let key = (name, parameters.iter().map(erase).collect());
        let next = Selector(self.selectors.len() as u32);
        *self.selectors.entry(key).or_insert(next)
    }

    pub fn parameterized_type(&mut self, class: ClassId, arguments: Vec<Type>) -> Type {
        if arguments.is_empty() {
            return Type::class(class);
        }
        let list = self
            .type_argument_ids
            .entry(arguments)
            .or_insert_with_key(|list| {
                self.type_arguments.push(list.clone());
                TypeArgumentsId(self.type_arguments.len() as u32 - 1)
            });
        Type::of(BaseType::Class(class, *list))
    }

    /// The name of a type in XL syntax, for diagnostics.
    pub fn type_name(&self, ty: Type) -> String {
        let name = match ty.base {
            BaseType::Void => "void",
            BaseType::Primitive(primitive) => primitive.name(),
            BaseType::Null => "null",
            BaseType::Class(class, _) => &self.class(class).name,
            BaseType::Flexible => "number, curve or formula",
            BaseType::TypeParameter(_)
            | BaseType::GuiStub
            | BaseType::Forbidden
            | BaseType::Unknown => "Object",
        };
        name.to_owned() + &"[]".repeat(ty.dimensions.into())
    }
}
