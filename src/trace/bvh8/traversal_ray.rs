//! A ray with precomputed terms for the SIMD slab test of eight boxes, and for the watertight test
//! of eight triangles.

use glam::Vec3A;

use super::layout::QuadAxis;
use super::simd::{ChildOrder, Float8};

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct TraversalRay {
    inv_direction: Vec3A,
    /// The origin times `inv_direction`, biased both ways so that the slab test is conservative:
    /// every box seems a little larger than it is.
    scaled_origin_near: Vec3A,
    scaled_origin_far: Vec3A,
    pub origin: Vec3A,
    pub direction: Vec3A,
    /// For each axis, the byte offset from a node's low planes to its near planes: 32 if the
    /// direction is negative, else 0. The last element is three times the octant, the shift for the
    /// child order.
    near_offsets: [u8; 4],
    /// The axes as permuted for the triangle test: the third is that of the direction's largest
    /// component.
    permutation: [u8; 4],
}

/// [`TraversalRay::near_offsets`] for each octant.
const NEAR_OFFSETS: [[u8; 4]; 8] = {
    let mut near_offsets = [[0; 4]; 8];
    let mut at = 0;
    while at < 8 {
        near_offsets[at as usize] = [at % 2 * 32, at / 2 % 2 * 32, at / 4 * 32, 3 * at];
        at += 1;
    }
    near_offsets
};

/// [`TraversalRay::permutation`] for each bit mask of the direction's largest components.
const PERMUTATIONS: [[u8; 4]; 8] = {
    let (x, y, z) = ([1, 2, 0, 0], [2, 0, 1, 0], [0, 1, 2, 0]);
    [z, x, y, x, z, x, y, x]
};

impl TraversalRay {
    /// `None` if the ray has no direction, or overflows single precision. This keeps NaNs out of
    /// all the tests.
    #[inline(always)]
    pub fn new(origin: Vec3A, direction: Vec3A) -> Option<TraversalRay> {
        let size = direction.abs();
        let largest = Vec3A::splat(size.max_element());
        let inv_direction = size.max(largest * 1e-15).recip();
        let margin = inv_direction * (4.0 * f32::EPSILON * origin.abs().max_element());
        let inv_direction = inv_direction.copysign(direction);
        let scaled_origin = origin * inv_direction;
        let (scaled_origin_near, scaled_origin_far) =
            (scaled_origin + margin, scaled_origin - margin);
        let is_finite =
            (scaled_origin_near.abs() + scaled_origin_far.abs() + size).cmplt(Vec3A::INFINITY);
        is_finite.all().then(|| TraversalRay {
            origin,
            direction,
            inv_direction,
            scaled_origin_near,
            scaled_origin_far,
            near_offsets: NEAR_OFFSETS[direction.is_negative_bitmask() as usize % 8],
            permutation: PERMUTATIONS[size.cmpeq(largest).bitmask() as usize % 8],
        })
    }

    /// The slab test: the distances at which the ray enters and leaves each box, clipped to the
    /// range from 0 to `t_max`.
    #[inline(always)]
    pub fn intersect_boxes<L: Float8>(&self, planes: &[[f32; 8]; 6], t_max: f32) -> (L, L) {
        let (x, y) = (self.slab::<L>(planes, 0), self.slab::<L>(planes, 1));
        let z = self.slab::<L>(planes, 2);
        (
            x.0.max(y.0).max(z.0.max(L::splat(0.0))),
            x.1.min(y.1).min(z.1.min(L::splat(t_max))),
        )
    }

    #[inline(always)]
    fn slab<L: Float8>(&self, planes: &[[f32; 8]; 6], axis: usize) -> (L, L) {
        let inv_direction = L::splat(self.inv_direction[axis]);
        let (pair, near_offset) = (
            planes[2 * axis..].as_ptr(),
            usize::from(self.near_offsets[axis]),
        );
        // SAFETY: a near offset is 0 or 32 bytes, so both lie within the axis's pair of planes.
        let (near, far) = unsafe {
            (
                &*pair.byte_add(near_offset),
                &*pair.byte_add(near_offset ^ 32),
            )
        };
        let (near, far) = (L::load(near), L::load(far));
        (
            near.mul_sub(inv_direction, L::splat(self.scaled_origin_near[axis])),
            far.mul_sub(inv_direction, L::splat(self.scaled_origin_far[axis])),
        )
    }

    /// The order of a node's children for this ray, from far to near.
    #[inline(always)]
    pub fn child_order<'a>(&self, packed: &'a [u32; 8]) -> ChildOrder<'a> {
        let shift = u32::from(self.near_offsets[3]);
        ChildOrder { packed, shift }
    }

    /// One bit for each triangle that the ray's infinite line passes through: the SIMD form of
    /// [`watertight_edge_test`](crate::trace::intersect::watertight_edge_test).
    #[inline(always)]
    pub fn edge_test<L: Float8>(&self, vertices: &[QuadAxis; 3]) -> u32 {
        let [x, y, z] = [
            self.permutation[0].into(),
            self.permutation[1].into(),
            self.permutation[2].into(),
        ];
        // SAFETY: every entry of `PERMUTATIONS` is below 3.
        unsafe { std::hint::assert_unchecked(x < 3 && y < 3 && z < 3) };
        let depths = self.translated::<L>(vertices, z);
        let [ax, bx, cx] = self.sheared(vertices, x, z, depths);
        let [ay, by, cy] = self.sheared(vertices, y, z, depths);
        // No fused multiply-add: the two triangles of an edge must round its edge function alike.
        let e0 = bx.mul(cy).sub(by.mul(cx));
        let e1 = cx.mul(ay).sub(cy.mul(ax));
        let e2 = ax.mul(by).sub(ay.mul(bx));
        let zero = L::splat(0.0);
        e0.min(e1).min(e2).less_mask(zero) ^ zero.less_mask(e0.max(e1).max(e2))
    }

    /// One coordinate of the vertices, relative to the ray's origin.
    #[inline(always)]
    fn translated<L: Float8>(&self, vertices: &[QuadAxis; 3], axis: usize) -> [L; 3] {
        let (coordinates, origin) = (&vertices[axis], L::splat(self.origin.as_ref()[axis]));
        [
            L::load(&coordinates.apexes).sub(origin),
            L::broadcast4(&coordinates.starts).sub(origin),
            L::broadcast4(&coordinates.ends).sub(origin),
        ]
    }

    /// One coordinate of the vertices, sheared into ray space and negated.
    #[inline(always)]
    fn sheared<L: Float8>(
        &self,
        vertices: &[QuadAxis; 3],
        axis: usize,
        major: usize,
        depths: [L; 3],
    ) -> [L; 3] {
        let shear = L::splat(self.direction.as_ref()[axis] * self.inv_direction.as_ref()[major]);
        let [a, b, c] = self.translated(vertices, axis);
        [
            depths[0].mul_sub(shear, a),
            depths[1].mul_sub(shear, b),
            depths[2].mul_sub(shear, c),
        ]
    }
}
