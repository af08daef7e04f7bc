//! Method lookup, and the lowering of method calls.

use super::member::{Resolution, read_field};
use super::overload::{MissingArguments, ResolvedOverload, TypedArgument};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ir::Fold;
use crate::xl::compile::program::ir::{Call, Callee, Dispatch, Expr, SearchStep, Selector};
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{CallTarget, MethodId, already_reported, error_at};
use crate::xl::compile::resolve::unresolved::unresolved_name;
use crate::xl::compile::{Compiler, Effect, Usage};
use crate::xl::graph::EdgeBits;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

/// The overloads of one name in one scope, with the implicit receiver that a call would have.
pub(crate) type OverloadSet = (Vec<MethodId>, Option<TypedExpr>);

impl<'a> Compiler<'a> {
    pub(crate) fn call(
        &mut self,
        target: Option<&'a ast::Expr>,
        name: &'a Name,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<TypedExpr> {
        let Some(target) = target else {
            return self.call_by_name(name, arguments, span);
        };
        // A file may override the hooks of GroIMP's model class. A `super` call in such a hook does
        // nothing.
        let is_file = self.scope(self.current.class).unit.is_some();
        if is_file && matches!(target.kind, ExprKind::Super) {
            return Ok(TypedExpr::new(Expr::default(), Type::VOID));
        }
        let owner = self.qualifier(target)?;
        let mut call = self.call_member(owner, name, arguments, span)?;
        let call_expr = match (&mut call.expr, self.current.generators.last_mut()) {
            // The call of a generator method is inside the step that iterates over its values.
            (Expr::Local(_), Some(SearchStep::Elements(_, values, _))) => values,
            (expr, _) => expr,
        };
        if let (ExprKind::Super, Expr::Call(super_call)) = (&target.kind, call_expr) {
            super_call.dispatch = Dispatch::Direct;
        }
        Ok(call)
    }

    pub(crate) fn call_member(
        &mut self,
        owner: Resolution,
        name: &'a Name,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<TypedExpr> {
        match owner {
            Resolution::Class(class)
                if self.imported.contains(&class)
                    && self.methods_named(class, &name.text).is_empty()
                    && Fold::named(&name.text).is_some() =>
            {
                self.call_by_name(name, arguments, span)
            }
            Resolution::Class(class) => {
                let arguments = self.arguments(arguments)?;
                self.call_static(class, name, arguments, span)
            }
            Resolution::Here => self.here_column(name, arguments),
            owner => {
                let receiver = self.value_of(owner, span)?;
                let arguments = self.arguments(arguments)?;
                self.call_instance(receiver, &name.text, arguments, name.span)
            }
        }
    }

    /// The overload set of each scope that has methods called `name`, innermost first. The
    /// library's imported classes come last, as one set.
    pub(crate) fn overloads(&self, name: &str) -> Vec<OverloadSet> {
        let targets = self.current.with_targets.iter().rev();
        let targets =
            targets.filter_map(|target| Some((target.ty.as_class()?, Some(target.read()))));
        let instances = self.enclosing_instances().into_iter();
        let instances = instances.map(|(class, this)| {
            (
                class,
                this.map(|this| TypedExpr::new(this, Type::class(class))),
            )
        });
        let statics = self
            .static_scopes(self.current.class)
            .into_iter()
            .map(|class| (class, None));
        let scopes = targets.chain(instances).chain(statics);
        let mut overload_sets: Vec<OverloadSet> = scopes
            .map(|(class, this)| (self.methods_named(class, name), this))
            .collect();
        let imported = self
            .imported
            .iter()
            .flat_map(|&class| self.methods_named(class, name));
        overload_sets.push((imported.collect(), None));
        for (methods, receiver) in &mut overload_sets {
            methods.retain(|&id| receiver.is_some() || self.method(id).is_static);
        }
        overload_sets.retain(|(methods, _)| !methods.is_empty());
        overload_sets
    }

