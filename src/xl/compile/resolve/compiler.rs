//! The compiler's tables, and how things are entered in them.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::frame::Frame;
use super::symbols::{
    Field, FunctionSymbol, GlobalSymbol, Method, MethodId, Parameter, Progress, RuleSymbol, Scope,
    Source, Storage, Target, reported,
};
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::job::Job;
use crate::xl::compile::program::code::{Callee, Function, FunctionId, GlobalId, Selector};
use crate::xl::compile::program::effects::Summary;
use crate::xl::compile::program::types::{Arguments, Base, Type};
use crate::xl::compile::program::{Known, Setup};
use crate::xl::compile::{Class, Usage};
use crate::xl::graph::{HOLDER, Origin};
use crate::xl::value::ClassId;

/// Compiling stops after this many errors.
const MOST_ERRORS: usize = 30;
const MOST_WARNINGS: usize = 30;

pub(crate) struct Compiler<'a> {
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
    /// The methods that are written in XL, by selector.
    pub overriders: FxHashMap<Selector, Vec<FunctionId>>,
    pub called_selectors: FxHashSet<Selector>,
    pub type_arguments: Vec<Vec<Type>>,
    /// The place of each list among those.
    argument_lists: FxHashMap<Vec<Type>, Arguments>,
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
    errors: Vec<Diagnostic>,
    /// Why the job wants no more work done.
    interruption: Option<Error>,
    /// Counts the work since the job was last asked.
    ticks: u32,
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
            argument_lists: FxHashMap::default(),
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
            interruption: None,
            ticks: 0,
        }
    }

    pub fn report(&mut self, error: Error) {
        // Once work is being skipped, a fault may be only the result of that.
        if !self.has_stopped() {
            self.errors.extend_from_slice(error.diagnostics());
            debug_assert!(!self.errors.is_empty(), "a failure was never reported");
        }
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings
                .push(Diagnostic::new(message).at(span).hint(hint));
        }
    }

    fn has_stopped(&self) -> bool {
        self.interruption.is_some() || self.errors.len() >= MOST_ERRORS
    }

    /// Fails when there are errors enough, or the job is to end. Every class, type, statement and
    /// expression goes through here.
    pub fn proceed(&mut self) -> Result<()> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(1 << 6) && !self.has_stopped() {
            self.interruption = self.job.checkpoint().err();
        }
        if self.has_stopped() {
            Err(reported())
        } else {
            Ok(())
        }
    }

    /// Fails with what stopped the job, or else with the faults in the order of the text.
    pub fn verdict(&mut self) -> Result<()> {
        self.interruption.take().map_or(Ok(()), Err)?;
        let mut errors = std::mem::take(&mut self.errors);
        errors.sort_by_key(|error| error.span);
        errors.dedup();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(Error::of(errors))
        }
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
        });
        let field = Field {
            ty,
            storage: Storage::Global(id),
            attribute: None,
        };
        self.scope_mut(owner).fields.insert(name, field);
        id
    }

    pub fn add_method(&mut self, name: impl Into<Cow<'a, str>>, method: Method<'a>) -> MethodId {
        let id = MethodId(self.methods.len() as u32);
        if let (Some(selector), Target::Call(callee)) = (method.selector, &method.target)
            && !matches!(callee, Callee::Abstract)
        {
            self.class_mut(method.class)
                .methods
                .insert(selector, callee.clone());
            if let &Callee::Function(function) = callee {
                self.overriders.entry(selector).or_default().push(function);
                if self.called_selectors.contains(&selector) {
                    self.wanted.push(function);
                }
            }
        }
        let methods = &mut self.scope_mut(method.class).methods;
        methods.entry(name.into()).or_default().push(id);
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
        if arguments.is_empty() {
            return Type::class(class);
        }
        let list = self
            .argument_lists
            .entry(arguments)
            .or_insert_with_key(|list| {
                self.type_arguments.push(list.clone());
                Arguments(self.type_arguments.len() as u32 - 1)
            });
        Type::of(Base::Class(class, *list))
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
