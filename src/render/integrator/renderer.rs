//! The tile loop, which feeds camera rays to the integrator in parallel. A scene is prepared once,
//! and can then be rendered in passes onto any number of films.

use std::sync::atomic::{AtomicU64, Ordering};

use glam::UVec2;
use rayon::prelude::*;

use super::render_scene::RenderScene;
use super::wavefront::Wavefront;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::base::sampler::Sampler;
use crate::render::camera::RayGenerator;
use crate::render::film::{Film, TILE_AREA};
use crate::render::{RenderSettings, Shard};
use crate::scene::{Camera, Scene};

/// A scene prepared for rendering, with the integrator's settings.
pub(crate) struct Renderer<'a> {
    pub(super) render_scene: RenderScene<'a>,
    settings: RenderSettings,
    rays: AtomicU64,
}

impl Film {
    /// An empty film for a whole picture.
    pub fn blank(width: u32, height: u32) -> Film {
        Film::new(UVec2::new(width, height), Shard::WHOLE)
    }
}

impl<'a> Renderer<'a> {
    /// Reads only `backend`, `bounces`, `seed` and `transparent` from `settings`.
    pub fn new(scene: &'a Scene, settings: &RenderSettings, job: &Job) -> Result<Renderer<'a>> {
        Ok(Renderer {
            render_scene: RenderScene::new(scene, settings, job)?,
            settings: settings.clone(),
            rays: AtomicU64::new(0),
        })
    }

    /// Brings each pixel of `film` up to `samples`. The sums are the same however the work is
    /// divided into passes.
    ///
    /// `should_continue` is called before each tile with the number of samples about to be traced
    /// for it, and with 0 now and then during a slow tile. If it returns false, the tile is left
    /// unchanged.
    pub fn render_pass(
        &self,
        film: &mut Film,
        camera: &Camera,
        samples: u32,
        should_continue: impl Fn(u64) -> bool + Sync,
    ) {
        let (size, shard) = (film.size, film.shard);
        let ray_generator = RayGenerator::new(camera, size);
        // Tiles are taken in order, so that the threads work on neighbouring tiles and finish
        // together.
        let tiles = film.pixels.chunks_mut(TILE_AREA).enumerate().par_bridge();
        let poll = || should_continue(0);
        let new_wavefront = || Wavefront::new(&poll);
        tiles.for_each_init(new_wavefront, |wavefront, (tile, pixels)| {
            let missing_samples = samples.saturating_sub(pixels[0].samples as u32);
            if missing_samples == 0
                || !should_continue(u64::from(missing_samples) * TILE_AREA as u64)
            {
                return;
            }
            let positions = Film::tile_positions(size, shard, tile).enumerate();
            let sample_indices = samples - missing_samples..samples;
            let mut paths = positions
                .filter_map(|(pixel, position)| Some((pixel, position?)))
                .flat_map(|(pixel, position)| {
                    sample_indices
                        .clone()
                        .map(move |sample_index| (pixel, position, sample_index))
                })
                .peekable();
            let mut path_pixels = Vec::with_capacity(Wavefront::MAX_PATHS);
            let mut sums = pixels.to_vec();
            while paths.peek().is_some() {
                for (pixel, position, sample_index) in paths.by_ref().take(Wavefront::MAX_PATHS) {
                    self.start_path(wavefront, &ray_generator, position, sample_index);
                    path_pixels.push(pixel);
                }
                let Some(results) = wavefront.integrate(&self.render_scene, &self.settings) else {
                    return;
                };
                for (pixel, sample) in path_pixels.drain(..).zip(results) {
                    sums[pixel].add_sample(sample);
                }
            }
            pixels.copy_from_slice(&sums);
            self.rays.fetch_add(
                std::mem::take(&mut wavefront.rays_traced),
                Ordering::Relaxed,
            );
        });
    }

    /// Generates the camera ray for one sample of the pixel at `position`, and adds its path to the
    /// wavefront.
    #[inline]
    fn start_path(
        &self,
        wavefront: &mut Wavefront,
        ray_generator: &RayGenerator,
        position: UVec2,
        sample_index: u32,
    ) {
        let key =
            Key(self.settings.seed).child(u64::from(position.y) << 32 | u64::from(position.x));
        let mut sampler = Sampler::new(key, sample_index);
        wavefront.add_path(
            ray_generator.generate_ray(position, sampler.next_2d_pair()),
            ray_generator.ray_cone(),
            sampler,
        );
    }

    /// The number of rays traced so far.
    pub fn rays(&self) -> u64 {
        self.rays.load(Ordering::Relaxed)
    }
}
