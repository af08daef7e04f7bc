//! Lowers the creation of nodes and objects: constructor calls, named arguments, anonymous classes
//! and lambdas.

use super::member::OUTER;
use super::overload::{MissingArguments, ResolvedOverload, TypedArgument, given_twice};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ir::{Call, Callee, Dispatch, Expr, New, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::function_state::{LocalVariable, TypedExpr};
use crate::xl::compile::resolve::symbols::{
    CallTarget, FunctionSource, MethodId, MethodSymbol, ParameterSymbol, already_reported, error_at,
};
use crate::xl::compile::{Compiler, Usage};
use crate::xl::graph::{Origin, OriginId};
use crate::xl::syntax::ast::{self, ClassKind, ExprKind};
use crate::xl::value::ClassId;

/// The method names through which the library calls a lambda.
const EVALUATORS: [&str; 7] = [
    "evaluate",
    "evaluateFloat",
    "evaluateDouble",
    "evaluateInt",
    "evaluateLong",
    "evaluateBoolean",
    "evaluateObject",
];

/// A resolved constructor call, with the named arguments that set properties afterwards.
pub(crate) struct ResolvedConstructor<'a> {
    pub method: MethodId,
    pub callee: Callee,
    pub arguments: Vec<Expr>,
    pub property_arguments: Vec<TypedArgument<'a>>,
}

impl<'a> Compiler<'a> {
    /// `new T(…)`
    pub(super) fn new_instance(
        &mut self,
        ty: &ast::Type,
        arguments: &'a [ast::Argument],
        body: Option<&'a [ast::Member]>,
        span: Span,
    ) -> Result<TypedExpr> {
        let ty = self.resolve_type(self.current.class, ty)?;
        let class = ty
            .as_class()
            .ok_or_else(|| self.type_mismatch(ty, Type::class(self.well_known.object), span))?;
        if let Some(members) = body {
            return self.anonymous_class(class, arguments, members, span);
        }
        // Strings and boxed numbers are plain values, so `new Integer(3)` is `Integer.valueOf(3)`.
        if class == self.well_known.string || self.well_known.boxes.contains(&class) {
            let arguments = self.arguments(arguments)?;
            if arguments.is_empty() && class == self.well_known.string {
                return Ok(TypedExpr::new(Expr::Constant("".into()), ty));
            }
            let text = "valueOf".to_owned();
            return self.call_static(class, &ast::Name { text, span }, arguments, span);
        }
        let is_module = self
            .scope(class)
            .syntax
            .is_some_and(|it| it.kind == ClassKind::Module);
        let missing = if is_module && arguments.is_empty() {
            MissingArguments::UseDefault
        } else {
            MissingArguments::Reject
        };
        let instance = self.construct(class, arguments, missing, span)?;
        Ok(if instance.ty.is_stub() {
            instance
        } else {
            TypedExpr::new(instance.expr, ty)
        })
    }

    pub(crate) fn construct(
        &mut self,
        class: ClassId,
        syntax: &'a [ast::Argument],
        missing: MissingArguments,
        span: Span,
    ) -> Result<TypedExpr> {
        let name = self.class(class).name.clone();
        if self.usage(class) == Usage::Forbidden {
            return Ok(self.forbidden_use(&name, span));
        }
        if self.scope(class).usage == Usage::Abstract || self.scope(class).unit.is_some() {
            return Err(error_at(
                span,
                format!("`{name}` is abstract, so none can be made"),
                "make one of the types that extend it",
            ));
        }
        let arguments = self.constructor_arguments(class, syntax)?;
        let construction = self.resolve_constructor(class, arguments, missing, span)?;
        self.instantiate(class, construction, Vec::new(), span)
    }

