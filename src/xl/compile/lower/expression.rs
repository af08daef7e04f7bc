//! Lowers expressions. A generator inside one becomes a step of the search that surrounds it, and
//! leaves behind a variable that takes each of its values.

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::code::{Deep, Expr, Step, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::{Typed, Variable};
use crate::xl::compile::resolve::symbols::{fault, reported};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, StmtKind};
use crate::xl::value::Value;

/// Levels of nesting between two checks of the stack.
pub(super) const UNCHECKED_LEVELS: u32 = 12;

impl<'a> Compiler<'a> {
    pub(crate) fn expr(&mut self, syntax: &'a ast::Expr) -> Result<Typed> {
        self.nested(|this| this.bare_expr(syntax))
    }

    pub(crate) fn nested(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Typed>,
    ) -> Result<Typed> {
        self.proceed()?;
        self.frame.depth += 1;
        let result = with_stack(|| compile(self));
        self.frame.depth -= 1;
        let mut value = result?;
        if value.ty.is_unknown() {
            return Err(reported());
        }
        let is_leaf = matches!(value.expr, Expr::Constant(_) | Expr::Local(_));
        if (self.frame.depth + 1).is_multiple_of(UNCHECKED_LEVELS) && !is_leaf {
            value.expr = Expr::Deep(Deep(Box::new(value.expr)));
        }
        Ok(value)
    }

    /// An expression in a place that expects a type.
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

    /// The same, where generators are not allowed.
    pub(crate) fn single_as(&mut self, syntax: &'a ast::Expr, ty: Type) -> Result<Expr> {
        self.single(syntax.span, |this| this.expr_as(syntax, ty))
    }

    /// Reports a faulty condition, and goes on.
    pub(crate) fn condition(&mut self, syntax: &'a ast::Expr) -> Expr {
        let condition = self.single_as(syntax, Type::BOOLEAN);
        self.recover(condition).unwrap_or_default()
    }

    /// Evaluates an expression for each of its values, and drops them.
    pub(super) fn effect_of(&mut self, syntax: &'a ast::Expr) -> Result<Stmt> {
        let (value, steps) = self.generating(|this| this.scoped(|this| this.expr(syntax)))?;
        Ok(self.for_each(steps, Stmt::Expr(value.expr)))
    }

