//! Making nodes and objects: constructors, named arguments, anonymous classes and lambdas.

use super::member::OUTER;
use super::overload::{Argument, Choice, Missing, given_twice};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::code::{Call, Callee, Dispatch, Expr, New, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::frame::{Typed, Variable};
use crate::xl::compile::resolve::symbols::{
    Method, MethodId, Parameter, Source, Target, fault, reported,
};
use crate::xl::compile::{Compiler, Usage};
use crate::xl::graph::{Origin, OriginId};
use crate::xl::syntax::ast::{self, ClassKind, ExprKind};
use crate::xl::value::ClassId;

/// The methods by which the library calls a lambda.
const EVALUATORS: [&str; 7] = [
    "evaluate",
    "evaluateFloat",
    "evaluateDouble",
    "evaluateInt",
    "evaluateLong",
    "evaluateBoolean",
    "evaluateObject",
];

/// A constructor with its arguments, and the named arguments that it does not take.
pub(crate) struct Construction<'a> {
    pub method: MethodId,
    pub callee: Callee,
    pub arguments: Vec<Expr>,
    pub settings: Vec<Argument<'a>>,
}

impl<'a> Compiler<'a> {
    /// `new T(…)`
    pub(super) fn new_instance(
        &mut self,
        ty: &ast::Type,
        arguments: &'a [ast::Argument],
        body: Option<&'a [ast::Member]>,
        span: Span,
    ) -> Result<Typed> {
        let ty = self.resolve_type(self.frame.class, ty)?;
        let class = ty
            .as_class()
            .ok_or_else(|| self.mismatch(ty, Type::class(self.known.object), span))?;
        if let Some(members) = body {
            return self.anonymous(class, arguments, members, span);
        }
        // Strings and boxed numbers are plain values, so `new Integer(3)` is `Integer.valueOf(3)`.
        if class == self.known.string || self.known.boxes.contains(&class) {
            let arguments = self.arguments(arguments)?;
            if arguments.is_empty() && class == self.known.string {
                return Ok(Typed::new(Expr::Constant("".into()), ty));
            }
            let text = "valueOf".to_owned();
            return self.call_static(class, &ast::Name { text, span }, arguments, span);
        }
        let is_module = self
            .scope(class)
            .syntax
            .is_some_and(|it| it.kind == ClassKind::Module);
        let missing = if is_module && arguments.is_empty() {
            Missing::Zero
        } else {
            Missing::Refused
        };
        let made = self.construct(class, arguments, missing, span)?;
        Ok(if made.ty.is_inert() {
            made
        } else {
            Typed::new(made.expr, ty)
        })
    }

    pub(crate) fn construct(
        &mut self,
        class: ClassId,
        syntax: &'a [ast::Argument],
        missing: Missing,
        span: Span,
    ) -> Result<Typed> {
        let name = self.class(class).name.clone();
        if self.usage(class) == Usage::Forbidden {
            return Ok(self.refusal(&name, span));
        }
        if self.scope(class).usage == Usage::Abstract || self.scope(class).unit.is_some() {
            return Err(fault(
                span,
                format!("`{name}` is abstract, so none can be made"),
                "make one of the types that extend it",
            ));
        }
        let arguments = self.constructor_arguments(class, syntax)?;
        let construction = self.construction(class, arguments, missing, span)?;
        self.instance(class, construction, Vec::new(), span)
    }

