//! The data that a substructure gathers while it is expanded, and the result that is memoised.

use glam::DAffine3;
use smallvec::SmallVec;

use super::node_counts::NodeCounts;
use super::sharing_report::Dependency;
use super::turtle::{InputMask, Turtle};
use crate::scene::{Instance, Role, RowItem};
use crate::xl::value::ClassId;

/// The state of a substructure that is being expanded. Its instances and rows are relative to the
/// substructure's start.
pub(super) struct ExpansionScope {
    /// The transform from the substructure's local space to world space.
    pub start: DAffine3,
    /// Whether a material or a colour was set before the substructure began.
    pub is_painted: bool,
    pub instances: Vec<Instance>,
    pub node_counts: NodeCounts,
    pub role: Role,
    /// The class of the first node that drew anything. It names the prototype of a substructure
    /// that has no node of its own.
    pub naming_class: Option<ClassId>,
    pub read_set: InputMask,
    /// The dependency that is most likely to prevent sharing.
    pub dependency: Option<Dependency>,
    pub rows: Vec<RowItem>,
    /// The row to list if the substructure is a copy in a stand.
    pub representative: Option<Box<RowItem>>,
    /// The number of organs so far. `owners` gives the organ of each instance, and may be shorter
    /// than `instances`.
    pub organ_count: u32,
    pub owners: Vec<u32>,
}

/// An expanded substructure, which can be instanced any number of times.
pub(super) struct ExpandedSubstructure {
    /// One instance of the substructure's prototype, or the inlined instances if they were not
    /// worth a prototype.
    pub instances: SmallVec<[Instance; 1]>,
    pub node_counts: NodeCounts,
    pub read_set: InputMask,
    pub dependency: Option<Dependency>,
    /// The turtle at the substructure's end, if the following nodes attach there.
    pub exit: Option<Box<Turtle>>,
    pub rows: Option<Box<RowItem>>,
    pub representative: Option<Box<RowItem>>,
    pub organ_count: u32,
    pub owners: Box<[u32]>,
    /// Whether the expansion added no prototype or mesh to the scene.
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
            naming_class: None,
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
