//! Removes noise with an à-trous wavelet filter that stops at edges in albedo, normal and depth,
//! and at differences that noise cannot explain.
//!
//! Foliage stays sharp because its detail is kept out of the filter's way: light is divided by the
//! albedo first and multiplied by it afterwards, and sunlight is filtered on its own and gently.

use glam::{IVec2, Vec3, Vec3A};
use rayon::prelude::*;

use super::tone::SKY_ALBEDO;
use super::{Film, Pixel};
use crate::scene::luminance;

/// Keeps the division by a black surface's albedo finite.
const DARKEST_ALBEDO: f32 = 0.004;

/// How much two pixels may differ and still be averaged.
struct Tolerance {
    /// Each pass doubles the reach.
    passes: u32,
    /// In standard deviations of their noise.
    brightness: f32,
    normal: f32,
    /// As a share of their albedos.
    albedo: f32,
}

const SHARP: Tolerance = Tolerance {
    passes: 3,
    brightness: 1.1,
    normal: 0.25,
    albedo: 0.5,
};
const SOFT: Tolerance = Tolerance {
    passes: 5,
    brightness: 2.2,
    normal: 0.4,
    albedo: 0.8,
};

/// What a pixel shows, as far as it is free of noise.
struct Guide {
    albedo: Vec3,
    normal: Vec3,
    /// 0 for the background.
    depth: f32,
    /// How much the depth changes from pixel to pixel on this surface.
    depth_step: f32,
}

#[derive(Clone, Copy)]
struct Estimate {
    color: Vec3,
    /// Of the luminance.
    variance: f32,
}

struct Filter {
    size: IVec2,
    guides: Vec<Guide>,
}

/// The radiance of each pixel of a whole film, row by row.
pub(crate) fn denoise(film: &Film) -> Vec<Vec3> {
    let filter = Filter::new(film);
    let part = |sums: fn(&Pixel) -> (Vec3, f32), veil_albedo: f32, tolerance: &Tolerance| {
        let albedo = |index: usize| {
            let pixel = film.pixel(index);
            (pixel.albedo + veil_albedo * pixel.veil) * pixel.scale() + DARKEST_ALBEDO
        };
        let estimate = |index| {
            Estimate::new(
                sums(film.pixel(index)),
                film.pixel(index).samples,
                albedo(index),
            )
        };
        let estimates = (0..film.area()).into_par_iter().map(estimate).collect();
        let smooth = filter.smooth(estimates, tolerance).into_iter().enumerate();
        smooth
            .map(move |(index, estimate)| estimate.color * albedo(index))
            .collect::<Vec<_>>()
    };
    let mut radiance = part(|pixel| (pixel.soft, pixel.soft_squares), 0.0, &SOFT);
    let sharp = part(
        |pixel| (pixel.sharp, pixel.sharp_squares),
        SKY_ALBEDO,
        &SHARP,
    );
    for (radiance, sharp) in radiance.iter_mut().zip(sharp) {
        *radiance += sharp;
    }
    radiance
}

impl Estimate {
    /// The light on a surface, from the sums of its radiance and of its squared luminance.
    fn new((sum, squares): (Vec3, f32), samples: f32, albedo: Vec3) -> Estimate {
        let mean = sum / samples.max(1.0);
        let squared = luminance(mean.into()).powi(2);
        // One sample says nothing of its spread, so it is trusted no further than its size.
        let variance = match samples > 1.0 {
            true => (squares / samples - squared).max(0.0) / (samples - 1.0),
            false => squared,
        };
        Estimate {
            color: mean / albedo,
            variance: variance / luminance(albedo.into()).powi(2),
        }
    }
}

impl Filter {
    fn new(film: &Film) -> Filter {
        let mut filter = Filter {
            size: film.size.as_ivec2(),
            guides: Vec::new(),
        };
        let depth = |index: usize| film.pixel(index).depth / film.pixel(index).coverage.max(1.0);
        let guide = |index: usize| {
            let (pixel, here) = (film.pixel(index), depth(index));
            // The gentler side, since the other may be an edge.
            let step = |axis: IVec2| {
                let sides = [axis, -axis]
                    .into_iter()
                    .filter_map(|side| filter.index(filter.place(index) + side));
                sides
                    .map(|side| (depth(side) - here).abs())
                    .fold(here, f32::min)
            };
            Guide {
                albedo: pixel.albedo * pixel.scale() + DARKEST_ALBEDO,
                normal: pixel.normal * pixel.scale(),
                depth: here,
                depth_step: step(IVec2::X) + step(IVec2::Y),
            }
        };
        filter.guides = (0..film.area()).into_par_iter().map(guide).collect();
        filter
    }

