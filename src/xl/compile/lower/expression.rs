//! Type-checks and lowers expressions. A generator inside an expression is hoisted into a step of
//! the surrounding search, and replaced by a temporary that takes each of its values.

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::ir::{Expr, SearchStep, StackCheck, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::{LocalVariable, TypedExpr};
use crate::xl::compile::resolve::symbols::{already_reported, error_at};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, StmtKind};
use crate::xl::value::Value;

/// The number of nesting levels between two run-time stack checks.
pub(super) const STACK_CHECK_INTERVAL: u32 = 12;

impl<'a> Compiler<'a> {
    pub(crate) fn expr(&mut self, syntax: &'a ast::Expr) -> Result<TypedExpr> {
        self.nested(|this| this.expr_inner(syntax))
    }

    /// Lowers an expression one nesting level deeper. Every `STACK_CHECK_INTERVAL` levels, wraps
    /// the result in a run-time stack check.
    pub(crate) fn nested(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<TypedExpr>,
    ) -> Result<TypedExpr> {
        self.checkpoint()?;
        self.current.depth += 1;
        let result = with_stack(|| compile(self));
        self.current.depth -= 1;
        let mut value = result?;
        if value.ty.is_unknown() {
            return Err(already_reported());
        }
        let is_leaf = matches!(value.expr, Expr::Constant(_) | Expr::Local(_));
        if (self.current.depth + 1).is_multiple_of(STACK_CHECK_INTERVAL) && !is_leaf {
            value.expr = Expr::StackCheck(StackCheck(Box::new(value.expr)));
        }
        Ok(value)
    }

    /// Lowers an expression, and converts it to the type `ty` that its context expects.
    pub(crate) fn expr_as(&mut self, syntax: &'a ast::Expr, ty: Type) -> Result<Expr> {
        let element = if ty == Type::FLEXIBLE {
            Some(Type::DOUBLE)
        } else {
            ty.element()
        };
        if let (ExprKind::Array { ty: None, items }, Some(element)) = (&syntax.kind, element) {
            return self.array_of(items, element);
        }
        let value = self.expr(syntax)?;
        self.convert(value, ty, syntax.span)
    }

    /// Like `expr_as`, for contexts in which generators are not allowed.
    pub(crate) fn single_valued_as(&mut self, syntax: &'a ast::Expr, ty: Type) -> Result<Expr> {
        self.single_valued(syntax.span, |this| this.expr_as(syntax, ty))
    }

    /// Lowers a boolean condition. On an error, reports it and returns a placeholder.
    pub(crate) fn condition(&mut self, syntax: &'a ast::Expr) -> Expr {
        let condition = self.single_valued_as(syntax, Type::BOOLEAN);
        self.recover(condition).unwrap_or_default()
    }

    /// Lowers an expression that is evaluated for its side effects, once for each of its values.
    pub(super) fn expression_statement(&mut self, syntax: &'a ast::Expr) -> Result<Stmt> {
        let (value, steps) =
            self.collect_generators(|this| this.scoped(|this| this.expr(syntax)))?;
        Ok(self.for_each(steps, Stmt::Expr(value.expr)))
    }

    fn expr_inner(&mut self, syntax: &'a ast::Expr) -> Result<TypedExpr> {
        let span = syntax.span;
        let constant = |value, ty| Ok(TypedExpr::new(Expr::Constant(value), ty));
        match &syntax.kind {
            ExprKind::Null => constant(Value::Null, Type::NULL),
            ExprKind::Bool(value) => constant(Value::Bool(*value), Type::BOOLEAN),
            ExprKind::Int(value) => constant(Value::Int(*value), Type::INT),
            ExprKind::Long(value) => constant(Value::Long(*value), Type::LONG),
            ExprKind::Float(value) => constant(Value::Float(*value), Type::FLOAT),
            ExprKind::Double(value) => constant(Value::Double(*value), Type::DOUBLE),
            ExprKind::Char(value) => constant(Value::Int((*value).into()), Type::CHAR),
            ExprKind::Text(text) => constant(text.as_str().into(), self.string_type()),
            ExprKind::Name(_) | ExprKind::Field { .. } | ExprKind::Index { .. } => {
                let resolution = self.resolve_expr(syntax)?;
                self.value_of(resolution, span)
            }
            ExprKind::This => self.this(span),
            ExprKind::Super => self.super_expr(span),
            ExprKind::Elements(list) => {
                let list = self.expr(list)?;
                self.elements(list, span)
            }
            ExprKind::Call {
                target,
                name,
                arguments,
            } => self.call(target.as_deref(), name, arguments, span),
            ExprKind::ConstructorCall { .. } => Err(error_at(
                span,
                "another constructor can only be called at the start of a constructor",
                "make this its first statement",
            )),
            ExprKind::New {
                ty,
                arguments,
                body,
            } => self.new_instance(ty, arguments, body.as_deref(), span),
            ExprKind::NewArray { ty, lengths } => self.new_array(ty, lengths, span),
            ExprKind::Array { ty, items } => self.array(ty.as_ref(), items),
            ExprKind::ClassOf(ty) => {
                let class = self.resolve_type(self.current.class, ty)?.as_class();
                let class = class.unwrap_or(self.well_known.object);
                constant(
                    Value::Int(class.0 as i32),
                    Type::class(self.well_known.class),
                )
            }
            ExprKind::Unary { op, operand } => self.unary(*op, operand, span),
            ExprKind::Binary { op, left, right } => self.binary(*op, [left, right], span),
            ExprKind::Assign {
                op,
                deferred: false,
                target,
                value,
            } => self.assign(*op, [target, value], span),
            ExprKind::Assign {
                op, target, value, ..
            } => self.deferred_assign(*op, [target, value], span),
            ExprKind::Conditional {
                condition,
                then,
                otherwise,
            } => self.conditional(condition, [then, otherwise]),
            ExprKind::Cast { ty, operand } => {
                let ty = self.resolve_type(self.current.class, ty)?;
                let value = self.expr(operand)?;
                self.cast(value, ty, span)
            }
            ExprKind::InstanceOf { operand, ty } => {
                let value = self.expr(operand)?;
                let ty = self.resolve_type(self.current.class, ty)?;
                let test = self
                    .type_test(ty)
                    .ok_or_else(|| self.type_mismatch(ty, value.ty, span))?;
                Ok(TypedExpr::new(
                    Expr::InstanceOf(Box::new(value.expr), test),
                    Type::BOOLEAN,
                ))
            }
            ExprKind::Range { first, last } => self.range([first, last], span),
            ExprKind::Guard { value, condition } => self.guard(value, condition),
            ExprKind::With { target, body } => {
                let target = self.expr(target)?;
                Ok(self.lower_with(target, body))
            }
            ExprKind::Sequence { before, value } => self.sequence(before, value),
            ExprKind::Query(patterns) => self.query(patterns, span),
            ExprKind::Lambda { .. } => self.lambda(syntax),
        }
    }

