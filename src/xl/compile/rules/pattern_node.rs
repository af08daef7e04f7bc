//! Lowers the nodes of a pattern: type patterns with their arguments, labels, and prebound nodes.

use super::pattern::{MatchMode, PatternGraph, PatternNode, PatternPart};
use crate::base::error::{Result, Span};
use crate::xl::compile::lower::member::{Resolution, read_field};
use crate::xl::compile::lower::overload::TypedArgument;
use crate::xl::compile::program::ir::{BinaryOp, Expr, SearchStep, TypeTest};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{FieldSymbol, already_reported, error_at};
use crate::xl::compile::{Compiler, Primitive, Usage};
use crate::xl::syntax::ast::{self, ExprKind, Name, NodeTest};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    pub(super) fn lower_pattern_node(
        &mut self,
        pattern: &mut PatternGraph,
        test: &'a NodeTest,
        label: Option<&'a Name>,
        span: Span,
    ) -> Result<usize> {
        let node_class = self.well_known.node;
        let node = match test {
            NodeTest::Any => pattern.add(
                self.current.temporary(Type::class(node_class)),
                node_class,
                span,
            ),
            NodeTest::Root => {
                let node = self.prebound_node(pattern, span, |_| {
                    Ok(TypedExpr::new(Expr::Root, Type::class(node_class)))
                })?;
                pattern.nodes[node].is_context = true;
                node
            }
            NodeTest::Value(value) => self.prebound_node(pattern, span, |this| this.expr(value))?,
            NodeTest::Named {
                path, arguments, ..
            } => self.lower_named_node(pattern, path, arguments.as_deref(), span)?,
        };
        let variable = pattern.nodes[node].variable;
        if let Some(label) = label {
            self.current.locals.push(&label.text, variable);
        }
        if let NodeTest::Named { guard, .. } = test {
            self.current.with_targets.push(variable);
            guard
                .iter()
                .for_each(|condition| self.lower_pattern_condition(pattern, condition));
            self.current.with_targets.pop();
        }
        Ok(node)
    }

    /// Adds a prebound pattern node for the node, or nodes, that an expression evaluates to.
    fn prebound_node(
        &mut self,
        pattern: &mut PatternGraph,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Result<TypedExpr>,
    ) -> Result<usize> {
        let (value, steps) = self.collect_generators(compile)?;
        let node_type = Type::class(self.well_known.node);
        let ty = if self.is_node_type(value.ty) {
            value.ty
        } else {
            node_type
        };
        if self.conversion_cost(&value, ty).is_none() {
            let message = format!(
                "a pattern lists nodes, but this is `{}`",
                self.type_name(value.ty)
            );
            return Err(error_at(
                span,
                message,
                "put a condition in parentheses, as in `Bud(x), (x > 0)`",
            ));
        }
        let value = self.coerce(value, ty, span);
        if let Expr::Local(slot) = value
            && let Some(node) = pattern
                .nodes
                .iter()
                .position(|node| node.variable.slot == slot)
        {
            return Ok(node);
        }
        // The expression may use nodes that are matched earlier in this part, so start a new part.
        if !matches!(value, Expr::Local(_) | Expr::Root)
            && pattern.part().mode == MatchMode::All
            && !pattern.nodes.is_empty()
        {
            pattern.parts.push(PatternPart::default());
        }
        let variable = self.current.temporary(ty);
        let node = pattern.add(variable, ty.as_class().ok_or_else(already_reported)?, span);
        pattern.nodes[node].is_prebound = true;
        let exists = Expr::InstanceOf(
            Box::new(Expr::store(variable.slot, value)),
            TypeTest::Class(self.well_known.node),
        );
        pattern
            .part()
            .setup
            .extend(steps.into_iter().chain([SearchStep::Filter(exists)]));
        Ok(node)
    }

    fn lower_named_node(
        &mut self,
        pattern: &mut PatternGraph,
        path: &'a [Name],
        arguments: Option<&'a [Option<ast::Expr>]>,
        span: Span,
    ) -> Result<usize> {
        let (last, qualifiers) = path.split_last().ok_or_else(already_reported)?;
        let is_local = self.current.local(&path[0].text).is_some();
        let class = if is_local {
            None
        } else {
            self.resolve_class_path(self.current.class, path)
        };
        if let Some(class) = class.filter(|&class| self.scope(class).unit.is_none()) {
            return self.lower_type_pattern(pattern, class, arguments.unwrap_or_default(), span);
        }
        self.prebound_node(pattern, span, |this| {
            let mut resolution = this.resolve_name(&path[0])?;
            let is_call =
                arguments.is_some() || (qualifiers.is_empty() && !resolution.is_variable());
            for name in &path[1..path.len() - usize::from(is_call && path.len() > 1)] {
                resolution = this.resolve_member(resolution, name)?;
            }
            if !is_call {
                return this.value_of(resolution, span);
            }
            let values = arguments
                .into_iter()
                .flatten()
                .flatten()
                .map(|value| this.argument(value));
            let values = values.collect::<Result<Vec<_>>>()?;
            match resolution {
                _ if qualifiers.is_empty() => this.call_in_pattern(last, values, span),
                Resolution::Class(class) => this.call_static(class, last, values, span),
                owner => {
                    let owner = this.value_of(owner, span)?;
                    this.call_instance(owner, &last.text, values, span)
                }
            }
        })
    }

    fn call_in_pattern(
        &mut self,
        name: &Name,
        arguments: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<TypedExpr> {
        let Some((methods, receiver)) = self.overloads(&name.text).into_iter().next() else {
            let is_type = name.text.starts_with(char::is_uppercase);
            return Err(if is_type {
                self.unresolved_type(self.current.class, name)
            } else {
                self.unresolved_variable(name, name)
            });
        };
        let overload = self.resolve_overload(&methods, None, &arguments);
        let overload = overload
            .ok_or_else(|| self.no_applicable_overload(&methods, &arguments, (&name.text, span)))?;
        self.invoke(overload, receiver, arguments, (&name.text, span))
    }

    fn lower_type_pattern(
        &mut self,
        pattern: &mut PatternGraph,
        class: ClassId,
        arguments: &'a [Option<ast::Expr>],
        span: Span,
    ) -> Result<usize> {
        let name = self.class(class).name.clone();
        if !self.class(class).is_node && self.scope(class).usage == Usage::Plain {
            return Err(error_at(
                span,
                format!("`{name}` is not a node type"),
                "match a module, a shape or a turtle command",
            ));
        }
        let variable = self.current.temporary(Type::class(class));
        let node = pattern.add(variable, class, span);
        if arguments.is_empty() {
            return Ok(node);
        }
        let positional_fields = &self.scope(class).positional_fields;
        let Some(fields) = positional_fields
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
            return Err(error_at(
                span,
                format!("`{name}` does not have {} parameters", arguments.len()),
                hint,
            ));
        };
        for (argument, field) in arguments.iter().zip(fields) {
            if let Some(argument) = argument {
                self.lower_pattern_argument(pattern, node, field, argument)?;
            }
        }
        Ok(node)
    }

    fn lower_pattern_argument(
        &mut self,
        pattern: &mut PatternGraph,
        node: usize,
        field: FieldSymbol,
        syntax: &'a ast::Expr,
    ) -> Result<()> {
        let PatternNode {
            variable, class, ..
        } = pattern.nodes[node];
        let field_value = read_field(variable.read().expr, field, syntax.span);
        let is_enum = self.is_enum_constant(syntax, field.ty);
        if let ExprKind::Name(name) = &syntax.kind
            && !is_enum
            && self.binds_new_variable(name, class, field, syntax.span)
        {
            let store = self.current.declare(name, field.ty).store(field_value.expr);
            pattern.nodes[node].steps.push(SearchStep::Do(store));
            return Ok(());
        }
        let mut value = match is_enum {
            true => TypedExpr::new(self.case_constant(syntax, field.ty)?, field.ty),
            false => self.single_valued(syntax.span, |this| this.expr(syntax))?,
        };
        if field.ty.as_primitive() == Some(Primitive::Float) {
            value = TypedExpr::new(self.convert(value, field.ty, syntax.span)?, field.ty);
        }
        let is_constant = value.expr.constant().is_some();
        let test = SearchStep::Filter(
            self.apply_binary(BinaryOp::Equal, field_value, value, syntax.span)?
                .expr,
        );
        if is_constant {
            &mut pattern.nodes[node].steps
        } else {
            &mut pattern.part().checks
        }
        .push(test);
        Ok(())
    }

    /// Whether `syntax` is the unqualified name of a constant of the enum `ty`, as after `case`.
    fn is_enum_constant(&self, syntax: &ast::Expr, ty: Type) -> bool {
        let class = ty.as_class().and_then(|class| self.scope(class).syntax);
        let (ExprKind::Name(name), Some(class)) = (&syntax.kind, class) else {
            return false;
        };
        self.current.local(name).is_none() && class.constants.iter().any(|it| it.0.text == *name)
    }

    /// Whether a name used as a pattern argument binds a new variable. It does, unless it names a
    /// local variable, or a constant that stands for a state, such as `DORMANT`.
    fn binds_new_variable(
        &mut self,
        name: &str,
        class: ClassId,
        field: FieldSymbol,
        span: Span,
    ) -> bool {
        let is_own = self
            .field(class, name)
            .is_some_and(|named| named.storage == field.storage);
        match self.resolve_name(&Name {
            text: name.to_owned(),
            span,
        }) {
            Ok(Resolution::Local(..)) => false,
            Ok(Resolution::Global(global)) => {
                let symbol = self.global(global);
                let is_floating = matches!(
                    symbol.ty.as_primitive(),
                    Some(Primitive::Float | Primitive::Double)
                );
                let is_state =
                    symbol.is_final && !is_floating && symbol.ty.erased() == field.ty.erased();
                let is_predefined = !self.is_xl_defined(symbol.owner);
                is_own
                    || is_predefined
                    || !(is_state
                        || symbol.is_final && name.len() > 1 && !name.contains(char::is_lowercase))
            }
            _ => true,
        }
    }
}
