//! The procedural texture of each kind of ground. The colours are our own estimates of linear
//! albedo.

use glam::{Vec2, Vec3, Vec3A};

use super::GroundPatch;
use crate::shading::noise::{floor_fract, hash, noise_3d, smoothstep, unit_floats};

/// The ground's texture, evaluated at one patch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GroundShading {
    /// The base colour, as seen from afar.
    pub color: Vec3A,
    /// Fine detail (blades, leaves, stones), as a factor on `color` that averages 1.
    pub detail: Vec3A,
    /// The bump: a perturbation to add to the normal.
    pub tilt: Vec2,
}

impl GroundShading {
    #[inline]
    pub fn albedo(&self) -> Vec3A {
        (self.color * self.detail).clamp(Vec3A::ZERO, Vec3A::splat(0.95))
    }

    #[inline]
    pub(super) fn lerp(self, other: GroundShading, weight: f32) -> GroundShading {
        GroundShading {
            color: self.color.lerp(other.color, weight),
            detail: self.detail.lerp(other.detail, weight),
            tilt: self.tilt.lerp(other.tilt, weight),
        }
    }
}

/// Texture bombing: small elements in stacked layers, one in each cell of a layer's grid.
struct ScatteredDetail {
    /// The side of a cell, in metres.
    cell: f32,
    /// An element's width over its length.
    aspect: f32,
    layers: u32,
}

/// The topmost element at a point.
struct DetailElement {
    /// How deeply the element is shaded, from 0 to 1.
    depth: f32,
    /// Two random numbers for this element, from -1 to 1.
    random: Vec2,
    /// The vector from the element's centre to the point, scaled to about 1 at the rim.
    outward: Vec2,
}

impl ScatteredDetail {
    fn at(&self, patch: &GroundPatch) -> Option<DetailElement> {
        const ROTATION: Vec2 = Vec2::new(0.737_369, 0.675_49);
        let (mut point, mut rotation) = (patch.position.truncate() / self.cell, Vec2::X);
        for layer in 0..self.layers {
            (point, rotation) = (ROTATION.rotate(point) + 0.31, ROTATION.rotate(rotation));
            // Shift each row at random, or the grid would show through as a weave.
            let row_shift = unit_floats(hash(floor_fract(point).0.with_x(layer as i32)))[0];
            let (cell, fraction) = floor_fract(point + Vec2::X * row_shift);
            let bits = hash(cell.wrapping_add(glam::IVec2::splat(layer as i32 * 5003)));
            let [a, b, c, d] = unit_floats(bits);
            let heading = Vec2::new(a - 0.5, b - 0.5).normalize_or(Vec2::X);
            let radius = 0.2 + 0.22 * c;
            let offset = (fraction - 0.5 - (0.5 - radius) * (Vec2::new(d, a) * 2.0 - 1.0)) / radius;
            let (along, across) = (offset.dot(heading), offset.perp_dot(heading) / self.aspect);
            // The outline is pointed at both ends.
            if across.abs() < 1.0 - along * along {
                let [e, f, depth, _] = unit_floats(hash(glam::IVec2::new(bits as i32, 0)));
                let outward = heading * along - heading.perp() * across;
                return Some(DetailElement {
                    depth,
                    random: Vec2::new(e, f) * 2.0 - 1.0,
                    outward: (rotation * Vec2::new(1.0, -1.0)).rotate(outward),
                });
            }
        }
        None
    }

    /// Modifies `shading` by the colour factor and the tilt that `shade` returns. Both fade out as
    /// the elements become smaller than the footprint.
    #[inline]
    fn overlay(
        &self,
        shading: GroundShading,
        patch: &GroundPatch,
        shade: impl FnOnce(Option<DetailElement>) -> (Vec3A, Vec2),
    ) -> GroundShading {
        let visible = patch.visibility(self.cell * self.aspect.sqrt());
        if visible == 0.0 {
            return shading;
        }
        let (factor, tilt) = shade(self.at(patch));
        GroundShading {
            detail: shading.detail * Vec3A::ONE.lerp(factor, visible),
            tilt: shading.tilt + tilt * visible,
            ..shading
        }
    }
}

