//! A picture of a scene's organs, coloured by the light that they absorb, with a legend.

use glam::{IVec2, UVec2, Vec3, Vec3A};
use image::{Rgba, RgbaImage};
use rayon::prelude::*;

use super::organs::LitOrgans;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::base::sampler::Sampler;
use crate::render::Lens;
use crate::render::lettering::Pen;
use crate::scene::{Camera, Srgb};
use crate::trace::{Backend, Scratch, Tracer};

/// From shade to full light, rising steadily in lightness so that it also reads in grey.
const RAMP: [u32; 6] = [0x1c1650, 0x3d3f9c, 0x2b82a8, 0x3fb585, 0xb5d943, 0xffe93b];
const PAPER: Srgb = Srgb::from_hex(0xffffff);
/// For surfaces that belong to no organ.
const NEUTRAL: Srgb = Srgb::from_hex(0xd4d0c8);
const INK: [u8; 3] = [30, 30, 30];
const SAMPLES: u32 = 16;

impl LitOrgans {
    /// The organs as `camera` sees them. Shading is slight, so that colours match the legend's.
    pub fn chart(&self, camera: &Camera, size: UVec2, job: &Job) -> Result<RgbaImage> {
        let top = self.scale_top();
        let color = |&owner: &u32| {
            let density = self
                .organs
                .get(owner as usize)
                .and_then(|organ| organ.density());
            density.map_or(NEUTRAL.linear(), |density| ramp((density / top) as f32))
        };
        let colors: Vec<Vec3> = self.owners.iter().map(color).collect();
        let (tracer, lens) = (
            Tracer::new(&self.scene, Backend::Builtin, job)?,
            Lens::new(camera, size),
        );
        job.reserve(4 * size.as_u64vec2().element_product())?;
        let mut picture = RgbaImage::new(size.x, size.y);
        let lines = picture.par_chunks_mut(4 * size.x as usize).enumerate();
        let go_on = || job.checkpoint().is_ok();
        let new_scratch = || Scratch::asking(&go_on);
        lines.try_for_each_init(new_scratch, |scratch, (y, line)| {
            for (x, pixel) in line.chunks_mut(4).enumerate() {
                let place = UVec2::new(x as u32, y as u32);
                let seen = (0..SAMPLES).map(|sample| {
                    let ray = lens.ray(
                        place,
                        Sampler::new(Key(x as u64).child(y as u64), sample).squares(),
                    );
                    tracer.closest(&ray, scratch).map_or(PAPER.linear(), |hit| {
                        let facing = Vec3A::from(hit.shading_normal)
                            .dot(ray.direction.into())
                            .abs();
                        colors[hit.root_instance as usize] * (0.8 + 0.2 * facing)
                    })
                });
                pixel.copy_from_slice(&opaque(seen.sum::<Vec3>() / SAMPLES as f32).0);
            }
            job.checkpoint()
        })?;
        draw_legend(&mut picture, top);
        Ok(picture)
    }

    /// A round number that all but a few organs' densities lie under; a few small ones that one ray
    /// happened to hit must not darken the rest.
    fn scale_top(&self) -> f64 {
        let mut densities: Vec<f64> = self
            .organs
            .iter()
            .filter_map(|organ| organ.density())
            .collect();
        densities.sort_by(f64::total_cmp);
        let high = densities
            .get(densities.len() * 99 / 100)
            .copied()
            .filter(|&high| high > 0.0)
            .unwrap_or(1.0);
        let decade = 10_f64.powf(high.log10().floor());
        let steps = [1.0, 1.2, 1.6, 2.0, 3.0, 4.0, 6.0, 8.0].map(|step| step * decade);
        steps
            .into_iter()
            .find(|&top| top >= high)
            .unwrap_or(10.0 * decade)
    }
}

/// The linear colour at a share of the scale.
fn ramp(share: f32) -> Vec3 {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f32;
    let below = (place as usize).min(RAMP.len() - 2);
    let [low, high] = [below, below + 1].map(|stop| Srgb::from_hex(RAMP[stop]).linear());
    low.lerp(high, place - below as f32)
}

fn opaque(color: Vec3) -> Rgba<u8> {
    let [red, green, blue] = Srgb::from_linear(color).0;
    Rgba([red, green, blue, u8::MAX])
}

/// Draws the scale from 0 to `top` on a panel in the lower left corner.
fn draw_legend(picture: &mut RgbaImage, top: f64) {
    const TITLE: &str = "absorbed light, W/m²";
    const TICKS: i32 = 4;
    let pen = Pen {
        size: (picture.height() / 36).clamp(11, 64),
        color: INK,
    };
    let unit = pen.size as i32;
    let corner = IVec2::new(0, picture.height() as i32 - 5 * unit);
    let (bar, length) = (corner + IVec2::new(3 * unit / 2, 2 * unit), 15 * unit);
    let mut fill = |corner: IVec2, size: IVec2, color: Rgba<u8>| {
        for (x, y) in
            (0..size.x).flat_map(|x| (0..size.y).map(move |y| (corner.x + x, corner.y + y)))
        {
            if let Some(pixel) = picture.get_pixel_mut_checked(x as u32, y as u32) {
                *pixel = color;
            }
        }
    };
    fill(
        corner,
        IVec2::new(length + 3 * unit, 5 * unit),
        opaque(PAPER.linear()),
    );
    for x in 0..=length {
        fill(
            bar + IVec2::X * x,
            IVec2::new(1, unit),
            opaque(ramp(x as f32 / length as f32)),
        );
    }
    let ticks = (0..=TICKS).map(|tick| {
        (
            bar + IVec2::new(length * tick / TICKS, unit),
            top * f64::from(tick) / f64::from(TICKS),
        )
    });
    for (place, _) in ticks.clone() {
        fill(place, IVec2::new(1, unit / 4), opaque(Srgb(INK).linear()));
    }
    pen.write(picture, bar - IVec2::new(0, 3 * unit / 2), TITLE);
    for (place, value) in ticks {
        let label = (value as f32).to_string();
        pen.write(
            picture,
            place + IVec2::new(-(pen.width(&label) as i32) / 2, unit / 3),
            &label,
        );
    }
}
