//! The film: per-pixel sums of radiance samples and AOVs. It is divided into tiles, which are the
//! unit of work for threads and shards.

mod denoise;
pub(super) mod post_process;
mod tone_map;

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec3, Vec3A};

use super::Shard;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::luminance;

/// In pixels.
const TILE_SIDE: u32 = 16;
pub(super) const TILE_AREA: usize = (TILE_SIDE * TILE_SIDE) as usize;

/// The radiance and the AOVs that one camera path contributes to its pixel.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FilmSample {
    /// Emission and sampled direct light, at the first hit or seen through specular bounces. It has
    /// crisp edges.
    pub sharp: Vec3A,
    /// The radiance found after a non-specular bounce: indirect light and skylight. It varies
    /// slowly once the surface's albedo is divided out.
    pub soft: Vec3A,
    /// Albedo, normal and depth are AOVs of the first hit, for the denoiser and the tone map.
    pub albedo: Vec3A,
    pub normal: Vec3A,
    pub depth: f32,
    /// An estimate of alpha: 1 if the camera ray stopped at a surface, and 0 if it hit nothing.
    pub coverage: f32,
    /// The fraction of the sample that shows sky or haze.
    pub sky_fraction: f32,
}

impl FilmSample {
    #[inline]
    pub fn radiance_mut(&mut self, is_sharp: bool) -> &mut Vec3A {
        if is_sharp {
            &mut self.sharp
        } else {
            &mut self.soft
        }
    }

    #[inline]
    pub fn set_aovs(&mut self, albedo: Vec3A, normal: Vec3A, depth: f32) {
        (self.albedo, self.normal, self.depth) = (albedo, normal, depth);
        (self.coverage, self.sky_fraction) = (1.0, 0.0);
    }

    #[inline]
    pub fn set_background_aovs(&mut self) {
        self.set_aovs(Vec3A::ZERO, Vec3A::ZERO, 0.0);
        (self.coverage, self.sky_fraction) = (0.0, 1.0);
    }
}

/// The sums of a pixel's [`FilmSample`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pixel {
    pub sharp: Vec3,
    pub soft: Vec3,
    pub albedo: Vec3,
    pub normal: Vec3,
    pub depth: f32,
    pub coverage: f32,
    pub sky_fraction: f32,
    /// The sums of the squared luminances of `sharp` and `soft`, for estimating variance.
    pub sharp_squares: f32,
    pub soft_squares: f32,
    pub samples: f32,
}

impl Pixel {
    #[inline]
    pub fn add_sample(&mut self, sample: &FilmSample) {
        self.samples += 1.0;
        // Degenerate geometry can make a NaN, which would spoil the pixel for good.
        if !(sample.sharp + sample.soft + sample.albedo + sample.normal).is_finite() {
            return;
        }
        self.sharp += Vec3::from(sample.sharp);
        self.soft += Vec3::from(sample.soft);
        self.albedo += Vec3::from(sample.albedo);
        self.normal += Vec3::from(sample.normal);
        self.depth += sample.depth;
        self.coverage += sample.coverage;
        self.sky_fraction += sample.sky_fraction;
        self.sharp_squares += luminance(sample.sharp).powi(2);
        self.soft_squares += luminance(sample.soft).powi(2);
    }

    /// The factor that turns the pixel's sums into means.
    #[inline]
    pub fn inverse_sample_count(&self) -> f32 {
        1.0 / self.samples.max(1.0)
    }

    #[inline]
    pub fn radiance(&self) -> Vec3 {
        (self.sharp + self.soft) * self.inverse_sample_count()
    }
}

/// The accumulation buffer for a whole picture, or for one shard's tiles of it.
pub(crate) struct Film {
    pub(super) size: UVec2,
    pub(super) shard: Shard,
    /// Stored tile by tile. Tiles at the right and bottom edges are padded to full size.
    pub(super) pixels: Vec<Pixel>,
}

impl Film {
    pub(super) fn new(size: UVec2, shard: Shard) -> Film {
        Film {
            size,
            shard,
            pixels: vec![Pixel::default(); Film::tile_count(size, shard) * TILE_AREA],
        }
    }

    /// Fails unless the memory limit allows the film and the working memory to develop or save it.
    pub(super) fn reserve(size: UVec2, shard: Shard, job: &Job) -> Result<()> {
        /// Per pixel: the denoiser's guides and estimates, or the channels of a shard's part file.
        const WORKING_BYTES: usize = 80;
        let pixels = Film::tile_count(size, shard) * TILE_AREA;
        job.reserve((pixels * (size_of::<Pixel>() + WORKING_BYTES)) as u64)
    }

    /// How many tiles a shard holds.
    pub(super) fn tile_count(size: UVec2, shard: Shard) -> usize {
        let total_tiles = size
            .map(|side| side.div_ceil(TILE_SIDE))
            .as_usizevec2()
            .element_product();
        total_tiles
            .saturating_sub(shard.index() as usize - 1)
            .div_ceil(shard.count() as usize)
    }

    /// The raster position of each pixel in a shard's tile; `None` beyond the picture's edge.
    pub(super) fn tile_positions(
        size: UVec2,
        shard: Shard,
        tile: usize,
    ) -> impl Iterator<Item = Option<UVec2>> {
        let tile = shard.tile(tile);
        let tiles_per_row = size.x.div_ceil(TILE_SIDE) as usize;
        let corner =
            UVec2::new((tile % tiles_per_row) as u32, (tile / tiles_per_row) as u32) * TILE_SIDE;
        (0..TILE_AREA as u32).map(move |index| {
            let position = corner + UVec2::new(index % TILE_SIDE, index / TILE_SIDE);
            position.cmplt(size).all().then_some(position)
        })
    }

    /// Pixel number `index` of a whole film, counted row by row from the top left.
    #[inline]
    pub(super) fn pixel(&self, index: usize) -> &Pixel {
        let (width, side) = (self.size.x as usize, TILE_SIDE as usize);
        let (x, y) = (index % width, index / width);
        let tile = y / side * width.div_ceil(side) + x / side;
        &self.pixels[tile * TILE_AREA + y % side * side + x % side]
    }

    pub(super) fn pixel_count(&self) -> usize {
        self.size.as_usizevec2().element_product()
    }

    /// The minimum sample count over the film's pixels. All pixels of a tile have the same count.
    pub fn min_samples(&self) -> u32 {
        let first_pixels = self.pixels.iter().step_by(TILE_AREA);
        first_pixels
            .map(|pixel| pixel.samples as u32)
            .min()
            .unwrap_or(0)
    }
}
