//! What each kind of ground looks like. The colours are our own estimates of linear albedo.

use glam::{Vec2, Vec3, Vec3A};

use super::Patch;
use crate::shading::noise::{hash, smoothstep, solid, split, units};

/// The appearance of a patch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Look {
    /// As seen from afar.
    pub color: Vec3A,
    /// The blades, leaves and stones, as a factor that averages 1.
    pub detail: Vec3A,
    /// To be added to the normal.
    pub tilt: Vec2,
}

impl Look {
    #[inline]
    pub fn albedo(&self) -> Vec3A {
        (self.color * self.detail).clamp(Vec3A::ZERO, Vec3A::splat(0.95))
    }

    #[inline]
    pub(super) fn lerp(self, other: Look, share: f32) -> Look {
        Look {
            color: self.color.lerp(other.color, share),
            detail: self.detail.lerp(other.detail, share),
            tilt: self.tilt.lerp(other.tilt, share),
        }
    }
}

/// Small things that lie about in layers, one to each cell of a layer's grid.
struct Strewn {
    /// In metres.
    cell: f32,
    /// Width over length.
    slimness: f32,
    layers: u32,
}

/// The topmost thing at a point.
struct Piece {
    /// How deep in shade it lies, from 0 to 1.
    depth: f32,
    /// Two numbers of its own, from -1 to 1.
    chance: Vec2,
    /// The way from its middle to the point: 1 long at its rim.
    outward: Vec2,
}

impl Strewn {
    fn at(&self, patch: &Patch) -> Option<Piece> {
        const TURN: Vec2 = Vec2::new(0.737_369, 0.675_49);
        let (mut point, mut turned) = (patch.position.truncate() / self.cell, Vec2::X);
        for layer in 0..self.layers {
            (point, turned) = (TURN.rotate(point) + 0.31, TURN.rotate(turned));
            // Each row slides by itself, or the grid would show through as a weave.
            let slide = units(hash(split(point).0.with_x(layer as i32)))[0];
            let (cell, within) = split(point + Vec2::X * slide);
            let bits = hash(cell.wrapping_add(glam::IVec2::splat(layer as i32 * 5003)));
            let [a, b, c, d] = units(bits);
            let heading = Vec2::new(a - 0.5, b - 0.5).normalize_or(Vec2::X);
            let radius = 0.2 + 0.22 * c;
            let offset = (within - 0.5 - (0.5 - radius) * (Vec2::new(d, a) * 2.0 - 1.0)) / radius;
            let (along, across) = (
                offset.dot(heading),
                offset.perp_dot(heading) / self.slimness,
            );
            // Pointed at both ends.
            if across.abs() < 1.0 - along * along {
                let [e, f, depth, _] = units(hash(glam::IVec2::new(bits as i32, 0)));
                let outward = heading * along - heading.perp() * across;
                return Some(Piece {
                    depth,
                    chance: Vec2::new(e, f) * 2.0 - 1.0,
                    outward: (turned * Vec2::new(1.0, -1.0)).rotate(outward),
                });
            }
        }
        None
    }

    /// Lays `shade` over a look, as far as the things can be made out.
    #[inline]
    fn over(
        &self,
        look: Look,
        patch: &Patch,
        shade: impl FnOnce(Option<Piece>) -> (Vec3A, Vec2),
    ) -> Look {
        let visible = patch.resolves(self.cell * self.slimness.sqrt());
        if visible == 0.0 {
            return look;
        }
        let (factor, tilt) = shade(self.at(patch));
        Look {
            detail: look.detail * Vec3A::ONE.lerp(factor, visible),
            tilt: look.tilt + tilt * visible,
            ..look
        }
    }
}

/// Lumps `size` metres across.
#[inline]
fn lumps(patch: &Patch, size: f32) -> Vec2 {
    Vec2::new(patch.noise(size), patch.noise(size * 1.07))
}

pub(super) fn grass(patch: &Patch, season: u8) -> Look {
    const BLADES: Strewn = Strewn {
        cell: 0.12,
        slimness: 0.08,
        layers: 24,
    };
    const LUSH: Vec3A = Vec3A::new(0.052, 0.1, 0.019);
    const DRY: Vec3A = Vec3A::new(0.15, 0.135, 0.052);
    let dryness = [0.18, 0.3, 0.52, 0.68][usize::from(season.min(3))];
    // Slopes drain, and so dry out first.
    let dryness = dryness + 0.36 * patch.octaves(110.0, 5, 0.85) + 0.9 * (1.0 - patch.levelness);
    let tussocks = patch.octaves(1.9, 3, 1.0);
    let look = Look {
        color: LUSH.lerp(DRY, dryness.clamp(0.0, 1.0)) * (1.0 + 0.24 * patch.octaves(17.0, 2, 1.0)),
        detail: 1.0 + Vec3A::new(0.45, 0.34, 0.3) * tussocks,
        tilt: lumps(patch, 2.7) * 0.07 + lumps(patch, 0.33) * 0.2,
    };
    BLADES.over(look, patch, |blade| match blade {
        Some(blade) => {
            let hue = 1.0 + Vec3A::new(0.45, 0.2, 0.3) * blade.chance.x;
            (hue * (2.2 - 1.1 * blade.depth), blade.chance * 0.35)
        }
        None => (Vec3A::new(0.56, 0.5, 0.55), Vec2::ZERO),
    })
}

