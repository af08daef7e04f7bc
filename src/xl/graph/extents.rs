//! Class extents: a list of the nodes of each class, so that a rule visits only nodes that it can
//! match.
//!
//! An extent is read backwards. That gives GroIMP's match order: the newest derivation first, and
//! creation order within a derivation.

use std::cmp::Reverse;

use super::{GROUP, Graph, flag};
use crate::xl::value::{ClassId, NodeId};

#[derive(Default)]
pub(super) struct ExtentTable {
    by_class: Vec<ClassExtent>,
    /// The classes that have ever had nodes, in order of first appearance.
    class_order: Vec<ClassId>,
    /// The value of `next_serial` at the end of each derivation that added nodes.
    derivation_ends: Vec<u32>,
    /// The number of queries iterating over the extents. Entries must not move while there are any.
    active_queries: u32,
}

#[derive(Default)]
struct ClassExtent {
    /// May include stale entries, for nodes that have left the graph.
    nodes: Vec<NodeId>,
    live_count: usize,
    appeared: bool,
    /// The creation index of the class's first node within the last derivation that created any.
    first_index: usize,
}

impl Graph {
    /// The nodes of exactly this class, in reverse match order. Callers must skip nodes that are
    /// not live.
    #[inline]
    pub fn extent(&self, class: ClassId) -> &[NodeId] {
        let extent = self.extents.by_class.get(class.0 as usize);
        extent.map_or(&[], |extent| &extent.nodes)
    }

    /// The number of live nodes of exactly this class.
    pub fn extent_size(&self, class: ClassId) -> usize {
        let extent = self.extents.by_class.get(class.0 as usize);
        extent.map_or(0, |extent| extent.live_count)
    }

    /// The classes that have ever had nodes, in order of first appearance.
    pub fn classes(&self) -> &[ClassId] {
        &self.extents.class_order
    }

    /// A key that sorts the nodes of one class into match order.
    pub fn match_order(&self, node: NodeId) -> impl Ord + use<> {
        let serial = self.serial(node);
        let derivation_ends = &self.extents.derivation_ends;
        let derivation = derivation_ends.partition_point(|&end| end <= serial);
        (Reverse(derivation), serial)
    }

    /// Suspends extent compaction and garbage collection until [`Graph::end_query`].
    pub fn begin_query(&mut self) {
        self.extents.active_queries += 1;
    }

    pub fn end_query(&mut self) {
        self.extents.active_queries -= 1;
    }

    pub fn is_query_active(&self) -> bool {
        self.extents.active_queries > 0
    }

    /// Adds the nodes of one derivation to their extents. `nodes` is in creation order.
    pub(super) fn add_to_extents(&mut self, nodes: &[NodeId]) {
        let known = self.extents.class_order.len();
        for (index, &node) in nodes.iter().enumerate().rev() {
            let record = &mut self.nodes[node.0 as usize];
            record.flags &= !flag::PENDING;
            if record.flags & flag::LIVE == 0 || record.class <= GROUP {
                continue;
            }
            let extent = self.extents.entry(record.class);
            extent.first_index = index;
            extent.live_count += 1;
            self.live_count += 1;
            if record.flags & flag::LISTED == 0 {
                record.flags |= flag::LISTED;
                extent.nodes.push(node);
            }
        }
        let ExtentTable {
            by_class,
            class_order,
            ..
        } = &mut self.extents;
        class_order[known..].sort_by_key(|class| by_class[class.0 as usize].first_index);
        if !nodes.is_empty() {
            self.extents.derivation_ends.push(self.next_serial);
        }
    }

    /// Updates the live counts for a node that has left the graph. Its entry stays until
    /// compaction.
    #[inline]
    pub(super) fn count_removal(&mut self, node: NodeId) {
        let class = self.class(node);
        if class > GROUP {
            self.extents.by_class[class.0 as usize].live_count -= 1;
            self.live_count -= 1;
        }
    }

    /// Drops the stale entries of each extent that has more than `max_stale_ratio` of them per live
    /// entry.
    pub(super) fn compact_extents(&mut self, max_stale_ratio: usize) {
        if self.is_query_active() {
            return;
        }
        for class in &self.extents.class_order {
            let extent = &mut self.extents.by_class[class.0 as usize];
            if extent.nodes.len() - extent.live_count <= extent.live_count * max_stale_ratio {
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

impl ExtentTable {
    #[inline]
    fn entry(&mut self, class: ClassId) -> &mut ClassExtent {
        let index = class.0 as usize;
        if self.by_class.len() <= index {
            self.by_class.resize_with(index + 1, ClassExtent::default);
        }
        let extent = &mut self.by_class[index];
        if !std::mem::replace(&mut extent.appeared, true) {
            self.class_order.push(class);
        }
        extent
    }
}
