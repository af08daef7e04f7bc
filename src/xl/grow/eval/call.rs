//! Calls and method dispatch, for functions and constructors written in XL or in Rust.

use smallvec::SmallVec;

use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::Effect;
use crate::xl::compile::ir::{Call, Callee, Dispatch, Expr, FunctionId, New, Selector};
use crate::xl::declare::BuiltInMethod;
use crate::xl::grow::Run;
use crate::xl::value::{ClassId, Value};

pub(crate) type ArgumentValues = SmallVec<[Value; 4]>;

impl Run<'_, '_> {
    #[inline(never)]
    pub(crate) fn call(&mut self, call: &Call) -> Result<Value> {
        if let (Callee::Function(function), Dispatch::Static) = (&call.callee, call.dispatch) {
            let base = self.push_arguments(&call.arguments)?;
            return self
                .enter(*function, base)
                .map_err(|error| error.at(call.span));
        }
        let arguments = self.arguments(&call.arguments)?;
        self.call_with(&call.callee, call.dispatch, &arguments, call.span)
    }

    /// Evaluates arguments. They are rooted on the stack meanwhile, so that a `derive()` in a later
    /// argument does not collect the nodes of an earlier one.
    #[inline]
    pub(crate) fn arguments(&mut self, arguments: &[Expr]) -> Result<ArgumentValues> {
        let base = self.push_arguments(arguments)?;
        Ok(self.stack.drain(base..).collect())
    }

    /// Evaluates `expr` with `root` on the stack, which protects its nodes from garbage collection.
    #[inline]
    pub(super) fn eval_with_root(&mut self, root: &Value, expr: &Expr) -> Result<Value> {
        if matches!(expr, Expr::Constant(_) | Expr::Local(_)) {
            return self.eval(expr);
        }
        self.stack.push(root.clone());
        let value = self.eval(expr);
        self.stack.pop();
        value
    }

    /// Evaluates arguments onto the stack, and returns the stack index of the first.
    #[inline]
    fn push_arguments(&mut self, arguments: &[Expr]) -> Result<usize> {
        let base = self.stack.len();
        for argument in arguments {
            match self.eval(argument) {
                Ok(value) => self.stack.push(value),
                Err(error) => {
                    self.stack.truncate(base);
                    return Err(error);
                }
            }
        }
        Ok(base)
    }

    #[inline]
    pub(super) fn call_with(
        &mut self,
        callee: &Callee,
        dispatch: Dispatch,
        arguments: &[Value],
        span: Span,
    ) -> Result<Value> {
        if dispatch != Dispatch::Static && arguments[0].is_null() {
            return Err(self.null_error(span));
        }
        let program = self.program;
        let callee = match dispatch {
            Dispatch::Virtual(selector) => {
                let class = self.class_of(&arguments[0]);
                match (
                    class.and_then(|class| program.method(class, selector)),
                    callee,
                ) {
                    (Some(method_body), _) => method_body,
                    // The receiver can have any class: casts do not check array or list elements.
                    (None, Callee::BuiltIn(_) | Callee::Function(_)) => {
                        return Err(self.wrong_receiver(class, selector).at(span));
                    }
                    (None, _) => callee,
                }
            }
            _ => callee,
        };
        match callee {
            Callee::Native(native) => match self.natives[native.0 as usize].effect {
                Effect::Pure | Effect::Random | Effect::GuiOnly | Effect::Forbidden => {}
                Effect::Mutates => arguments
                    .iter()
                    .take(1)
                    .for_each(|changed| self.record_mutation(changed, span)),
                Effect::Writes => {
                    self.record_escaping_write(span);
                    self.layout_revision +=
                        u64::from(arguments.iter().any(|it| it.node().is_some()));
                }
                effect => self.record_effect(effect, span),
            },
            Callee::BuiltIn(method) if !method.signature.contains(" get") => {
                self.record_mutation(&arguments[0], span)
            }
            _ => {}
        }
        self.check_probe()?;
        self.invoke(callee, arguments, span)
    }

    #[cold]
    fn wrong_receiver(&mut self, class: Option<ClassId>, selector: Selector) -> Error {
        let found = class.map_or("array", |class| &self.program.class(class).name);
        let (method, _) = &self.program.selectors[selector.0 as usize];
        let message = format!("this is `{found}`, which has no method `{method}`");
        self.throw("ClassCastException", message).hint(
            "it came from an array or a list that was given another type than its elements have",
        )
    }