    pub(crate) fn this(&mut self, span: Span) -> Result<TypedExpr> {
        if self.scope(self.current.class).unit.is_some() {
            return Ok(TypedExpr::new(
                Expr::default(),
                Type::class(self.well_known.object),
            ));
        }
        let this = self.current.this.map(LocalVariable::read);
        this.ok_or_else(|| {
            error_at(
                span,
                "there is no `this` here",
                "use it in a method that is not static",
            )
        })
    }

    fn super_expr(&mut self, span: Span) -> Result<TypedExpr> {
        let base = self
            .class(self.current.class)
            .base
            .unwrap_or(self.well_known.object);
        Ok(TypedExpr::new(self.this(span)?.expr, Type::class(base)))
    }

    fn array_of(&mut self, items: &'a [ast::Expr], element: Type) -> Result<Expr> {
        let items = items
            .iter()
            .map(|item| with_stack(|| self.expr_as(item, element)));
        Ok(Expr::Array(items.collect::<Result<_>>()?))
    }

    fn array(&mut self, ty: Option<&ast::Type>, items: &'a [ast::Expr]) -> Result<TypedExpr> {
        if let Some(ty) = ty {
            let ty = self.resolve_type(self.current.class, ty)?;
            return Ok(TypedExpr::new(
                self.array_of(items, ty.element().unwrap_or(ty))?,
                ty,
            ));
        }
        let values = items.iter().map(|item| Ok((self.expr(item)?, item.span)));
        let values: Vec<(TypedExpr, Span)> = values.collect::<Result<_>>()?;
        let types = values.iter().map(|(value, _)| value.ty);
        let element = types
            .reduce(|a, b| self.common_type(a, b))
            .unwrap_or(Type::FLOAT);
        let items = values
            .into_iter()
            .map(|(value, span)| self.convert(value, element, span));
        Ok(TypedExpr::new(
            Expr::Array(items.collect::<Result<_>>()?),
            element.array(1),
        ))
    }

    fn new_array(
        &mut self,
        ty: &ast::Type,
        lengths: &'a [ast::Expr],
        span: Span,
    ) -> Result<TypedExpr> {
        let ty = self.resolve_type(self.current.class, ty)?;
        let innermost = lengths.iter().fold(ty, |ty, _| ty.element().unwrap_or(ty));
        let lengths = lengths.iter().map(|length| self.expr_as(length, Type::INT));
        let lengths = lengths.collect::<Result<_>>()?;
        Ok(TypedExpr::new(
            Expr::NewArray(lengths, Box::new(innermost.default_value()), span),
            ty,
        ))
    }

