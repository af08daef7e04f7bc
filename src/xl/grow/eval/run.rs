//! The interpreter's execution context: the current stack frame and the right-hand side being
//! built.

use std::ops::{Deref, DerefMut};

use super::instantiate::PurityMonitor;
use super::pending::Producer;
use crate::base::error::{Error, Span};
use crate::xl::compile::ir::{JumpLabel, Slot};
use crate::xl::grow::{InstantiationContext, JavaRandom, Machine};
use crate::xl::value::{NodeId, Value};

/// A [`Machine`] with an execution context. The evaluator and the native functions work on this.
pub(crate) struct Run<'m, 'a> {
    pub(crate) machine: &'m mut Machine<'a>,
    /// Where the running function's frame starts on the stack.
    pub(crate) base: usize,
    pub(crate) span: Span,
    pub(crate) return_value: Value,
    pub(crate) producer: Producer,
    /// Present while computing a result that may be reused.
    pub(crate) monitor: Option<PurityMonitor>,
    /// Present in an instantiation rule.
    pub(crate) context: Option<&'m mut dyn InstantiationContext>,
    /// An instantiation rule's own random generator, created at its first draw.
    keyed_random: Option<JavaRandom>,
}

/// How a statement or a search completes: normally, or by a jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    Break(JumpLabel),
    Continue(JumpLabel),
    Return,
    /// The consumer of a search needs no more results.
    Stop,
}

impl<'a> Deref for Run<'_, 'a> {
    type Target = Machine<'a>;

    #[inline]
    fn deref(&self) -> &Machine<'a> {
        self.machine
    }
}

impl<'a> DerefMut for Run<'_, 'a> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Machine<'a> {
        self.machine
    }
}

impl<'m, 'a> Run<'m, 'a> {
    pub(crate) fn new(machine: &'m mut Machine<'a>) -> Self {
        Run {
            base: machine.stack.len(),
            machine,
            span: Span::default(),
            return_value: Value::Null,
            producer: Producer::default(),
            monitor: None,
            context: None,
            keyed_random: None,
        }
    }

    /// The model's random generator. In an instantiation rule, a separate generator keyed by the
    /// node's path from the scene's root.
    pub fn random(&mut self) -> &mut JavaRandom {
        match &mut self.context {
            Some(context) => self.keyed_random.get_or_insert_with(|| {
                JavaRandom::new(context.key(self.span).stream().next_u64() as i64)
            }),
            None => &mut self.machine.random,
        }
    }

    /// The span of the native call that is running.
    pub fn span(&self) -> Span {
        self.span
    }

    /// An error that a scene can catch as an instance of the library class `exception`. The message
    /// goes in its first field.
    #[cold]
    pub fn throw(&mut self, exception: &str, message: impl Into<String>) -> Error {
        let message = message.into();
        self.thrown = self.make(exception, &[message.as_str().into()]).ok();
        Error::new(message)
    }

    #[cold]
    pub(crate) fn null_error(&mut self, span: Span) -> Error {
        let error = self.throw(
            "NullPointerException",
            "this is null, so it has no fields, methods or elements",
        );
        error
            .at(span)
            .hint("test it with `!= null` first; a query without a match gives null too")
    }

    #[inline]
    pub(super) fn local(&self, slot: Slot) -> &Value {
        &self.machine.stack[self.base + slot.0 as usize]
    }

    #[inline]
    pub(crate) fn set_local(&mut self, slot: Slot, value: Value) {
        self.machine.stack[self.base + slot.0 as usize] = value;
    }

    #[inline]
    pub(crate) fn node_in(&self, slot: Slot) -> Option<NodeId> {
        self.local(slot).node()
    }
}