    pub(crate) fn call_by_name(
        &mut self,
        name: &'a Name,
        syntax: &'a [ast::Argument],
        span: Span,
    ) -> Result<TypedExpr> {
        let overload_sets = self.overloads(&name.text);
        let all: Vec<MethodId> = overload_sets
            .iter()
            .flat_map(|(methods, _)| methods.clone())
            .collect();
        let locals = self.current.locals.len();
        let is_aggregate = Fold::named(&name.text).is_some();
        if all.is_empty() && !is_aggregate && name.text != "apply" {
            if let Some(gui_target) = self.gui_target() {
                let arguments = self.arguments(syntax)?;
                return self.call_instance(gui_target, &name.text, arguments, name.span);
            }
            let class = self
                .find_class(self.current.class, &name.text)
                .map(|class| self.use_class(class));
            if let Some(class) = class.filter(|&class| self.class(class).is_node) {
                return self.construct(class, syntax, MissingArguments::Reject, span);
            }

            // Report any errors in the arguments too.
            let arguments = self.arguments(syntax);
            self.recover(arguments);
            return Err(self.unresolved_function(name));
        }
        let mut arguments = self.arguments(syntax)?;
        let found = overload_sets.into_iter().find_map(|(methods, receiver)| {
            let overload =
                self.resolve_overload(&methods, receiver.as_ref().map(|it| it.ty), &arguments)?;
            Some((overload, receiver))
        });
        let owner = found
            .as_ref()
            .map(|(overload, _)| self.method(overload.method).class);
        if !owner.is_some_and(|class| self.is_xl_defined(class)) {
            if let ([count], "apply") = (&mut arguments[..], name.text.as_str()) {
                let passes = std::mem::replace(
                    &mut count.value,
                    TypedExpr::new(Expr::default(), Type::NULL),
                );
                return self.apply(passes, span);
            }
            if is_aggregate && (found.is_none() || self.prefers_aggregate(name, &arguments)) {
                self.current.locals.truncate(locals);
                return self.aggregate(name, arguments, span);
            }
        }
        let Some((overload, receiver)) = found else {
            return Err(self.no_applicable_overload(&all, &arguments, (&name.text, span)));
        };
        if self
            .method(overload.method)
            .parameters
            .iter()
            .any(|it| it.collects_generator)
        {
            self.current.locals.truncate(locals);
        }
        self.invoke(overload, receiver, arguments, (&name.text, span))
    }

    /// `apply(n)`
    fn apply(&mut self, passes: TypedExpr, span: Span) -> Result<TypedExpr> {
        let passes = self.convert(passes, Type::LONG, span)?;
        self.current.summary.note(Effect::Rewrites, span);
        self.current
            .generators
            .push(SearchStep::Apply(passes, span));
        Ok(TypedExpr::new(Expr::default(), Type::VOID))
    }