    fn conditional(
        &mut self,
        condition: &'a ast::Expr,
        branches: [&'a ast::Expr; 2],
    ) -> Result<TypedExpr> {
        let condition = self.expr_as(condition, Type::BOOLEAN)?;
        let before = self.current.flow.clone();
        let then = self.single_valued(branches[0].span, |this| this.expr(branches[0]))?;
        let after = std::mem::replace(&mut self.current.flow, before);
        let otherwise = self.single_valued(branches[1].span, |this| this.expr(branches[1]))?;
        self.current.flow.merge(&after);
        let ty = self.common_type(then.ty, otherwise.ty);
        let then = self.convert(then, ty, branches[0].span)?;
        let otherwise = self.convert(otherwise, ty, branches[1].span)?;
        let expr = match condition.constant() {
            Some(Value::Bool(true)) => then,
            Some(_) => otherwise,
            None => Expr::Conditional(Box::new([condition, then, otherwise])),
        };
        Ok(TypedExpr::new(expr, ty))
    }

    fn range(&mut self, ends: [&'a ast::Expr; 2], span: Span) -> Result<TypedExpr> {
        let (first, last) = (self.expr(ends[0])?, self.expr(ends[1])?);
        let is_long = |end: &TypedExpr| self.unboxed(end.ty) == Some(Primitive::Long);
        let ty = if is_long(&first) || is_long(&last) {
            Type::LONG
        } else {
            Type::INT
        };
        let bounds = [
            self.convert(first, ty, ends[0].span)?,
            self.convert(last, ty, ends[1].span)?,
        ];
        let variable = self.current.temporary(ty);
        self.current
            .generators
            .push(SearchStep::Range(variable.slot, bounds, span));
        Ok(variable.read())
    }

    fn guard(&mut self, value: &'a ast::Expr, condition: &'a ast::Expr) -> Result<TypedExpr> {
        let value = self.expr(value)?;
        let variable = self.current.temporary(value.ty);
        self.current
            .generators
            .push(SearchStep::Do(variable.store(value.expr)));
        let condition = self.expr_as(condition, Type::BOOLEAN)?;
        self.current.generators.push(SearchStep::Filter(condition));
        Ok(variable.read())
    }

    /// `list[:]`
    pub(crate) fn elements(&mut self, list: TypedExpr, span: Span) -> Result<TypedExpr> {
        if let Some(element) = list.ty.element() {
            return Ok(self.generate_elements(list.expr, element, span));
        }
        if self.is_iterable(list.ty) {
            return self.call_instance(list, "values", Vec::new(), span);
        }
        let message = format!(
            "a value of type `{}` has no elements",
            self.type_name(list.ty)
        );
        Err(error_at(
            span,
            message,
            "give an array, a list, a query, or a range such as `1:n`",
        ))
    }

    /// Whether a type has a generator method `values`, as lists and sets do.
    pub(super) fn is_iterable(&self, ty: Type) -> bool {
        let methods = ty
            .as_class()
            .map(|class| self.methods_named(class, "values"));
        methods
            .into_iter()
            .flatten()
            .any(|id| self.method(id).is_generator)
    }

    /// Adds a generator over an array's elements, and returns the variable that takes each one.
    pub(super) fn generate_elements(
        &mut self,
        array: Expr,
        element: Type,
        span: Span,
    ) -> TypedExpr {
        let variable = self.current.temporary(element);
        self.current
            .generators
            .push(SearchStep::Elements(variable.slot, array, span));
        variable.read()
    }

    /// `target.(a(), b())`
    pub(crate) fn lower_with(&mut self, target: TypedExpr, body: &'a [ast::Expr]) -> TypedExpr {
        let mut statements = Vec::new();
        let variable = self.store_in_temporary(target, &mut statements);
        self.current.with_targets.push(variable);
        for item in body {
            let statement = self.expression_statement(item);
            statements.extend(self.recover(statement));
        }
        self.current.with_targets.pop();
        TypedExpr::new(
            Expr::sequence(statements, Expr::Local(variable.slot)),
            variable.ty,
        )
    }

    fn sequence(&mut self, before: &'a [ast::Stmt], value: &'a ast::Expr) -> Result<TypedExpr> {
        let mut pending = Vec::new();
        for statement in before {
            match &statement.kind {
                StmtKind::Variables(variables) => {
                    for declarator in &variables.declarators {
                        let ty = self.variable_type(self.current.class, &declarator.ty);
                        let value = self.flush_before_generators(&mut pending, |this| {
                            match &declarator.value {
                                Some(value) => this.expr_as(value, ty),
                                None => Ok(Expr::Constant(ty.default_value())),
                            }
                        })?;
                        pending.push(self.current.declare(&declarator.name.text, ty).store(value));
                    }
                }
                StmtKind::Expr(item) => {
                    let item =
                        self.flush_before_generators(&mut pending, |this| this.expr(item))?;
                    pending.push(Stmt::Expr(item.expr));
                }
                _ => pending.push(self.statement(statement)),
            }
        }
        let value = self.flush_before_generators(&mut pending, |this| this.expr(value))?;
        Ok(TypedExpr::new(
            Expr::sequence(pending, value.expr),
            value.ty,
        ))
    }

    /// Runs `compile`. If the lowered code has generators, moves the `pending` statements into the
    /// search ahead of those generators, to keep the order of evaluation.
    fn flush_before_generators<T>(
        &mut self,
        pending: &mut Vec<Stmt>,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, steps) = self.collect_generators(compile)?;
        if !steps.is_empty() {
            self.current
                .generators
                .extend(pending.drain(..).map(SearchStep::Do));
            self.current.generators.extend(steps);
        }
        Ok(result)
    }
}
