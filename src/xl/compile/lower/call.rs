//! Calls of methods.

use super::aggregate;
use super::member::{Meaning, read_field};
use super::overload::{Argument, Choice, Missing};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::code::{Call, Callee, Dispatch, Expr, Selector, Step};
use crate::xl::compile::program::types::{Base, Type};
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{MethodId, Target, fault, reported};
use crate::xl::compile::resolve::unknown::unknown;
use crate::xl::compile::{Compiler, Effect, Usage};
use crate::xl::graph::EdgeBits;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

/// The methods of one name in one scope, with the receiver that they would have.
pub(crate) type Overloads = (Vec<MethodId>, Option<Typed>);

impl<'a> Compiler<'a> {
    pub(crate) fn call(
        &mut self,
        target: Option<&'a ast::Expr>,
        name: &'a Name,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<Typed> {
        let Some(target) = target else {
            return self.call_by_name(name, arguments, span);
        };
        // A file may override the hooks of GroIMP's model class, whose own do nothing here.
        let is_file = self.scope(self.frame.class).unit.is_some();
        if is_file && matches!(target.kind, ExprKind::Super) {
            return Ok(Typed::new(Expr::default(), Type::VOID));
        }
        let owner = self.qualifier(target)?;
        let mut call = self.call_member(owner, name, arguments, span)?;
        let made = match (&mut call.expr, self.frame.generators.last_mut()) {
            // A generator's call stands in the step that goes through its values.
            (Expr::Local(_), Some(Step::Elements(_, values, _))) => values,
            (expr, _) => expr,
        };
        if let (ExprKind::Super, Expr::Call(made)) = (&target.kind, made) {
            made.dispatch = Dispatch::Direct;
        }
        Ok(call)
    }

    pub(crate) fn call_member(
        &mut self,
        owner: Meaning,
        name: &'a Name,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Result<Typed> {
        match owner {
            Meaning::Class(class)
                if self.imported.contains(&class)
                    && self.methods_named(class, &name.text).is_empty()
                    && aggregate::named(&name.text).is_some() =>
            {
                self.call_by_name(name, arguments, span)
            }
            Meaning::Class(class) => {
                let arguments = self.arguments(arguments)?;
                self.call_static(class, name, arguments, span)
            }
            Meaning::Here => self.column(name, arguments),
            owner => {
                let receiver = self.value_of(owner, span)?;
                let arguments = self.arguments(arguments)?;
                self.call_on(receiver, &name.text, arguments, name.span)
            }
        }
    }

    /// The scopes that have methods of a name, the nearest first. The library's come last, as one.
    pub(crate) fn overloads(&self, name: &str) -> Vec<Overloads> {
        let targets = self.frame.withs.iter().rev();
        let targets =
            targets.filter_map(|target| Some((target.ty.as_class()?, Some(target.read()))));
        let instances = self.instances().into_iter();
        let instances = instances
            .map(|(class, this)| (class, this.map(|this| Typed::new(this, Type::class(class)))));
        let statics = self
            .surrounding(self.frame.class)
            .into_iter()
            .map(|class| (class, None));
        let scopes = targets.chain(instances).chain(statics);
        let mut groups: Vec<Overloads> = scopes
            .map(|(class, this)| (self.methods_named(class, name), this))
            .collect();
        let imported = self
            .imported
            .iter()
            .flat_map(|&class| self.methods_named(class, name));
        groups.push((imported.collect(), None));
        for (methods, receiver) in &mut groups {
            methods.retain(|&id| receiver.is_some() || self.method(id).is_static);
        }
        groups.retain(|(methods, _)| !methods.is_empty());
        groups
    }

