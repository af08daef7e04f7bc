//! Eight numbers at a time: what the traversal needs of an instruction set, and a portable form.

use glam::Vec4;

use super::layout::Kind;
use super::traverse::SQUAD;

/// Eight `f32`s. Every method must be inlined, to take on the instruction set of its caller.
pub(super) trait Lanes: Copy {
    fn splat(value: f32) -> Self;
    fn load(values: &[f32; 8]) -> Self;
    /// The four values, twice over.
    fn load_twice(values: &[f32; 4]) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self * factor - term`, rounded once or twice.
    fn mul_sub(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// One bit for each lane.
    fn less(self, other: Self) -> u32;
    /// Copies out the children whose `entry` is less than their `exit`, in the given order, and
    /// counts them. The rest of `out` is overwritten with anything.
    fn select(entry: Self, exit: Self, children: &[u32; 8], order: Order, out: Selected) -> usize;
    /// One bit for each of the kinds that equals `kind`.
    #[inline(always)]
    fn matching(kinds: &[Kind; SQUAD], kind: Kind) -> u64 {
        const ONES: u64 = u64::MAX / 255;
        let mut set = 0;
        for (at, bytes) in bytemuck::cast_slice(kinds).as_chunks().0.iter().enumerate() {
            // Kinds are below 128, so only a byte that is zero here fails to carry into its top bit.
            let others = (u64::from_le_bytes(*bytes) ^ (ONES * kind as u64)) + 127 * ONES;
            let gathered = (!others >> 7 & ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            set |= gathered << (8 * at);
        }
        set
    }
}

/// Asks for a cache line that will soon be read.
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

/// A permutation of lanes: three bits of each entry, from bit `shift` on.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub packed: &'a [u32; 8],
    pub shift: u32,
}

/// Where [`Lanes::select`] writes.
pub(super) struct Selected<'a> {
    pub children: &'a mut [u32; 8],
    pub entries: &'a mut [f32; 8],
}

/// Two of glam's vectors, which are NEON registers on ARM and SSE2 registers on x86.
#[derive(Clone, Copy)]
pub(super) struct Portable(Vec4, Vec4);

impl Lanes for Portable {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Portable(Vec4::splat(value), Vec4::splat(value))
    }

    #[inline(always)]
    fn load(values: &[f32; 8]) -> Self {
        Portable(Vec4::from_slice(values), Vec4::from_slice(&values[4..]))
    }

    #[inline(always)]
    fn load_twice(values: &[f32; 4]) -> Self {
        Portable(Vec4::from(*values), Vec4::from(*values))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Portable(self.0 - other.0, self.1 - other.1)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Portable(self.0 * other.0, self.1 * other.1)
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        self.mul(factor).sub(term)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Portable(self.0.min(other.0), self.1.min(other.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Portable(self.0.max(other.0), self.1.max(other.1))
    }

    #[inline(always)]
    fn less(self, other: Self) -> u32 {
        self.0.cmplt(other.0).bitmask() | self.1.cmplt(other.1).bitmask() << 4
    }

    #[inline(always)]
    fn select(entry: Self, exit: Self, children: &[u32; 8], order: Order, out: Selected) -> usize {
        let entered = entry.less(exit);
        if entered == 0 {
            return 0;
        }
        let entries: [f32; 8] = bytemuck::cast([entry.0, entry.1]);
        let mut count = 0;
        for packed in order.packed {
            let lane = (packed >> order.shift) as usize % 8;
            out.children[count % 8] = children[lane];
            out.entries[count % 8] = entries[lane];
            count += (entered >> lane) as usize & 1;
        }
        count
    }
}
