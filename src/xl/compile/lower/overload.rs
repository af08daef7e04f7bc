//! Chooses among the methods of one name, and passes arguments to the chosen one.

use rustc_hash::FxHashSet;

use super::convert::check_attribute;
use super::member::Meaning;
use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::code::{Expr, Fold, Step};
use crate::xl::compile::program::types::{Base, Type};
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{Method, MethodId, Parameter, fault, reported};
use crate::xl::compile::resolve::unknown::unknown;
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::Value;

/// Above the cost of any conversions.
const VARIADIC: u32 = 1_000_000;

pub(crate) struct Argument<'a> {
    pub name: Option<&'a Name>,
    pub value: Typed,
    /// Whether it is written `{1, 2}`, and so takes the type of its parameter.
    pub is_list: bool,
    /// The generators in it.
    pub steps: Vec<Step>,
    pub span: Span,
}

impl Argument<'_> {
    pub fn of(value: Typed, span: Span) -> Self {
        Argument {
            name: None,
            value,
            is_list: false,
            steps: Vec::new(),
            span,
        }
    }
}

/// A method, and how a call's arguments reach its parameters.
pub(crate) struct Choice {
    pub method: MethodId,
    /// Each argument's parameter.
    positions: Vec<usize>,
    /// Whether the arguments of the last parameter are packed into an array.
    packs: bool,
    receiver: Option<Type>,
}

/// What may happen to a parameter that has neither an argument nor a default.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Missing {
    Refused,
    Zero,
}

