//! The nodes of each class, listed so that a rule visits only those that it can match.
//!
//! A list is read from its end. That gives GroIMP's order: the newest derivation first, and within
//! a derivation the order of making.

use std::cmp::Reverse;

use super::{GROUP, Graph, flag};
use crate::xl::value::{ClassId, NodeId};

#[derive(Default)]
pub(super) struct Extents {
    by_class: Vec<Extent>,
    /// The classes that have had nodes, in the order in which their first ones came.
    appearance: Vec<ClassId>,
    /// The next serial number at the end of each derivation.
    derivations: Vec<u32>,
    /// How many searches are going through the lists, whose entries must stay put meanwhile.
    readers: u32,
}

#[derive(Default)]
struct Extent {
    /// Some may have left the graph since.
    nodes: Vec<NodeId>,
    live: usize,
    appeared: bool,
    /// The place of its first node among those of the last derivation that had any.
    earliest: usize,
}

impl Graph {
    /// The nodes of exactly this class, last match first. Skip those that are not live.
    #[inline]
    pub fn extent(&self, class: ClassId) -> &[NodeId] {
        let extent = self.extents.by_class.get(class.0 as usize);
        extent.map_or(&[], |extent| &extent.nodes)
    }

    /// How many nodes of exactly this class the graph has.
    pub fn population(&self, class: ClassId) -> usize {
        let extent = self.extents.by_class.get(class.0 as usize);
        extent.map_or(0, |extent| extent.live)
    }

    /// The classes that have had nodes, in the order in which their first ones came.
    pub fn classes(&self) -> &[ClassId] {
        &self.extents.appearance
    }

    /// Sorts the nodes of one class into the order of matching.
    pub fn match_order(&self, node: NodeId) -> impl Ord + use<> {
        let serial = self.serial(node);
        let derivations = &self.extents.derivations;
        let derivation = derivations.partition_point(|&end| end <= serial);
        (Reverse(derivation), serial)
    }

    /// Keeps the extents' entries in place, and all nodes in memory, until [`Graph::end_reading`].
    pub fn begin_reading(&mut self) {
        self.extents.readers += 1;
    }

    pub fn end_reading(&mut self) {
        self.extents.readers -= 1;
    }

    pub fn is_being_read(&self) -> bool {
        self.extents.readers > 0
    }

    /// Lists the nodes of one derivation, which come in the order of their making.
    pub(super) fn enlist(&mut self, nodes: &[NodeId]) {
        let known = self.extents.appearance.len();
        for (index, &node) in nodes.iter().enumerate().rev() {
            let record = &mut self.nodes[node.0 as usize];
            record.flags &= !flag::PENDING;
            if record.flags & flag::LIVE == 0 || record.class <= GROUP {
                continue;
            }
            let extent = self.extents.of(record.class);
            extent.earliest = index;
            extent.live += 1;
            self.live_count += 1;
            if record.flags & flag::LISTED == 0 {
                record.flags |= flag::LISTED;
                extent.nodes.push(node);
            }
        }
        let Extents {
            by_class,
            appearance,
            ..
        } = &mut self.extents;
        appearance[known..].sort_by_key(|class| by_class[class.0 as usize].earliest);
        if !nodes.is_empty() {
            self.extents.derivations.push(self.next_serial);
        }
    }

    /// Notes that a listed node has left the graph.
    #[inline]
    pub(super) fn discharge(&mut self, node: NodeId) {
        let class = self.class(node);
        if class > GROUP {
            self.extents.by_class[class.0 as usize].live -= 1;
            self.live_count -= 1;
        }
    }

    /// Drops the stale entries of each extent that has more than `tolerance` of them to a live one.
    pub(super) fn tidy_extents(&mut self, tolerance: usize) {
        if self.is_being_read() {
            return;
        }
        for class in &self.extents.appearance {
            let extent = &mut self.extents.by_class[class.0 as usize];
            if extent.nodes.len() - extent.live <= extent.live * tolerance {
                continue;
            }
            extent.nodes.retain(|node| {
                let flags = &mut self.nodes[node.0 as usize].flags;
                if *flags & flag::LIVE == 0 {
                    *flags &= !flag::LISTED;
                }
                *flags & flag::LIVE != 0
            });
        }
    }
}

impl Extents {
    #[inline]
    fn of(&mut self, class: ClassId) -> &mut Extent {
        let index = class.0 as usize;
        if self.by_class.len() <= index {
            self.by_class.resize_with(index + 1, Extent::default);
        }
        let extent = &mut self.by_class[index];
        if !std::mem::replace(&mut extent.appeared, true) {
            self.appearance.push(class);
        }
        extent
    }
}
