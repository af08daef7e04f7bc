//! Calls functions and constructors, whether written in XL or in Rust.

use smallvec::SmallVec;

use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::Effect;
use crate::xl::compile::code::{Call, Callee, Dispatch, Expr, FunctionId, New, Selector};
use crate::xl::declare::Method;
use crate::xl::grow::Run;
use crate::xl::value::{ClassId, Value};

pub(crate) type Arguments = SmallVec<[Value; 4]>;

impl Run<'_, '_> {
    #[inline(never)]
    pub(crate) fn call(&mut self, call: &Call) -> Result<Value> {
        if let (Callee::Function(function), Dispatch::Static) = (&call.callee, call.dispatch) {
            let base = self.push(&call.arguments)?;
            return self
                .enter(*function, base)
                .map_err(|error| error.at(call.span));
        }
        let arguments = self.arguments(&call.arguments)?;
        self.call_with(&call.callee, call.dispatch, &arguments, call.span)
    }

    /// Each waits on the stack, so that a later one's `derive()` does not collect its nodes.
    #[inline]
    pub(crate) fn arguments(&mut self, arguments: &[Expr]) -> Result<Arguments> {
        let base = self.push(arguments)?;
        Ok(self.stack.drain(base..).collect())
    }

    /// Evaluates `expr` while `waiting` is on the stack, for the same reason.
    #[inline]
    pub(super) fn eval_keeping(&mut self, waiting: &Value, expr: &Expr) -> Result<Value> {
        if matches!(expr, Expr::Constant(_) | Expr::Local(_)) {
            return self.eval(expr);
        }
        self.stack.push(waiting.clone());
        let value = self.eval(expr);
        self.stack.pop();
        value
    }

    /// Evaluates arguments onto the stack, and gives the place of the first.
    #[inline]
    fn push(&mut self, arguments: &[Expr]) -> Result<usize> {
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
                    (Some(own), _) => own,
                    // Casts check neither an array's elements nor a list's.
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
                Effect::Pure | Effect::Random | Effect::Window | Effect::Forbidden => {}
                Effect::Mutates => arguments
                    .iter()
                    .take(1)
                    .for_each(|changed| self.note_mutation(changed, span)),
                Effect::Writes => {
                    self.note_lasting_change(span);
                    self.layout_revision +=
                        u64::from(arguments.iter().any(|it| it.node().is_some()));
                }
                effect => self.note(effect, span),
            },
            Callee::BuiltIn(method) if !method.signature.contains(" get") => {
                self.note_mutation(&arguments[0], span)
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
                // Ticks count calls, and a few calls on a long list can take minutes.
                if arguments.iter().any(Value::is_bulky) {
                    self.job.checkpoint().map_err(|error| error.at(span))?;
                }
                (self.natives[native.0 as usize].run)(self, arguments)
            }
            Callee::BuiltIn(method) => self.call_built_in(method, arguments),
            Callee::Fill(fields) => {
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

    fn call_built_in(&mut self, method: &Method, arguments: &[Value]) -> Result<Value> {
        match &arguments[0] {
            Value::Node(node) => (method.run)(self.graph.fields_mut(*node), &arguments[1..]),
            Value::Object(object) => {
                // On a copy, since the object may be among the arguments too.
                let mut fields = object.fields.borrow().clone();
                let result = (method.run)(&mut fields, &arguments[1..]);
                object.fields.replace(fields);
                result
            }
            _ => Err(self.null_error(self.span)),
        }
    }

    #[inline]
    fn fill(&mut self, made: &Value, indices: &[u32], values: &[Value]) {
        let fill = |fields: &mut [Value]| {
            for (&index, value) in indices.iter().zip(values) {
                fields[index as usize] = value.clone();
            }
        };
        match made {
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
        let outcome = self.deeper(|run| run.block(&function.body));
        self.base = outer;
        self.stack.truncate(base);
        let returned = std::mem::take(&mut self.returned);
        outcome.map(|_| returned)
    }

    /// Runs one more level of a recursion.
    #[inline]
    fn deeper<T>(&mut self, level: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.tick()?;
        self.job.limits.check(Limit::Recursion, self.depth + 1)?;
        self.job
            .limits
            .check(Limit::Array, self.stack.len() as u64)?;
        self.depth += 1;
        let result = with_stack(|| level(self));
        self.depth -= 1;
        result
    }

    #[inline(never)]
    pub(super) fn construct(&mut self, new: &New) -> Result<Value> {
        if new.arguments.is_empty()
            && new.captures.is_empty()
            && matches!(new.constructor, Callee::Fill(_))
        {
            return self
                .allocate_at(new.class, new.origin)
                .map_err(|error| error.at(new.span));
        }
        let mut arguments = self.arguments(&new.arguments)?;
        let made = self
            .allocate_at(new.class, new.origin)
            .map_err(|error| error.at(new.span))?;
        for (index, captured) in &new.captures {
            let captured = self.eval(captured)?;
            self.fill(&made, &[*index], &[captured]);
        }
        if let Callee::Fill(fields) = &new.constructor {
            self.fill(&made, fields, &arguments);
        } else {
            arguments.insert(0, made.clone());
            self.invoke(&new.constructor, &arguments, new.span)?;
        }
        Ok(made)
    }

    /// Calls a method of a scene's or library's class by name and number of arguments, if it exists.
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
            let (own, count) = &program.selectors[selector.0 as usize];
            *count == arguments.len() && own == name
        }) else {
            return Ok(None);
        };
        if matches!(callee, Callee::Function(_)) {
            self.block_probe("lets the library call one of its methods")?;
        }
        let arguments: Arguments = [receiver].into_iter().chain(arguments).cloned().collect();
        let span = self.span;
        let result = self.deeper(|run| run.call_with(callee, Dispatch::Direct, &arguments, span));
        self.span = span;
        result.map(Some)
    }
}
