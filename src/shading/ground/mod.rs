//! The procedural texture of natural ground: grass, litter, soil and rock, chosen by slope, land
//! cover and canopy closure. It is a function of position with detail at every scale, so it never
//! tiles.

mod canopy;
mod layers;

use glam::{Vec2, Vec3, Vec3A};
use image::RgbaImage;
use rayon::prelude::*;

use super::noise::{fbm, noise_2d, smoothstep};
use crate::scene::{Cover, CoverMap, HeightField, Landcover, Scene, Shape, ShapeId, Srgb, Surface};
pub(crate) use canopy::Canopy;
pub(crate) use layers::GroundShading;

/// The patch of ground that one ray or texel covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GroundPatch {
    pub position: Vec3,
    /// From (0, 0) at the terrain's south-west corner to (1, 1).
    pub uv: Vec2,
    /// The cosine of the slope, which is the z of the normal.
    pub cos_slope: f32,
    /// The filter width, in metres. Smaller detail is left out.
    pub footprint: f32,
}

impl Landcover {
    /// Evaluates the texture at `patch`. `photograph` is the colour of the aerial image there.
    pub fn evaluate(
        &self,
        patch: &GroundPatch,
        canopy: &Canopy,
        photograph: Option<Vec3A>,
    ) -> GroundShading {
        let edge_noise = patch.octaves(11.0, 5, 0.85);
        let closure = canopy.closure(patch.position.truncate());
        let wooded = smoothstep(0.65, 1.05, closure + 0.4 * edge_noise * closure.sqrt());
        let vegetation = || {
            blend(
                wooded,
                || layers::grass(patch, self.season),
                || layers::litter(patch, self.season),
            )
        };
        let shading = match self
            .cover
            .as_ref()
            .map_or(Cover::Natural, |map| map.jittered_lookup(patch))
        {
            Cover::Natural => {
                // Turf gives way at about 41°, and soil at about 44°.
                let steepness = 1.0 - patch.cos_slope + 0.1 * edge_noise;
                let slope = || {
                    blend(smoothstep(0.23, 0.27, steepness), vegetation, || {
                        layers::soil(patch)
                    })
                };
                blend(smoothstep(0.27, 0.285, steepness), slope, || {
                    layers::rock(patch)
                })
            }
            Cover::Grass => vegetation(),
            // Seen without its trees, a wood should still be darker than a meadow.
            Cover::Forest => blend(
                closure.min(1.0),
                || layers::moss(patch),
                || layers::litter(patch, self.season),
            ),
            Cover::Scrub => blend(
                smoothstep(-0.1, 0.2, edge_noise),
                || layers::soil(patch),
                || layers::grass(patch, 3),
            ),
            Cover::Crops => layers::crops(patch, self.season),
            Cover::Soil => layers::soil(patch),
            Cover::Rock => layers::rock(patch),
            Cover::Sand => layers::mottled(patch, Vec3A::new(0.45, 0.37, 0.25), 0.12),
            Cover::Water => layers::mottled(patch, Vec3A::new(0.02, 0.04, 0.05), 0.03),
            Cover::Paved => layers::mottled(patch, Vec3A::new(0.16, 0.155, 0.15), 0.2),
            Cover::Snow => layers::mottled(patch, Vec3A::new(0.82, 0.84, 0.87), 0.03),
        };
        GroundShading {
            color: photograph.unwrap_or(shading.color),
            ..shading
        }
    }
}

/// Interpolates from `first` to `second`, without evaluating one whose weight is zero.
#[inline]
fn blend(
    weight: f32,
    first: impl FnOnce() -> GroundShading,
    second: impl FnOnce() -> GroundShading,
) -> GroundShading {
    match weight {
        ..=0.0 => first(),
        1.0.. => second(),
        _ => first().lerp(second(), weight),
    }
}

impl CoverMap {
    /// The cover at the patch. Noise displaces the lookup, so that the cells' outlines are ragged.
    fn jittered_lookup(&self, patch: &GroundPatch) -> Cover {
        let size = Vec2::new(self.columns as f32, self.rows as f32);
        let position = Vec2::new(patch.uv.x, 1.0 - patch.uv.y) * size;
        let jitter = Vec2::new(fbm(position * 1.3, 4), fbm(position * 1.3 + 57.3, 4));
        let cell = (position + 0.7 * jitter).clamp(Vec2::ZERO, size - 1.0);
        self.cells[cell.y as usize * self.columns + cell.x as usize]
    }
}

impl GroundPatch {
    /// Band-limited noise with features `size` metres across. It fades to 0 as they become smaller
    /// than the footprint.
    #[inline]
    fn noise(&self, size: f32) -> f32 {
        let visible = self.visibility(size);
        if visible == 0.0 {
            return 0.0;
        }
        // Each size gets its own rotation and offset, so that no two grids line up.
        const ROTATIONS: [[f32; 2]; 4] = [[0.96, 0.28], [0.8, 0.6], [0.6, 0.8], [0.385, 0.923]];
        let rotation =
            Vec2::from(ROTATIONS[(size.to_bits() >> 19) as usize % ROTATIONS.len()]) / size;
        visible * noise_2d(rotation.rotate(self.position.truncate()) + size * 13.7)
    }

