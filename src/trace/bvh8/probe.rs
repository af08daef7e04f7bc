//! A ray in one frame, prepared for testing eight boxes or eight triangles at once.

use glam::Vec3A;

use super::lanes::{Lanes, Order};
use super::layout::PacketAxis;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Probe {
    reciprocal: Vec3A,
    /// The origin times the reciprocal, moved so that every box seems a little larger than it is.
    entry_terms: Vec3A,
    exit_terms: Vec3A,
    pub origin: Vec3A,
    pub direction: Vec3A,
    /// For each axis, 32 if the direction is negative: the bytes from its low planes to those that
    /// the ray meets first. Then three times the octant.
    turns: [u8; 4],
    /// The axes, ending with that of the direction's largest component.
    axes: [u8; 4],
}

/// [`Probe::turns`] for each octant.
const TURNS: [[u8; 4]; 8] = {
    let mut turns = [[0; 4]; 8];
    let mut at = 0;
    while at < 8 {
        turns[at as usize] = [at % 2 * 32, at / 2 % 2 * 32, at / 4 * 32, 3 * at];
        at += 1;
    }
    turns
};

/// [`Probe::axes`] for each set of largest components.
const AXES: [[u8; 4]; 8] = {
    let (x, y, z) = ([1, 2, 0, 0], [2, 0, 1, 0], [0, 1, 2, 0]);
    [z, x, y, x, z, x, y, x]
};

impl Probe {
    /// `None` if the ray has no direction, or is beyond single precision. No test then meets a NaN.
    #[inline(always)]
    pub fn new(origin: Vec3A, direction: Vec3A) -> Option<Probe> {
        let size = direction.abs();
        let largest = Vec3A::splat(size.max_element());
        let reciprocal = size.max(largest * 1e-15).recip();
        let margin = reciprocal * (4.0 * f32::EPSILON * origin.abs().max_element());
        let reciprocal = reciprocal.copysign(direction);
        let terms = origin * reciprocal;
        let (entry_terms, exit_terms) = (terms + margin, terms - margin);
        let sound = (entry_terms.abs() + exit_terms.abs() + size).cmplt(Vec3A::INFINITY);
        sound.all().then(|| Probe {
            origin,
            direction,
            reciprocal,
            entry_terms,
            exit_terms,
            turns: TURNS[direction.is_negative_bitmask() as usize % 8],
            axes: AXES[size.cmpeq(largest).bitmask() as usize % 8],
        })
    }

    /// Where the ray enters and leaves each box, within the stretch from 0 to `reach`.
    #[inline(always)]
    pub fn boxes<L: Lanes>(&self, planes: &[[f32; 8]; 6], reach: f32) -> (L, L) {
        let (x, y) = (self.slab::<L>(planes, 0), self.slab::<L>(planes, 1));
        let z = self.slab::<L>(planes, 2);
        (
            x.0.max(y.0).max(z.0.max(L::splat(0.0))),
            x.1.min(y.1).min(z.1.min(L::splat(reach))),
        )
    }

    #[inline(always)]
    fn slab<L: Lanes>(&self, planes: &[[f32; 8]; 6], axis: usize) -> (L, L) {
        let reciprocal = L::splat(self.reciprocal[axis]);
        let (pair, turn) = (planes[2 * axis..].as_ptr(), usize::from(self.turns[axis]));
        // SAFETY: a turn is 0 or 32 bytes, so both lie within the axis's pair of planes.
        let (near, far) = unsafe { (&*pair.byte_add(turn), &*pair.byte_add(turn ^ 32)) };
        let (near, far) = (L::load(near), L::load(far));
        (
            near.mul_sub(reciprocal, L::splat(self.entry_terms[axis])),
            far.mul_sub(reciprocal, L::splat(self.exit_terms[axis])),
        )
    }

    /// The order of a node's boxes for this ray, from far to near.
    #[inline(always)]
    pub fn order<'a>(&self, packed: &'a [u32; 8]) -> Order<'a> {
        let shift = u32::from(self.turns[3]);
        Order { packed, shift }
    }

    /// One bit for each triangle that the ray's line passes through: the test of
    /// [`line_crosses`](crate::trace::primitive::line_crosses).
    #[inline(always)]
    pub fn crossings<L: Lanes>(&self, axes: &[PacketAxis; 3]) -> u32 {
        let [x, y, z] = [
            self.axes[0].into(),
            self.axes[1].into(),
            self.axes[2].into(),
        ];
        // SAFETY: every entry of `AXES` is below 3.
        unsafe { std::hint::assert_unchecked(x < 3 && y < 3 && z < 3) };
        let depths = self.relative::<L>(axes, z);
        let [ax, bx, cx] = self.sheared(axes, x, z, depths);
        let [ay, by, cy] = self.sheared(axes, y, z, depths);
        // Not fused: both triangles of an edge must round it alike.
        let first = bx.mul(cy).sub(by.mul(cx));
        let second = cx.mul(ay).sub(cy.mul(ax));
        let third = ax.mul(by).sub(ay.mul(bx));
        let zero = L::splat(0.0);
        first.min(second).min(third).less(zero) ^ zero.less(first.max(second).max(third))
    }

    #[inline(always)]
    fn relative<L: Lanes>(&self, axes: &[PacketAxis; 3], axis: usize) -> [L; 3] {
        let (corners, origin) = (&axes[axis], L::splat(self.origin.as_ref()[axis]));
        [
            L::load(&corners.apexes).sub(origin),
            L::load_twice(&corners.starts).sub(origin),
            L::load_twice(&corners.ends).sub(origin),
        ]
    }

    /// One coordinate of the corners as seen along the ray, negated.
    #[inline(always)]
    fn sheared<L: Lanes>(
        &self,
        axes: &[PacketAxis; 3],
        axis: usize,
        major: usize,
        depths: [L; 3],
    ) -> [L; 3] {
        let shear = L::splat(self.direction.as_ref()[axis] * self.reciprocal.as_ref()[major]);
        let [a, b, c] = self.relative(axes, axis);
        [
            depths[0].mul_sub(shear, a),
            depths[1].mul_sub(shear, b),
            depths[2].mul_sub(shear, c),
        ]
    }
}