/// A normal perturbation with features `size` metres across.
#[inline]
fn bumps(patch: &GroundPatch, size: f32) -> Vec2 {
    Vec2::new(patch.noise(size), patch.noise(size * 1.07))
}

pub(super) fn grass(patch: &GroundPatch, season: u8) -> GroundShading {
    const BLADES: ScatteredDetail = ScatteredDetail {
        cell: 0.12,
        aspect: 0.08,
        layers: 24,
    };
    const LUSH: Vec3A = Vec3A::new(0.052, 0.1, 0.019);
    const DRY: Vec3A = Vec3A::new(0.15, 0.135, 0.052);
    let dryness = [0.18, 0.3, 0.52, 0.68][usize::from(season.min(3))];
    // Slopes drain, and so dry out first.
    let dryness = dryness + 0.36 * patch.octaves(110.0, 5, 0.85) + 0.9 * (1.0 - patch.cos_slope);
    let tussocks = patch.octaves(1.9, 3, 1.0);
    let shading = GroundShading {
        color: LUSH.lerp(DRY, dryness.clamp(0.0, 1.0)) * (1.0 + 0.24 * patch.octaves(17.0, 2, 1.0)),
        detail: 1.0 + Vec3A::new(0.45, 0.34, 0.3) * tussocks,
        tilt: bumps(patch, 2.7) * 0.07 + bumps(patch, 0.33) * 0.2,
    };
    BLADES.overlay(shading, patch, |blade| match blade {
        Some(blade) => {
            let hue = 1.0 + Vec3A::new(0.45, 0.2, 0.3) * blade.random.x;
            (hue * (2.2 - 1.1 * blade.depth), blade.random * 0.35)
        }
        None => (Vec3A::new(0.56, 0.5, 0.55), Vec2::ZERO),
    })
}

pub(super) fn litter(patch: &GroundPatch, season: u8) -> GroundShading {
    const LEAVES: ScatteredDetail = ScatteredDetail {
        cell: 0.14,
        aspect: 0.58,
        layers: 14,
    };
    const TWIGS: ScatteredDetail = ScatteredDetail {
        cell: 0.6,
        aspect: 0.016,
        layers: 3,
    };
    let fallen = match season {
        2 => Vec3A::new(0.18, 0.095, 0.028),
        _ => Vec3A::new(0.09, 0.067, 0.036),
    };
    let drifts = patch.octaves(5.0, 3, 0.8);
    let shading = GroundShading {
        color: fallen * (1.0 + 0.35 * drifts),
        detail: Vec3A::ONE,
        tilt: bumps(patch, 0.6) * 0.15,
    };
    let shading = LEAVES.overlay(shading, patch, |leaf| match leaf {
        Some(leaf) => {
            let hue = 1.0
                + Vec3A::new(0.4, 0.45, 0.4) * leaf.random.x
                + Vec3A::new(0.12, 0.0, -0.2) * leaf.random.y;
            let curl = leaf.random.perp() * 0.4 - leaf.outward * 0.25;
            (
                hue * (1.75 - 1.2 * leaf.depth) * (1.1 - 0.2 * leaf.outward.length_squared()),
                curl,
            )
        }
        None => (Vec3A::splat(0.35), Vec2::ZERO),
    });
    let shading = TWIGS.overlay(shading, patch, |twig| match twig {
        Some(twig) => (Vec3A::new(0.5, 0.6, 0.8), twig.outward),
        None => (Vec3A::ONE, Vec2::ZERO),
    });
    super::blend(
        0.85 * smoothstep(0.1, 0.55, patch.octaves(13.0, 5, 0.8)),
        || shading,
        || moss(patch),
    )
}

