//! Overload resolution by conversion cost, and the passing of arguments to the selected method.

use rustc_hash::FxHashSet;

use super::convert::check_attribute;
use super::member::Resolution;
use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::ir::{Expr, Fold, SearchStep};
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{
    MethodId, MethodSymbol, ParameterSymbol, already_reported, error_at,
};
use crate::xl::compile::resolve::unresolved::unresolved_name;
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::Value;

/// The cost of a variable-arity call, which exceeds the cost of any conversions.
const VARIADIC_COST: u32 = 1_000_000;

pub(crate) struct TypedArgument<'a> {
    pub name: Option<&'a Name>,
    pub value: TypedExpr,
    /// Whether the argument is written `{1, 2}`, and so takes the type of its parameter.
    pub is_array_initializer: bool,
    /// The search steps of the generators in the argument.
    pub steps: Vec<SearchStep>,
    pub span: Span,
}

impl TypedArgument<'_> {
    pub fn of(value: TypedExpr, span: Span) -> Self {
        TypedArgument {
            name: None,
            value,
            is_array_initializer: false,
            steps: Vec::new(),
            span,
        }
    }
}

/// A selected overload, with the mapping from the call's arguments to its parameters.
pub(crate) struct ResolvedOverload {
    pub method: MethodId,
    /// The index of each argument's parameter.
    positions: Vec<usize>,
    /// Whether the trailing arguments are packed into an array for the last parameter.
    uses_varargs: bool,
    receiver: Option<Type>,
}

/// How to treat a parameter that has neither an argument nor a default.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MissingArguments {
    Reject,
    UseDefault,
}

impl<'a> Compiler<'a> {
    pub(crate) fn argument(&mut self, syntax: &'a ast::Expr) -> Result<TypedArgument<'a>> {
        let (value, steps) = self.collect_generators(|this| this.expr(syntax))?;
        let is_array_initializer = matches!(syntax.kind, ExprKind::Array { ty: None, .. });
        Ok(TypedArgument {
            name: None,
            value,
            is_array_initializer,
            steps,
            span: syntax.span,
        })
    }

    /// Lowers the arguments of a method call.
    pub(crate) fn arguments(
        &mut self,
        syntax: &'a [ast::Argument],
    ) -> Result<Vec<TypedArgument<'a>>> {
        self.arguments_for(syntax, |_, _| false)
    }

