//! The 8-wide SIMD operations that traversal needs from an instruction set, and a portable
//! implementation.

use glam::Vec4;

use super::layout::NodeRefKind;
use super::traversal::STREAM_SIZE;

/// Eight `f32`s. Every method must be inlined, to take on the instruction set of its caller.
pub(super) trait Float8: Copy {
    fn splat(value: f32) -> Self;
    fn load(values: &[f32; 8]) -> Self;
    /// The four values, repeated in both halves.
    fn broadcast4(values: &[f32; 4]) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self * factor - term`, fused or not.
    fn mul_sub(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// One bit for each lane in which `self` is less than `other`.
    fn less_mask(self, other: Self) -> u32;
    /// Writes the children whose `t_near` is less than their `t_far` to the front of `out`, in the
    /// given order, and returns their number. The rest of `out` is overwritten with arbitrary
    /// values.
    fn compress_hits(
        t_near: Self,
        t_far: Self,
        children: &[u32; 8],
        order: ChildOrder,
        out: StackSlots,
    ) -> usize;
    /// One bit for each element of `kinds` that equals `kind`.
    #[inline(always)]
    fn kind_mask(kinds: &[NodeRefKind; STREAM_SIZE], kind: NodeRefKind) -> u64 {
        const ONES: u64 = u64::MAX / 255;
        let mut mask = 0;
        for (at, bytes) in bytemuck::cast_slice(kinds).as_chunks().0.iter().enumerate() {
            // Kinds are below 128, so only a byte that is zero here fails to carry into its top bit.
            let others = (u64::from_le_bytes(*bytes) ^ (ONES * kind as u64)) + 127 * ONES;
            let gathered = (!others >> 7 & ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            mask |= gathered << (8 * at);
        }
        mask
    }
}

/// Prefetches a cache line that will soon be read.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing, so any address will do.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    // SAFETY: likewise.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// A permutation of a node's children: three bits of each element of `packed`, from bit `shift` on.
#[derive(Clone, Copy)]
pub(super) struct ChildOrder<'a> {
    pub packed: &'a [u32; 8],
    pub shift: u32,
}

/// The eight slots of the traversal stack that [`Float8::compress_hits`] writes to.
pub(super) struct StackSlots<'a> {
    pub children: &'a mut [u32; 8],
    pub t_nears: &'a mut [f32; 8],
}

/// Two of glam's vectors, which are NEON registers on ARM and SSE2 registers on x86.
#[derive(Clone, Copy)]
pub(super) struct PortableFloat8(Vec4, Vec4);

impl Float8 for PortableFloat8 {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        PortableFloat8(Vec4::splat(value), Vec4::splat(value))
    }

    #[inline(always)]
    fn load(values: &[f32; 8]) -> Self {
        PortableFloat8(Vec4::from_slice(values), Vec4::from_slice(&values[4..]))
    }

    #[inline(always)]
    fn broadcast4(values: &[f32; 4]) -> Self {
        PortableFloat8(Vec4::from(*values), Vec4::from(*values))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        PortableFloat8(self.0 - other.0, self.1 - other.1)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        PortableFloat8(self.0 * other.0, self.1 * other.1)
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        self.mul(factor).sub(term)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        PortableFloat8(self.0.min(other.0), self.1.min(other.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        PortableFloat8(self.0.max(other.0), self.1.max(other.1))
    }

    #[inline(always)]
    fn less_mask(self, other: Self) -> u32 {
        self.0.cmplt(other.0).bitmask() | self.1.cmplt(other.1).bitmask() << 4
    }

    #[inline(always)]
    fn compress_hits(
        t_near: Self,
        t_far: Self,
        children: &[u32; 8],
        order: ChildOrder,
        out: StackSlots,
    ) -> usize {
        let hit_mask = t_near.less_mask(t_far);
        if hit_mask == 0 {
            return 0;
        }
        let t_nears: [f32; 8] = bytemuck::cast([t_near.0, t_near.1]);
        let mut count = 0;
        for packed in order.packed {
            let lane = (packed >> order.shift) as usize % 8;
            out.children[count % 8] = children[lane];
            out.t_nears[count % 8] = t_nears[lane];
            count += (hit_mask >> lane) as usize & 1;
        }
        count
    }
}