pub(super) fn moss(patch: &GroundPatch) -> GroundShading {
    GroundShading {
        color: Vec3A::new(0.045, 0.068, 0.018) * (1.0 + 0.3 * patch.octaves(31.0, 3, 0.9)),
        detail: 1.0 + Vec3A::new(0.6, 0.5, 0.3) * patch.octaves(0.4, 4, 1.0),
        tilt: bumps(patch, 0.13) * 0.4,
    }
}

pub(super) fn soil(patch: &GroundPatch) -> GroundShading {
    const STONES: ScatteredDetail = ScatteredDetail {
        cell: 0.05,
        aspect: 0.8,
        layers: 2,
    };
    let shading = GroundShading {
        color: Vec3A::new(0.125, 0.092, 0.06) * (1.0 + 0.3 * patch.octaves(17.0, 3, 0.8)),
        detail: Vec3A::splat(1.0 + 0.28 * patch.octaves(0.5, 4, 1.0)),
        tilt: bumps(patch, 0.4) * 0.15 + bumps(patch, 0.035) * 0.35,
    };
    STONES.overlay(shading, patch, |stone| match stone {
        Some(stone) if stone.random.y > 0.7 => (
            Vec3A::new(1.3, 1.6, 2.1) * (1.0 + 0.4 * stone.random.x),
            stone.outward * 0.8,
        ),
        _ => (Vec3A::splat(0.96), Vec2::ZERO),
    })
}

pub(super) fn rock(patch: &GroundPatch) -> GroundShading {
    // 3D noise, since a cliff has almost no extent in plan. It is squashed vertically into beds.
    let bedded = |size: f32| match patch.visibility(size / 2.0) {
        0.0 => 0.0,
        visible => visible * noise_3d(patch.position * Vec3::new(1.0, 1.0, 2.6) / size + size),
    };
    let [broad, beds, blocks, chips, grain] = [41.0, 9.0, 2.3, 0.5, 0.07].map(bedded);
    // Ledges are dark below and light above, and rain leaves streaks down the face.
    let bed = patch.position.z / 3.7 + 1.3 * broad + 0.5 * beds + 0.15 * blocks;
    let ledges = patch.visibility(1.5) * (floor_fract(Vec2::splat(bed)).1.x.sqrt() - 0.667);
    let streaks = patch.octaves(3.3, 2, 1.0) * (1.0 - patch.cos_slope);
    GroundShading {
        color: Vec3A::new(0.135, 0.124, 0.104)
            * (1.0 + Vec3A::new(0.35, 0.28, 0.18) * broad + 0.3 * beds),
        detail: Vec3A::splat(
            (1.0 + 0.2 * blocks + 0.3 * chips + 0.25 * grain)
                * (1.0 + 0.75 * ledges + 0.5 * streaks),
        ),
        tilt: Vec2::new(beds + chips, blocks + 0.6 * grain) * 0.4,
    }
}

/// Stripes of drilled rows, which ripen with the year.
pub(super) fn crops(patch: &GroundPatch, season: u8) -> GroundShading {
    const ROW: f32 = 0.75;
    let color = [
        [0.08, 0.14, 0.03],
        [0.26, 0.22, 0.07],
        [0.2, 0.15, 0.08],
        [0.13, 0.095, 0.06],
    ][usize::from(season.min(3))];
    let across = floor_fract(patch.position.truncate() / ROW).1.x;
    let shading = mottled(patch, Vec3A::from(color), 0.3);
    let ridge = (4.0 * (across - 0.5).abs() - 1.0) * patch.visibility(ROW / 2.0);
    GroundShading {
        detail: shading.detail * (1.0 + 0.3 * ridge),
        ..shading
    }
}

/// One colour, varied by noise of relative amplitude `contrast`.
pub(super) fn mottled(patch: &GroundPatch, color: Vec3A, contrast: f32) -> GroundShading {
    GroundShading {
        color: color * (1.0 + contrast * patch.octaves(29.0, 3, 0.7)),
        detail: Vec3A::splat(1.0 + contrast * (patch.noise(0.6) * 0.5 + patch.noise(0.012) * 1.5)),
        tilt: bumps(patch, 0.9) * 0.05,
    }
}