    fn bare_expr(&mut self, syntax: &'a ast::Expr) -> Result<Typed> {
        let span = syntax.span;
        let constant = |value, ty| Ok(Typed::new(Expr::Constant(value), ty));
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
                let meaning = self.meaning(syntax)?;
                self.value_of(meaning, span)
            }
            ExprKind::This => self.this(span),
            ExprKind::Super => self.base_of_this(span),
            ExprKind::Elements(list) => {
                let list = self.expr(list)?;
                self.elements(list, span)
            }
            ExprKind::Call {
                target,
                name,
                arguments,
            } => self.call(target.as_deref(), name, arguments, span),
            ExprKind::Construct { .. } => Err(fault(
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
                let class = self.resolve_type(self.frame.class, ty)?.as_class();
                let class = class.unwrap_or(self.known.object);
                constant(Value::Int(class.0 as i32), Type::class(self.known.class))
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
            } => self.defer(*op, [target, value], span),
            ExprKind::Conditional {
                condition,
                then,
                otherwise,
            } => self.conditional(condition, [then, otherwise]),
            ExprKind::Cast { ty, operand } => {
                let ty = self.resolve_type(self.frame.class, ty)?;
                let value = self.expr(operand)?;
                self.cast(value, ty, span)
            }
            ExprKind::InstanceOf { operand, ty } => {
                let value = self.expr(operand)?;
                let ty = self.resolve_type(self.frame.class, ty)?;
                let test = self
                    .test_for(ty)
                    .ok_or_else(|| self.mismatch(ty, value.ty, span))?;
                Ok(Typed::new(
                    Expr::Is(Box::new(value.expr), test),
                    Type::BOOLEAN,
                ))
            }
            ExprKind::Range { first, last } => self.range([first, last], span),
            ExprKind::Guard { value, condition } => self.guard(value, condition),
            ExprKind::With { target, body } => {
                let target = self.expr(target)?;
                Ok(self.with(target, body))
            }
            ExprKind::Sequence { before, value } => self.sequence(before, value),
            ExprKind::Query(patterns) => self.query(patterns, span),
            ExprKind::Lambda { .. } => self.lambda(syntax),
        }
    }

    pub(crate) fn this(&mut self, span: Span) -> Result<Typed> {
        if self.scope(self.frame.class).unit.is_some() {
            return Ok(Typed::new(Expr::default(), Type::class(self.known.object)));
        }
        let this = self.frame.this.map(Variable::read);
        this.ok_or_else(|| {
            fault(
                span,
                "there is no `this` here",
                "use it in a method that is not static",
            )
        })
    }

    fn base_of_this(&mut self, span: Span) -> Result<Typed> {
        let base = self
            .class(self.frame.class)
            .base
            .unwrap_or(self.known.object);
        Ok(Typed::new(self.this(span)?.expr, Type::class(base)))
    }

    fn array_of(&mut self, items: &'a [ast::Expr], element: Type) -> Result<Expr> {
        let items = items
            .iter()
            .map(|item| with_stack(|| self.expr_as(item, element)));
        Ok(Expr::Array(items.collect::<Result<_>>()?))
    }

    fn array(&mut self, ty: Option<&ast::Type>, items: &'a [ast::Expr]) -> Result<Typed> {
        if let Some(ty) = ty {
            let ty = self.resolve_type(self.frame.class, ty)?;
            return Ok(Typed::new(
                self.array_of(items, ty.element().unwrap_or(ty))?,
                ty,
            ));
        }
        let values = items.iter().map(|item| Ok((self.expr(item)?, item.span)));
        let values: Vec<(Typed, Span)> = values.collect::<Result<_>>()?;
        let types = values.iter().map(|(value, _)| value.ty);
        let element = types
            .reduce(|a, b| self.common_type(a, b))
            .unwrap_or(Type::FLOAT);
        let items = values
            .into_iter()
            .map(|(value, span)| self.convert(value, element, span));
        Ok(Typed::new(
            Expr::Array(items.collect::<Result<_>>()?),
            element.array(1),
        ))
    }

    fn new_array(&mut self, ty: &ast::Type, lengths: &'a [ast::Expr], span: Span) -> Result<Typed> {
        let ty = self.resolve_type(self.frame.class, ty)?;
        let innermost = lengths.iter().fold(ty, |ty, _| ty.element().unwrap_or(ty));
        let lengths = lengths.iter().map(|length| self.expr_as(length, Type::INT));
        let lengths = lengths.collect::<Result<_>>()?;
        Ok(Typed::new(
            Expr::NewArray(lengths, Box::new(innermost.zero()), span),
            ty,
        ))
    }

    fn conditional(
        &mut self,
        condition: &'a ast::Expr,
        branches: [&'a ast::Expr; 2],
    ) -> Result<Typed> {
        let condition = self.expr_as(condition, Type::BOOLEAN)?;
        let before = self.frame.flow.clone();
        let then = self.single(branches[0].span, |this| this.expr(branches[0]))?;
        let after = std::mem::replace(&mut self.frame.flow, before);
        let otherwise = self.single(branches[1].span, |this| this.expr(branches[1]))?;
        self.frame.flow.merge(&after);
        let ty = self.common_type(then.ty, otherwise.ty);
        let then = self.convert(then, ty, branches[0].span)?;
        let otherwise = self.convert(otherwise, ty, branches[1].span)?;
        let expr = match condition.constant() {
            Some(Value::Bool(true)) => then,
            Some(_) => otherwise,
            None => Expr::Conditional(Box::new([condition, then, otherwise])),
        };
        Ok(Typed::new(expr, ty))
    }

    fn range(&mut self, ends: [&'a ast::Expr; 2], span: Span) -> Result<Typed> {
        let (first, last) = (self.expr(ends[0])?, self.expr(ends[1])?);
        let is_long = |end: &Typed| self.unboxed(end.ty) == Some(Primitive::Long);
        let ty = if is_long(&first) || is_long(&last) {
            Type::LONG
        } else {
            Type::INT
        };
        let bounds = [
            self.convert(first, ty, ends[0].span)?,
            self.convert(last, ty, ends[1].span)?,
        ];
        let variable = self.frame.temporary(ty);
        self.frame
            .generators
            .push(Step::Range(variable.slot, bounds, span));
        Ok(variable.read())
    }

    fn guard(&mut self, value: &'a ast::Expr, condition: &'a ast::Expr) -> Result<Typed> {
        let value = self.expr(value)?;
        let variable = self.frame.temporary(value.ty);
        self.frame
            .generators
            .push(Step::Do(variable.store(value.expr)));
        let condition = self.expr_as(condition, Type::BOOLEAN)?;
        self.frame.generators.push(Step::Filter(condition));
        Ok(variable.read())
    }

    /// `list[:]`
    pub(crate) fn elements(&mut self, list: Typed, span: Span) -> Result<Typed> {
        if let Some(element) = list.ty.element() {
            return Ok(self.generate(list.expr, element, span));
        }
        if self.generates_values(list.ty) {
            return self.call_on(list, "values", Vec::new(), span);
        }
        let message = format!(
            "a value of type `{}` has no elements",
            self.type_name(list.ty)
        );
        Err(fault(
            span,
            message,
            "give an array, a list, a query, or a range such as `1:n`",
        ))
    }

    /// Whether a type is a list, a set or the like.
    pub(super) fn generates_values(&self, ty: Type) -> bool {
        let methods = ty
            .as_class()
            .map(|class| self.methods_named(class, "values"));
        methods
            .into_iter()
            .flatten()
            .any(|id| self.method(id).is_generator)
    }

    /// Generates the elements of an array.
    pub(super) fn generate(&mut self, array: Expr, element: Type, span: Span) -> Typed {
        let variable = self.frame.temporary(element);
        self.frame
            .generators
            .push(Step::Elements(variable.slot, array, span));
        variable.read()
    }

    /// `target.(a(), b())`
    pub(crate) fn with(&mut self, target: Typed, body: &'a [ast::Expr]) -> Typed {
        let mut statements = Vec::new();
        let variable = self.keep(target, &mut statements);
        self.frame.withs.push(variable);
        for item in body {
            let statement = self.effect_of(item);
            statements.extend(self.recover(statement));
        }
        self.frame.withs.pop();
        Typed::new(
            Expr::after(statements, Expr::Local(variable.slot)),
            variable.ty,
        )
    }

    fn sequence(&mut self, before: &'a [ast::Stmt], value: &'a ast::Expr) -> Result<Typed> {
        let mut waiting = Vec::new();
        for statement in before {
            match &statement.kind {
                StmtKind::Variables(variables) => {
                    for declarator in &variables.declarators {
                        let ty = self.variable_type(self.frame.class, &declarator.ty);
                        let value =
                            self.in_order(&mut waiting, |this| match &declarator.value {
                                Some(value) => this.expr_as(value, ty),
                                None => Ok(Expr::Constant(ty.zero())),
                            })?;
                        waiting.push(self.frame.declare(&declarator.name.text, ty).store(value));
                    }
                }
                StmtKind::Expr(item) => {
                    let item = self.in_order(&mut waiting, |this| this.expr(item))?;
                    waiting.push(Stmt::Expr(item.expr));
                }
                _ => waiting.push(self.statement(statement)),
            }
        }
        let value = self.in_order(&mut waiting, |this| this.expr(value))?;
        Ok(Typed::new(Expr::after(waiting, value.expr), value.ty))
    }

    /// If what is compiled has generators, the waiting statements run before them.
    fn in_order<T>(
        &mut self,
        waiting: &mut Vec<Stmt>,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, steps) = self.generating(compile)?;
        if !steps.is_empty() {
            self.frame
                .generators
                .extend(waiting.drain(..).map(Step::Do));
            self.frame.generators.extend(steps);
        }
        Ok(result)
    }
}
