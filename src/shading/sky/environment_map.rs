//! An environment map (infinite area light) in equirectangular projection, with north in the middle
//! and east to its right. It is importance-sampled by luminance, from a piecewise-constant 2D
//! distribution.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3A};
use image::Rgb32FImage;

use crate::base::sampler::DiscreteDistribution;
use crate::scene::luminance;

/// The maximum number of rows in the sampling grid.
const MAX_ROWS: u32 = 256;

pub(crate) struct EnvironmentMap {
    image: Arc<Rgb32FImage>,
    /// The distribution of the grid's rows.
    marginal: DiscreteDistribution,
    /// The distribution of the columns within each row.
    conditionals: Vec<DiscreteDistribution>,
    /// Columns and rows of the grid.
    grid: Vec2,
}

/// The direction at equirectangular coordinates, which run from (0, 0) at the top left to (1, 1).
#[inline]
pub(crate) fn uv_to_direction(uv: Vec2) -> Vec3A {
    let (east, north) = (TAU * (uv.x - 0.5)).sin_cos();
    let (sin_theta, cos_theta) = (PI * uv.y).sin_cos();
    Vec3A::new(east * sin_theta, north * sin_theta, cos_theta)
}

#[inline]
fn direction_to_uv(direction: Vec3A) -> Vec2 {
    Vec2::new(
        0.5 + direction.x.atan2(direction.y) / TAU,
        direction.z.clamp(-1.0, 1.0).acos() / PI,
    )
}

impl EnvironmentMap {
    pub fn new(image: Arc<Rgb32FImage>) -> EnvironmentMap {
        let (width, height) = image.dimensions();
        let (columns, rows) = (width.min(2 * MAX_ROWS), height.min(MAX_ROWS));
        // A cell's weight includes the texels around it, since bilinear filtering blends them in.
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
        let conditionals: Vec<DiscreteDistribution> = (0..rows)
            .map(|row| DiscreteDistribution::new((0..columns).map(|column| weight(column, row))))
            .collect();
        EnvironmentMap {
            marginal: DiscreteDistribution::new(conditionals.iter().map(|row| row.total)),
            conditionals,
            grid: Vec2::new(columns as f32, rows as f32),
            image,
        }
    }

    pub fn radiance(&self, direction: Vec3A) -> Vec3A {
        let size = Vec2::new(self.image.width() as f32, self.image.height() as f32);
        let position = direction_to_uv(direction) * size - 0.5;
        let (corner, fraction) = (position.floor().as_i64vec2(), position - position.floor());
        let row = |y| {
            texel(&self.image, corner.x, y).lerp(texel(&self.image, corner.x + 1, y), fraction.x)
        };
        row(corner.y).lerp(row(corner.y + 1), fraction.y)
    }

    pub fn sample(&self, u: Vec2) -> Vec3A {
        let (row, dv) = self.marginal.sample_reuse(u.y);
        let (column, du) = self.conditionals[row].sample_reuse(u.x);
        uv_to_direction(Vec2::new(column as f32 + du, row as f32 + dv) / self.grid)
    }

    /// The solid-angle pdf with which `sample` returns `direction`.
    pub fn pdf(&self, direction: Vec3A) -> f32 {
        let cell = (direction_to_uv(direction) * self.grid).min(self.grid - 1.0);
        let (column, row) = (cell.x as usize, cell.y as usize);
        let pmf = self.marginal.pmf(row) * self.conditionals[row].pmf(column);
        let sin_theta = direction.truncate().length().max(1e-6);
        pmf * self.grid.element_product() / (TAU * PI * sin_theta)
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
    use crate::base::sampler::tests::assert_samples_match_pdf;

    #[test]
    fn samples_follow_the_pdf() {
        let image = Rgb32FImage::from_fn(32, 16, |x, y| {
            image::Rgb([if x == 24 && y == 5 { 90.0 } else { 1.0 }; 3])
        });
        let map = EnvironmentMap::new(Arc::new(image));
        assert_samples_match_pdf(|u| Some(map.sample(u)), |to| map.pdf(to));
        let bright = uv_to_direction(Vec2::new(24.5 / 32.0, 5.5 / 16.0));
        assert!(bright.x > 0.8 && map.radiance(bright).x > 89.0);
    }
}
