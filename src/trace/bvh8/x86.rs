//! [`Lanes`] in AVX2. AVX-512 can pack the chosen lanes in one instruction, but was no faster.
//!
//! The type is private, and only [`search_avx2`] uses it. That runs only where the processor has
//! its features, which is what makes each intrinsic below safe to call.

use std::arch::x86_64::*;

use super::Wide;
use super::lanes::{Lanes, Order, Selected};
use super::layout::Kind;
use super::traverse::{Batch, SQUAD, Squad, search};

pub(super) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt")]
pub(super) fn search_avx2<const ANY: bool>(wide: &Wide, batch: Batch, squad: &mut Squad) {
    search::<Avx, ANY>(wide, batch, squad);
}

#[derive(Clone, Copy)]
struct Avx(__m256);

/// For each set of lanes, their numbers in ascending order.
static PACKED_LANES: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (set, lane): (usize, usize) = (at / 8, at % 8);
        if set >> lane & 1 == 1 {
            table[set][(set % (1 << lane)).count_ones() as usize] = lane as u8;
        }
        at += 1;
    }
    table
};

/// Methods that are one intrinsic of two operands.
macro_rules! operations {
    ($($name:ident: $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            // SAFETY: the processor has AVX2.
            Avx(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

impl Lanes for Avx {
    operations!(sub: _mm256_sub_ps, mul: _mm256_mul_ps, min: _mm256_min_ps, max: _mm256_max_ps);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        // SAFETY: the processor has AVX2.
        Avx(unsafe { _mm256_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32; 8]) -> Self {
        Avx(bytemuck::cast(*values))
    }

    #[inline(always)]
    fn load_twice(values: &[f32; 4]) -> Self {
        let half = bytemuck::cast(*values);
        // SAFETY: the processor has AVX2.
        Avx(unsafe { _mm256_set_m128(half, half) })
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, term: Self) -> Self {
        // SAFETY: the processor has FMA.
        Avx(unsafe { _mm256_fmsub_ps(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn less(self, other: Self) -> u32 {
        // SAFETY: the processor has AVX2.
        unsafe { _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)) as u32 }
    }

    #[inline(always)]
    fn select(entry: Self, exit: Self, children: &[u32; 8], order: Order, out: Selected) -> usize {
        // SAFETY: the processor has AVX2.
        unsafe {
            let shift = _mm256_set1_epi32(order.shift as i32);
            let lanes = _mm256_srlv_epi32(bytemuck::cast(*order.packed), shift);
            let children = _mm256_permutevar8x32_epi32(bytemuck::cast(*children), lanes);
            let entry = _mm256_permutevar8x32_ps(entry.0, lanes);
            let exit = _mm256_permutevar8x32_ps(exit.0, lanes);
            let entered = Self(entry).less(Self(exit));
            let packed = i64::from_le_bytes(PACKED_LANES[entered as usize % 256]);
            let packed = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(packed));
            *out.children = bytemuck::cast(_mm256_permutevar8x32_epi32(children, packed));
            *out.entries = bytemuck::cast(_mm256_permutevar8x32_ps(entry, packed));
            entered.count_ones() as usize
        }
    }

    #[inline(always)]
    fn matching(kinds: &[Kind; SQUAD], kind: Kind) -> u64 {
        let mut set = 0;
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
            set |= u64::from(equal as u32) << (32 * at);
        }
        set
    }
}
