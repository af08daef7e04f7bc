//! Sums of samples, pixel by pixel. The film is cut into tiles, which threads and shards share out.

mod denoise;
pub(super) mod print;
mod tone;

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec3, Vec3A};

use super::Shard;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::luminance;

/// In pixels.
const TILE_SIDE: u32 = 16;
pub(super) const TILE_AREA: usize = (TILE_SIDE * TILE_SIDE) as usize;

/// What one path brings back.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    /// Radiance that came straight from a light, or by way of mirrors: it has crisp edges.
    pub sharp: Vec3A,
    /// The rest of the radiance, which varies slowly but for the surface's own colour.
    pub soft: Vec3A,
    /// These describe the first surface.
    pub albedo: Vec3A,
    pub normal: Vec3A,
    pub depth: f32,
    /// 1 if there is a surface.
    pub coverage: f32,
    /// The share of the view that is sky or haze.
    pub veil: f32,
}

impl Sample {
    #[inline]
    pub fn part(&mut self, is_sharp: bool) -> &mut Vec3A {
        if is_sharp {
            &mut self.sharp
        } else {
            &mut self.soft
        }
    }

    #[inline]
    pub fn describe(&mut self, albedo: Vec3A, normal: Vec3A, depth: f32) {
        (self.albedo, self.normal, self.depth) = (albedo, normal, depth);
        (self.coverage, self.veil) = (1.0, 0.0);
    }

    #[inline]
    pub fn describe_background(&mut self) {
        self.describe(Vec3A::ZERO, Vec3A::ZERO, 0.0);
        (self.coverage, self.veil) = (0.0, 1.0);
    }
}

/// The sums of a pixel's [`Sample`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pixel {
    pub sharp: Vec3,
    pub soft: Vec3,
    pub albedo: Vec3,
    pub normal: Vec3,
    pub depth: f32,
    pub coverage: f32,
    pub veil: f32,
    /// Of the squares of the two luminances.
    pub sharp_squares: f32,
    pub soft_squares: f32,
    pub samples: f32,
}

impl Pixel {
    #[inline]
    pub fn add(&mut self, sample: &Sample) {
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
        self.veil += sample.veil;
        self.sharp_squares += luminance(sample.sharp).powi(2);
        self.soft_squares += luminance(sample.soft).powi(2);
    }

    /// What turns its sums into means.
    #[inline]
    pub fn scale(&self) -> f32 {
        1.0 / self.samples.max(1.0)
    }

    #[inline]
    pub fn radiance(&self) -> Vec3 {
        (self.sharp + self.soft) * self.scale()
    }
}

/// A picture in the making, or one shard's tiles of it.
pub(crate) struct Film {
    pub(super) size: UVec2,
    pub(super) shard: Shard,
    /// Tile after tile. Tiles at the right and bottom edges have pixels to spare.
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

    /// Refuses a film that memory cannot hold, with what it takes to develop or to save it.
    pub(super) fn reserve(size: UVec2, shard: Shard, job: &Job) -> Result<()> {
        /// For a pixel: the denoiser's guides and estimates, or a part's channels.
        const WORKING_BYTES: usize = 80;
        let pixels = Film::tile_count(size, shard) * TILE_AREA;
        job.reserve((pixels * (size_of::<Pixel>() + WORKING_BYTES)) as u64)
    }

    /// How many tiles a shard holds.
    pub(super) fn tile_count(size: UVec2, shard: Shard) -> usize {
        let all = size
            .map(|side| side.div_ceil(TILE_SIDE))
            .as_usizevec2()
            .element_product();
        all.saturating_sub(shard.index() as usize - 1)
            .div_ceil(shard.count() as usize)
    }

    /// The places of the pixels of a shard's tile; `None` beyond the picture's edge.
    pub(super) fn places(
        size: UVec2,
        shard: Shard,
        tile: usize,
    ) -> impl Iterator<Item = Option<UVec2>> {
        let tile = shard.tile(tile);
        let across = size.x.div_ceil(TILE_SIDE) as usize;
        let corner = UVec2::new((tile % across) as u32, (tile / across) as u32) * TILE_SIDE;
        (0..TILE_AREA as u32).map(move |index| {
            let place = corner + UVec2::new(index % TILE_SIDE, index / TILE_SIDE);
            place.cmplt(size).all().then_some(place)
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

    pub(super) fn area(&self) -> usize {
        self.size.as_usizevec2().element_product()
    }

    /// The fewest samples that any of its pixels has.
    pub fn samples(&self) -> u32 {
        let firsts = self.pixels.iter().step_by(TILE_AREA);
        firsts.map(|pixel| pixel.samples as u32).min().unwrap_or(0)
    }
}
