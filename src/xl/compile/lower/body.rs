//! Compiles each kind of function: methods, constructors, initializers and instantiation rules.

use super::construct::Construction;
use super::convert::literal;
use super::member::field_meaning;
use super::overload::{Argument, Missing};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::code::{BinaryOp, Expr, Function, FunctionId, GlobalId, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::{Construct, Frame, Typed, Variable};
use crate::xl::compile::resolve::symbols::{MethodId, Progress, Source, Target, fault, reported};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, MemberKind, StmtKind};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(crate) fn compile_bodies(&mut self) {
        while !self.wanted.is_empty() {
            for function in std::mem::take(&mut self.wanted) {
                if self.proceed().is_err() {
                    return;
                }
                self.compile_function(function);
            }
        }
    }

    pub(super) fn compile_function(&mut self, id: FunctionId) {
        let symbol = &mut self.functions[id.0 as usize];
        if symbol.progress != Progress::Waiting {
            return;
        }
        if let Source::Ready = symbol.source {
            symbol.progress = Progress::Done;
            return;
        }
        symbol.progress = Progress::Started;
        let source = symbol.source;
        let outer = std::mem::replace(&mut self.frame, Frame::new(symbol.owner));
        let mut body = if Some(id) == self.run_function() {
            self.top_level_rules()
        } else {
            Vec::new()
        };
        let rest = self.body(source);
        body.extend(self.recover(rest).unwrap_or_default());
        let frame = std::mem::replace(&mut self.frame, outer);
        let symbol = &mut self.functions[id.0 as usize];
        symbol.code = Function {
            slots: frame.slots,
            body,
        };
        (symbol.summary, symbol.progress) = (frame.summary, Progress::Done);
    }

    fn top_level_rules(&mut self) -> Vec<Stmt> {
        let (class, rules) = (self.frame.class, self.loose_rules());
        let mut statements = Vec::new();
        for &(unit, rule) in &rules {
            self.frame.class = unit;
            statements.push(self.nested_statement(|this| this.rule(rule)));
        }
        self.frame.class = class;
        self.warn_of_shadowed(rules.iter().map(|(_, rule)| *rule));
        statements
    }

    fn body(&mut self, source: Source<'a>) -> Result<Vec<Stmt>> {
        match source {
            Source::Method(id, syntax) => self.method_body(id, syntax),
            Source::Constructor(id, None) => self.implicit_constructor(id),
            Source::Constructor(id, Some(base)) => self.anonymous_constructor(id, base),
            Source::Lambda(id, body) => {
                let (_, mut statements) = self.open(id);
                statements.push(match self.frame.yielded {
                    Some(_) => self.yield_values(Some(body), body.span)?,
                    None if self.frame.returns == Type::VOID => self.effect_of(body)?,
                    None => Stmt::Return(self.single_as(body, self.frame.returns)?),
                });
                statements.extend(
                    self.frame
                        .yielded
                        .map(|values| Stmt::Return(Expr::Local(values))),
                );
                Ok(statements)
            }
            Source::Global(global, value) => {
                Ok(vec![Stmt::Return(self.initial_value(global, value)?)])
            }
            Source::EnumConstant(ordinal) => self.enum_constant(ordinal),
            Source::Block(block) => Ok(vec![self.block(block)]),
            Source::Instantiation(right) => {
                self.declare_this();
                let label = self.frame.enter(Construct::Rule);
                Ok(vec![Stmt::Labelled(
                    label,
                    Box::new(Stmt::Block(self.right_side(right))),
                )])
            }
            Source::Variants(annotation) => {
                self.declare_this();
                let [count] = &annotation.arguments[..] else {
                    return Err(fault(
                        annotation.span,
                        "`@Variants` takes one count",
                        "write `@Variants(5)`",
                    ));
                };
                Ok(vec![Stmt::Return(self.single_as(&count.value, Type::INT)?)])
            }
            Source::LooseRules | Source::Ready => Ok(Vec::new()),
        }
    }

    fn declare_this(&mut self) -> Variable {
        let this = self.frame.temporary(Type::class(self.frame.class));
        *self.frame.this.insert(this)
    }

    /// Declares a method's receiver and parameters.
    fn open(&mut self, id: MethodId) -> (Vec<Variable>, Vec<Stmt>) {
        let method = self.method(id).clone();
        if !method.is_static {
            self.declare_this();
        }
        let parameters = method
            .parameters
            .iter()
            .map(|it| self.frame.declare(it.name, it.ty))
            .collect();
        self.frame.returns = method.returns;
        if !method.is_generator {
            return (parameters, Vec::new());
        }
        let values = self.frame.temporary(method.returns.array(1));
        self.frame.yielded = Some(values.slot);
        (parameters, vec![values.store(Expr::Array(Vec::new()))])
    }

    fn method_body(&mut self, id: MethodId, syntax: &'a ast::Method) -> Result<Vec<Stmt>> {
        self.frame.type_parameters = &syntax.type_parameters;
        let (_, mut statements) = self.open(id);
        let mut rest = &syntax.body.as_ref().ok_or_else(reported)?.statements[..];
        if syntax.returns.is_none() {
            let opening = self.constructor_opening(&mut rest, syntax.name.span);
            statements.extend(self.recover(opening).unwrap_or_default());
        }
        statements.extend(self.statements(rest));
        if let Some(values) = self.frame.yielded {
            statements.push(Stmt::Return(Expr::Local(values)));
        } else if self.frame.flow.is_reachable && self.frame.returns != Type::VOID {
            let message = format!("`{}` may end without returning a value", syntax.name.text);
            // Only a warning, since published GroIMP models leave such methods empty.
            let hint = "it then gives 0, false or null; end every path through it with `return …;`";
            self.warn(syntax.name.span, message, hint);
            statements.push(Stmt::Return(Expr::Constant(self.frame.returns.zero())));
        }
        Ok(statements)
    }

    /// A written constructor first runs another, which it may name in its first statement.
    fn constructor_opening(
        &mut self,
        statements: &mut &'a [ast::Stmt],
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let (mut of_base, mut arguments) = (true, &[][..]);
        if let [first, rest @ ..] = statements
            && let StmtKind::Expr(call) = &first.kind
            && let ExprKind::Construct {
                of_base: base,
                arguments: written,
            } = &call.kind
        {
            (of_base, arguments, *statements) = (*base, written, rest);
        }
        let this = self.frame.this.ok_or_else(reported)?;
        if !of_base {
            let arguments = self.constructor_arguments(self.frame.class, arguments)?;
            let own = self.construction(self.frame.class, arguments, Missing::Refused, span)?;
            return self.delegate(this, own, span);
        }
        let mut opening = self.base_constructor(arguments, Vec::new(), span)?;
        opening.extend(self.instance_initializers(this));
        Ok(opening)
    }

    /// Runs the base's constructor with the written arguments, or if there are none with `implied`.
    fn base_constructor(
        &mut self,
        written: &'a [ast::Argument],
        implied: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let base = self.class(self.frame.class).base.ok_or_else(reported)?;
        let this = self.frame.this.take().ok_or_else(reported)?;
        let construction = self.single(span, |this| match written {
            [] => this.construction(base, implied, Missing::Zero, span),
            _ => {
                let arguments = this.constructor_arguments(base, written)?;
                this.construction(base, arguments, Missing::Refused, span)
            }
        });
        self.frame.this = Some(this);
        self.delegate(this, construction?, span)
    }

    fn implicit_constructor(&mut self, id: MethodId) -> Result<Vec<Stmt>> {
        let class = self.frame.class;
        let syntax = self.scope(class).syntax.ok_or_else(reported)?;
        let (parameters, _) = self.open(id);
        let this = self.frame.this.ok_or_else(reported)?;
        let mut statements = self.default_arguments(&syntax.parameters, &parameters);
        let base = self.class(class).base.filter(|&base| self.is_written(base));
        let of_base = base
            .and_then(|base| self.scope(base).syntax)
            .map_or(&[][..], |base| &base.parameters);
        let implied = syntax
            .parameters
            .iter()
            .zip(&parameters)
            .filter(|(own, _)| {
                own.inherited
                    && of_base
                        .iter()
                        .any(|inherited| inherited.name.text == own.name.text)
            });
        let implied = implied.map(|(own, it)| Argument {
            name: Some(&own.name),
            ..Argument::of(it.read(), own.name.span)
        });
        let written = syntax
            .base
            .as_ref()
            .and_then(|base| base.arguments.as_deref());
        let span = syntax
            .base
            .as_ref()
            .map_or(syntax.name.span, |base| base.ty.span);
        let opening = self.base_constructor(written.unwrap_or_default(), implied.collect(), span);
        statements.extend(self.recover(opening).unwrap_or_default());
        let fields = self
            .scope(class)
            .positions
            .first()
            .cloned()
            .unwrap_or_default();
        for (field, parameter) in fields.into_iter().zip(parameters) {
            statements.push(Stmt::Expr(
                self.set_field(this.read().expr, field, parameter.read().expr, span)?
                    .expr,
            ));
        }
        statements.extend(self.instance_initializers(this));
        for call in syntax.base.iter().flat_map(|base| &base.with) {
            statements.push(self.nested_statement(|this| this.effect_of(call)));
        }
        Ok(statements)
    }

    /// A default may use the parameters before it.
    fn default_arguments(
        &mut self,
        syntax: &'a [ast::ModuleParameter],
        parameters: &[Variable],
    ) -> Vec<Stmt> {
        let left_out = self.frame.temporary(Type::LONG);
        let this = self.frame.this.take();
        self.frame.locals.truncate(0);
        let mut statements = Vec::new();
        for (bit, (written, parameter)) in syntax.iter().zip(parameters).enumerate() {
            if let Some(default) = &written.default {
                let value = self.single_as(default, parameter.ty);
                let store = parameter.store(self.recover(value).unwrap_or_default());
                let operate =
                    |op, a, b| Expr::Binary(op, Primitive::Long, Box::new([a, b]), default.span);
                let mask = Expr::Constant(Value::Long(1_i64.wrapping_shl(bit as u32)));
                let test = operate(
                    BinaryOp::NotEqual,
                    operate(BinaryOp::BitAnd, left_out.read().expr, mask),
                    Expr::int(0),
                );
                statements.push(Stmt::If(test, Box::new([store, Stmt::Nothing])));
            }
            self.frame.locals.push(&written.name.text, *parameter);
        }
        self.frame.this = this;
        statements
    }

    fn anonymous_constructor(&mut self, id: MethodId, base: MethodId) -> Result<Vec<Stmt>> {
        let (parameters, _) = self.open(id);
        let this = self.frame.this.ok_or_else(reported)?;
        let Target::Call(callee) = self.method(base).target.clone() else {
            return Err(reported());
        };
        let arguments = parameters
            .iter()
            .map(|parameter| parameter.read().expr)
            .collect();
        let construction = Construction {
            method: base,
            callee,
            arguments,
            settings: Vec::new(),
        };
        let span = self.class(self.frame.class).span.unwrap_or_default();
        let mut statements = self.delegate(this, construction, span)?;
        statements.extend(self.instance_initializers(this));
        Ok(statements)
    }

    /// The values of a class's fields, and its `{ … }` blocks, which see no constructor's parameters.
    fn instance_initializers(&mut self, this: Variable) -> Vec<Stmt> {
        let class = self.frame.class;
        let parameters = std::mem::take(&mut self.frame.locals);
        let mut statements = Vec::new();
        for member in self.scope(class).members {
            match &member.kind {
                MemberKind::Initializer {
                    is_static: false,
                    body,
                } => statements.push(self.block(body)),
                MemberKind::Field(fields) if !self.is_static_field(class, &fields.modifiers) => {
                    for ast::Declarator { name, value, .. } in &fields.declarators {
                        let Some((value, field)) =
                            value.as_ref().zip(self.field(class, &name.text))
                        else {
                            continue;
                        };
                        let target = field_meaning(this.read().expr, field);
                        let stored = self
                            .single(value.span, |this| this.assign_to(target, value, name.span));
                        statements
                            .extend(self.recover(stored).map(|stored| Stmt::Expr(stored.expr)));
                    }
                }
                _ => {}
            }
        }
        self.frame.locals = parameters;
        statements
    }

    fn initial_value(&mut self, global: GlobalId, syntax: &'a ast::Expr) -> Result<Expr> {
        let value = self.single_as(syntax, self.global(global).ty)?;
        let symbol = &mut self.globals[global.0 as usize];
        symbol.literal = literal(&value);
        if symbol.is_final {
            symbol.constant = value.constant().cloned();
        }
        Ok(value)
    }

    fn enum_constant(&mut self, ordinal: usize) -> Result<Vec<Stmt>> {
        let class = self.frame.class;
        let (name, arguments) = &self.scope(class).syntax.ok_or_else(reported)?.constants[ordinal];
        let arguments = self.constructor_arguments(class, arguments)?;
        let construction = self.construction(class, arguments, Missing::Refused, name.span)?;
        let identity = vec![
            (0, Expr::Constant(name.text.as_str().into())),
            (1, Expr::int(ordinal as i32)),
        ];
        let constant: Typed = self.instance(class, construction, identity, name.span)?;
        Ok(vec![Stmt::Return(constant.expr)])
    }
}
