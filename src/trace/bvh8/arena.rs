//! The array of cache lines that holds the nodes and leaves of BVHs.

use bytemuck::{Pod, Zeroable};

use super::layout::{Bvh8Node, NodeRef, NodeRefKind};

/// One cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine([u32; 16]);

/// The nodes and leaves of all of a scene's BVHs, or of a subtree that is being built.
#[derive(Default)]
pub(super) struct BvhArena(Vec<CacheLine>);

impl BvhArena {
    pub fn with_capacity(count: usize) -> BvhArena {
        BvhArena(Vec::with_capacity(count))
    }

    /// Room for `count` cache lines, in huge pages where the system has them: traversal jumps about
    /// in the arena, and with small pages most jumps would also miss the TLB.
    pub fn in_huge_pages(count: usize) -> BvhArena {
        let lines: Vec<CacheLine> = Vec::with_capacity(count);
        #[cfg(target_os = "linux")]
        {
            const HUGE_PAGE: usize = 2 << 20;
            let skipped = lines.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
            let length = (count * size_of::<CacheLine>()).saturating_sub(skipped);
            let start = lines.as_ptr().wrapping_byte_add(skipped).cast_mut().cast();
            // SAFETY: the range is within the vector, and the advice changes no contents.
            unsafe { libc::madvise(start, length / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE) };
        }
        BvhArena(lines)
    }

    /// Appends an inner node, a quad leaf or an instance leaf.
    pub fn add<T: Pod>(&mut self, kind: NodeRefKind, record: &T) -> NodeRef {
        let node_ref = NodeRef::new(kind, self.0.len());
        self.0
            .extend_from_slice(bytemuck::cast_slice(std::slice::from_ref(record)));
        node_ref
    }

    /// The number of cache lines in use.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Appends all of another arena, whose node references must already be offset by the length of
    /// this one.
    pub fn append(&mut self, other: &BvhArena) {
        self.0.extend_from_slice(&other.0);
    }

    /// The address of the referenced record. It is meaningless for a kind that is not stored in the
    /// arena.
    #[inline(always)]
    pub fn address(&self, node_ref: NodeRef) -> *const CacheLine {
        self.0.as_ptr().wrapping_add(node_ref.offset())
    }

    /// The referenced inner node, quad leaf or instance leaf.
    #[inline(always)]
    pub fn record<T: Pod>(&self, node_ref: NodeRef) -> &T {
        let lines = size_of::<T>() / size_of::<CacheLine>();
        &bytemuck::cast_slice(&self.0[node_ref.offset()..node_ref.offset() + lines])[0]
    }

    pub fn node_mut(&mut self, node: NodeRef) -> &mut Bvh8Node {
        let lines = &mut self.0[node.offset()..][..size_of::<Bvh8Node>() / size_of::<CacheLine>()];
        &mut bytemuck::cast_slice_mut(lines)[0]
    }
}
