//! The data that a substructure gathers while it is expanded, and the result that is memoised.

use glam::DAffine3;
use smallvec::SmallVec;

use super::node_counts::NodeCounts;
use super::sharing_report::Dependency;
use super::turtle::{InputMask, Turtle};
use crate::scene::{Instance, Role, RowItem};
use crate::xl::value::ClassId;

/// A substructure that is being expanded. Everything in it is relative to its start.
pub(super) struct ExpansionScope {
    /// The transform of its start, in world space.
    pub start: DAffine3,
    /// Whether a material or a colour was set before its start.
    pub is_painted: bool,
    pub instances: Vec<Instance>,
    pub node_counts: NodeCounts,
    pub role: Role,
    /// The class of its first node that drew anything.
    pub name: Option<ClassId>,
    pub read_set: InputMask,
    /// The dependency that is most likely to keep it from being shared.
    pub dependency: Option<Dependency>,
    pub rows: Vec<RowItem>,
    /// The row that represents it if it is a copy in a stand.
    pub representative: Option<Box<RowItem>>,
    /// The number of its organs. `owners` gives the organ of each instance, and may be shorter than
    /// `instances`.
    pub organ_count: u32,
    pub owners: Vec<u32>,
}

/// An expanded substructure, which can be instanced any number of times.
pub(super) struct ExpandedSubstructure {
    /// One instance of its prototype, or its few instances if they were not worth a prototype.
    pub instances: SmallVec<[Instance; 1]>,
    pub node_counts: NodeCounts,
    pub read_set: InputMask,
    pub dependency: Option<Dependency>,
    /// The turtle at its end, if the following nodes attach there.
    pub exit: Option<Box<Turtle>>,
    pub rows: Option<Box<RowItem>>,
    pub representative: Option<Box<RowItem>>,
    pub organ_count: u32,
    pub owners: Box<[u32]>,
    /// Whether it added no prototype or mesh to the scene.
    pub is_tiny: bool,
}

impl ExpansionScope {
    pub fn at(start: DAffine3) -> Self {
        ExpansionScope {
            start,
            is_painted: false,
            instances: Vec::new(),
            node_counts: NodeCounts::default(),
            role: Role::Part,
            name: None,
            read_set: InputMask::NONE,
            dependency: None,
            rows: Vec::new(),
            representative: None,
            organ_count: 0,
            owners: Vec::new(),
        }
    }

    pub fn add_dependency(&mut self, dependency: Dependency) {
        self.read_set = self.read_set.union(dependency.input);
        if self
            .dependency
            .is_none_or(|known| dependency.likelihood > known.likelihood)
        {
            self.dependency = Some(dependency);
        }
    }
}
