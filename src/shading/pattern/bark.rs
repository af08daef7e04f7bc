//! Procedural bark textures, on a tile that repeats both ways and is twice as high as it is wide.
//! Each returns a colour and a height from 0 to 1. Colours are relative: the material sets their
//! mean.

use glam::{IVec2, Vec2, Vec3};

use crate::shading::noise::{floor_fract, gradient_noise, hash, smoothstep, unit_floats};

#[inline]
fn periodic_hash(cell: IVec2, cells: IVec2) -> u32 {
    // Division is slow, and only needed at the tile's edges.
    let is_inside = cell.as_uvec2().cmplt(cells.as_uvec2()).all();
    let wrapped = if is_inside {
        cell
    } else {
        cell.rem_euclid(cells)
    };
    // The grid's size also seeds the hash.
    hash(wrapped + cells * 131)
}

/// Tileable noise with `across` by `up` features on the tile.
fn periodic_noise(uv: Vec2, across: i32, up: i32) -> f32 {
    let cells = IVec2::new(across, up);
    gradient_noise(uv * cells.as_vec2() + 0.37, |cell| {
        periodic_hash(cell, cells)
    })
}

fn periodic_fbm(uv: Vec2, across: i32, up: i32) -> f32 {
    let octave = |factor: i32| periodic_noise(uv, across * factor + 1, up * factor + 1);
    0.6 * periodic_noise(uv, across, up) + 0.35 * octave(2) + 0.22 * octave(5) + 0.15 * octave(11)
}

/// Domain warping: displaces `uv` by up to about `amplitude`, as a fraction of the tile.
fn warp(uv: Vec2, amplitude: Vec2) -> Vec2 {
    uv + Vec2::new(periodic_fbm(uv, 9, 14), periodic_fbm(uv, 11, 16)) * amplitude
}

/// The Voronoi cell around a point: one plate of cracked bark.
struct VoronoiCell {
    /// How far the point lies from the edge, as F2 - F1, in grid cells.
    inset: f32,
    /// From the cell's feature point to the point.
    offset: Vec2,
    /// Two random numbers for this cell, from 0 to 1.
    random: [f32; 2],
}

/// Tileable cellular noise (Worley 1996), with one feature point in each cell of a grid.
fn voronoi(uv: Vec2, across: i32, up: i32) -> VoronoiCell {
    let cells = IVec2::new(across, up);
    let (cell, fraction) = floor_fract(uv * cells.as_vec2());
    let mut result = VoronoiCell {
        inset: 0.0,
        offset: Vec2::ZERO,
        random: [0.0; 2],
    };
    let (mut nearest, mut second) = (f32::MAX, f32::MAX);
    for step in (0..9).map(|index| IVec2::new(index % 3, index / 3) - 1) {
        let [x, y, a, b] = unit_floats(periodic_hash(cell + step, cells));
        let offset = fraction - step.as_vec2() - Vec2::new(x, y);
        let distance = offset.length();
        second = second.min(distance.max(nearest));
        if distance < nearest {
            (nearest, result.offset, result.random) = (distance, offset, [a, b]);
        }
    }
    VoronoiCell {
        inset: second - nearest,
        ..result
    }
}

/// Short horizontal pores, one in each grid cell with this `probability`: 1 on a pore, 0 off it.
fn lenticels(uv: Vec2, across: i32, up: i32, probability: f32) -> f32 {
    let VoronoiCell {
        offset,
        random,
        inset,
    } = voronoi(uv, across, up);
    let size = Vec2::new(0.2 + 0.45 * random[1], 0.13 + 0.08 * random[1]);
    f32::from(random[0] < probability)
        * smoothstep(1.0, 0.55, (offset / size).length())
        * smoothstep(0.0, 0.1, inset)
}

/// Patches of grey-green lichen, from 0 to 1.
fn lichen(uv: Vec2) -> f32 {
    smoothstep(
        0.12,
        0.4,
        periodic_fbm(uv, 3, 5) + 0.2 * periodic_noise(uv, 70, 150),
    )
}

