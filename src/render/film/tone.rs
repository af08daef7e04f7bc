//! From radiance to the levels of a screen: a light meter, and a curve like that of film.

use glam::{IVec2, Vec3};

use super::{Film, Pixel};
use crate::scene::Srgb;
use crate::scene::luminance;
use crate::shading::noise::hash;

/// The sky counts as a surface this light.
pub(super) const SKY_ALBEDO: f32 = 0.5;

/// The radiance of a well-exposed white surface.
///
/// Like a photographer's incident meter it measures the light that falls on what is seen, so that
/// dark needles stay dark and white petals white.
pub(super) fn meter(film: &Film) -> f32 {
    /// Metered in blocks, so that noise does not pass for contrast.
    const BLOCK: usize = 16;
    let mut readings: Vec<(f32, f32)> = film
        .pixels
        .chunks(BLOCK)
        .filter_map(|block| {
            let (mut radiance, mut albedo, mut weight) = (0.0, 0.0, 0.0);
            for pixel in block.iter().filter(|pixel| pixel.radiance() != Vec3::ZERO) {
                radiance += luminance(pixel.radiance().into());
                albedo +=
                    (luminance(pixel.albedo.into()) + SKY_ALBEDO * pixel.veil) * pixel.scale();
                weight += 1.0 - 0.6 * pixel.veil * pixel.scale();
            }
            (weight > 0.0).then(|| (radiance / albedo.max(0.02 * weight), weight))
        })
        .collect();
    if readings.is_empty() {
        return 1.0;
    }
    let mut percentile = |percent: usize| {
        let rank = (readings.len() - 1) * percent / 100;
        let (_, &mut (reading, _), _) =
            readings.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0));
        reading
    };
    // The sun's disc and its glints may burn out, but not a sunlit meadow beside a dark lake.
    let (ceiling, highlights) = (percentile(98), percentile(85));
    let (mut sum, mut total) = (0.0, 0.0);
    for &(reading, weight) in &readings {
        sum += f64::from(reading.min(ceiling).powf(0.8) * weight);
        total += f64::from(weight);
    }
    let mean = (sum / total).powf(1.25) as f32;
    (mean / 0.97).max(0.45 * highlights).max(f32::MIN_POSITIVE)
}

/// How much to brighten a pixel that lies in shade, as the eye does when it looks there. It goes by
/// the light and not by the colour, so textures keep their contrast and edges get no halo.
/// `exposure` is the pixel's luminance over that of white.
pub(super) fn shade_lift(pixel: &Pixel, exposure: f32) -> f32 {
    const STRENGTH: f32 = 0.24;
    /// The shares of full light at which the lift begins, and at which it levels off.
    const SHADE: f32 = 0.3;
    const DEEPEST: f32 = 0.015;
    let light = exposure / (luminance(pixel.albedo.into()) * pixel.scale()).max(1e-3);
    ((light.min(SHADE) + DEEPEST) / (SHADE + DEEPEST)).powf(-STRENGTH)
}

/// The sRGB levels of a colour in which 1 is a well-exposed white. `index` numbers the pixel, for
/// a dither that keeps skies from banding.
pub(crate) fn levels(color: Vec3, index: usize) -> [u8; 3] {
    // As in film, a very bright colour bleeds into the other layers and turns white.
    let bleed = 0.04 * (color.max_element() - 1.0).max(0.0);
    let dither = (hash(IVec2::new(index as i32, 0)) >> 8) as f32 / (1 << 24) as f32;
    (color.max(Vec3::ZERO) + bleed)
        .to_array()
        .map(|channel| (Srgb::encode(curve(channel)) * 255.0 + 0.1 + 0.8 * dither) as u8)
}

/// A slight toe, a straight stretch that leaves middle grey at 0.2, and a long shoulder.
fn curve(exposure: f32) -> f32 {
    const CONTRAST: f32 = 1.15;
    const SHOULDER: f32 = 1.6;
    const SPEED: f32 = 0.517;
    let density = exposure.min(1e6).powf(CONTRAST * SHOULDER);
    (density / (density + SPEED)).powf(1.0 / SHOULDER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_rises_from_black_through_middle_grey_to_white() {
        let grey = |exposure: f32| levels(Vec3::splat(exposure), 0)[0];
        assert_eq!((grey(0.0), grey(1e30)), (0, 255));
        assert!((curve(0.18) - 0.2).abs() < 0.005);
        let steps = (-20..6).map(|half_stops| grey(2_f32.powf(half_stops as f32 / 2.0)));
        assert!(steps.is_sorted_by(|a, b| a < b));
        assert_eq!(levels(Vec3::new(1e4, 0.0, 0.0), 0), [255; 3]);
    }
}
