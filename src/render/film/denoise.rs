//! The denoiser: an edge-avoiding à-trous wavelet filter (after Dammertz et al. 2010). It stops at
//! edges in the albedo, normal and depth AOVs, and at differences in luminance that the pixels'
//! variance cannot explain.
//!
//! Foliage stays sharp for two reasons. Albedo is demodulated: radiance is divided by it before
//! filtering and multiplied by it afterwards. And direct light, such as the sun's, is filtered
//! separately and gently.

use glam::{IVec2, Vec3, Vec3A};
use rayon::prelude::*;

use super::tone_map::SKY_ALBEDO;
use super::{Film, Pixel};
use crate::scene::luminance;

/// Keeps the division by a black surface's albedo finite.
const MIN_ALBEDO: f32 = 0.004;

/// The edge-stopping parameters: how much two pixels may differ and still be averaged.
struct EdgeStopping {
    /// Each pass doubles the spacing of the filter's taps.
    passes: u32,
    /// In standard deviations of the two pixels' noise.
    sigma_luminance: f32,
    sigma_normal: f32,
    /// As a fraction of the sum of the two albedos.
    sigma_albedo: f32,
}

/// For the film's `sharp` layer: direct light.
const SHARP: EdgeStopping = EdgeStopping {
    passes: 3,
    sigma_luminance: 1.1,
    sigma_normal: 0.25,
    sigma_albedo: 0.5,
};
/// For the film's `soft` layer: indirect light and skylight.
const SOFT: EdgeStopping = EdgeStopping {
    passes: 5,
    sigma_luminance: 2.2,
    sigma_normal: 0.4,
    sigma_albedo: 0.8,
};

/// A pixel's AOVs, which are nearly free of noise and guide the filter.
struct GuidePixel {
    albedo: Vec3,
    normal: Vec3,
    /// 0 for the background.
    depth: f32,
    /// How much the depth changes from pixel to pixel on this surface.
    depth_gradient: f32,
}

#[derive(Clone, Copy)]
struct PixelEstimate {
    color: Vec3,
    /// The variance of the mean luminance.
    variance: f32,
}

struct AtrousFilter {
    size: IVec2,
    guides: Vec<GuidePixel>,
}

/// The denoised radiance of each pixel of a whole film, row by row.
pub(crate) fn denoise(film: &Film) -> Vec<Vec3> {
    let filter = AtrousFilter::new(film);
    let denoise_layer =
        |sums: fn(&Pixel) -> (Vec3, f32), sky_albedo: f32, edge_stopping: &EdgeStopping| {
            let albedo = |index: usize| {
                let pixel = film.pixel(index);
                (pixel.albedo + sky_albedo * pixel.sky_fraction) * pixel.inverse_sample_count()
                    + MIN_ALBEDO
            };
            let estimate = |index| {
                PixelEstimate::new(
                    sums(film.pixel(index)),
                    film.pixel(index).samples,
                    albedo(index),
                )
            };
            let estimates = (0..film.pixel_count())
                .into_par_iter()
                .map(estimate)
                .collect();
            let filtered = filter
                .apply(estimates, edge_stopping)
                .into_iter()
                .enumerate();
            filtered
                .map(move |(index, estimate)| estimate.color * albedo(index))
                .collect::<Vec<_>>()
        };
    let mut radiance = denoise_layer(|pixel| (pixel.soft, pixel.soft_squares), 0.0, &SOFT);
    let sharp = denoise_layer(
        |pixel| (pixel.sharp, pixel.sharp_squares),
        SKY_ALBEDO,
        &SHARP,
    );
    for (radiance, sharp) in radiance.iter_mut().zip(sharp) {
        *radiance += sharp;
    }
    radiance
}

impl PixelEstimate {
    /// The demodulated mean and its variance, from a pixel's sums of radiance and of squared
    /// luminance.
    fn new((sum, sum_of_squares): (Vec3, f32), samples: f32, albedo: Vec3) -> PixelEstimate {
        let mean = sum / samples.max(1.0);
        let squared = luminance(mean.into()).powi(2);
        // One sample gives no estimate of variance, so the standard deviation is taken to equal the
        // sample.
        let variance = match samples > 1.0 {
            true => (sum_of_squares / samples - squared).max(0.0) / (samples - 1.0),
            false => squared,
        };
        PixelEstimate {
            color: mean / albedo,
            variance: variance / luminance(albedo.into()).powi(2),
        }
    }
}