    /// A fractal sum of `count` octaves, each with `gain` times the amplitude of the last.
    #[inline]
    fn octaves(&self, mut size: f32, count: u32, gain: f32) -> f32 {
        let (mut sum, mut amplitude) = (0.0, 0.7);
        for _ in 0..count {
            sum += amplitude * self.noise(size);
            (size, amplitude) = (size / 3.1, amplitude * gain);
        }
        sum
    }

    /// The weight of features `size` metres across: 1 at twice the footprint or more, falling to 0
    /// at the footprint.
    #[inline]
    fn visibility(&self, size: f32) -> f32 {
        (2.0 - 2.0 * self.footprint / size).clamp(0.0, 1.0)
    }
}

/// Bakes the albedo of a terrain of natural ground, with north at the top and `size` pixels
/// along the longer side. If the terrain has an aerial image, returns that unchanged.
pub(crate) fn bake_ground(
    scene: &Scene,
    shape: ShapeId,
    surface: Surface,
    size: u32,
) -> Option<RgbaImage> {
    let (Shape::Ground(field), Some(landcover)) =
        (scene.shape(shape), scene.landcover(shape, surface))
    else {
        return None;
    };
    if let Some(photograph) = landcover.image {
        return Some(scene.texture(photograph).image.clone());
    }
    let (canopy, metres) = (Canopy::new(scene), field.size().as_vec2());
    let footprint = metres.max_element() / size as f32;
    let pixels = (metres / footprint).round().max(Vec2::ONE);
    let mut image = RgbaImage::new(pixels.x as u32, pixels.y as u32);
    let rows = image.par_chunks_mut(4 * pixels.x as usize).enumerate();
    rows.for_each(|(y, row)| {
        for (x, pixel) in row.chunks_mut(4).enumerate() {
            let uv = Vec2::new(x as f32 + 0.5, pixels.y - y as f32 - 0.5) / pixels;
            let shading = landcover.evaluate(&patch_at(field, uv, footprint), &canopy, None);
            let Srgb([r, g, b]) = Srgb::from_linear(shading.albedo().into());
            pixel.copy_from_slice(&[r, g, b, 255]);
        }
    });
    Some(image)
}

fn patch_at(field: &HeightField, uv: Vec2, footprint: f32) -> GroundPatch {
    let cells = Vec2::new(field.columns as f32, field.rows as f32);
    let height = |offset: Vec2| {
        let position = Vec2::new(uv.x, 1.0 - uv.y) * cells - 0.5 + offset;
        let corner = position.floor().clamp(Vec2::ZERO, cells - 2.0);
        let row = |south: usize| {
            let start = (corner.y as usize + south) * field.columns + corner.x as usize;
            field.heights[start]
                + (field.heights[start + 1] - field.heights[start]) * (position.x - corner.x)
        };
        row(0) + (row(1) - row(0)) * (position.y - corner.y)
    };
    let rise = |axis: Vec2| height(axis * 0.5) - height(axis * -0.5);
    let slope = Vec2::new(rise(Vec2::X), rise(Vec2::Y)) / field.cell.as_vec2();
    // Beside a hole, heights are NaN.
    let finite_or_zero = |value: f32| if value.is_finite() { value } else { 0.0 };
    GroundPatch {
        position: ((uv - 0.5) * field.size().as_vec2()).extend(finite_or_zero(height(Vec2::ZERO))),
        uv,
        cos_slope: 1.0 / (1.0 + finite_or_zero(slope.length_squared())).sqrt(),
        footprint,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean colour of a few square metres.
    fn color(landcover: &Landcover, degrees: f32, footprint: f32) -> Vec3A {
        let colors = (0..2500).map(|index| {
            let position = Vec2::new((index % 50) as f32, (index / 50) as f32) * 0.173;
            let patch = GroundPatch {
                position: position.extend(0.0),
                uv: Vec2::splat(0.5),
                cos_slope: degrees.to_radians().cos(),
                footprint,
            };
            landcover
                .evaluate(&patch, &Canopy::default(), None)
                .albedo()
        });
        colors.sum::<Vec3A>() / 2500.0
    }

    #[test]
    fn level_ground_is_green_and_a_cliff_is_grey() {
        let [level, cliff] = [5.0, 60.0].map(|degrees| color(&Landcover::default(), degrees, 1.0));
        assert!(level.y > level.x && level.y > 2.5 * level.z, "{level}");
        assert!(cliff.max_element() < 1.6 * cliff.min_element(), "{cliff}");
    }

    #[test]
    fn ground_is_as_bright_from_near_as_from_far() {
        for cover in [Cover::Grass, Cover::Forest, Cover::Soil, Cover::Rock] {
            let landcover = Landcover::all(cover, 1);
            let [near, far] = [0.001, 0.5].map(|footprint| color(&landcover, 0.0, footprint).y);
            assert!((near / far - 1.0).abs() < 0.12, "{cover:?}: {near} {far}");
        }
    }
}
