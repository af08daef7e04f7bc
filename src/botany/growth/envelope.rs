//! The surface that a crown fills.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::CrownPlan;
use crate::base::random::Stream;

const BANDS: usize = 48;
/// The share of the foliage that the underside bears, against a lit surface of the same area.
const UNDERSIDE_LIGHT: f64 = 0.55;

/// A body of revolution with a superelliptic profile, sheared by the crown's lean and open side.
pub(super) struct Envelope {
    plan: CrownPlan,
    /// The lit area up to the top of each band.
    cumulative_area: [f64; BANDS],
}

impl Envelope {
    pub fn new(plan: &CrownPlan) -> Envelope {
        let mut envelope = Envelope {
            plan: *plan,
            cumulative_area: [0.0; BANDS],
        };
        let mut area = 0.0;
        for band in 0..BANDS {
            let [low, high] =
                [band, band + 1].map(|edge| envelope.radius(edge as f64 / BANDS as f64));
            let slant = (high - low).hypot(envelope.depth() / BANDS as f64);
            let facing_down = ((high - low) / slant).max(0.0);
            area +=
                TAU * low.midpoint(high) * slant * (1.0 - (1.0 - UNDERSIDE_LIGHT) * facing_down);
            envelope.cumulative_area[band] = area;
        }
        envelope
    }

    pub fn depth(&self) -> f64 {
        self.plan.height - self.plan.base
    }

    pub fn lit_area(&self) -> f64 {
        self.cumulative_area[BANDS - 1]
    }

    /// At `level`, from 0 at the crown's base to 1 at its top.
    pub fn radius(&self, level: f64) -> f64 {
        const UNDERSIDE_ROUNDNESS: f64 = 3.0;
        let widest = self.plan.habit.widest.clamp(0.02, 0.95);
        let (distance, roundness) = match level < widest {
            true => ((widest - level) / widest, UNDERSIDE_ROUNDNESS),
            false => ((level - widest) / (1.0 - widest), self.plan.habit.roundness),
        };
        self.plan.width / 2.0 * (1.0 - distance.min(1.0).powf(roundness)).powf(roundness.recip())
    }

    /// The point at `level` that lies `offset` from the axis.
    pub fn point(&self, level: f64, offset: DVec2) -> DVec3 {
        let CrownPlan {
            height,
            width,
            base,
            open_base,
            lean,
            ..
        } = self.plan;
        let openness = (0.55 + 2.4 * offset.x / width).clamp(0.0, 1.0);
        let base = base + (open_base - base) * openness;
        let z = base + level * (height - base);
        (offset + DVec2::X * lean * (z / height).sqrt()).extend(z)
    }

    /// A random level, in proportion to the lit area there.
    pub fn random_level(&self, random: &mut Stream) -> f64 {
        let area = random.unit() * self.lit_area();
        let band = self
            .cumulative_area
            .partition_point(|&sum| sum < area)
            .min(BANDS - 1);
        let below = band
            .checked_sub(1)
            .map_or(0.0, |band| self.cumulative_area[band]);
        (band as f64 + (area - below) / (self.cumulative_area[band] - below).max(1e-30))
            / BANDS as f64
    }

    /// A random point that lies `inset` metres within the surface, and the outward direction there.
    pub fn random_point(&self, inset: f64, random: &mut Stream) -> (DVec3, DVec3) {
        let level = self.random_level(random);
        let surface = self.point(
            level,
            self.radius(level) * DVec2::from_angle(TAU * random.unit()),
        );
        // Inward is towards a core: the part of the axis that is a radius away from either end.
        let margin = (self.plan.width / 2.0 / self.depth()).min(1.0);
        let widest = self.plan.habit.widest;
        let core_level = level.clamp((0.5 * margin).min(widest), (1.0 - margin).max(widest));
        let inward = self.point(core_level, DVec2::ZERO) - surface;
        (
            surface + inward.clamp_length_max(inset.min(0.8 * inward.length())),
            -inward.normalize_or(DVec3::NEG_Z),
        )
    }
}