    pub(crate) fn call_static(
        &mut self,
        class: ClassId,
        name: &Name,
        arguments: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<TypedExpr> {
        let mut methods = self.methods_named(class, &name.text);
        methods.retain(|&id| self.method(id).is_static);
        if let Some(overload) = self.resolve_overload(&methods, None, &arguments) {
            return self.invoke(overload, None, arguments, (&name.text, span));
        }
        if name.text == "values" && self.is_subclass(class, self.well_known.enumeration) {
            return self.enum_values(class, span);
        }
        self.unresolved_call(class, &methods, arguments, (&name.text, name.span))
    }

    fn enum_values(&mut self, class: ClassId, span: Span) -> Result<TypedExpr> {
        let mut values = Vec::new();
        for (name, _) in self
            .scope(class)
            .syntax
            .into_iter()
            .flat_map(|syntax| &syntax.constants)
        {
            let constant = self.resolve_member(Resolution::Class(class), name)?;
            values.push(self.value_of(constant, span)?.expr);
        }
        Ok(TypedExpr::new(
            Expr::Array(values),
            Type::class(class).array(1),
        ))
    }

    pub(crate) fn call_instance(
        &mut self,
        receiver: TypedExpr,
        name: &str,
        arguments: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<TypedExpr> {
        if receiver.ty.is_stub() {
            return Ok(self.stub_call(receiver, arguments));
        }
        let class = match (receiver.ty.as_class(), receiver.ty.as_primitive()) {
            (Some(class), _) => class,
            (_, Some(primitive)) => self.well_known.boxes[primitive as usize],
            _ if receiver.ty == Type::VOID => {
                return Err(error_at(
                    span,
                    "the call before this gives no value",
                    "to call several setters, write `x.(setA(1), setB(2))`",
                ));
            }
            _ => self.well_known.object,
        };
        let methods = self.methods_named(class, name);
        let Some(overload) = self.resolve_overload(&methods, Some(receiver.ty), &arguments) else {
            return self.unresolved_call(class, &methods, arguments, (name, span));
        };
        let ty = receiver.ty;
        let mut call = self.invoke(overload, Some(receiver), arguments, (name, span))?;
        if name == "clone" && ty.dimensions > 0 {
            call.ty = ty;
        }
        Ok(call)
    }

    fn unresolved_call(
        &mut self,
        class: ClassId,
        methods: &[MethodId],
        arguments: Vec<TypedArgument<'a>>,
        call: (&str, Span),
    ) -> Result<TypedExpr> {
        let name = Name {
            text: call.0.to_owned(),
            span: call.1,
        };
        if let Some(stub) = self.stub_member(class, &name) {
            return Ok(self.stub_call(stub, arguments));
        }
        if !methods.is_empty() {
            return Err(self.no_applicable_overload(methods, &arguments, call));
        }
        let owner = &self.class(class).name;
        let advice = match self.class(class).built_in {
            Some(_) if !self.is_xl_defined(class) => {
                format!("`boscage doc {owner}` lists what it has")
            }
            _ => "declare it, or cast the value to a type that has it".to_owned(),
        };
        Err(unresolved_name(
            &name,
            format!("`{owner}` has no method `{}`", name.text),
            self.method_names(class),
            advice,
        ))
    }

    pub(crate) fn invoke(
        &mut self,
        overload: ResolvedOverload,
        receiver: Option<TypedExpr>,
        arguments: Vec<TypedArgument<'a>>,
        call: (&str, Span),
    ) -> Result<TypedExpr> {
        let span = call.1;
        let method = self.method(overload.method).clone();
        if self.is_forbidden(overload.method) {
            return Ok(self.forbidden_use(call.0, span));
        }
        self.note_call(overload.method, call);
        let mut passed = self.pass_arguments(&overload, arguments)?;
        if call.0 == "getFirst" && method.class == self.well_known.node {
            self.note_get_first(&passed, span);
        }
        let returns = self.return_type(method.returns, receiver.as_ref().map(|it| it.ty));
        let receiver = receiver.filter(|_| !method.is_static).map(|it| it.expr);
        let callee = match method.target {
            CallTarget::Call(callee) => callee,
            CallTarget::Get(field) => {
                return Ok(read_field(
                    receiver.ok_or_else(already_reported)?,
                    field,
                    span,
                ));
            }
            CallTarget::Set(field) => {
                let stored = self.set_field(
                    receiver.ok_or_else(already_reported)?,
                    field,
                    passed.remove(0),
                    span,
                )?;
                return Ok(TypedExpr::new(stored.expr, Type::VOID));
            }
        };
        let dispatch = match method.selector {
            Some(selector) if self.usage(method.class) != Usage::GuiOnly => {
                self.note_virtual_call(selector);
                Dispatch::Virtual(selector)
            }
            _ => Dispatch::Static,
        };
        passed.splice(..0, receiver);
        if let Some(changed) = passed
            .first()
            .filter(|_| method.effect == Effect::Mutates && !call.0.starts_with("get"))
        {
            self.note_mutation(changed, span);
        }
        let expr = Expr::Call(Box::new(Call {
            callee,
            dispatch,
            arguments: passed,
            span,
        }));
        Ok(if method.is_generator {
            self.generate_elements(expr, returns, span)
        } else {
            TypedExpr::new(expr, returns)
        })
    }

    fn return_type(&mut self, returns: Type, receiver: Option<Type>) -> Type {
        let BaseType::Class(class, arguments) = returns.base else {
            return self.substitute(returns, receiver);
        };
        let arguments = self.type_arguments[arguments.0 as usize].iter();
        let arguments = arguments
            .map(|&argument| self.substitute(argument, receiver))
            .collect();
        self.parameterized_type(class, arguments)
            .array(returns.dimensions)
    }

    /// Records the effects of calling a method or constructor.
    pub(super) fn note_call(&mut self, method: MethodId, (name, span): (&str, Span)) {
        let method = self.method(method).clone();
        match (method.effect, self.scope(method.class).usage) {
            (_, Usage::GuiOnly) => self.note_gui_call(self.class(method.class).name.clone(), span),
            (Effect::GuiOnly, _) => self.note_gui_call(name.to_owned(), span),
            (Effect::Pure | Effect::Mutates, _) => {}
            (effect, _) => self.current.summary.note(effect, span),
        }
        match method.target {
            CallTarget::Call(Callee::Function(function)) => {
                self.worklist.push(function);
                self.current.summary.calls.push(function);
            }
            CallTarget::Call(Callee::Native(_)) => {
                let instantiated = method
                    .returns
                    .as_class()
                    .filter(|&class| class != self.well_known.node);
                self.current.summary.instantiated.extend(instantiated);
            }
            _ => {}
        }
    }

    /// Records a call of `getFirst`, which normally counts as a graph query. The exception is a
    /// call that is a whole node expression on a right side, with a constant mask that has no drawn
    /// edge type.
    fn note_get_first(&mut self, arguments: &[Expr], span: Span) {
        self.current.summary.calls_get_first = true;
        let mask = arguments.first().and_then(Expr::constant);
        let is_undrawn =
            mask.is_some_and(|mask| !EdgeBits(mask.int() as u32).intersects(EdgeBits::DRAWN));
        if !is_undrawn || self.current.produced_span != Some(span) {
            self.current.summary.note(Effect::QueriesGraph, span);
        }
    }

    fn note_virtual_call(&mut self, selector: Selector) {
        self.current.summary.virtual_calls.push(selector);
        if self.called_selectors.insert(selector) {
            let functions: Vec<_> = self.implementations(selector).collect();
            self.worklist.extend(functions);
        }
    }

    pub(super) fn note_virtual_calls_named(&mut self, name: &'a str) {
        let selector = self.selector(name, &[]);
        self.note_virtual_call(selector);
    }
}
