//! A machine at work: the frame of the running function, and what it is building.

use std::ops::{Deref, DerefMut};

use super::instantiate::Watch;
use super::pending::Production;
use crate::base::error::{Error, Span};
use crate::xl::compile::code::{Label, Slot};
use crate::xl::grow::{JavaRandom, Machine, Surroundings};
use crate::xl::value::{NodeId, Value};

/// A machine at work, as the evaluator and the library's functions see it.
pub(crate) struct Run<'m, 'a> {
    pub(crate) machine: &'m mut Machine<'a>,
    /// Where the running function's frame starts on the stack.
    pub(crate) base: usize,
    pub(crate) span: Span,
    pub(crate) returned: Value,
    pub(crate) production: Production,
    /// Present while a result is made that may be reused.
    pub(crate) watch: Option<Watch>,
    /// Present in an instantiation rule.
    pub(crate) surroundings: Option<&'m mut dyn Surroundings>,
    /// An instantiation rule's own generator, once it has drawn a number.
    keyed_random: Option<JavaRandom>,
}

/// How a statement, or a search, ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    Break(Label),
    Continue(Label),
    Return,
    /// Whatever runs a search has seen enough.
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
            returned: Value::Null,
            production: Production::default(),
            watch: None,
            surroundings: None,
            keyed_random: None,
        }
    }

    /// The model's generator; in an instantiation rule, one that is keyed by the node's place.
    pub fn random(&mut self) -> &mut JavaRandom {
        match &mut self.surroundings {
            Some(around) => self.keyed_random.get_or_insert_with(|| {
                JavaRandom::new(around.key(self.span).stream().bits() as i64)
            }),
            None => &mut self.machine.random,
        }
    }

    /// The call that is running.
    pub fn span(&self) -> Span {
        self.span
    }

    /// An error that a scene can catch as the library class `exception`, whose first field is
    /// the message.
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
