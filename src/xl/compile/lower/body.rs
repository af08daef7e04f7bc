//! Lowers each kind of function body: methods, constructors, initializers and instantiation rules.

use super::construct::ResolvedConstructor;
use super::convert::literal;
use super::member::field_resolution;
use super::overload::{MissingArguments, TypedArgument};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ir::{BinaryOp, Expr, Function, FunctionId, GlobalId, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::{
    BreakableKind, FunctionState, LocalVariable, TypedExpr,
};
use crate::xl::compile::resolve::symbols::{
    CallTarget, FunctionSource, MethodId, Progress, already_reported, error_at,
};
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, MemberKind, StmtKind};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(crate) fn compile_bodies(&mut self) {
        while !self.worklist.is_empty() {
            for function in std::mem::take(&mut self.worklist) {
                if self.checkpoint().is_err() {
                    return;
                }
                self.compile_function(function);
            }
        }
    }

    pub(super) fn compile_function(&mut self, id: FunctionId) {
        let symbol = &mut self.functions[id.0 as usize];
        if symbol.progress != Progress::Pending {
            return;
        }
        if let FunctionSource::Precompiled = symbol.source {
            symbol.progress = Progress::Done;
            return;
        }
        symbol.progress = Progress::Started;
        let source = symbol.source;
        let outer = std::mem::replace(&mut self.current, FunctionState::new(symbol.owner));
        let mut body = if Some(id) == self.run_function() {
            self.lower_top_level_rules()
        } else {
            Vec::new()
        };
        let rest = self.body(source);
        body.extend(self.recover(rest).unwrap_or_default());
        let state = std::mem::replace(&mut self.current, outer);
        let symbol = &mut self.functions[id.0 as usize];
        symbol.code = Function {
            slots: state.slots,
            body,
        };
        (symbol.summary, symbol.progress) = (state.summary, Progress::Done);
    }

    fn lower_top_level_rules(&mut self) -> Vec<Stmt> {
        let (class, rules) = (self.current.class, self.top_level_rule_syntax());
        let mut statements = Vec::new();
        for &(unit, rule) in &rules {
            self.current.class = unit;
            statements.push(self.nested_statement(|this| this.rule(rule)));
        }
        self.current.class = class;
        self.warn_of_shadowed_rules(rules.iter().map(|(_, rule)| *rule));
        statements
    }

    fn body(&mut self, source: FunctionSource<'a>) -> Result<Vec<Stmt>> {
        match source {
            FunctionSource::Method(id, syntax) => self.method_body(id, syntax),
            FunctionSource::Constructor(id, None) => self.implicit_constructor(id),
            FunctionSource::Constructor(id, Some(base)) => self.anonymous_constructor(id, base),
            FunctionSource::Lambda(id, body) => {
                let (_, mut statements) = self.method_prologue(id);
                statements.push(match self.current.yielded {
                    Some(_) => self.yield_values(Some(body), body.span)?,
                    None if self.current.returns == Type::VOID => {
                        self.expression_statement(body)?
                    }
                    None => Stmt::Return(self.single_valued_as(body, self.current.returns)?),
                });
                statements.extend(
                    self.current
                        .yielded
                        .map(|values| Stmt::Return(Expr::Local(values))),
                );
                Ok(statements)
            }
            FunctionSource::Global(global, value) => {
                Ok(vec![Stmt::Return(self.initial_value(global, value)?)])
            }
            FunctionSource::EnumConstant(ordinal) => self.enum_constant(ordinal),
            FunctionSource::Block(block) => Ok(vec![self.block(block)]),
            FunctionSource::Instantiation(right) => {
                self.declare_this();
                let label = self.current.enter_breakable(BreakableKind::Rule);
                Ok(vec![Stmt::Labelled(
                    label,
                    Box::new(Stmt::Block(self.right_side(right))),
                )])
            }
            FunctionSource::Variants(annotation) => {
                self.declare_this();
                let [count] = &annotation.arguments[..] else {
                    return Err(error_at(
                        annotation.span,
                        "`@Variants` takes one count",
                        "write `@Variants(5)`",
                    ));
                };
                Ok(vec![Stmt::Return(
                    self.single_valued_as(&count.value, Type::INT)?,
                )])
            }
            FunctionSource::TopLevelRules | FunctionSource::Precompiled => Ok(Vec::new()),
        }
    }

    fn declare_this(&mut self) -> LocalVariable {
        let this = self.current.temporary(Type::class(self.current.class));
        *self.current.this.insert(this)
    }

    /// Declares a method's receiver and parameters. Returns the parameters and, for a generator
    /// method, the statement that creates its result array.
    fn method_prologue(&mut self, id: MethodId) -> (Vec<LocalVariable>, Vec<Stmt>) {
        let method = self.method(id).clone();
        if !method.is_static {
            self.declare_this();
        }
        let parameters = method
            .parameters
            .iter()
            .map(|it| self.current.declare(it.name, it.ty))
            .collect();
        self.current.returns = method.returns;
        if !method.is_generator {
            return (parameters, Vec::new());
        }
        let values = self.current.temporary(method.returns.array(1));
        self.current.yielded = Some(values.slot);
        (parameters, vec![values.store(Expr::Array(Vec::new()))])
    }

    fn method_body(&mut self, id: MethodId, syntax: &'a ast::Method) -> Result<Vec<Stmt>> {
        self.current.type_parameters = &syntax.type_parameters;
        let (_, mut statements) = self.method_prologue(id);
        let mut rest = &syntax
            .body
            .as_ref()
            .ok_or_else(already_reported)?
            .statements[..];
        if syntax.returns.is_none() {
            let prologue = self.constructor_prologue(&mut rest, syntax.name.span);
            statements.extend(self.recover(prologue).unwrap_or_default());
        }
        statements.extend(self.statements(rest));
        if let Some(values) = self.current.yielded {
            statements.push(Stmt::Return(Expr::Local(values)));
        } else if self.current.flow.is_reachable && self.current.returns != Type::VOID {
            let message = format!("`{}` may end without returning a value", syntax.name.text);
            // Only a warning, since published GroIMP models leave such methods empty.
            let hint = "it then gives 0, false or null; end every path through it with `return …;`";
            self.warn(syntax.name.span, message, hint);
            statements.push(Stmt::Return(Expr::Constant(
                self.current.returns.default_value(),
            )));
        }
        Ok(statements)
    }

    /// The start of an explicit constructor: its `this(…)` call, or else its explicit or implied
    /// `super(…)` call and then the instance initializers.
    fn constructor_prologue(
        &mut self,
        statements: &mut &'a [ast::Stmt],
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let (mut is_super, mut arguments) = (true, &[][..]);
        if let [first, rest @ ..] = statements
            && let StmtKind::Expr(call) = &first.kind
            && let ExprKind::ConstructorCall {
                is_super: base,
                arguments: explicit,
            } = &call.kind
        {
            (is_super, arguments, *statements) = (*base, explicit, rest);
        }
        let this = self.current.this.ok_or_else(already_reported)?;
        if !is_super {
            let arguments = self.constructor_arguments(self.current.class, arguments)?;
            let own = self.resolve_constructor(
                self.current.class,
                arguments,
                MissingArguments::Reject,
                span,
            )?;
            return self.chain_constructor(this, own, span);
        }
        let mut prologue = self.base_constructor(arguments, Vec::new(), span)?;
        prologue.extend(self.instance_initializers(this));
        Ok(prologue)
    }

    /// Calls the superclass constructor. It gets the `explicit` arguments if there are any, and
    /// otherwise the `implied` ones.
    fn base_constructor(
        &mut self,
        explicit: &'a [ast::Argument],
        implied: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<Vec<Stmt>> {
        let base = self
            .class(self.current.class)
            .base
            .ok_or_else(already_reported)?;
        let this = self.current.this.take().ok_or_else(already_reported)?;
        let construction = self.single_valued(span, |this| match explicit {
            [] => this.resolve_constructor(base, implied, MissingArguments::UseDefault, span),
            _ => {
                let arguments = this.constructor_arguments(base, explicit)?;
                this.resolve_constructor(base, arguments, MissingArguments::Reject, span)
            }
        });
        self.current.this = Some(this);
        self.chain_constructor(this, construction?, span)
    }

    fn implicit_constructor(&mut self, id: MethodId) -> Result<Vec<Stmt>> {
        let class = self.current.class;
        let syntax = self.scope(class).syntax.ok_or_else(already_reported)?;
        let (parameters, _) = self.method_prologue(id);
        let this = self.current.this.ok_or_else(already_reported)?;
        let mut statements = self.default_arguments(&syntax.parameters, &parameters);
        let base = self
            .class(class)
            .base
            .filter(|&base| self.is_xl_defined(base));
        let base_parameters = base
            .and_then(|base| self.scope(base).syntax)
            .map_or(&[][..], |base| &base.parameters);
        let implied = syntax
            .parameters
            .iter()
            .zip(&parameters)
            .filter(|(own, _)| {
                own.inherited
                    && base_parameters
                        .iter()
                        .any(|inherited| inherited.name.text == own.name.text)
            });
        let implied = implied.map(|(own, it)| TypedArgument {
            name: Some(&own.name),
            ..TypedArgument::of(it.read(), own.name.span)
        });
        let explicit = syntax
            .base
            .as_ref()
            .and_then(|base| base.arguments.as_deref());
        let span = syntax
            .base
            .as_ref()
            .map_or(syntax.name.span, |base| base.ty.span);
        let prologue = self.base_constructor(explicit.unwrap_or_default(), implied.collect(), span);
        statements.extend(self.recover(prologue).unwrap_or_default());
        let fields = self
            .scope(class)
            .positional_fields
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
            statements.push(self.nested_statement(|this| this.expression_statement(call)));
        }
        Ok(statements)
    }

    /// The statements that give a module's omitted arguments their defaults. A default may use the
    /// parameters before it.
    fn default_arguments(
        &mut self,
        syntax: &'a [ast::ModuleParameter],
        parameters: &[LocalVariable],
    ) -> Vec<Stmt> {
        // The next slot holds the hidden last argument: a bit mask of the omitted parameters.
        let omitted_mask = self.current.temporary(Type::LONG);
        let this = self.current.this.take();
        self.current.locals.truncate(0);
        let mut statements = Vec::new();
        for (bit, (declared, parameter)) in syntax.iter().zip(parameters).enumerate() {
            if let Some(default) = &declared.default {
                let value = self.single_valued_as(default, parameter.ty);
                let store = parameter.store(self.recover(value).unwrap_or_default());
                let operate =
                    |op, a, b| Expr::Binary(op, Primitive::Long, Box::new([a, b]), default.span);
                let mask = Expr::Constant(Value::Long(1_i64.wrapping_shl(bit as u32)));
                let test = operate(
                    BinaryOp::NotEqual,
                    operate(BinaryOp::BitAnd, omitted_mask.read().expr, mask),
                    Expr::int(0),
                );
                statements.push(Stmt::If(test, Box::new([store, Stmt::Empty])));
            }
            self.current.locals.push(&declared.name.text, *parameter);
        }
        self.current.this = this;
        statements
    }

    fn anonymous_constructor(&mut self, id: MethodId, base: MethodId) -> Result<Vec<Stmt>> {
        let (parameters, _) = self.method_prologue(id);
        let this = self.current.this.ok_or_else(already_reported)?;
        let CallTarget::Call(callee) = self.method(base).target.clone() else {
            return Err(already_reported());
        };
        let arguments = parameters
            .iter()
            .map(|parameter| parameter.read().expr)
            .collect();
        let construction = ResolvedConstructor {
            method: base,
            callee,
            arguments,
            property_arguments: Vec::new(),
        };
        let span = self.class(self.current.class).span.unwrap_or_default();
        let mut statements = self.chain_constructor(this, construction, span)?;
        statements.extend(self.instance_initializers(this));
        Ok(statements)
    }

    /// Lowers a class's field initializers and `{ … }` blocks, which cannot see the constructor's
    /// parameters.
    fn instance_initializers(&mut self, this: LocalVariable) -> Vec<Stmt> {
        let class = self.current.class;
        let parameters = std::mem::take(&mut self.current.locals);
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
                        let target = field_resolution(this.read().expr, field);
                        let stored = self.single_valued(value.span, |this| {
                            this.assign_to(target, value, name.span)
                        });
                        statements
                            .extend(self.recover(stored).map(|stored| Stmt::Expr(stored.expr)));
                    }
                }
                _ => {}
            }
        }
        self.current.locals = parameters;
        statements
    }

    fn initial_value(&mut self, global: GlobalId, syntax: &'a ast::Expr) -> Result<Expr> {
        let value = self.single_valued_as(syntax, self.global(global).ty)?;
        let symbol = &mut self.globals[global.0 as usize];
        symbol.literal = literal(&value);
        if symbol.is_final {
            symbol.constant = value.constant().cloned();
        }
        Ok(value)
    }

    fn enum_constant(&mut self, ordinal: usize) -> Result<Vec<Stmt>> {
        let class = self.current.class;
        let (name, arguments) = &self
            .scope(class)
            .syntax
            .ok_or_else(already_reported)?
            .constants[ordinal];
        let arguments = self.constructor_arguments(class, arguments)?;
        let construction =
            self.resolve_constructor(class, arguments, MissingArguments::Reject, name.span)?;
        let identity = vec![
            (0, Expr::Constant(name.text.as_str().into())),
            (1, Expr::int(ordinal as i32)),
        ];
        let constant: TypedExpr = self.instantiate(class, construction, identity, name.span)?;
        Ok(vec![Stmt::Return(constant.expr)])
    }
}