    pub(super) fn constructor_arguments(
        &mut self,
        class: ClassId,
        syntax: &'a [ast::Argument],
    ) -> Result<Vec<TypedArgument<'a>>> {
        // In a constructor call, `name = value` is an assignment only if `name` is a local variable
        // and not a property. Any other name makes a named argument, so that a misspelt attribute
        // is reported.
        self.arguments_for(syntax, |this, name| {
            this.current.local(name).is_none()
                || this.field(class, name).is_some()
                || !this.methods_named(class, &accessor("set", name)).is_empty()
        })
    }

    pub(super) fn resolve_constructor(
        &mut self,
        class: ClassId,
        arguments: Vec<TypedArgument<'a>>,
        missing: MissingArguments,
        span: Span,
    ) -> Result<ResolvedConstructor<'a>> {
        let name = self.class(class).name.clone();
        let constructors = self.scope(class).constructors.clone();
        let xl_constructors = constructors.iter().filter(|_| self.is_xl_defined(class));
        let parameters: Vec<&str> = xl_constructors
            .flat_map(|&id| &self.method(id).parameters)
            .map(|it| it.name)
            .collect();
        let is_passed = |it: &TypedArgument<'_>| {
            it.name
                .is_none_or(|name| parameters.contains(&name.text.as_str()))
        };
        let (mut arguments, property_arguments): (Vec<_>, Vec<_>) =
            arguments.into_iter().partition(is_passed);
        for name in property_arguments
            .iter()
            .filter_map(|property| property.name)
        {
            let has_setter = !self
                .methods_named(class, &accessor("set", &name.text))
                .is_empty();
            match self.field(class, &name.text) {
                _ if has_setter => {}
                None => return Err(self.unresolved_field(class, name)),
                Some(field) if field.index().is_none() => {
                    let message = format!(
                        "`{}` is static, so no single instance can be given it",
                        name.text
                    );
                    return Err(error_at(
                        name.span,
                        message,
                        "declare it without `static` or `const`",
                    ));
                }
                Some(_) => {}
            }
        }
        let mut overload = self.resolve_overload_with(&constructors, None, &arguments, missing);
        let mut stubbed_call = None;
        if overload.is_none()
            && (self.usage(class) == Usage::GuiOnly
                || constructors.is_empty() && arguments.is_empty())
        {
            let nothing = TypedExpr::new(Expr::default(), Type::GUI_STUB);
            stubbed_call = Some(self.stub_call(nothing, std::mem::take(&mut arguments)));
            let default_constructor = self.add_constructor(MethodSymbol::new(
                class,
                Vec::new(),
                CallTarget::Call(Callee::StoreFields([].into())),
            ));
            overload = self.resolve_overload(&[default_constructor], None, &[]);
        }
        let overload: ResolvedOverload = overload
            .ok_or_else(|| self.no_applicable_overload(&constructors, &arguments, (&name, span)))?;
        let filled = &self.method(overload.method).parameters;
        let mut named = property_arguments
            .iter()
            .filter_map(|property| property.name);
        if let Some(name) = named.find(|name| filled.iter().any(|it| it.name == name.text)) {
            return Err(given_twice(name));
        }
        self.note_call(overload.method, (&name, span));
        if self.is_forbidden(overload.method) {
            stubbed_call = Some(self.forbidden_use(&name, span));
        }
        let CallTarget::Call(callee) = self.method(overload.method).target.clone() else {
            return Err(already_reported());
        };
        let mut arguments = self.pass_arguments(&overload, arguments)?;
        // A `StoreFields` constructor evaluates this extra argument, and then discards it.
        arguments.extend(stubbed_call.map(|stub| stub.expr));
        Ok(ResolvedConstructor {
            method: overload.method,
            callee,
            arguments,
            property_arguments,
        })
    }

    pub(crate) fn instantiate(
        &mut self,
        class: ClassId,
        construction: ResolvedConstructor<'a>,
        captures: Vec<(u32, Expr)>,
        span: Span,
    ) -> Result<TypedExpr> {
        let record = self.class(class);
        let hooks: Vec<_> = record
            .instantiation
            .into_iter()
            .chain(record.variants)
            .collect();
        self.worklist.extend(hooks);
        self.current.summary.instantiated.push(class);
        let ResolvedConstructor {
            callee: constructor,
            arguments,
            property_arguments,
            ..
        } = construction;
        let origin = self.origin(class, span);
        let new = New {
            class,
            origin,
            captures,
            constructor,
            arguments,
            span,
        };
        let instance = TypedExpr::new(Expr::New(Box::new(new)), Type::class(class));
        if property_arguments.is_empty() {
            return Ok(instance);
        }
        let mut statements = Vec::new();
        let variable = self.store_in_temporary(instance, &mut statements);
        statements.extend(self.set_properties(variable, property_arguments)?);
        Ok(TypedExpr::new(
            Expr::sequence(statements, variable.read().expr),
            variable.ty,
        ))
    }

    /// Registers an allocation site of `class`.
    fn origin(&mut self, class: ClassId, span: Span) -> OriginId {
        let rank = self.current.produced_counts.as_mut().map_or(0, |counts| {
            let count = counts.entry(class).or_default();
            std::mem::replace(count, *count + 1)
        });
        self.origins.push(Origin { span, rank });
        OriginId(self.origins.len() as u32 - 1)
    }

    /// Lowers named arguments to calls of their setters, or to assignments to their fields.
    pub(super) fn set_properties(
        &mut self,
        owner: LocalVariable,
        property_arguments: Vec<TypedArgument<'a>>,
    ) -> Result<Vec<Stmt>> {
        let class = owner.ty.as_class().ok_or_else(already_reported)?;
        let mut statements = Vec::new();
        for mut property in property_arguments {
            let name = property.name.take().ok_or_else(already_reported)?;
            let (setter, span) = (accessor("set", &name.text), property.span);
            let mut methods = self.methods_named(class, &setter);
            if let Some(field) = self
                .field(class, &name.text)
                .filter(|it| it.attribute.is_none() && it.index().is_some())
            {
                let parameters = vec![ParameterSymbol::new("", field.ty)];
                methods = vec![self.next_method()];
                self.methods
                    .push(MethodSymbol::new(class, parameters, CallTarget::Set(field)));
            }
            let arguments = vec![property];
            let overload = self.resolve_overload(&methods, Some(owner.ty), &arguments);
            let overload = overload.ok_or_else(|| {
                self.no_applicable_overload(&methods, &arguments, (&setter, span))
            })?;
            statements.push(Stmt::Expr(
                self.invoke(overload, Some(owner.read()), arguments, (&setter, span))?
                    .expr,
            ));
        }
        Ok(statements)
    }

    /// Constructor chaining: runs another constructor on the instance under construction.
    pub(super) fn chain_constructor(
        &mut self,
        this: LocalVariable,
        construction: ResolvedConstructor<'a>,
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let ResolvedConstructor {
            callee,
            mut arguments,
            property_arguments,
            ..
        } = construction;
        let mut statements = Vec::new();
        if !(arguments.is_empty() && matches!(callee, Callee::StoreFields(_))) {
            arguments.insert(0, this.read().expr);
            let call = Call {
                callee,
                dispatch: Dispatch::Direct,
                arguments,
                span,
            };
            statements.push(Stmt::Expr(Expr::Call(Box::new(call))));
        }
        statements.extend(self.set_properties(this, property_arguments)?);
        Ok(statements)
    }

    /// Closure conversion: creates a subclass of `base` with a field for each variable in scope.
    /// Returns the class, and the index and value of each captured field.
    fn capturing_class(&mut self, base: ClassId, span: Span) -> (ClassId, Vec<(u32, Expr)>) {
        let class = self.add_class(
            self.class(base).name.clone() + "$",
            Some(self.current.class),
        );
        self.class_mut(class).span = Some(span);
        self.inherit(class, base);
        let outer = self.current.this.map(|this| (OUTER, this));
        let mut captures = Vec::new();
        let variables: Vec<_> = self.current.locals.visible().chain(outer).collect();
        for (name, variable) in variables {
            let field = self.add_field(class, name, variable.ty);
            captures.extend(field.index().map(|index| (index, variable.read().expr)));
        }
        self.current
            .note_context_dependence(span, "makes an anonymous class or a lambda");
        (class, captures)
    }

    fn anonymous_class(
        &mut self,
        base: ClassId,
        arguments: &'a [ast::Argument],
        members: &'a [ast::Member],
        span: Span,
    ) -> Result<TypedExpr> {
        let arguments = self.constructor_arguments(base, arguments)?;
        let mut construction =
            self.resolve_constructor(base, arguments, MissingArguments::Reject, span)?;
        let (class, captures) = self.capturing_class(base, span);
        // The class's own members shadow the captured variables.
        let captured = std::mem::take(&mut self.scope_mut(class).fields);
        self.enter_member_classes(class, members);
        self.use_class(class);
        for (name, field) in captured {
            self.scope_mut(class).fields.entry(name).or_insert(field);
        }
        let count = construction.arguments.len();
        let source = FunctionSource::Constructor(self.next_method(), Some(construction.method));
        let function = self.add_function(class, source);
        construction.callee = Callee::Function(function);
        let parameters = vec![ParameterSymbol::new("", Type::NULL); count];
        let constructor = self.add_constructor(MethodSymbol::new(
            class,
            parameters,
            CallTarget::Call(Callee::Function(function)),
        ));
        self.note_call(constructor, ("new", span));
        self.instantiate(class, construction, captures, span)
    }

    /// `float x => float x * x`
    pub(super) fn lambda(&mut self, syntax: &'a ast::Expr) -> Result<TypedExpr> {
        let ExprKind::Lambda {
            parameter,
            returns,
            generator,
            body,
        } = &syntax.kind
        else {
            return Err(already_reported());
        };
        let scope = self.current.class;
        let parameters = parameter
            .iter()
            .map(|it| ParameterSymbol::new(&it.name.text, self.variable_type(scope, &it.ty)));
        let parameters: Vec<_> = parameters.collect();
        let returns = self.resolve_type(scope, returns)?;
        let (class, captures) = self.capturing_class(self.well_known.object, syntax.span);
        let argument = parameters
            .first()
            .map_or(Type::VOID, |parameter| parameter.ty);
        let suffix = if *generator { "Generator" } else { "" };
        let name = format!(
            "{}To{}{suffix}",
            self.functional_name(argument),
            self.functional_name(returns)
        );
        if let Some(&interface) = self.predefined.get(name.as_str()) {
            self.implement(class, interface);
        }
        let function = self.add_function(class, FunctionSource::Lambda(self.next_method(), body));
        self.worklist.push(function);
        self.current.summary.calls.push(function);
        let callee = Callee::Function(function);
        let object = Type::class(self.well_known.object);
        let erased = parameters.iter().map(|it| {
            ParameterSymbol::new(it.name, if it.ty.is_reference() { object } else { it.ty })
        });
        let erased: Vec<_> = erased.collect();
        for name in EVALUATORS {
            let selector = Some(self.selector(name, &erased));
            let method =
                MethodSymbol::new(class, parameters.clone(), CallTarget::Call(callee.clone()));
            self.add_method(
                name,
                MethodSymbol {
                    returns,
                    is_generator: *generator,
                    selector,
                    ..method
                },
            );
        }
        let construction =
            self.resolve_constructor(class, Vec::new(), MissingArguments::Reject, syntax.span)?;
        self.instantiate(class, construction, captures, syntax.span)
    }

    /// How a type is spelt in the name of a functional interface such as `FloatToFloat`.
    fn functional_name(&self, ty: Type) -> String {
        if ty.is_reference() {
            "Object".to_owned()
        } else {
            accessor("", &self.type_name(ty))
        }
    }
}
