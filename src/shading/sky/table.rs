//! A smooth colour function of the unit square, computed once and then interpolated.

use glam::{UVec2, Vec2, Vec3A};
use rayon::prelude::*;

pub(crate) struct Table {
    size: UVec2,
    values: Vec<Vec3A>,
}

impl Table {
    /// Its entries reach the square's edges, so it needs at least two each way.
    pub fn new(columns: u32, rows: u32, function: impl Fn(Vec2) -> Vec3A + Sync) -> Table {
        let size = UVec2::new(columns, rows);
        let place =
            |index| UVec2::new(index % columns, index / columns).as_vec2() / (size - 1).as_vec2();
        let entries = (0..columns * rows).into_par_iter();
        Table {
            size,
            values: entries.map(|index| function(place(index))).collect(),
        }
    }

    #[inline]
    pub fn at(&self, place: Vec2) -> Vec3A {
        let place = place.clamp(Vec2::ZERO, Vec2::ONE) * (self.size - 1).as_vec2();
        let cell = place.as_uvec2().min(self.size - 2);
        let within = place - cell.as_vec2();
        let row = |y: u32| {
            let start = (y * self.size.x + cell.x) as usize;
            self.values[start].lerp(self.values[start + 1], within.x)
        };
        row(cell.y).lerp(row(cell.y + 1), within.y)
    }
}