/// Long ridges that fork and join, broken by cross cracks: oak, ash, poplar, willow.
pub(super) fn furrowed(uv: Vec2) -> (Vec3, f32) {
    let warped = warp(uv, Vec2::new(0.02, 0.012));
    let (ridge, block) = (voronoi(warped, 17, 6), voronoi(warped, 19, 30));
    let grain = periodic_fbm(uv, 44, 30);
    let rise = smoothstep(0.0, 0.5, ridge.inset + 0.08 * grain);
    let crack = smoothstep(0.14, 0.0, block.inset) * block.random[1];
    let height = rise * (0.68 + 0.14 * block.random[0] - 0.22 * crack) + 0.08 * grain + 0.08;
    let crest = Vec3::new(1.0, 0.98, 0.95).lerp(Vec3::new(0.95, 1.15, 0.95), lichen(uv));
    let color = Vec3::new(0.24, 0.19, 0.15).lerp(crest, rise * (1.0 - 0.55 * crack));
    (color * (0.85 + 0.2 * block.random[0] + 0.4 * grain), height)
}

/// A thin grey skin, clouded with algae and lichen: beech, hazel, young maple.
pub(super) fn smooth(uv: Vec2) -> (Vec3, f32) {
    let (wrinkles, grain) = (periodic_fbm(uv, 5, 46), periodic_noise(uv, 150, 330));
    let streaks = smoothstep(-0.1, 0.6, periodic_fbm(uv, 6, 2));
    let pores = lenticels(uv, 22, 110, 0.2);
    let color = Vec3::ONE
        .lerp(Vec3::new(0.62, 0.72, 0.52), streaks)
        .lerp(Vec3::new(1.3, 1.36, 1.28), 0.6 * lichen(uv));
    let tone = 1.0 + 0.2 * wrinkles + 0.14 * grain + 0.2 * periodic_fbm(uv, 12, 22) - 0.3 * pores;
    (
        color * tone,
        0.5 + 0.25 * wrinkles + 0.05 * grain + 0.12 * pores,
    )
}

/// White paper with dark dashes and rough black scars.
pub(super) fn birch(uv: Vec2) -> (Vec3, f32) {
    let warped = warp(uv, Vec2::new(0.02, 0.003));
    let (bands, grain) = (periodic_fbm(uv, 2, 26), periodic_fbm(uv, 40, 36));
    let scar = smoothstep(
        0.3,
        0.4,
        0.75 * periodic_fbm(uv, 3, 9) + 0.35 * bands + 0.2 * grain,
    );
    let dashes = lenticels(warped, 6, 70, 0.45).max(0.6 * lenticels(warped, 13, 130, 0.3));
    let paper = Vec3::ONE.lerp(Vec3::new(0.8, 0.72, 0.62), smoothstep(0.0, 0.6, -bands))
        * (0.95 + 0.05 * grain);
    let color = paper
        .lerp(Vec3::new(0.16, 0.13, 0.11), dashes)
        .lerp(Vec3::splat(0.055 + 0.05 * grain), scar);
    (
        color,
        0.5 + 0.12 * bands + 0.1 * dashes + scar * (0.5 * grain - 0.1),
    )
}

/// Broad flaking plates between deep fissures: pine, larch.
pub(super) fn plated(uv: Vec2) -> (Vec3, f32) {
    let warped = warp(uv, Vec2::new(0.022, 0.014));
    let (slab, flake) = (voronoi(warped, 10, 8), voronoi(warped, 27, 36));
    let grain = periodic_fbm(uv, 40, 50);
    let rise = smoothstep(0.02, 0.24, slab.inset + 0.05 * grain);
    let rim = smoothstep(0.1, 0.0, flake.inset);
    let weathered = (0.6 * flake.random[0] + 0.5 * slab.random[0]).min(1.0);
    let face = Vec3::new(1.1, 0.85, 0.68).lerp(Vec3::new(0.9, 0.98, 1.1), weathered);
    let color = Vec3::new(0.17, 0.15, 0.15).lerp(face * (1.0 - 0.3 * rim), rise)
        * (0.9 + 0.2 * flake.random[1] + 0.3 * grain);
    (
        color,
        rise * (0.6 + 0.15 * slab.random[1] + 0.14 * flake.random[0]) + 0.04 * grain + 0.05,
    )
}