    pub(super) fn constructor_arguments(
        &mut self,
        class: ClassId,
        syntax: &'a [ast::Argument],
    ) -> Result<Vec<Argument<'a>>> {
        // In a node's arguments, a misspelt attribute must not pass for an assignment to a constant.
        self.arguments_for(syntax, |this, name| {
            this.frame.local(name).is_none()
                || this.field(class, name).is_some()
                || !this.methods_named(class, &accessor("set", name)).is_empty()
        })
    }

    pub(super) fn construction(
        &mut self,
        class: ClassId,
        arguments: Vec<Argument<'a>>,
        missing: Missing,
        span: Span,
    ) -> Result<Construction<'a>> {
        let name = self.class(class).name.clone();
        let constructors = self.scope(class).constructors.clone();
        let written = constructors.iter().filter(|_| self.is_written(class));
        let parameters: Vec<&str> = written
            .flat_map(|&id| &self.method(id).parameters)
            .map(|it| it.name)
            .collect();
        let is_passed = |it: &Argument<'_>| {
            it.name
                .is_none_or(|name| parameters.contains(&name.text.as_str()))
        };
        let (mut arguments, settings): (Vec<_>, Vec<_>) =
            arguments.into_iter().partition(is_passed);
        for name in settings.iter().filter_map(|setting| setting.name) {
            let has_setter = !self
                .methods_named(class, &accessor("set", &name.text))
                .is_empty();
            match self.field(class, &name.text) {
                _ if has_setter => {}
                None => return Err(self.no_field(class, name)),
                Some(field) if field.index().is_none() => {
                    let message = format!(
                        "`{}` is static, so no single instance can be given it",
                        name.text
                    );
                    return Err(fault(
                        name.span,
                        message,
                        "declare it without `static` or `const`",
                    ));
                }
                Some(_) => {}
            }
        }
        let mut choice = self.choose_with(&constructors, None, &arguments, missing);
        let mut before = None;
        if choice.is_none()
            && (self.usage(class) == Usage::Window
                || constructors.is_empty() && arguments.is_empty())
        {
            let nothing = Typed::new(Expr::default(), Type::INERT);
            before = Some(self.inert(nothing, std::mem::take(&mut arguments)));
            let plain = self.add_constructor(Method::new(
                class,
                Vec::new(),
                Target::Call(Callee::Fill([].into())),
            ));
            choice = self.choose(&[plain], None, &[]);
        }
        let choice: Choice =
            choice.ok_or_else(|| self.no_overload(&constructors, &arguments, (&name, span)))?;
        let filled = &self.method(choice.method).parameters;
        let mut named = settings.iter().filter_map(|setting| setting.name);
        if let Some(name) = named.find(|name| filled.iter().any(|it| it.name == name.text)) {
            return Err(given_twice(name));
        }
        self.note_call(choice.method, (&name, span));
        if self.is_forbidden(choice.method) {
            before = Some(self.refusal(&name, span));
        }
        let Target::Call(callee) = self.method(choice.method).target.clone() else {
            return Err(reported());
        };
        let mut arguments = self.pass(&choice, arguments)?;
        // A constructor that only stores its arguments drops those for which it has no field.
        arguments.extend(before.map(|inert| inert.expr));
        Ok(Construction {
            method: choice.method,
            callee,
            arguments,
            settings,
        })
    }

    pub(crate) fn instance(
        &mut self,
        class: ClassId,
        construction: Construction<'a>,
        captures: Vec<(u32, Expr)>,
        span: Span,
    ) -> Result<Typed> {
        let record = self.class(class);
        let hooks: Vec<_> = record
            .instantiation
            .into_iter()
            .chain(record.variants)
            .collect();
        self.wanted.extend(hooks);
        self.frame.summary.made.push(class);
        let Construction {
            callee: constructor,
            arguments,
            settings,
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
        let made = Typed::new(Expr::New(Box::new(new)), Type::class(class));
        if settings.is_empty() {
            return Ok(made);
        }
        let mut statements = Vec::new();
        let variable = self.keep(made, &mut statements);
        statements.extend(self.apply_settings(variable, settings)?);
        Ok(Typed::new(
            Expr::after(statements, variable.read().expr),
            variable.ty,
        ))
    }

    fn origin(&mut self, class: ClassId, span: Span) -> OriginId {
        let rank = self.frame.produced.as_mut().map_or(0, |produced| {
            let count = produced.entry(class).or_default();
            std::mem::replace(count, *count + 1)
        });
        self.origins.push(Origin { span, rank });
        OriginId(self.origins.len() as u32 - 1)
    }

    /// Each named argument calls its setter, or else sets its field.
    pub(super) fn apply_settings(
        &mut self,
        owner: Variable,
        settings: Vec<Argument<'a>>,
    ) -> Result<Vec<Stmt>> {
        let class = owner.ty.as_class().ok_or_else(reported)?;
        let mut statements = Vec::new();
        for mut setting in settings {
            let name = setting.name.take().ok_or_else(reported)?;
            let (setter, span) = (accessor("set", &name.text), setting.span);
            let mut methods = self.methods_named(class, &setter);
            if let Some(field) = self
                .field(class, &name.text)
                .filter(|it| it.attribute.is_none() && it.index().is_some())
            {
                let parameters = vec![Parameter::new("", field.ty)];
                methods = vec![self.next_method()];
                self.methods
                    .push(Method::new(class, parameters, Target::Set(field)));
            }
            let arguments = vec![setting];
            let choice = self.choose(&methods, Some(owner.ty), &arguments);
            let choice =
                choice.ok_or_else(|| self.no_overload(&methods, &arguments, (&setter, span)))?;
            statements.push(Stmt::Expr(
                self.invoke(choice, Some(owner.read()), arguments, (&setter, span))?
                    .expr,
            ));
        }
        Ok(statements)
    }

    /// Runs another constructor on the instance that is being made.
    pub(super) fn delegate(
        &mut self,
        this: Variable,
        construction: Construction<'a>,
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let Construction {
            callee,
            mut arguments,
            settings,
            ..
        } = construction;
        let mut statements = Vec::new();
        if !(arguments.is_empty() && matches!(callee, Callee::Fill(_))) {
            arguments.insert(0, this.read().expr);
            let call = Call {
                callee,
                dispatch: Dispatch::Direct,
                arguments,
                span,
            };
            statements.push(Stmt::Expr(Expr::Call(Box::new(call))));
        }
        statements.extend(self.apply_settings(this, settings)?);
        Ok(statements)
    }

    /// A class that keeps a copy of each variable in scope, with the values for those fields.
    fn capturing_class(&mut self, base: ClassId, span: Span) -> (ClassId, Vec<(u32, Expr)>) {
        let class = self.add_class(self.class(base).name.clone() + "$", Some(self.frame.class));
        self.class_mut(class).span = Some(span);
        self.inherit(class, base);
        let outer = self.frame.this.map(|this| (OUTER, this));
        let mut captures = Vec::new();
        let variables: Vec<_> = self.frame.locals.visible().chain(outer).collect();
        for (name, variable) in variables {
            let field = self.add_field(class, name, variable.ty);
            captures.extend(field.index().map(|index| (index, variable.read().expr)));
        }
        self.frame
            .break_isolation(span, "makes an anonymous class or a lambda");
        (class, captures)
    }

    fn anonymous(
        &mut self,
        base: ClassId,
        arguments: &'a [ast::Argument],
        members: &'a [ast::Member],
        span: Span,
    ) -> Result<Typed> {
        let arguments = self.constructor_arguments(base, arguments)?;
        let mut construction = self.construction(base, arguments, Missing::Refused, span)?;
        let (class, captures) = self.capturing_class(base, span);
        // Its own members hide what it captures.
        let captured = std::mem::take(&mut self.scope_mut(class).fields);
        self.name_members(class, members);
        self.use_class(class);
        for (name, field) in captured {
            self.scope_mut(class).fields.entry(name).or_insert(field);
        }
        let count = construction.arguments.len();
        let source = Source::Constructor(self.next_method(), Some(construction.method));
        let function = self.add_function(class, source);
        construction.callee = Callee::Function(function);
        let parameters = vec![Parameter::new("", Type::NULL); count];
        let constructor = self.add_constructor(Method::new(
            class,
            parameters,
            Target::Call(Callee::Function(function)),
        ));
        self.note_call(constructor, ("new", span));
        self.instance(class, construction, captures, span)
    }

    /// `float x => float x * x`
    pub(super) fn lambda(&mut self, syntax: &'a ast::Expr) -> Result<Typed> {
        let ExprKind::Lambda {
            parameter,
            returns,
            generator,
            body,
        } = &syntax.kind
        else {
            return Err(reported());
        };
        let scope = self.frame.class;
        let parameters = parameter
            .iter()
            .map(|it| Parameter::new(&it.name.text, self.variable_type(scope, &it.ty)));
        let parameters: Vec<_> = parameters.collect();
        let returns = self.resolve_type(scope, returns)?;
        let (class, captures) = self.capturing_class(self.known.object, syntax.span);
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
        let function = self.add_function(class, Source::Lambda(self.next_method(), body));
        self.wanted.push(function);
        self.frame.summary.calls.push(function);
        let callee = Callee::Function(function);
        let object = Type::class(self.known.object);
        let erased = parameters
            .iter()
            .map(|it| Parameter::new(it.name, if it.ty.is_reference() { object } else { it.ty }));
        let erased: Vec<_> = erased.collect();
        for name in EVALUATORS {
            let selector = Some(self.selector(name, &erased));
            let method = Method::new(class, parameters.clone(), Target::Call(callee.clone()));
            self.add_method(
                name,
                Method {
                    returns,
                    is_generator: *generator,
                    selector,
                    ..method
                },
            );
        }
        let construction = self.construction(class, Vec::new(), Missing::Refused, syntax.span)?;
        self.instance(class, construction, captures, syntax.span)
    }

    /// A type's part in the name of an interface such as `FloatToFloat`.
    fn functional_name(&self, ty: Type) -> String {
        if ty.is_reference() {
            "Object".to_owned()
        } else {
            accessor("", &self.type_name(ty))
        }
    }
}