    #[inline]
    fn place(&self, index: usize) -> IVec2 {
        let width = self.size.x as usize;
        IVec2::new((index % width) as i32, (index / width) as i32)
    }

    #[inline]
    fn index(&self, place: IVec2) -> Option<usize> {
        let inside = place.as_uvec2().cmplt(self.size.as_uvec2()).all();
        inside.then(|| place.y as usize * self.size.x as usize + place.x as usize)
    }

    /// The 3 × 3 pixels around one, `stride` apart, with the weights of a tent.
    #[inline]
    fn around(&self, index: usize, stride: i32) -> impl Iterator<Item = (usize, f32)> {
        const TAPS: [(i32, i32, f32); 9] = [
            (-1, -1, 0.5),
            (0, -1, 0.7),
            (1, -1, 0.5),
            (-1, 0, 0.7),
            (0, 0, 1.0),
            (1, 0, 0.7),
            (-1, 1, 0.5),
            (0, 1, 0.7),
            (1, 1, 0.5),
        ];
        let centre = self.place(index);
        TAPS.into_iter().filter_map(move |(x, y, weight)| {
            Some((self.index(centre + IVec2::new(x, y) * stride)?, weight))
        })
    }

    fn smooth(&self, mut estimates: Vec<Estimate>, tolerance: &Tolerance) -> Vec<Estimate> {
        let indices = || (0..self.guides.len()).into_par_iter();
        for pass in 0..tolerance.passes {
            // A pixel that happened to miss the light would otherwise think itself certain.
            let noise = |index| {
                let around = self
                    .around(index, 1)
                    .map(|(other, weight)| weight * estimates[other].variance);
                (around.sum::<f32>() / 5.8).max(estimates[index].variance)
            };
            let noises: Vec<f32> = indices().map(noise).collect();
            let blend = |index| self.blend(index, 1 << pass, (&estimates, &noises), tolerance);
            estimates = indices().map(blend).collect();
        }
        estimates
    }

    #[inline]
    fn blend(
        &self,
        index: usize,
        stride: i32,
        (estimates, noises): (&[Estimate], &[f32]),
        tolerance: &Tolerance,
    ) -> Estimate {
        let (guide, brightness) = (
            &self.guides[index],
            luminance(estimates[index].color.into()),
        );
        // The sky has no noise, and the sun's disc in it would be smeared into a square.
        if guide.depth == 0.0 {
            return estimates[index];
        }
        let depth_scale =
            (1.5 * guide.depth_step * stride as f32 + 0.02 * guide.depth + 1e-12).recip();
        let (mut color, mut variance, mut total) = (Vec3A::ZERO, 0.0, 0.0);
        for (other, tap) in self.around(index, stride) {
            let (near, estimate) = (&self.guides[other], estimates[other]);
            let noise =
                (noises[index] + noises[other]) * tolerance.brightness.powi(2) + f32::MIN_POSITIVE;
            let albedos = (near.albedo - guide.albedo) / (near.albedo + guide.albedo);
            let unlikeness = (luminance(estimate.color.into()) - brightness).powi(2) / noise
                + near.normal.distance_squared(guide.normal) / tolerance.normal.powi(2)
                + albedos.length_squared() / tolerance.albedo.powi(2)
                + ((near.depth - guide.depth) * depth_scale).abs();
            if unlikeness < 8.0 {
                // Close to exp(-unlikeness).
                let weight = tap * (1.0 - unlikeness / 8.0).powi(7);
                color += Vec3A::from(estimate.color) * weight;
                variance += estimate.variance * weight * weight;
                total += weight;
            }
        }
        if total == 0.0 {
            return estimates[index];
        }
        Estimate {
            color: (color / total).into(),
            variance: variance / (total * total),
        }
    }
}