    /// Lowers all the arguments, continuing after errors. `name = value` is an assignment if
    /// `is_parameter` rejects the name and a non-constant variable of that name is in scope.
    pub(super) fn arguments_for(
        &mut self,
        syntax: &'a [ast::Argument],
        is_parameter: impl Fn(&Self, &str) -> bool,
    ) -> Result<Vec<TypedArgument<'a>>> {
        let mut arguments = Vec::new();
        let mut names = FxHashSet::default();
        for ast::Argument { name, value } in syntax {
            let assigned = name.as_ref().filter(|name| !is_parameter(self, &name.text));
            let argument = match (name, assigned.and_then(|name| self.assignable(name))) {
                (_, Some(target)) => self
                    .assign_to(target, value, value.span)
                    .map(|it| TypedArgument::of(it, value.span)),
                (Some(name), None) if !names.insert(&name.text) => Err(given_twice(name)),
                (name, None) => self.argument(value).map(|argument| TypedArgument {
                    name: name.as_ref(),
                    ..argument
                }),
            };
            arguments.push(self.recover(argument));
        }
        arguments
            .into_iter()
            .collect::<Option<_>>()
            .ok_or_else(already_reported)
    }

    fn assignable(&mut self, name: &Name) -> Option<Resolution> {
        match self.resolve_name(name).ok()? {
            Resolution::Global(global) if self.global(global).is_final => None,
            resolution => resolution.is_variable().then_some(resolution),
        }
    }

    pub(crate) fn resolve_overload(
        &self,
        methods: &[MethodId],
        receiver: Option<Type>,
        arguments: &[TypedArgument<'_>],
    ) -> Option<ResolvedOverload> {
        self.resolve_overload_with(methods, receiver, arguments, MissingArguments::Reject)
    }

    /// The applicable overload with the lowest conversion cost. The first one wins a tie.
    pub(super) fn resolve_overload_with(
        &self,
        methods: &[MethodId],
        receiver: Option<Type>,
        arguments: &[TypedArgument<'_>],
        missing: MissingArguments,
    ) -> Option<ResolvedOverload> {
        let forms = methods.iter().flat_map(|&id| [(id, false), (id, true)]);
        let applicable = forms.filter_map(|(method, uses_varargs)| {
            let positions =
                match_parameters(self.method(method), arguments, uses_varargs, missing)?;
            let overload = ResolvedOverload {
                method,
                positions,
                uses_varargs,
                receiver,
            };
            Some((self.total_cost(&overload, arguments)?, overload))
        });
        Some(applicable.min_by_key(|(cost, _)| *cost)?.1)
    }

    fn total_cost(
        &self,
        overload: &ResolvedOverload,
        arguments: &[TypedArgument<'_>],
    ) -> Option<u32> {
        let parameters = &self.method(overload.method).parameters;
        let omitted = parameters.len().saturating_sub(arguments.len()) as u32;
        let mut total = if overload.uses_varargs {
            VARIADIC_COST
        } else {
            omitted
        };
        for (argument, &position) in arguments.iter().zip(&overload.positions) {
            let cost =
                self.argument_cost(argument, self.expected_type(overload, position, argument))?;
            // Prefer a method that collects all of a generator's values over one that would be
            // called once per value.
            let is_spread = !argument.steps.is_empty() && !parameters[position].collects_generator;
            total = total.saturating_add(cost).saturating_add(if is_spread {
                VARIADIC_COST
            } else {
                0
            });
        }
        Some(total)
    }

    /// The type that one argument must have.
    fn expected_type(
        &self,
        overload: &ResolvedOverload,
        position: usize,
        argument: &TypedArgument<'_>,
    ) -> Type {
        let parameters = &self.method(overload.method).parameters;
        let ty = self.substitute(parameters[position].ty, overload.receiver);
        let is_packed = overload.uses_varargs && position + 1 == parameters.len();
        let is_collected = parameters[position].collects_generator && !argument.steps.is_empty();
        ty.element()
            .filter(|_| is_packed || is_collected)
            .unwrap_or(ty)
    }

    /// Substitutes the receiver's type arguments for a library class's type parameters.
    pub(super) fn substitute(&self, ty: Type, receiver: Option<Type>) -> Type {
        let BaseType::TypeParameter(index) = ty.base else {
            return ty;
        };
        let arguments = match receiver.map(|receiver| receiver.base) {
            Some(BaseType::Class(class, own)) if own.0 == 0 => {
                self.scope(class).inherited_arguments
            }
            Some(BaseType::Class(_, own)) => own,
            _ => Default::default(),
        };
        let argument = self.type_arguments[arguments.0 as usize].get(usize::from(index));
        argument
            .copied()
            .unwrap_or(Type::class(self.well_known.object))
            .array(ty.dimensions)
    }

    fn argument_cost(&self, argument: &TypedArgument<'_>, to: Type) -> Option<u32> {
        let (mut from, mut element) = (argument.value.ty, to);
        if !argument.is_array_initializer || to.dimensions == 0 {
            return self.conversion_cost(&argument.value, to);
        }
        while let Some(pair) = from.element().zip(element.element()) {
            (from, element) = pair;
        }
        let is_empty = matches!(&argument.value.expr, Expr::Array(items) if items.is_empty());
        self.type_cost(from, element).or(is_empty.then_some(1))
    }

    /// The converted arguments, in parameter order. A module constructor with defaults gets one
    /// more: a bit mask of the omitted parameters.
    pub(crate) fn pass_arguments(
        &mut self,
        overload: &ResolvedOverload,
        arguments: Vec<TypedArgument<'a>>,
    ) -> Result<Vec<Expr>> {
        let parameters = self.method(overload.method).parameters.clone();
        let mut passed: Vec<Option<Expr>> = parameters.iter().map(|_| None).collect();
        let mut packed = Vec::new();
        for (argument, &position) in arguments.into_iter().zip(&overload.positions) {
            let to = self.expected_type(overload, position, &argument);
            let value = self.pass_argument(argument, &parameters[position], to)?;
            if overload.uses_varargs && position + 1 == parameters.len() {
                packed.push(value);
            } else {
                passed[position] = Some(value);
            }
        }
        if let Some(last) = passed.last_mut().filter(|_| overload.uses_varargs) {
            *last = Some(Expr::Array(packed));
        }
        let bits = passed
            .iter()
            .take(64)
            .enumerate()
            .map(|(bit, it)| i64::from(it.is_none()) << bit);
        let omitted_mask = Expr::Constant(Value::Long(bits.fold(0, |all, bit| all | bit)));
        let passed = passed.into_iter().zip(&parameters);
        let passed = passed.map(|(value, parameter)| {
            value.unwrap_or_else(|| Expr::Constant(parameter.ty.default_value()))
        });
        let has_defaults = parameters.iter().any(|parameter| parameter.has_default);
        Ok(passed.chain(has_defaults.then_some(omitted_mask)).collect())
    }

    fn pass_argument(
        &mut self,
        argument: TypedArgument<'a>,
        parameter: &ParameterSymbol<'_>,
        to: Type,
    ) -> Result<Expr> {
        let TypedArgument {
            value,
            steps,
            span,
            is_array_initializer,
            ..
        } = argument;
        let value = if is_array_initializer {
            self.coerce_array_initializer(value, to, span)
        } else {
            self.coerce(value, to, span)
        };
        if let Some(attribute) = parameter.attribute {
            check_attribute(attribute, &value, span)?;
        }
        if parameter.collects_generator && !steps.is_empty() {
            return Ok(super::aggregate::fold(
                Fold::Array,
                Primitive::Int,
                (steps, value),
                Value::Null,
                span,
            ));
        }
        self.current.generators.extend(steps);
        Ok(value)
    }

    /// Converts the items of `{1, 2}`.
    fn coerce_array_initializer(&self, value: TypedExpr, to: Type, span: Span) -> Expr {
        match (value.expr, value.ty.element().zip(to.element())) {
            (Expr::StackCheck(mut inner), _) => {
                let expr = std::mem::take(&mut *inner.0);
                with_stack(|| {
                    self.coerce_array_initializer(TypedExpr::new(expr, value.ty), to, span)
                })
            }
            (Expr::Array(items), Some((from, to))) => {
                let items = items.into_iter().map(|item| {
                    self.coerce_array_initializer(TypedExpr::new(item, from), to, span)
                });
                Expr::Array(items.collect())
            }
            (expr, _) => self.coerce(TypedExpr::new(expr, value.ty), to, span),
        }
    }

    /// The error that explains why no overload is applicable.
    pub(crate) fn no_applicable_overload(
        &self,
        methods: &[MethodId],
        arguments: &[TypedArgument<'_>],
        call: (&str, Span),
    ) -> Error {
        let (name, span) = call;
        let parameters = methods.iter().flat_map(|&id| &self.method(id).parameters);
        let names: Vec<&str> = parameters.map(|parameter| parameter.name).collect();
        let mut signatures: Vec<String> = methods
            .iter()
            .map(|&id| self.signature_text(name, self.method(id)))
            .collect();
        signatures.dedup();
        signatures.truncate(8);
        let usage = format!("write {}", signatures.join(" or "));
        let mut named = arguments.iter().filter_map(|argument| argument.name);
        if let Some(stray) = named.find(|given| !names.contains(&given.text.as_str())) {
            let message = format!("`{name}` has no parameter `{}`", stray.text);
            return unresolved_name(stray, message, names, usage);
        }
        if let Some(name) = methods
            .iter()
            .find_map(|&id| duplicate_argument(self.method(id), arguments))
        {
            return given_twice(name);
        }
        let arity_matches = methods.iter().filter_map(|&method| {
            let positions = match_parameters(
                self.method(method),
                arguments,
                false,
                MissingArguments::Reject,
            )?;
            Some(ResolvedOverload {
                method,
                positions,
                uses_varargs: false,
                receiver: None,
            })
        });
        if let [overload] = &arity_matches.collect::<Vec<_>>()[..] {
            for (argument, &position) in arguments.iter().zip(&overload.positions) {
                let to = self.expected_type(overload, position, argument);
                if self.argument_cost(argument, to).is_none() {
                    return self.type_mismatch(argument.value.ty, to, argument.span);
                }
            }
        }
        let types: Vec<String> = arguments
            .iter()
            .map(|argument| self.type_name(argument.value.ty))
            .collect();
        let message = match types[..] {
            [] => format!("`{name}` needs arguments"),
            _ => format!(
                "`{name}` does not take the arguments ({})",
                types.join(", ")
            ),
        };
        error_at(span, message, usage)
    }

    fn signature_text(&self, name: &str, method: &MethodSymbol<'_>) -> String {
        let describe = |parameter: &ParameterSymbol<'_>| {
            let ty = if parameter.ty == Type::FLEXIBLE {
                String::new()
            } else {
                self.type_name(parameter.ty)
            };
            format!("{ty} {}", parameter.name).trim().to_owned()
        };
        let parameters: Vec<String> = method.parameters.iter().map(describe).collect();
        format!("`{name}({})`", parameters.join(", "))
    }
}

/// Finds a named argument whose parameter also receives a positional argument.
fn duplicate_argument<'a>(
    method: &MethodSymbol<'_>,
    arguments: &[TypedArgument<'a>],
) -> Option<&'a Name> {
    let positional = arguments.iter().filter(|it| it.name.is_none()).count();
    let taken = method.parameters.get(..positional)?;
    let mut names = arguments.iter().filter_map(|argument| argument.name);
    names.find(|name| taken.iter().any(|parameter| parameter.name == name.text))
}

pub(super) fn given_twice(name: &Name) -> Error {
    error_at(
        name.span,
        format!("`{}` is given twice", name.text),
        "give it once, by position or by name",
    )
}

/// The index of each argument's parameter, if the arity and the names fit.
fn match_parameters(
    method: &MethodSymbol<'_>,
    arguments: &[TypedArgument<'_>],
    uses_varargs: bool,
    missing: MissingArguments,
) -> Option<Vec<usize>> {
    let parameters = &method.parameters;
    if uses_varargs && !method.is_variadic {
        return None;
    }
    let mut is_given = vec![false; parameters.len()];
    let mut positions = Vec::new();
    let mut next = 0;
    for argument in arguments {
        let position = match argument.name {
            Some(name) => parameters
                .iter()
                .position(|parameter| parameter.name == name.text)?,
            None => next,
        };
        let is_packed = uses_varargs && position + 1 == parameters.len();
        if std::mem::replace(is_given.get_mut(position)?, true) && !is_packed {
            return None;
        }
        next += usize::from(argument.name.is_none() && !is_packed);
        positions.push(position);
    }
    let required = parameters
        .iter()
        .zip(is_given)
        .take(parameters.len() - usize::from(uses_varargs));
    let is_complete = required
        .into_iter()
        .all(|(parameter, is_given)| is_given || parameter.has_default);
    (is_complete || missing == MissingArguments::UseDefault).then_some(positions)
}