pub(super) fn litter(patch: &Patch, season: u8) -> Look {
    const LEAVES: Strewn = Strewn {
        cell: 0.14,
        slimness: 0.58,
        layers: 14,
    };
    const TWIGS: Strewn = Strewn {
        cell: 0.6,
        slimness: 0.016,
        layers: 3,
    };
    let fallen = match season {
        2 => Vec3A::new(0.18, 0.095, 0.028),
        _ => Vec3A::new(0.09, 0.067, 0.036),
    };
    let drifts = patch.octaves(5.0, 3, 0.8);
    let look = Look {
        color: fallen * (1.0 + 0.35 * drifts),
        detail: Vec3A::ONE,
        tilt: lumps(patch, 0.6) * 0.15,
    };
    let look = LEAVES.over(look, patch, |leaf| match leaf {
        Some(leaf) => {
            let hue = 1.0
                + Vec3A::new(0.4, 0.45, 0.4) * leaf.chance.x
                + Vec3A::new(0.12, 0.0, -0.2) * leaf.chance.y;
            let curl = leaf.chance.perp() * 0.4 - leaf.outward * 0.25;
            (
                hue * (1.75 - 1.2 * leaf.depth) * (1.1 - 0.2 * leaf.outward.length_squared()),
                curl,
            )
        }
        None => (Vec3A::splat(0.35), Vec2::ZERO),
    });
    let look = TWIGS.over(look, patch, |twig| match twig {
        Some(twig) => (Vec3A::new(0.5, 0.6, 0.8), twig.outward),
        None => (Vec3A::ONE, Vec2::ZERO),
    });
    super::blend(
        0.85 * smoothstep(0.1, 0.55, patch.octaves(13.0, 5, 0.8)),
        || look,
        || moss(patch),
    )
}

pub(super) fn moss(patch: &Patch) -> Look {
    Look {
        color: Vec3A::new(0.045, 0.068, 0.018) * (1.0 + 0.3 * patch.octaves(31.0, 3, 0.9)),
        detail: 1.0 + Vec3A::new(0.6, 0.5, 0.3) * patch.octaves(0.4, 4, 1.0),
        tilt: lumps(patch, 0.13) * 0.4,
    }
}

pub(super) fn soil(patch: &Patch) -> Look {
    const STONES: Strewn = Strewn {
        cell: 0.05,
        slimness: 0.8,
        layers: 2,
    };
    let look = Look {
        color: Vec3A::new(0.125, 0.092, 0.06) * (1.0 + 0.3 * patch.octaves(17.0, 3, 0.8)),
        detail: Vec3A::splat(1.0 + 0.28 * patch.octaves(0.5, 4, 1.0)),
        tilt: lumps(patch, 0.4) * 0.15 + lumps(patch, 0.035) * 0.35,
    };
    STONES.over(look, patch, |stone| match stone {
        Some(stone) if stone.chance.y > 0.7 => (
            Vec3A::new(1.3, 1.6, 2.1) * (1.0 + 0.4 * stone.chance.x),
            stone.outward * 0.8,
        ),
        _ => (Vec3A::splat(0.96), Vec2::ZERO),
    })
}

pub(super) fn rock(patch: &Patch) -> Look {
    // In space, since a cliff has next to no extent in plan; flattened into beds.
    let bedded = |size: f32| match patch.resolves(size / 2.0) {
        0.0 => 0.0,
        visible => visible * solid(patch.position * Vec3::new(1.0, 1.0, 2.6) / size + size),
    };
    let [broad, beds, blocks, chips, grain] = [41.0, 9.0, 2.3, 0.5, 0.07].map(bedded);
    // Ledges are dark below and light above, and rain leaves streaks down the face.
    let bed = patch.position.z / 3.7 + 1.3 * broad + 0.5 * beds + 0.15 * blocks;
    let ledges = patch.resolves(1.5) * (split(Vec2::splat(bed)).1.x.sqrt() - 0.667);
    let streaks = patch.octaves(3.3, 2, 1.0) * (1.0 - patch.levelness);
    Look {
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
pub(super) fn crops(patch: &Patch, season: u8) -> Look {
    const ROW: f32 = 0.75;
    let color = [
        [0.08, 0.14, 0.03],
        [0.26, 0.22, 0.07],
        [0.2, 0.15, 0.08],
        [0.13, 0.095, 0.06],
    ][usize::from(season.min(3))];
    let across = split(patch.position.truncate() / ROW).1.x;
    let look = plain(patch, Vec3A::from(color), 0.3);
    let ridge = (4.0 * (across - 0.5).abs() - 1.0) * patch.resolves(ROW / 2.0);
    Look {
        detail: look.detail * (1.0 + 0.3 * ridge),
        ..look
    }
}

/// One colour, mottled by the share `contrast`.
pub(super) fn plain(patch: &Patch, color: Vec3A, contrast: f32) -> Look {
    Look {
        color: color * (1.0 + contrast * patch.octaves(29.0, 3, 0.7)),
        detail: Vec3A::splat(1.0 + contrast * (patch.noise(0.6) * 0.5 + patch.noise(0.012) * 1.5)),
        tilt: lumps(patch, 0.9) * 0.05,
    }
}