impl AtrousFilter {
    fn new(film: &Film) -> AtrousFilter {
        let mut filter = AtrousFilter {
            size: film.size.as_ivec2(),
            guides: Vec::new(),
        };
        let depth = |index: usize| film.pixel(index).depth / film.pixel(index).coverage.max(1.0);
        let guide = |index: usize| {
            let (pixel, here) = (film.pixel(index), depth(index));
            // Use the smaller one-sided difference, since the other side may cross an edge.
            let step = |axis: IVec2| {
                let sides = [axis, -axis]
                    .into_iter()
                    .filter_map(|side| filter.index(filter.position(index) + side));
                sides
                    .map(|side| (depth(side) - here).abs())
                    .fold(here, f32::min)
            };
            GuidePixel {
                albedo: pixel.albedo * pixel.inverse_sample_count() + MIN_ALBEDO,
                normal: pixel.normal * pixel.inverse_sample_count(),
                depth: here,
                depth_gradient: step(IVec2::X) + step(IVec2::Y),
            }
        };
        filter.guides = (0..film.pixel_count()).into_par_iter().map(guide).collect();
        filter
    }

    #[inline]
    fn position(&self, index: usize) -> IVec2 {
        let width = self.size.x as usize;
        IVec2::new((index % width) as i32, (index / width) as i32)
    }

    #[inline]
    fn index(&self, position: IVec2) -> Option<usize> {
        let inside = position.as_uvec2().cmplt(self.size.as_uvec2()).all();
        inside.then(|| position.y as usize * self.size.x as usize + position.x as usize)
    }

    /// The indices and tent weights of the 3 × 3 taps around a pixel, `stride` pixels apart.
    #[inline]
    fn taps(&self, index: usize, stride: i32) -> impl Iterator<Item = (usize, f32)> {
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
        let centre = self.position(index);
        TAPS.into_iter().filter_map(move |(x, y, weight)| {
            Some((self.index(centre + IVec2::new(x, y) * stride)?, weight))
        })
    }

    fn apply(
        &self,
        mut estimates: Vec<PixelEstimate>,
        edge_stopping: &EdgeStopping,
    ) -> Vec<PixelEstimate> {
        let indices = || (0..self.guides.len()).into_par_iter();
        for pass in 0..edge_stopping.passes {
            // Blur the variance: a pixel whose samples all missed the light would otherwise have
            // zero variance. The taps' weights sum to 5.8.
            let blurred_variance = |index| {
                let weighted = self
                    .taps(index, 1)
                    .map(|(other, weight)| weight * estimates[other].variance);
                (weighted.sum::<f32>() / 5.8).max(estimates[index].variance)
            };
            let variances: Vec<f32> = indices().map(blurred_variance).collect();
            let filter_pixel = |index| {
                self.filter_pixel(index, 1 << pass, (&estimates, &variances), edge_stopping)
            };
            estimates = indices().map(filter_pixel).collect();
        }
        estimates
    }

    #[inline]
    fn filter_pixel(
        &self,
        index: usize,
        stride: i32,
        (estimates, variances): (&[PixelEstimate], &[f32]),
        edge_stopping: &EdgeStopping,
    ) -> PixelEstimate {
        let (guide, centre_luminance) = (
            &self.guides[index],
            luminance(estimates[index].color.into()),
        );
        // The sky has no noise, and the sun's disc in it would be smeared into a square.
        if guide.depth == 0.0 {
            return estimates[index];
        }
        let depth_scale =
            (1.5 * guide.depth_gradient * stride as f32 + 0.02 * guide.depth + 1e-12).recip();
        let (mut color, mut variance, mut weight_sum) = (Vec3A::ZERO, 0.0, 0.0);
        for (other, tap_weight) in self.taps(index, stride) {
            let (neighbour, estimate) = (&self.guides[other], estimates[other]);
            let allowed_variance = (variances[index] + variances[other])
                * edge_stopping.sigma_luminance.powi(2)
                + f32::MIN_POSITIVE;
            let albedo_difference =
                (neighbour.albedo - guide.albedo) / (neighbour.albedo + guide.albedo);
            let edge_distance = (luminance(estimate.color.into()) - centre_luminance).powi(2)
                / allowed_variance
                + neighbour.normal.distance_squared(guide.normal)
                    / edge_stopping.sigma_normal.powi(2)
                + albedo_difference.length_squared() / edge_stopping.sigma_albedo.powi(2)
                + ((neighbour.depth - guide.depth) * depth_scale).abs();
            if edge_distance < 8.0 {
                // Approximates exp(-edge_distance).
                let weight = tap_weight * (1.0 - edge_distance / 8.0).powi(7);
                color += Vec3A::from(estimate.color) * weight;
                variance += estimate.variance * weight * weight;
                weight_sum += weight;
            }
        }
        if weight_sum == 0.0 {
            return estimates[index];
        }
        PixelEstimate {
            color: (color / weight_sum).into(),
            variance: variance / (weight_sum * weight_sum),
        }
    }
}
