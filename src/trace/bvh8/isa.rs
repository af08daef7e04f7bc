//! Chooses the instruction set of the traversal at run time.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::traversal::{self, RayBatch, RayStream};
use super::{Bvh8, simd};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Isa(IsaKind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum IsaKind {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

impl Isa {
    /// The instruction sets that this processor supports, the fastest first.
    pub fn available() -> Vec<Isa> {
        let kinds = [
            #[cfg(target_arch = "x86_64")]
            avx2::has_avx2().then_some(IsaKind::Avx2),
            Some(IsaKind::Portable),
        ];
        kinds.into_iter().flatten().map(Isa).collect()
    }

    /// Traverses `bvh` with this instruction set.
    #[inline]
    pub(super) fn traverse<const ANY_HIT: bool>(
        self,
        bvh: &Bvh8,
        batch: RayBatch,
        stream: &mut RayStream,
    ) {
        match self.0 {
            IsaKind::Portable => {
                traversal::traverse::<simd::PortableFloat8, ANY_HIT>(bvh, batch, stream)
            }
            // SAFETY: only `Isa::available` makes this value, where the processor has it.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe { avx2::traverse_avx2::<ANY_HIT>(bvh, batch, stream) },
        }
    }
}
