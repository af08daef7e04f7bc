//! A 2D lookup table (LUT): a smooth colour function on the unit square, precomputed and
//! interpolated bilinearly.

use glam::{UVec2, Vec2, Vec3A};
use rayon::prelude::*;

pub(crate) struct LookupTable {
    size: UVec2,
    values: Vec<Vec3A>,
}

impl LookupTable {
    /// The outer entries lie on the square's edges, so there must be at least two columns and two
    /// rows.
    pub fn new(columns: u32, rows: u32, function: impl Fn(Vec2) -> Vec3A + Sync) -> LookupTable {
        let size = UVec2::new(columns, rows);
        let uv =
            |index| UVec2::new(index % columns, index / columns).as_vec2() / (size - 1).as_vec2();
        let entries = (0..columns * rows).into_par_iter();
        LookupTable {
            size,
            values: entries.map(|index| function(uv(index))).collect(),
        }
    }

    #[inline]
    pub fn lookup(&self, uv: Vec2) -> Vec3A {
        let position = uv.clamp(Vec2::ZERO, Vec2::ONE) * (self.size - 1).as_vec2();
        let cell = position.as_uvec2().min(self.size - 2);
        let fraction = position - cell.as_vec2();
        let row = |y: u32| {
            let start = (y * self.size.x + cell.x) as usize;
            self.values[start].lerp(self.values[start + 1], fraction.x)
        };
        row(cell.y).lerp(row(cell.y + 1), fraction.y)
    }
}
