//! Gradient noise and fractional Brownian motion (fBm), for ground, bark, ripples and clouds.
//! Values run from about -1 to 1, with features about one unit across.

use glam::{IVec2, IVec4, Mat2, Vec2, Vec3, Vec4};

/// Rotates, and doubles the frequency, so that the grids of successive octaves never line up.
const NEXT_OCTAVE: Mat2 = Mat2::from_cols_array(&[1.62, 1.21, -1.21, 1.62]);

/// Random bits for a cell of a grid.
#[inline]
pub(crate) fn hash(cell: IVec2) -> u32 {
    let mut bits =
        (cell.x as u32).wrapping_mul(0x9e37_79b1) ^ (cell.y as u32).wrapping_mul(0x85eb_ca77);
    bits = (bits ^ (bits >> 15)).wrapping_mul(0x2c1b_3c6d);
    bits = (bits ^ (bits >> 13)).wrapping_mul(0x297a_2d39);
    bits ^ (bits >> 16)
}

/// The four bytes of a hash, as numbers from 0 to 1.
#[inline]
pub(crate) fn unit_floats(bits: u32) -> [f32; 4] {
    bits.to_le_bytes().map(|byte| f32::from(byte) / 255.0)
}

/// Smooth Hermite step from 0 at `from` to 1 at `to`. Either edge may be the greater.
#[inline]
pub(crate) fn smoothstep(from: f32, to: f32, x: f32) -> f32 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The grid cell that holds a point, and the point's position within it, from 0 to 1.
#[inline]
pub(crate) fn floor_fract(point: Vec2) -> (IVec2, Vec2) {
    // `floor` is a library call on processors without SSE4.
    let truncated = point.as_ivec2();
    let below = IVec2::from(point.cmplt(truncated.as_vec2()));
    let cell = truncated.wrapping_sub(below);
    (cell, (point - cell.as_vec2()).clamp(Vec2::ZERO, Vec2::ONE))
}

/// Gradient noise (Perlin 1985) in 2D. `corner` gives the random bits of each lattice point.
#[inline]
pub(crate) fn gradient_noise(point: Vec2, corner: impl Fn(IVec2) -> u32) -> f32 {
    let (cell, fraction) = floor_fract(point);
    let fade = fraction * fraction * (3.0 - 2.0 * fraction);
    // One SIMD lane for each corner.
    let (east, north) = (Vec4::new(0.0, 1.0, 0.0, 1.0), Vec4::new(0.0, 0.0, 1.0, 1.0));
    let bits = |offset: IVec2| corner(cell.wrapping_add(offset)).cast_signed();
    let bits = IVec4::new(
        bits(IVec2::ZERO),
        bits(IVec2::X),
        bits(IVec2::Y),
        bits(IVec2::ONE),
    );
    let ramps =
        (bits << 16_i32).as_vec4() * (fraction.x - east) + bits.as_vec4() * (fraction.y - north);
    let weights = (1.0 - east - fade.x).abs() * (1.0 - north - fade.y).abs();
    ramps.dot(weights) * (2.0 / i32::MAX as f32)
}

/// 2D noise that does not tile.
#[inline]
pub(crate) fn noise_2d(point: Vec2) -> f32 {
    gradient_noise(point, hash)
}

/// 3D noise, interpolated between slices of 2D noise.
#[inline]
pub(crate) fn noise_3d(point: Vec3) -> f32 {
    let (layer, fraction) = floor_fract(Vec2::splat(point.z));
    let slice = |layer: i32| {
        let shift = IVec2::new(layer.wrapping_mul(7919), layer.wrapping_mul(104_729));
        // Also shift by a fraction of a cell, or every slice would be 0 at the same corners.
        let skew = (layer & 7) as f32 * Vec2::new(0.375, 0.625);
        gradient_noise(point.truncate() + skew, |cell| {
            hash(cell.wrapping_add(shift))
        })
    };
    let (low, high) = (slice(layer.x), slice(layer.x.wrapping_add(1)));
    low + (high - low) * smoothstep(0.0, 1.0, fraction.x)
}

/// fBm: octaves of 2D noise, each with twice the frequency and half the amplitude of the last.
#[inline]
pub(crate) fn fbm(mut point: Vec2, octaves: u32) -> f32 {
    let (mut sum, mut amplitude) = (0.0, 0.65);
    for _ in 0..octaves {
        sum += amplitude * noise_2d(point);
        point = NEXT_OCTAVE * point + 0.37;
        amplitude *= 0.5;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_continuous_bounded_and_balanced() {
        let along = |step: i32| Vec3::new(0.013, -0.007, 0.005) * (step - 10_000) as f32;
        let values: Vec<f32> = (0..20_000).map(|step| noise_3d(along(step))).collect();
        assert!(
            values
                .windows(2)
                .all(|pair| (pair[0] - pair[1]).abs() < 0.08)
        );
        let peak = values
            .iter()
            .fold(0.0_f32, |peak, value| peak.max(value.abs()));
        assert!((0.6..1.5).contains(&peak), "{peak}");
        assert!((values.iter().sum::<f32>() / 20_000.0).abs() < 0.05);
    }
}
