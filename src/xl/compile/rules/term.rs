//! The nodes of a pattern: types with their positions, labels, and nodes that are given.

use super::pattern::{Matches, Part, Pattern, Term};
use crate::base::error::{Result, Span};
use crate::xl::compile::lower::member::{Meaning, read_field};
use crate::xl::compile::lower::overload::Argument;
use crate::xl::compile::program::code::{BinaryOp, Expr, Step, Test};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{Field, fault, reported};
use crate::xl::compile::{Compiler, Primitive, Usage};
use crate::xl::syntax::ast::{self, ExprKind, Name, NodeTest};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    pub(super) fn read_node(
        &mut self,
        pattern: &mut Pattern,
        test: &'a NodeTest,
        label: Option<&'a Name>,
        span: Span,
    ) -> Result<usize> {
        let node = self.known.node;
        let term = match test {
            NodeTest::Any => pattern.add(self.frame.temporary(Type::class(node)), node, span),
            NodeTest::Root => {
                let term = self.given(pattern, span, |_| {
                    Ok(Typed::new(Expr::Root, Type::class(node)))
                })?;
                pattern.terms[term].is_context = true;
                term
            }
            NodeTest::Value(value) => self.given(pattern, span, |this| this.expr(value))?,
            NodeTest::Named {
                path, arguments, ..
            } => self.read_named(pattern, path, arguments.as_deref(), span)?,
        };
        let variable = pattern.terms[term].variable;
        if let Some(label) = label {
            self.frame.locals.push(&label.text, variable);
        }
        if let NodeTest::Named { guard, .. } = test {
            self.frame.withs.push(variable);
            guard
                .iter()
                .for_each(|condition| self.read_condition(pattern, condition));
            self.frame.withs.pop();
        }
        Ok(term)
    }

    /// A term for the node, or nodes, that an expression gives.
    fn given(
        &mut self,
        pattern: &mut Pattern,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Result<Typed>,
    ) -> Result<usize> {
        let (value, steps) = self.generating(compile)?;
        let node = Type::class(self.known.node);
        let ty = if self.is_node_type(value.ty) {
            value.ty
        } else {
            node
        };
        if self.cost(&value, ty).is_none() {
            let message = format!(
                "a pattern lists nodes, but this is `{}`",
                self.type_name(value.ty)
            );
            return Err(fault(
                span,
                message,
                "put a condition in parentheses, as in `Bud(x), (x > 0)`",
            ));
        }
        let value = self.coerce(value, ty, span);
        if let Expr::Local(slot) = value
            && let Some(term) = pattern
                .terms
                .iter()
                .position(|term| term.variable.slot == slot)
        {
            return Ok(term);
        }
        // What it is computed from may be matched earlier in the same part.
        if !matches!(value, Expr::Local(_) | Expr::Root)
            && pattern.part().matches == Matches::All
            && !pattern.terms.is_empty()
        {
            pattern.parts.push(Part::default());
        }
        let variable = self.frame.temporary(ty);
        let term = pattern.add(variable, ty.as_class().ok_or_else(reported)?, span);
        pattern.terms[term].is_given = true;
        let exists = Expr::Is(
            Box::new(Expr::store(variable.slot, value)),
            Test::Class(self.known.node),
        );
        pattern
            .part()
            .setup
            .extend(steps.into_iter().chain([Step::Filter(exists)]));
        Ok(term)
    }

    fn read_named(
        &mut self,
        pattern: &mut Pattern,
        path: &'a [Name],
        arguments: Option<&'a [Option<ast::Expr>]>,
        span: Span,
    ) -> Result<usize> {
        let (last, qualifiers) = path.split_last().ok_or_else(reported)?;
        let is_local = self.frame.local(&path[0].text).is_some();
        let class = if is_local {
            None
        } else {
            self.class_at(self.frame.class, path)
        };
        if let Some(class) = class.filter(|&class| self.scope(class).unit.is_none()) {
            return self.read_typed(pattern, class, arguments.unwrap_or_default(), span);
        }
        self.given(pattern, span, |this| {
            let mut meaning = this.name(&path[0])?;
            let is_call = arguments.is_some() || (qualifiers.is_empty() && !meaning.is_variable());
            for name in &path[1..path.len() - usize::from(is_call && path.len() > 1)] {
                meaning = this.member(meaning, name)?;
            }
            if !is_call {
                return this.value_of(meaning, span);
            }
            let values = arguments
                .into_iter()
                .flatten()
                .flatten()
                .map(|value| this.argument(value));
            let values = values.collect::<Result<Vec<_>>>()?;
            match meaning {
                _ if qualifiers.is_empty() => this.call_in_pattern(last, values, span),
                Meaning::Class(class) => this.call_static(class, last, values, span),
                owner => {
                    let owner = this.value_of(owner, span)?;
                    this.call_on(owner, &last.text, values, span)
                }
            }
        })
    }

    fn call_in_pattern(
        &mut self,
        name: &Name,
        arguments: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Typed> {
        let Some((methods, receiver)) = self.overloads(&name.text).into_iter().next() else {
            let is_type = name.text.starts_with(char::is_uppercase);
            return Err(if is_type {
                self.no_type(self.frame.class, name)
            } else {
                self.no_variable(name, name)
            });
        };
        let choice = self.choose(&methods, None, &arguments);
        let choice =
            choice.ok_or_else(|| self.no_overload(&methods, &arguments, (&name.text, span)))?;
        self.invoke(choice, receiver, arguments, (&name.text, span))
    }

    fn read_typed(
        &mut self,
        pattern: &mut Pattern,
        class: ClassId,
        arguments: &'a [Option<ast::Expr>],
        span: Span,
    ) -> Result<usize> {
        let name = self.class(class).name.clone();
        if !self.class(class).is_node && self.scope(class).usage == Usage::Plain {
            return Err(fault(
                span,
                format!("`{name}` is not a node type"),
                "match a module, a shape or a turtle command",
            ));
        }
        let variable = self.frame.temporary(Type::class(class));
        let term = pattern.add(variable, class, span);
        if arguments.is_empty() {
            return Ok(term);
        }
        let positions = &self.scope(class).positions;
        let Some(fields) = positions
            .iter()
            .find(|fields| fields.len() == arguments.len())
            .cloned()
        else {
            let record = self.class(class);
            let names: Vec<&str> = record
                .parameters
                .iter()
                .map(|&index| record.field_names[index].as_str())
                .collect();
            let hint = if names.is_empty() {
                format!("write `{name}`")
            } else {
                format!("write `{name}({})`, or `{name}` alone", names.join(", "))
            };
            return Err(fault(
                span,
                format!("`{name}` does not have {} parameters", arguments.len()),
                hint,
            ));
        };
        for (argument, field) in arguments.iter().zip(fields) {
            if let Some(argument) = argument {
                self.read_position(pattern, term, field, argument)?;
            }
        }
        Ok(term)
    }

    fn read_position(
        &mut self,
        pattern: &mut Pattern,
        term: usize,
        field: Field,
        syntax: &'a ast::Expr,
    ) -> Result<()> {
        let Term {
            variable, class, ..
        } = pattern.terms[term];
        let held = read_field(variable.read().expr, field, syntax.span);
        let is_case = self.is_enum_constant(syntax, field.ty);
        if let ExprKind::Name(name) = &syntax.kind
            && !is_case
            && self.binds(name, class, field, syntax.span)
        {
            let store = self.frame.declare(name, field.ty).store(held.expr);
            pattern.terms[term].steps.push(Step::Do(store));
            return Ok(());
        }
        let mut value = match is_case {
            true => Typed::new(self.case(syntax, field.ty)?, field.ty),
            false => self.single(syntax.span, |this| this.expr(syntax))?,
        };
        if field.ty.as_primitive() == Some(Primitive::Float) {
            value = Typed::new(self.convert(value, field.ty, syntax.span)?, field.ty);
        }
        let is_constant = value.expr.constant().is_some();
        let test = Step::Filter(
            self.operate(BinaryOp::Equal, held, value, syntax.span)?
                .expr,
        );
        if is_constant {
            &mut pattern.terms[term].steps
        } else {
            &mut pattern.part().checks
        }
        .push(test);
        Ok(())
    }

    /// Whether it is the bare name of a constant of `ty`, as after `case`.
    fn is_enum_constant(&self, syntax: &ast::Expr, ty: Type) -> bool {
        let class = ty.as_class().and_then(|class| self.scope(class).syntax);
        let (ExprKind::Name(name), Some(class)) = (&syntax.kind, class) else {
            return false;
        };
        self.frame.local(name).is_none() && class.constants.iter().any(|it| it.0.text == *name)
    }

    /// A name in a position is a new variable, unless it is a local one or a constant that
    /// names a state, such as `DORMANT`.
    fn binds(&mut self, name: &str, class: ClassId, field: Field, span: Span) -> bool {
        let is_own = self
            .field(class, name)
            .is_some_and(|named| named.storage == field.storage);
        match self.name(&Name {
            text: name.to_owned(),
            span,
        }) {
            Ok(Meaning::Local(..)) => false,
            Ok(Meaning::Global(global)) => {
                let symbol = self.global(global);
                let is_real = matches!(
                    symbol.ty.as_primitive(),
                    Some(Primitive::Float | Primitive::Double)
                );
                let is_state =
                    symbol.is_final && !is_real && symbol.ty.erased() == field.ty.erased();
                let is_predefined = !self.is_written(symbol.owner);
                is_own
                    || is_predefined
                    || !(is_state
                        || symbol.is_final && name.len() > 1 && !name.contains(char::is_lowercase))
            }
            _ => true,
        }
    }
}
