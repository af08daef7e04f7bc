//! An environment map: radiance by longitude and latitude, with north in the middle and east to
//! its right, sampled where it is bright.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3A};
use image::Rgb32FImage;

use crate::base::sampler::Distribution;
use crate::scene::luminance;

/// The most rows of the grid on which the map is sampled.
const MOST_ROWS: u32 = 256;

pub(crate) struct Panorama {
    image: Arc<Rgb32FImage>,
    rows: Distribution,
    /// Within each of `rows`.
    columns: Vec<Distribution>,
    /// Columns and rows of the grid.
    grid: Vec2,
}

/// The direction at a place of a panorama, which runs from (0, 0) at the top left to (1, 1).
#[inline]
pub(crate) fn direction_at(place: Vec2) -> Vec3A {
    let (east, north) = (TAU * (place.x - 0.5)).sin_cos();
    let (level, up) = (PI * place.y).sin_cos();
    Vec3A::new(east * level, north * level, up)
}

#[inline]
fn place_of(direction: Vec3A) -> Vec2 {
    Vec2::new(
        0.5 + direction.x.atan2(direction.y) / TAU,
        direction.z.clamp(-1.0, 1.0).acos() / PI,
    )
}

impl Panorama {
    pub fn new(image: Arc<Rgb32FImage>) -> Panorama {
        let (width, height) = image.dimensions();
        let (columns, rows) = (width.min(2 * MOST_ROWS), height.min(MOST_ROWS));
        // A cell counts the texels around it too, since they are blended into it.
        let span = |cell: u32, cells: u32, texels: u32| {
            let edge = |cell: u32| i64::from(cell) * i64::from(texels) / i64::from(cells);
            edge(cell) - 1..=edge(cell + 1)
        };
        let weight = |column: u32, row: u32| {
            let texels = span(row, rows, height)
                .flat_map(|y| span(column, columns, width).map(move |x| (x, y)));
            let sum: f32 = texels.map(|(x, y)| luminance(texel(&image, x, y))).sum();
            sum * (PI * (row as f32 + 0.5) / rows as f32).sin()
        };
        let within: Vec<Distribution> = (0..rows)
            .map(|row| Distribution::new((0..columns).map(|column| weight(column, row))))
            .collect();
        Panorama {
            rows: Distribution::new(within.iter().map(|row| row.total)),
            columns: within,
            grid: Vec2::new(columns as f32, rows as f32),
            image,
        }
    }

    pub fn radiance(&self, direction: Vec3A) -> Vec3A {
        let size = Vec2::new(self.image.width() as f32, self.image.height() as f32);
        let place = place_of(direction) * size - 0.5;
        let (corner, within) = (place.floor().as_i64vec2(), place - place.floor());
        let row =
            |y| texel(&self.image, corner.x, y).lerp(texel(&self.image, corner.x + 1, y), within.x);
        row(corner.y).lerp(row(corner.y + 1), within.y)
    }

    pub fn sample(&self, square: Vec2) -> Vec3A {
        let (row, down) = self.rows.pick(square.y);
        let (column, across) = self.columns[row].pick(square.x);
        direction_at(Vec2::new(column as f32 + across, row as f32 + down) / self.grid)
    }

    /// Per steradian.
    pub fn density(&self, direction: Vec3A) -> f32 {
        let cell = (place_of(direction) * self.grid).min(self.grid - 1.0);
        let (column, row) = (cell.x as usize, cell.y as usize);
        let chance = self.rows.chance(row) * self.columns[row].chance(column);
        let level = direction.truncate().length().max(1e-6);
        chance * self.grid.element_product() / (TAU * PI * level)
    }
}

#[inline]
fn texel(image: &Rgb32FImage, x: i64, y: i64) -> Vec3A {
    let x = x.rem_euclid(image.width().into());
    let y = y.clamp(0, i64::from(image.height()) - 1);
    Vec3A::from(image.get_pixel(x as u32, y as u32).0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::sampler::tests::assert_follows;

    #[test]
    fn samples_follow_the_density() {
        let image = Rgb32FImage::from_fn(32, 16, |x, y| {
            image::Rgb([if x == 24 && y == 5 { 90.0 } else { 1.0 }; 3])
        });
        let panorama = Panorama::new(Arc::new(image));
        assert_follows(
            |square| Some(panorama.sample(square)),
            |to| panorama.density(to),
        );
        let bright = direction_at(Vec2::new(24.5 / 32.0, 5.5 / 16.0));
        assert!(bright.x > 0.8 && panorama.radiance(bright).x > 89.0);
    }
}