    pub(crate) fn call_by_name(
        &mut self,
        name: &'a Name,
        syntax: &'a [ast::Argument],
        span: Span,
    ) -> Result<Typed> {
        let groups = self.overloads(&name.text);
        let all: Vec<MethodId> = groups
            .iter()
            .flat_map(|(methods, _)| methods.clone())
            .collect();
        let locals = self.frame.locals.len();
        let is_aggregate = aggregate::named(&name.text).is_some();
        if all.is_empty() && !is_aggregate && name.text != "apply" {
            if let Some(window) = self.window_target() {
                let arguments = self.arguments(syntax)?;
                return self.call_on(window, &name.text, arguments, name.span);
            }
            let class = self
                .find_class(self.frame.class, &name.text)
                .map(|class| self.use_class(class));
            if let Some(class) = class.filter(|&class| self.class(class).is_node) {
                return self.construct(class, syntax, Missing::Refused, span);
            }

            // The arguments may have faults of their own.
            let arguments = self.arguments(syntax);
            self.recover(arguments);
            return Err(self.no_function(name));
        }
        let mut arguments = self.arguments(syntax)?;
        let found = groups.into_iter().find_map(|(methods, receiver)| {
            let choice = self.choose(&methods, receiver.as_ref().map(|it| it.ty), &arguments)?;
            Some((choice, receiver))
        });
        let owner = found
            .as_ref()
            .map(|(choice, _)| self.method(choice.method).class);
        if !owner.is_some_and(|class| self.is_written(class)) {
            if let ([count], "apply") = (&mut arguments[..], name.text.as_str()) {
                let passes =
                    std::mem::replace(&mut count.value, Typed::new(Expr::default(), Type::NULL));
                return self.apply(passes, span);
            }
            if is_aggregate && (found.is_none() || self.suits_aggregate(name, &arguments)) {
                self.frame.locals.truncate(locals);
                return self.aggregate(name, arguments, span);
            }
        }
        let Some((choice, receiver)) = found else {
            return Err(self.no_overload(&all, &arguments, (&name.text, span)));
        };
        if self
            .method(choice.method)
            .parameters
            .iter()
            .any(|it| it.collects)
        {
            self.frame.locals.truncate(locals);
        }
        self.invoke(choice, receiver, arguments, (&name.text, span))
    }

    /// `apply(n)`
    fn apply(&mut self, passes: Typed, span: Span) -> Result<Typed> {
        let passes = self.convert(passes, Type::LONG, span)?;
        self.frame.summary.note(Effect::Rewrites, span);
        self.frame.generators.push(Step::Apply(passes, span));
        Ok(Typed::new(Expr::default(), Type::VOID))
    }

