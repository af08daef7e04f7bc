//! What a part gathers while it is expanded, and what is kept of it afterwards.

use glam::DAffine3;
use smallvec::SmallVec;

use super::blame::Cause;
use super::census::Census;
use super::turtle::{Inputs, Turtle};
use crate::scene::{Instance, Role, RowItem};
use crate::xl::value::ClassId;

/// A part that is being expanded. Everything in it is relative to its start.
pub(super) struct Scope {
    /// Where it starts, in the scene.
    pub start: DAffine3,
    /// Whether a material or a colour was set before its start.
    pub is_painted: bool,
    pub instances: Vec<Instance>,
    pub census: Census,
    pub role: Role,
    /// The class of its first node that drew anything.
    pub name: Option<ClassId>,
    pub read: Inputs,
    /// The reading that stands most in the way of sharing it.
    pub cause: Option<Cause>,
    pub rows: Vec<RowItem>,
    /// The row that stands for it if it is a copy in a stand.
    pub lead: Option<Box<RowItem>>,
    /// How many organs it has, and which of them has each instance. The list may end early.
    pub organs: u32,
    pub owners: Vec<u32>,
}

/// A part that has been expanded, ready to be put down any number of times.
pub(super) struct Outcome {
    /// One instance of its prototype, or the few instances that were not worth one.
    pub instances: SmallVec<[Instance; 1]>,
    pub census: Census,
    pub read: Inputs,
    pub cause: Option<Cause>,
    /// The turtle at its end, if what follows attaches there.
    pub exit: Option<Box<Turtle>>,
    pub rows: Option<Box<RowItem>>,
    pub lead: Option<Box<RowItem>>,
    pub organs: u32,
    pub owners: Box<[u32]>,
    /// Whether it added no prototype or mesh to the scene.
    pub is_tiny: bool,
}

impl Scope {
    pub fn at(start: DAffine3) -> Self {
        Scope {
            start,
            is_painted: false,
            instances: Vec::new(),
            census: Census::default(),
            role: Role::Part,
            name: None,
            read: Inputs::NONE,
            cause: None,
            rows: Vec::new(),
            lead: None,
            organs: 0,
            owners: Vec::new(),
        }
    }

    pub fn depend(&mut self, cause: Cause) {
        self.read = self.read.with(cause.input);
        if self.cause.is_none_or(|known| cause.weight > known.weight) {
            self.cause = Some(cause);
        }
    }
}
