//! [`Float8`] in AVX2. AVX-512 can compress the hit lanes in one instruction, but was no faster.
//!
//! The type is private, and only [`traverse_avx2`] uses it. That runs only where the processor has
//! its features, which is what makes each intrinsic below safe to call.

use std::arch::x86_64::*;

use super::Bvh8;
use super::layout::NodeRefKind;
use super::simd::{ChildOrder, Float8, StackSlots};
use super::traversal::{RayBatch, RayStream, STREAM_SIZE, traverse};

pub(super) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt")]
pub(super) fn traverse_avx2<const ANY_HIT: bool>(
    bvh: &Bvh8,
    batch: RayBatch,
    stream: &mut RayStream,
) {
    traverse::<Avx2Float8, ANY_HIT>(bvh, batch, stream);
}

#[derive(Clone, Copy)]
struct Avx2Float8(__m256);

/// For each lane mask, the numbers of its set lanes in ascending order.
static COMPRESS_TABLE: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (mask, lane): (usize, usize) = (at / 8, at % 8);
        if mask >> lane & 1 == 1 {
            table[mask][(mask % (1 << lane)).count_ones() as usize] = lane as u8;
        }
        at += 1;
    }
    table
};

/// Defines methods that each call one intrinsic with two operands.
macro_rules! operations {
    ($($name:ident: $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            // SAFETY: the processor has AVX2.
            Avx2Float8(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

impl Float8 for Avx2Float8 {
    operations!(sub: _mm256_sub_ps, mul: _mm256_mul_ps, min: _mm256_min_ps, max: _mm256_max_ps);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        // SAFETY: the processor has AVX2.
        Avx2Float8(unsafe { _mm256_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32; 8]) -> Self {
        Avx2Float8(bytemuck::cast(*values))
    }

    #[inline(always)]
    fn broadcast4(values: &[f32; 4]) -> Self {
        let half = bytemuck::cast(*values);
        // SAFETY: the processor has AVX2.
        Avx2Float8(unsafe { _mm256_set_m128(half, half) })
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        // SAFETY: the processor has FMA.
        Avx2Float8(unsafe { _mm256_fmsub_ps(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn less_mask(self, other: Self) -> u32 {
        // SAFETY: the processor has AVX2.
        unsafe { _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)) as u32 }
    }

    #[inline(always)]
    fn compress_hits(
        t_near: Self,
        t_far: Self,
        children: &[u32; 8],
        order: ChildOrder,
        out: StackSlots,
    ) -> usize {
        // SAFETY: the processor has AVX2.
        unsafe {
            let shift = _mm256_set1_epi32(order.shift as i32);
            let lanes = _mm256_srlv_epi32(bytemuck::cast(*order.packed), shift);
            let children = _mm256_permutevar8x32_epi32(bytemuck::cast(*children), lanes);
            let t_near = _mm256_permutevar8x32_ps(t_near.0, lanes);
            let t_far = _mm256_permutevar8x32_ps(t_far.0, lanes);
            let hit_mask = Self(t_near).less_mask(Self(t_far));
            let packed = i64::from_le_bytes(COMPRESS_TABLE[hit_mask as usize % 256]);
            let packed = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(packed));
            *out.children = bytemuck::cast(_mm256_permutevar8x32_epi32(children, packed));
            *out.t_nears = bytemuck::cast(_mm256_permutevar8x32_ps(t_near, packed));
            hit_mask.count_ones() as usize
        }
    }

    #[inline(always)]
    fn kind_mask(kinds: &[NodeRefKind; STREAM_SIZE], kind: NodeRefKind) -> u64 {
        let mut mask = 0;
        for (at, bytes) in bytemuck::cast_slice::<_, u8>(kinds)
            .as_chunks::<32>()
            .0
            .iter()
            .enumerate()
        {
            // SAFETY: the processor has AVX2.
            let equal = unsafe {
                let wanted = _mm256_set1_epi8(kind as i8);
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytemuck::cast(*bytes), wanted))
            };
            mask |= u64::from(equal as u32) << (32 * at);
        }
        mask
    }
}