    #[inline]
    fn invoke(&mut self, callee: &Callee, arguments: &[Value], span: Span) -> Result<Value> {
        let result = match callee {
            Callee::Function(function) => self.call_function(*function, arguments),
            Callee::Native(native) => {
                self.span = span;
                // A call counts as only one tick, but a few calls on a long list can take minutes,
                // so poll for cancellation now.
                if arguments.iter().any(Value::is_large) {
                    self.job.checkpoint().map_err(|error| error.at(span))?;
                }
                (self.natives[native.0 as usize].run)(self, arguments)
            }
            Callee::BuiltIn(method) => self.call_built_in(method, arguments),
            Callee::StoreFields(fields) => {
                self.fill(&arguments[0], fields, &arguments[1..]);
                Ok(Value::Null)
            }
            Callee::Abstract => Err(
                Error::new("this object's class has no body for this method")
                    .hint("declare the method in that class"),
            ),
        };
        result.map_err(|error| error.at(span))
    }

    fn call_built_in(&mut self, method: &BuiltInMethod, arguments: &[Value]) -> Result<Value> {
        match &arguments[0] {
            Value::Node(node) => (method.run)(self.graph.fields_mut(*node), &arguments[1..]),
            Value::Object(object) => {
                // Work on a copy of the fields, since the object may also be an argument.
                let mut fields = object.fields.borrow().clone();
                let result = (method.run)(&mut fields, &arguments[1..]);
                object.fields.replace(fields);
                result
            }
            _ => Err(self.null_error(self.span)),
        }
    }

    /// Stores each of `values` in the field at the corresponding index.
    #[inline]
    fn fill(&mut self, instance: &Value, indices: &[u32], values: &[Value]) {
        let fill = |fields: &mut [Value]| {
            for (&index, value) in indices.iter().zip(values) {
                fields[index as usize] = value.clone();
            }
        };
        match instance {
            Value::Node(node) => fill(self.graph.fields_mut(*node)),
            Value::Object(object) => fill(&mut object.fields.borrow_mut()),
            _ => {}
        }
    }

    pub(crate) fn call_function(
        &mut self,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Value> {
        let base = self.stack.len();
        self.stack.extend_from_slice(arguments);
        self.enter(function, base)
    }

    /// Runs a function whose arguments are on the stack from `base` on.
    fn enter(&mut self, function: FunctionId, base: usize) -> Result<Value> {
        let function = &self.program.functions[function.0 as usize];
        self.stack
            .resize(base + function.slots as usize, Value::Null);
        let outer = std::mem::replace(&mut self.base, base);
        let outcome = self.recurse(|run| run.execute_block(&function.body));
        self.base = outer;
        self.stack.truncate(base);
        let returned = std::mem::take(&mut self.return_value);
        outcome.map(|_| returned)
    }

    /// Runs `body` one call level deeper, checking the recursion and stack limits.
    #[inline]
    fn recurse<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.tick()?;
        self.job.limits.check(Limit::Recursion, self.depth + 1)?;
        self.job
            .limits
            .check(Limit::Array, self.stack.len() as u64)?;
        self.depth += 1;
        let result = with_stack(|| body(self));
        self.depth -= 1;
        result
    }

    #[inline(never)]
    pub(super) fn construct(&mut self, new: &New) -> Result<Value> {
        if new.arguments.is_empty()
            && new.captures.is_empty()
            && matches!(new.constructor, Callee::StoreFields(_))
        {
            return self
                .allocate_at(new.class, new.origin)
                .map_err(|error| error.at(new.span));
        }
        let mut arguments = self.arguments(&new.arguments)?;
        let instance = self
            .allocate_at(new.class, new.origin)
            .map_err(|error| error.at(new.span))?;
        for (index, captured) in &new.captures {
            let captured = self.eval(captured)?;
            self.fill(&instance, &[*index], &[captured]);
        }
        if let Callee::StoreFields(fields) = &new.constructor {
            self.fill(&instance, fields, &arguments);
        } else {
            arguments.insert(0, instance.clone());
            self.invoke(&new.constructor, &arguments, new.span)?;
        }
        Ok(instance)
    }

    /// Calls a scene's or the library's method by name and arity. Returns `None` if there is no
    /// such method.
    pub fn call_method(
        &mut self,
        receiver: &Value,
        name: &str,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let program = self.program;
        let supertypes = self
            .class_of(receiver)
            .map_or(&[][..], |class| &program.class(class).supertypes);
        let mut methods = supertypes
            .iter()
            .flat_map(|&class| &program.class(class).methods);
        let Some((_, callee)) = methods.find(|(selector, _)| {
            let (method_name, count) = &program.selectors[selector.0 as usize];
            *count == arguments.len() && method_name == name
        }) else {
            return Ok(None);
        };
        if matches!(callee, Callee::Function(_)) {
            self.block_probe("lets the library call one of its methods")?;
        }
        let arguments: ArgumentValues = [receiver].into_iter().chain(arguments).cloned().collect();
        let span = self.span;
        let result = self.recurse(|run| run.call_with(callee, Dispatch::Direct, &arguments, span));
        self.span = span;
        result.map(Some)
    }
}
