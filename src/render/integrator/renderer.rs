//! Renders pass by pass: a scene is prepared once, and then exposed on any number of films.

use std::sync::atomic::{AtomicU64, Ordering};

use glam::UVec2;
use rayon::prelude::*;

use super::setting::Setting;
use super::wave::Wave;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::base::sampler::Sampler;
use crate::render::film::{Film, TILE_AREA};
use crate::render::lens::Lens;
use crate::render::{RenderSettings, Shard};
use crate::scene::{Camera, Scene};

/// A scene made ready for pictures.
pub(crate) struct Renderer<'a> {
    pub(super) setting: Setting<'a>,
    settings: RenderSettings,
    rays: AtomicU64,
}

impl Film {
    /// An unexposed film for a whole picture.
    pub fn blank(width: u32, height: u32) -> Film {
        Film::new(UVec2::new(width, height), Shard::WHOLE)
    }
}

impl<'a> Renderer<'a> {
    /// Of `settings` it reads `backend`, `bounces`, `seed` and `transparent`.
    pub fn new(scene: &'a Scene, settings: &RenderSettings, job: &Job) -> Result<Renderer<'a>> {
        Ok(Renderer {
            setting: Setting::new(scene, settings, job)?,
            settings: settings.clone(),
            rays: AtomicU64::new(0),
        })
    }

    /// Brings each pixel of `film` up to `samples`. Before each tile it asks `go_on`, telling it how
    /// many samples the tile adds, and with 0 during a slow one. It leaves the tile alone if the
    /// answer is no. However the work is cut into passes, the sums come out the same.
    pub fn expose(
        &self,
        film: &mut Film,
        camera: &Camera,
        samples: u32,
        go_on: impl Fn(u64) -> bool + Sync,
    ) {
        let (size, shard) = (film.size, film.shard);
        let lens = Lens::new(camera, size);
        // Taken in order, so that the threads work on neighbouring tiles and finish together.
        let tiles = film.pixels.chunks_mut(TILE_AREA).enumerate().par_bridge();
        let is_wanted = || go_on(0);
        let new_wave = || Wave::new(&is_wanted);
        tiles.for_each_init(new_wave, |wave, (tile, pixels)| {
            let wanted = samples.saturating_sub(pixels[0].samples as u32);
            if wanted == 0 || !go_on(u64::from(wanted) * TILE_AREA as u64) {
                return;
            }
            let places = Film::places(size, shard, tile).enumerate();
            let owed = samples - wanted..samples;
            let mut paths = places
                .filter_map(|(pixel, place)| Some((pixel, place?)))
                .flat_map(|(pixel, place)| owed.clone().map(move |index| (pixel, place, index)))
                .peekable();
            let mut owners = Vec::with_capacity(Wave::SIZE);
            let mut sums = pixels.to_vec();
            while paths.peek().is_some() {
                for (pixel, place, index) in paths.by_ref().take(Wave::SIZE) {
                    self.launch(wave, &lens, place, index);
                    owners.push(pixel);
                }
                let Some(found) = wave.run(&self.setting, &self.settings) else {
                    return;
                };
                for (pixel, sample) in owners.drain(..).zip(found) {
                    sums[pixel].add(sample);
                }
            }
            pixels.copy_from_slice(&sums);
            self.rays
                .fetch_add(std::mem::take(&mut wave.traced), Ordering::Relaxed);
        });
    }

    /// Starts sample number `index` of the pixel at `place`.
    #[inline]
    fn launch(&self, wave: &mut Wave, lens: &Lens, place: UVec2, index: u32) {
        let key = Key(self.settings.seed).child(u64::from(place.y) << 32 | u64::from(place.x));
        let mut sampler = Sampler::new(key, index);
        wave.launch(lens.ray(place, sampler.squares()), lens.beam(), sampler);
    }

    /// How many rays it has traced so far.
    pub fn rays(&self) -> u64 {
        self.rays.load(Ordering::Relaxed)
    }
}
