//! The tone map, from radiance to 8-bit sRGB: automatic exposure, a local gain for shadows, and a
//! filmic curve.

use glam::{IVec2, Vec3};

use super::{Film, Pixel};
use crate::scene::Srgb;
use crate::scene::luminance;
use crate::shading::noise::hash;

/// The albedo that exposure and the denoiser assume for sky and haze.
pub(super) const SKY_ALBEDO: f32 = 0.5;

/// Automatic exposure: returns the radiance of a well-exposed white surface.
///
/// Like an incident-light meter, it measures the illumination (radiance over albedo), so that dark
/// needles stay dark and white petals white.
pub(super) fn auto_exposure_white(film: &Film) -> f32 {
    /// Pixels are averaged in blocks of this many, so that noise is not taken for contrast.
    const BLOCK: usize = 16;
    let mut readings: Vec<(f32, f32)> = film
        .pixels
        .chunks(BLOCK)
        .filter_map(|block| {
            let (mut radiance, mut albedo, mut weight) = (0.0, 0.0, 0.0);
            for pixel in block.iter().filter(|pixel| pixel.radiance() != Vec3::ZERO) {
                radiance += luminance(pixel.radiance().into());
                albedo += (luminance(pixel.albedo.into()) + SKY_ALBEDO * pixel.sky_fraction)
                    * pixel.inverse_sample_count();
                weight += 1.0 - 0.6 * pixel.sky_fraction * pixel.inverse_sample_count();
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
    // Readings above `ceiling` (the sun's disc and its glints) may clip. `highlights` sets a
    // minimum for white, so that a sunlit meadow beside a dark lake does not clip.
    let (ceiling, highlights) = (percentile(98), percentile(85));
    let (mut sum, mut weight_sum) = (0.0, 0.0);
    for &(reading, weight) in &readings {
        sum += f64::from(reading.min(ceiling).powf(0.8) * weight);
        weight_sum += f64::from(weight);
    }
    let mean = (sum / weight_sum).powf(1.25) as f32;
    (mean / 0.97).max(0.45 * highlights).max(f32::MIN_POSITIVE)
}

/// The factor that brightens a pixel in shade, as the eye adapts when it looks there. It depends on
/// the illumination and not on the albedo, so textures keep their contrast and edges get no halo.
/// `exposure` is the pixel's luminance divided by that of white.
pub(super) fn shadow_gain(pixel: &Pixel, exposure: f32) -> f32 {
    const STRENGTH: f32 = 0.24;
    /// The fractions of full illumination at which the gain begins, and at which it levels off.
    const SHADE: f32 = 0.3;
    const DEEPEST_SHADE: f32 = 0.015;
    let illumination =
        exposure / (luminance(pixel.albedo.into()) * pixel.inverse_sample_count()).max(1e-3);
    ((illumination.min(SHADE) + DEEPEST_SHADE) / (SHADE + DEEPEST_SHADE)).powf(-STRENGTH)
}

/// Tone maps a linear colour, in which 1 is a well-exposed white, to 8-bit sRGB. `index` is the
/// pixel's number, and seeds a dither that keeps skies from banding.
pub(crate) fn to_srgb8(color: Vec3, index: usize) -> [u8; 3] {
    // Desaturate highlights: as on film, a very bright channel bleeds into the others.
    let bleed = 0.04 * (color.max_element() - 1.0).max(0.0);
    let dither = (hash(IVec2::new(index as i32, 0)) >> 8) as f32 / (1 << 24) as f32;
    (color.max(Vec3::ZERO) + bleed)
        .to_array()
        .map(|channel| (Srgb::encode(filmic_curve(channel)) * 255.0 + 0.1 + 0.8 * dither) as u8)
}

/// The tone curve: a slight toe, a straight section that maps middle grey to 0.2, and a long
/// shoulder.
fn filmic_curve(exposure: f32) -> f32 {
    const CONTRAST: f32 = 1.15;
    const SHOULDER: f32 = 1.6;
    const SPEED: f32 = 0.517;
    let response = exposure.min(1e6).powf(CONTRAST * SHOULDER);
    (response / (response + SPEED)).powf(1.0 / SHOULDER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_rises_from_black_through_middle_grey_to_white() {
        let grey = |exposure: f32| to_srgb8(Vec3::splat(exposure), 0)[0];
        assert_eq!((grey(0.0), grey(1e30)), (0, 255));
        assert!((filmic_curve(0.18) - 0.2).abs() < 0.005);
        let steps = (-20..6).map(|half_stops| grey(2_f32.powf(half_stops as f32 / 2.0)));
        assert!(steps.is_sorted_by(|a, b| a < b));
        assert_eq!(to_srgb8(Vec3::new(1e4, 0.0, 0.0), 0), [255; 3]);
    }
}