impl<'a> Compiler<'a> {
    pub(crate) fn argument(&mut self, syntax: &'a ast::Expr) -> Result<Argument<'a>> {
        let (value, steps) = self.generating(|this| this.expr(syntax))?;
        let is_list = matches!(syntax.kind, ExprKind::Array { ty: None, .. });
        Ok(Argument {
            name: None,
            value,
            is_list,
            steps,
            span: syntax.span,
        })
    }

    /// Compiles the arguments of a method.
    pub(crate) fn arguments(&mut self, syntax: &'a [ast::Argument]) -> Result<Vec<Argument<'a>>> {
        self.arguments_for(syntax, |_, _| false)
    }

    /// Compiles all the arguments, even after a faulty one. `name = value` is an assignment if
    /// `is_parameter` denies the name and there is such a variable that is not a constant.
    pub(super) fn arguments_for(
        &mut self,
        syntax: &'a [ast::Argument],
        is_parameter: impl Fn(&Self, &str) -> bool,
    ) -> Result<Vec<Argument<'a>>> {
        let mut arguments = Vec::new();
        let mut names = FxHashSet::default();
        for ast::Argument { name, value } in syntax {
            let assigned = name.as_ref().filter(|name| !is_parameter(self, &name.text));
            let argument = match (name, assigned.and_then(|name| self.assignable(name))) {
                (_, Some(target)) => self
                    .assign_to(target, value, value.span)
                    .map(|it| Argument::of(it, value.span)),
                (Some(name), None) if !names.insert(&name.text) => Err(given_twice(name)),
                (name, None) => self.argument(value).map(|argument| Argument {
                    name: name.as_ref(),
                    ..argument
                }),
            };
            arguments.push(self.recover(argument));
        }
        arguments
            .into_iter()
            .collect::<Option<_>>()
            .ok_or_else(reported)
    }

    fn assignable(&mut self, name: &Name) -> Option<Meaning> {
        match self.name(name).ok()? {
            Meaning::Global(global) if self.global(global).is_final => None,
            meaning => meaning.is_variable().then_some(meaning),
        }
    }

    pub(crate) fn choose(
        &self,
        methods: &[MethodId],
        receiver: Option<Type>,
        arguments: &[Argument<'_>],
    ) -> Option<Choice> {
        self.choose_with(methods, receiver, arguments, Missing::Refused)
    }

    /// The cheapest method that applies; of equals, the first.
    pub(super) fn choose_with(
        &self,
        methods: &[MethodId],
        receiver: Option<Type>,
        arguments: &[Argument<'_>],
        missing: Missing,
    ) -> Option<Choice> {
        let forms = methods.iter().flat_map(|&id| [(id, false), (id, true)]);
        let choices = forms.filter_map(|(method, packs)| {
            let positions = positions(self.method(method), arguments, packs, missing)?;
            let choice = Choice {
                method,
                positions,
                packs,
                receiver,
            };
            Some((self.total_cost(&choice, arguments)?, choice))
        });
        Some(choices.min_by_key(|(cost, _)| *cost)?.1)
    }

    fn total_cost(&self, choice: &Choice, arguments: &[Argument<'_>]) -> Option<u32> {
        let parameters = &self.method(choice.method).parameters;
        let left_out = parameters.len().saturating_sub(arguments.len()) as u32;
        let mut total = if choice.packs { VARIADIC } else { left_out };
        for (argument, &position) in arguments.iter().zip(&choice.positions) {
            let cost = self.argument_cost(argument, self.expected(choice, position, argument))?;
            // A generator is better folded by one call than spread over many.
            let is_spread = !argument.steps.is_empty() && !parameters[position].collects;
            total = total
                .saturating_add(cost)
                .saturating_add(if is_spread { VARIADIC } else { 0 });
        }
        Some(total)
    }

    /// The type that one argument must have.
    fn expected(&self, choice: &Choice, position: usize, argument: &Argument<'_>) -> Type {
        let parameters = &self.method(choice.method).parameters;
        let ty = self.substitute(parameters[position].ty, choice.receiver);
        let is_packed = choice.packs && position + 1 == parameters.len();
        let is_collected = parameters[position].collects && !argument.steps.is_empty();
        ty.element()
            .filter(|_| is_packed || is_collected)
            .unwrap_or(ty)
    }

    /// Puts the receiver's type arguments in the place of a library class's parameters.
    pub(super) fn substitute(&self, ty: Type, receiver: Option<Type>) -> Type {
        let Base::Parameter(index) = ty.base else {
            return ty;
        };
        let arguments = match receiver.map(|receiver| receiver.base) {
            Some(Base::Class(class, own)) if own.0 == 0 => self.scope(class).inherited_arguments,
            Some(Base::Class(_, own)) => own,
            _ => Default::default(),
        };
        let argument = self.type_arguments[arguments.0 as usize].get(usize::from(index));
        argument
            .copied()
            .unwrap_or(Type::class(self.known.object))
            .array(ty.dimensions)
    }

    fn argument_cost(&self, argument: &Argument<'_>, to: Type) -> Option<u32> {
        let (mut from, mut element) = (argument.value.ty, to);
        if !argument.is_list || to.dimensions == 0 {
            return self.cost(&argument.value, to);
        }
        while let Some(pair) = from.element().zip(element.element()) {
            (from, element) = pair;
        }
        let is_empty = matches!(&argument.value.expr, Expr::Array(items) if items.is_empty());
        self.type_cost(from, element).or(is_empty.then_some(1))
    }

    /// The arguments in the order of the parameters. A module with defaults gets one more: the
    /// bits of the parameters that were left out.
    pub(crate) fn pass(
        &mut self,
        choice: &Choice,
        arguments: Vec<Argument<'a>>,
    ) -> Result<Vec<Expr>> {
        let parameters = self.method(choice.method).parameters.clone();
        let mut passed: Vec<Option<Expr>> = parameters.iter().map(|_| None).collect();
        let mut packed = Vec::new();
        for (argument, &position) in arguments.into_iter().zip(&choice.positions) {
            let to = self.expected(choice, position, &argument);
            let value = self.pass_one(argument, &parameters[position], to)?;
            if choice.packs && position + 1 == parameters.len() {
                packed.push(value);
            } else {
                passed[position] = Some(value);
            }
        }
        if let Some(last) = passed.last_mut().filter(|_| choice.packs) {
            *last = Some(Expr::Array(packed));
        }
        let bits = passed
            .iter()
            .take(64)
            .enumerate()
            .map(|(bit, it)| i64::from(it.is_none()) << bit);
        let left_out = Expr::Constant(Value::Long(bits.fold(0, |all, bit| all | bit)));
        let passed = passed.into_iter().zip(&parameters);
        let passed = passed
            .map(|(value, parameter)| value.unwrap_or_else(|| Expr::Constant(parameter.ty.zero())));
        let has_defaults = parameters.iter().any(|parameter| parameter.has_default);
        Ok(passed.chain(has_defaults.then_some(left_out)).collect())
    }

    fn pass_one(
        &mut self,
        argument: Argument<'a>,
        parameter: &Parameter<'_>,
        to: Type,
    ) -> Result<Expr> {
        let Argument {
            value,
            steps,
            span,
            is_list,
            ..
        } = argument;
        let value = if is_list {
            self.retype(value, to, span)
        } else {
            self.coerce(value, to, span)
        };
        if let Some(attribute) = parameter.attribute {
            check_attribute(attribute, &value, span)?;
        }
        if parameter.collects && !steps.is_empty() {
            return Ok(super::aggregate::fold(
                Fold::Array,
                Primitive::Int,
                (steps, value),
                Value::Null,
                span,
            ));
        }
        self.frame.generators.extend(steps);
        Ok(value)
    }

    /// Converts the items of `{1, 2}`.
    fn retype(&self, value: Typed, to: Type, span: Span) -> Expr {
        match (value.expr, value.ty.element().zip(to.element())) {
            (Expr::Deep(mut inner), _) => {
                let expr = std::mem::take(&mut *inner.0);
                with_stack(|| self.retype(Typed::new(expr, value.ty), to, span))
            }
            (Expr::Array(items), Some((from, to))) => {
                let items = items
                    .into_iter()
                    .map(|item| self.retype(Typed::new(item, from), to, span));
                Expr::Array(items.collect())
            }
            (expr, _) => self.coerce(Typed::new(expr, value.ty), to, span),
        }
    }

    /// Says why none of the methods applies.
    pub(crate) fn no_overload(
        &self,
        methods: &[MethodId],
        arguments: &[Argument<'_>],
        call: (&str, Span),
    ) -> Error {
        let (name, span) = call;
        let parameters = methods.iter().flat_map(|&id| &self.method(id).parameters);
        let names: Vec<&str> = parameters.map(|parameter| parameter.name).collect();
        let mut forms: Vec<String> = methods
            .iter()
            .map(|&id| self.form(name, self.method(id)))
            .collect();
        forms.dedup();
        forms.truncate(8);
        let usage = format!("write {}", forms.join(" or "));
        let mut named = arguments.iter().filter_map(|argument| argument.name);
        if let Some(stray) = named.find(|given| !names.contains(&given.text.as_str())) {
            let message = format!("`{name}` has no parameter `{}`", stray.text);
            return unknown(stray, message, names, usage);
        }
        if let Some(name) = methods
            .iter()
            .find_map(|&id| repeated(self.method(id), arguments))
        {
            return given_twice(name);
        }
        let fitting = methods.iter().filter_map(|&method| {
            let positions = positions(self.method(method), arguments, false, Missing::Refused)?;
            Some(Choice {
                method,
                positions,
                packs: false,
                receiver: None,
            })
        });
        if let [choice] = &fitting.collect::<Vec<_>>()[..] {
            for (argument, &position) in arguments.iter().zip(&choice.positions) {
                let to = self.expected(choice, position, argument);
                if self.argument_cost(argument, to).is_none() {
                    return self.mismatch(argument.value.ty, to, argument.span);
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
        fault(span, message, usage)
    }

    fn form(&self, name: &str, method: &Method<'_>) -> String {
        let describe = |parameter: &Parameter<'_>| {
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

/// A named argument whose parameter also gets one by position.
fn repeated<'a>(method: &Method<'_>, arguments: &[Argument<'a>]) -> Option<&'a Name> {
    let positional = arguments.iter().filter(|it| it.name.is_none()).count();
    let taken = method.parameters.get(..positional)?;
    let mut names = arguments.iter().filter_map(|argument| argument.name);
    names.find(|name| taken.iter().any(|parameter| parameter.name == name.text))
}

pub(super) fn given_twice(name: &Name) -> Error {
    fault(
        name.span,
        format!("`{}` is given twice", name.text),
        "give it once, by position or by name",
    )
}

/// Each argument's parameter, if the counts and names fit.
fn positions(
    method: &Method<'_>,
    arguments: &[Argument<'_>],
    packs: bool,
    missing: Missing,
) -> Option<Vec<usize>> {
    let parameters = &method.parameters;
    if packs && !method.is_variadic {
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
        let is_packed = packs && position + 1 == parameters.len();
        if std::mem::replace(is_given.get_mut(position)?, true) && !is_packed {
            return None;
        }
        next += usize::from(argument.name.is_none() && !is_packed);
        positions.push(position);
    }
    let required = parameters
        .iter()
        .zip(is_given)
        .take(parameters.len() - usize::from(packs));
    let is_complete = required
        .into_iter()
        .all(|(parameter, is_given)| is_given || parameter.has_default);
    (is_complete || missing == Missing::Zero).then_some(positions)
}
