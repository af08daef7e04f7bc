//! A false-colour picture of the light that a scene's organs absorb, with a legend.

use glam::{IVec2, UVec2, Vec3, Vec3A};
use image::{Rgba, RgbaImage};
use rayon::prelude::*;

use super::organs::LitOrgans;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::base::sampler::Sampler;
use crate::render::RayGenerator;
use crate::render::draw_text::TextStyle;
use crate::scene::{Camera, Srgb};
use crate::trace::{Backend, Scratch, Tracer};

/// The colour map, from shade to full light. Its lightness rises steadily, so that it also reads in
/// grey.
const RAMP: [u32; 6] = [0x1c1650, 0x3d3f9c, 0x2b82a8, 0x3fb585, 0xb5d943, 0xffe93b];
const BACKGROUND: Srgb = Srgb::from_hex(0xffffff);
/// For surfaces that belong to no organ.
const NEUTRAL: Srgb = Srgb::from_hex(0xd4d0c8);
const TEXT_COLOR: [u8; 3] = [30, 30, 30];
const SAMPLES: u32 = 16;

impl LitOrgans {
    /// The organs as `camera` sees them. Shading is slight, so that colours match the legend's.
    pub fn chart(&self, camera: &Camera, size: UVec2, job: &Job) -> Result<RgbaImage> {
        let scale_max = self.legend_max();
        let color = |&owner: &u32| {
            let absorbed_per_m2 = self
                .organs
                .get(owner as usize)
                .and_then(|organ| organ.absorbed_per_m2());
            absorbed_per_m2.map_or(NEUTRAL.linear(), |absorbed_per_m2| {
                ramp((absorbed_per_m2 / scale_max) as f32)
            })
        };
        let colors: Vec<Vec3> = self.owners.iter().map(color).collect();
        let (tracer, ray_generator) = (
            Tracer::new(&self.scene, Backend::Builtin, job)?,
            RayGenerator::new(camera, size),
        );
        job.reserve(4 * size.as_u64vec2().element_product())?;
        let mut picture = RgbaImage::new(size.x, size.y);
        let lines = picture.par_chunks_mut(4 * size.x as usize).enumerate();
        let should_continue = || job.checkpoint().is_ok();
        let new_scratch = || Scratch::with_cancel_poll(&should_continue);
        lines.try_for_each_init(new_scratch, |scratch, (y, line)| {
            for (x, pixel) in line.chunks_mut(4).enumerate() {
                let position = UVec2::new(x as u32, y as u32);
                let samples = (0..SAMPLES).map(|sample| {
                    let ray = ray_generator.generate_ray(
                        position,
                        Sampler::new(Key(x as u64).child(y as u64), sample).next_2d_pair(),
                    );
                    tracer
                        .intersect(&ray, scratch)
                        .map_or(BACKGROUND.linear(), |hit| {
                            let facing = Vec3A::from(hit.shading_normal)
                                .dot(ray.direction.into())
                                .abs();
                            colors[hit.root_instance as usize] * (0.8 + 0.2 * facing)
                        })
                });
                pixel.copy_from_slice(&opaque(samples.sum::<Vec3>() / SAMPLES as f32).0);
            }
            job.checkpoint()
        })?;
        draw_legend(&mut picture, scale_max);
        Ok(picture)
    }

    /// The top of the scale, in W/m²: the 99th percentile of the organs' values, rounded up. A few
    /// small organs that one ray happened to hit must not darken the rest.
    fn legend_max(&self) -> f64 {
        let mut values: Vec<f64> = self
            .organs
            .iter()
            .filter_map(|organ| organ.absorbed_per_m2())
            .collect();
        values.sort_by(f64::total_cmp);
        let high = values
            .get(values.len() * 99 / 100)
            .copied()
            .filter(|&high| high > 0.0)
            .unwrap_or(1.0);
        let decade = 10_f64.powf(high.log10().floor());
        let steps = [1.0, 1.2, 1.6, 2.0, 3.0, 4.0, 6.0, 8.0].map(|step| step * decade);
        steps
            .into_iter()
            .find(|&scale_max| scale_max >= high)
            .unwrap_or(10.0 * decade)
    }
}

/// The linear colour at a fraction of the scale.
fn ramp(fraction: f32) -> Vec3 {
    let position = fraction.clamp(0.0, 1.0) * (RAMP.len() - 1) as f32;
    let below = (position as usize).min(RAMP.len() - 2);
    let [low, high] = [below, below + 1].map(|stop| Srgb::from_hex(RAMP[stop]).linear());
    low.lerp(high, position - below as f32)
}

fn opaque(color: Vec3) -> Rgba<u8> {
    let [red, green, blue] = Srgb::from_linear(color).0;
    Rgba([red, green, blue, u8::MAX])
}

/// Draws the scale from 0 to `scale_max` on a panel in the lower left corner.
fn draw_legend(picture: &mut RgbaImage, scale_max: f64) {
    const TITLE: &str = "absorbed light, W/m²";
    const TICKS: i32 = 4;
    let text_style = TextStyle {
        size: (picture.height() / 36).clamp(11, 64),
        color: TEXT_COLOR,
    };
    let unit = text_style.size as i32;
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
        opaque(BACKGROUND.linear()),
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
            scale_max * f64::from(tick) / f64::from(TICKS),
        )
    });
    for (position, _) in ticks.clone() {
        fill(
            position,
            IVec2::new(1, unit / 4),
            opaque(Srgb(TEXT_COLOR).linear()),
        );
    }
    text_style.draw(picture, bar - IVec2::new(0, 3 * unit / 2), TITLE);
    for (position, value) in ticks {
        let label = (value as f32).to_string();
        text_style.draw(
            picture,
            position + IVec2::new(-(text_style.width(&label) as i32) / 2, unit / 3),
            &label,
        );
    }
}
