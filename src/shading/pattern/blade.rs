//! Procedural textures for the veins of leaves and petals. The midrib runs up u = 0.5, from the
//! stalk at v = 0 to the tip. Each texture returns a relative colour, and a height from 0 to 1.

use glam::{Vec2, Vec3};

use crate::shading::noise::{fbm, noise_2d, smoothstep};

/// 1 on a line and 0 beyond `width` from it.
fn line(distance: f32, width: f32) -> f32 {
    smoothstep(width, 0.3 * width, distance.abs())
}

/// The distance to the nearest whole number.
fn distance_to_integer(number: f32) -> f32 {
    (number - number.round()).abs()
}

/// Green tissue that puckers between pale veins.
fn lamina(uv: Vec2, vein: f32, pucker: f32) -> (Vec3, f32) {
    let net = line(noise_2d(uv * 26.0), 0.14) * 0.14;
    let tissue = Vec3::new(0.66, 0.76, 0.66) * (1.0 + 0.13 * fbm(uv * 5.0, 3) - 0.08 * pucker);
    let color = tissue.lerp(Vec3::new(1.0, 1.0, 0.95), vein.max(net));
    (color, 0.35 + 0.45 * pucker - 0.25 * vein - 0.15 * net)
}

/// Side veins that leave a midrib in turn: oak, beech, birch, cherry.
pub(super) fn pinnate(uv: Vec2) -> (Vec3, f32) {
    let out = (uv.x - 0.5).abs();
    let stagger = if uv.x < 0.5 { 0.0 } else { 0.35 };
    let between = distance_to_integer(
        (uv.y - 0.42 * out - 0.25 * out * out) * 8.0 + stagger + 0.06 * noise_2d(uv * 7.0),
    );
    let midrib = line(out, 0.022 - 0.014 * uv.y);
    let side = 0.7 * line(between, 0.07 - 0.06 * out);
    lamina(
        uv,
        midrib.max(side),
        (between * std::f32::consts::PI).sin() * smoothstep(0.0, 0.08, out),
    )
}

/// Five veins that fan out from the stalk, each with its own side veins: maple.
pub(super) fn palmate(uv: Vec2) -> (Vec3, f32) {
    const FAN: f32 = 0.72;
    let from_stalk = Vec2::new(uv.x - 0.5, uv.y - 0.02);
    let bearing = from_stalk.x.atan2(from_stalk.y);
    let (sin, cos) = (bearing - (bearing / FAN).round().clamp(-2.0, 2.0) * FAN).sin_cos();
    let (out, along) = (sin.abs() * from_stalk.length(), cos * from_stalk.length());
    let between = distance_to_integer((along - 0.9 * out) * 8.0 + 0.08 * noise_2d(uv * 7.0));
    let vein = line(out, 0.014 - 0.008 * along).max(0.55 * line(between, 0.06));
    lamina(uv, vein, (0.5 + between) * smoothstep(0.0, 0.07, out))
}

/// Veins that run side by side, paler towards the base: grass, reed.
pub(super) fn parallel(uv: Vec2) -> (Vec3, f32) {
    let between = distance_to_integer((uv.x - 0.5) * 12.0);
    let vein = line(uv.x - 0.5, 0.045).max(0.4 * line(between, 0.2));
    let (color, height) = lamina(uv * Vec2::new(1.0, 0.05), 0.7 * vein, between);
    let ends = smoothstep(0.2, 0.0, uv.y).max(smoothstep(0.8, 1.0, uv.y));
    (color.lerp(Vec3::new(1.0, 0.9, 0.8), 0.5 * ends), height)
}

/// Fine streaks that spread from a yellowish claw.
pub(super) fn petal(uv: Vec2) -> (Vec3, f32) {
    let across = (uv.x - 0.5) / (0.35 + 0.65 * uv.y.sqrt());
    let streaks = noise_2d(Vec2::new(across * 34.0, uv.y * 1.5));
    let folds = noise_2d(Vec2::new(across * 7.0 + 9.0, uv.y));
    let color = Vec3::ONE.lerp(Vec3::new(0.85, 0.85, 0.45), smoothstep(0.25, 0.0, uv.y));
    (
        color * (0.95 + 0.05 * streaks),
        0.5 + 0.1 * streaks + 0.35 * folds,
    )
}