    pub(crate) fn call_static(
        &mut self,
        class: ClassId,
        name: &Name,
        arguments: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Typed> {
        let mut methods = self.methods_named(class, &name.text);
        methods.retain(|&id| self.method(id).is_static);
        if let Some(choice) = self.choose(&methods, None, &arguments) {
            return self.invoke(choice, None, arguments, (&name.text, span));
        }
        if name.text == "values" && self.is_subclass(class, self.known.enumeration) {
            return self.enum_values(class, span);
        }
        self.failed_call(class, &methods, arguments, (&name.text, name.span))
    }

    fn enum_values(&mut self, class: ClassId, span: Span) -> Result<Typed> {
        let mut values = Vec::new();
        for (name, _) in self
            .scope(class)
            .syntax
            .into_iter()
            .flat_map(|syntax| &syntax.constants)
        {
            let constant = self.member(Meaning::Class(class), name)?;
            values.push(self.value_of(constant, span)?.expr);
        }
        Ok(Typed::new(Expr::Array(values), Type::class(class).array(1)))
    }

    pub(crate) fn call_on(
        &mut self,
        receiver: Typed,
        name: &str,
        arguments: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Typed> {
        if receiver.ty.is_inert() {
            return Ok(self.inert(receiver, arguments));
        }
        let class = match (receiver.ty.as_class(), receiver.ty.as_primitive()) {
            (Some(class), _) => class,
            (_, Some(primitive)) => self.known.boxes[primitive as usize],
            _ if receiver.ty == Type::VOID => {
                return Err(fault(
                    span,
                    "the call before this gives no value",
                    "to call several setters, write `x.(setA(1), setB(2))`",
                ));
            }
            _ => self.known.object,
        };
        let methods = self.methods_named(class, name);
        let Some(choice) = self.choose(&methods, Some(receiver.ty), &arguments) else {
            return self.failed_call(class, &methods, arguments, (name, span));
        };
        let ty = receiver.ty;
        let mut call = self.invoke(choice, Some(receiver), arguments, (name, span))?;
        if name == "clone" && ty.dimensions > 0 {
            call.ty = ty;
        }
        Ok(call)
    }

    fn failed_call(
        &mut self,
        class: ClassId,
        methods: &[MethodId],
        arguments: Vec<Argument<'a>>,
        call: (&str, Span),
    ) -> Result<Typed> {
        let name = Name {
            text: call.0.to_owned(),
            span: call.1,
        };
        if let Some(special) = self.special_member(class, &name) {
            return Ok(self.inert(special, arguments));
        }
        if !methods.is_empty() {
            return Err(self.no_overload(methods, &arguments, call));
        }
        let owner = &self.class(class).name;
        let advice = match self.class(class).built_in {
            Some(_) if !self.is_written(class) => {
                format!("`boscage doc {owner}` lists what it has")
            }
            _ => "declare it, or cast the value to a type that has it".to_owned(),
        };
        Err(unknown(
            &name,
            format!("`{owner}` has no method `{}`", name.text),
            self.method_names(class),
            advice,
        ))
    }

    pub(crate) fn invoke(
        &mut self,
        choice: Choice,
        receiver: Option<Typed>,
        arguments: Vec<Argument<'a>>,
        call: (&str, Span),
    ) -> Result<Typed> {
        let span = call.1;
        let method = self.method(choice.method).clone();
        if self.is_forbidden(choice.method) {
            return Ok(self.refusal(call.0, span));
        }
        self.note_call(choice.method, call);
        let mut passed = self.pass(&choice, arguments)?;
        if call.0 == "getFirst" && method.class == self.known.node {
            self.note_get_first(&passed, span);
        }
        let returns = self.return_type(method.returns, receiver.as_ref().map(|it| it.ty));
        let receiver = receiver.filter(|_| !method.is_static).map(|it| it.expr);
        let callee = match method.target {
            Target::Call(callee) => callee,
            Target::Get(field) => {
                return Ok(read_field(receiver.ok_or_else(reported)?, field, span));
            }
            Target::Set(field) => {
                let stored = self.set_field(
                    receiver.ok_or_else(reported)?,
                    field,
                    passed.remove(0),
                    span,
                )?;
                return Ok(Typed::new(stored.expr, Type::VOID));
            }
        };
        let dispatch = match method.selector {
            Some(selector) if self.usage(method.class) != Usage::Window => {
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
            self.generate(expr, returns, span)
        } else {
            Typed::new(expr, returns)
        })
    }

    fn return_type(&mut self, returns: Type, receiver: Option<Type>) -> Type {
        let Base::Class(class, arguments) = returns.base else {
            return self.substitute(returns, receiver);
        };
        let arguments = self.type_arguments[arguments.0 as usize].iter();
        let arguments = arguments
            .map(|&argument| self.substitute(argument, receiver))
            .collect();
        self.with_arguments(class, arguments)
            .array(returns.dimensions)
    }

    /// Records the effects of calling a method or constructor.
    pub(super) fn note_call(&mut self, method: MethodId, (name, span): (&str, Span)) {
        let method = self.method(method).clone();
        match (method.effect, self.scope(method.class).usage) {
            (_, Usage::Window) => self.note_window(self.class(method.class).name.clone(), span),
            (Effect::Window, _) => self.note_window(name.to_owned(), span),
            (Effect::Pure | Effect::Mutates, _) => {}
            (effect, _) => self.frame.summary.note(effect, span),
        }
        match method.target {
            Target::Call(Callee::Function(function)) => {
                self.wanted.push(function);
                self.frame.summary.calls.push(function);
            }
            Target::Call(Callee::Native(_)) => {
                let made = method
                    .returns
                    .as_class()
                    .filter(|&class| class != self.known.node);
                self.frame.summary.made.extend(made);
            }
            _ => {}
        }
    }

    /// Drawing what is behind an edge of the model's own is not looking at the graph.
    fn note_get_first(&mut self, arguments: &[Expr], span: Span) {
        self.frame.summary.calls_get_first = true;
        let mask = arguments.first().and_then(Expr::constant);
        let is_own =
            mask.is_some_and(|mask| !EdgeBits(mask.int() as u32).intersects(EdgeBits::DRAWN));
        if !is_own || self.frame.product != Some(span) {
            self.frame.summary.note(Effect::Queries, span);
        }
    }

    fn note_virtual_call(&mut self, selector: Selector) {
        self.frame.summary.virtual_calls.push(selector);
        if self.called_selectors.insert(selector) {
            let functions: Vec<_> = self.implementations(selector).collect();
            self.wanted.extend(functions);
        }
    }

    pub(super) fn note_virtual_calls_named(&mut self, name: &'a str) {
        let selector = self.selector(name, &[]);
        self.note_virtual_call(selector);
    }
}