/// Small round scales that lift at their lower edges: spruce.
pub(super) fn scaly(uv: Vec2) -> (Vec3, f32) {
    let scale = voronoi(warp(uv, Vec2::new(0.014, 0.007)), 24, 38);
    let (grain, rise) = (periodic_fbm(uv, 36, 60), smoothstep(0.0, 0.16, scale.inset));
    let face = Vec3::new(1.05, 0.9, 0.8).lerp(
        Vec3::new(0.95, 1.05, 1.1),
        (0.6 * scale.random[0] + 0.6 * lichen(uv)).min(1.0),
    );
    let tone = (0.45 + 0.55 * rise) * (0.8 + 0.35 * scale.random[1] + 0.3 * grain);
    (
        face * tone,
        rise * (0.45 + 0.2 * scale.random[1] - 0.3 * scale.offset.y) + 0.08 * grain + 0.1,
    )
}

/// A satin skin ringed with corky pores: cherry.
pub(super) fn banded(uv: Vec2) -> (Vec3, f32) {
    let warped = warp(uv, Vec2::new(0.02, 0.003));
    let (bands, grain) = (periodic_fbm(uv, 1, 30), periodic_fbm(uv, 50, 70));
    let pores = lenticels(warped, 6, 48, 0.6).max(lenticels(warped, 14, 90, 0.25));
    let skin =
        Vec3::new(1.0, 0.8, 0.78).lerp(Vec3::new(1.2, 1.4, 1.55), smoothstep(-0.2, 0.5, bands));
    let color =
        (skin * (1.0 + 0.2 * grain)).lerp(Vec3::new(2.2, 2.2, 1.7) * (1.0 + 0.5 * grain), pores);
    (color, 0.35 + 0.15 * bands + pores * (0.35 + 0.2 * grain))
}

/// Thin plates that fall and leave cream, olive and grey patches: plane, gum, crape myrtle.
pub(super) fn mottled(uv: Vec2) -> (Vec3, f32) {
    let grain = periodic_fbm(uv, 50, 90);
    let layer = |across, up, level: f32| {
        smoothstep(
            level,
            level + 0.02,
            periodic_fbm(uv, across, up) + 0.03 * grain,
        )
    };
    let (olive, grey, brown) = (layer(5, 6, -0.12), layer(6, 7, 0.08), layer(8, 9, 0.24));
    let color = Vec3::new(1.5, 1.45, 1.15)
        .lerp(Vec3::new(0.85, 0.88, 0.62), olive)
        .lerp(Vec3::new(0.72, 0.72, 0.7), grey)
        .lerp(Vec3::new(0.5, 0.42, 0.36), brown);
    (
        color * (1.0 + 0.12 * grain),
        0.2 + 0.2 * (olive + grey + brown) + 0.04 * grain,
    )
}

/// Long, shredding strips: cypress, thuja, redwood.
pub(super) fn fibrous(uv: Vec2) -> (Vec3, f32) {
    let warped = warp(uv, Vec2::new(0.008, 0.0));
    let (strips, fibres) = (periodic_fbm(warped, 20, 2), periodic_fbm(warped, 70, 6));
    let rise = smoothstep(0.0, 0.22, strips.abs());
    let color = Vec3::new(0.42, 0.3, 0.24).lerp(Vec3::new(1.0, 1.0, 1.0), rise);
    (
        color * (1.0 + 0.45 * fibres),
        0.15 + 0.55 * rise + 0.2 * fibres,
    )
}

/// The scars of fallen fronds, in staggered rows: palms.
pub(super) fn ringed(uv: Vec2) -> (Vec3, f32) {
    const ROWS: f32 = 22.0;
    let warped = warp(uv, Vec2::new(0.006, 0.004));
    let (row, up) = ((warped.y * ROWS).floor(), (warped.y * ROWS).rem_euclid(1.0));
    let across = (warped.x * 4.0 + 0.5 * row).rem_euclid(1.0);
    let rise = smoothstep(0.0, 0.6, up * 4.0 * across * (1.0 - across)) * smoothstep(1.0, 0.85, up);
    let grain = periodic_fbm(uv, 60, 14);
    (
        Vec3::new(0.4, 0.34, 0.3).lerp(Vec3::ONE, rise) * (1.0 + 0.35 * grain),
        0.1 + 0.7 * rise + 0.08 * grain,
    )
}
