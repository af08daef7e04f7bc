//! Low-discrepancy numbers for paths, and the maps that turn them into directions.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};

use crate::base::random::Key;

/// The largest `f32` under 1.
pub(super) const ALMOST_ONE: f32 = 1.0 - f32::EPSILON / 2.0;

/// The numbers of one path. Each draw is a point of its own Owen-scrambled Sobol sequence, so the
/// paths of one key are stratified at every bounce.
pub(crate) struct Sampler {
    key: Key,
    index: u32,
    draws: u64,
}

impl Sampler {
    /// Path number `index` among those that share `key`.
    #[inline]
    pub fn new(key: Key, index: u32) -> Self {
        // A sequence has 2^16 points.
        Sampler {
            key: Key(key.0.wrapping_add(u64::from(index >> 16) << 32)),
            index: index & 0xffff,
            draws: 0,
        }
    }

    /// Two points of the unit square.
    #[inline]
    pub fn squares(&mut self) -> [Vec2; 2] {
        let seed = self.next_key().0 as u32;
        let [a, b, c, d] = sobol_burley::sample_4d(self.index, 0, seed);
        [Vec2::new(a, b), Vec2::new(c, d)]
    }

    /// One number from 0 up to but not including 1.
    #[inline]
    pub fn unit(&mut self) -> f32 {
        // The van der Corput sequence, shuffled and shifted.
        let bits = self.next_key().0;
        let shuffled =
            sobol_burley::parts::owen_scramble_rev(self.index.reverse_bits(), bits as u32);
        (shuffled.wrapping_add((bits >> 32) as u32) >> 8) as f32 / (1 << 24) as f32
    }

    #[inline]
    fn next_key(&mut self) -> Key {
        self.draws += 1;
        self.key.child(self.draws)
    }
}

/// Stretches a number that fell in the `width` after `start` over 0 to 1, for a further choice.
#[inline]
pub(crate) fn reuse(number: f32, start: f32, width: f32) -> f32 {
    ((number - start) / width).clamp(0.0, ALMOST_ONE)
}

/// A uniform point of the unit disc.
#[inline]
pub(crate) fn disc(square: Vec2) -> Vec2 {
    Vec2::from_angle(TAU * square.y) * square.x.sqrt()
}

/// A direction about `axis`, with a density of its cosine over π.
#[inline]
pub(crate) fn cosine_hemisphere(axis: Vec3A, square: Vec2) -> Vec3A {
    let point = disc(square);
    let (x, y) = axis.any_orthonormal_pair();
    x * point.x + y * point.y + axis * (1.0 - square.x).sqrt()
}

/// A uniform direction in the cone about `axis` whose half angle has the cosine `1 - depth`.
#[inline]
pub(crate) fn cone(axis: Vec3A, depth: f32, square: Vec2) -> Vec3A {
    let drop = square.x * depth;
    let across = Vec2::from_angle(TAU * square.y) * (drop * (2.0 - drop)).sqrt();
    let (x, y) = axis.any_orthonormal_pair();
    x * across.x + y * across.y + axis * (1.0 - drop)
}

/// The weight of a sample drawn with `density`, when `other` could have drawn it too: Veach's
/// power heuristic.
#[inline]
pub(crate) fn share(density: f32, other: f32) -> f32 {
    let ratio = other / density;
    1.0 / (1.0 + ratio * ratio)
}

/// A choice among items in proportion to their weights.
#[derive(Debug)]
pub(crate) struct Distribution {
    /// The share of the items up to and including each.
    cumulative: Vec<f32>,
    pub total: f32,
}

impl Distribution {
    /// Weights that are all 0 count as equal.
    pub fn new(weights: impl IntoIterator<Item = f32>) -> Self {
        let running = weights.into_iter().scan(0.0, |sum, weight| {
            *sum += f64::from(weight);
            Some(*sum)
        });
        let sums: Vec<f64> = running.collect();
        let total = sums.last().copied().unwrap_or(0.0);
        let share = |(index, sum): (usize, &f64)| match total > 0.0 {
            true => (sum / total) as f32,
            false => (index + 1) as f32 / sums.len() as f32,
        };
        Distribution {
            cumulative: sums.iter().enumerate().map(share).collect(),
            total: total as f32,
        }
    }

    /// The item that `number` picks, and `number` made uniform again.
    #[inline]
    pub fn pick(&self, number: f32) -> (usize, f32) {
        let last = self.cumulative.len() - 1;
        let index = self.cumulative[..last].partition_point(|&sum| sum <= number);
        let chance = self.chance(index);
        (
            index,
            reuse(number, self.cumulative[index] - chance, chance),
        )
    }

    #[inline]
    pub fn chance(&self, index: usize) -> f32 {
        let before = index.checked_sub(1).map_or(0.0, |at| self.cumulative[at]);
        self.cumulative[index] - before
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Checks that `sample` fills each of 48 patches of the sphere as often as `density` says.
    pub fn assert_follows(sample: impl Fn(Vec2) -> Option<Vec3A>, density: impl Fn(Vec3A) -> f32) {
        const SAMPLES: u32 = 1 << 14;
        const STEPS: usize = 192;
        let patch = |direction: Vec3A| {
            let band = ((direction.z + 1.0) * 3.0).min(5.0) as usize;
            let turn = direction.y.atan2(direction.x).rem_euclid(TAU) / TAU;
            band * 8 + (turn * 8.0).min(7.0) as usize
        };
        let mut excess = [0.0; 48];
        for index in 0..SAMPLES {
            if let Some(direction) = sample(Sampler::new(Key(1), index).squares()[0]) {
                excess[patch(direction)] += 1.0 / SAMPLES as f32;
            }
        }
        for cell in 0..STEPS * STEPS {
            let square = (Vec2::new((cell / STEPS) as f32, (cell % STEPS) as f32) + 0.5) / 192.0;
            let z = 2.0 * square.x - 1.0;
            let level = Vec2::from_angle(TAU * square.y) * (1.0 - z * z).sqrt();
            let direction = Vec3A::new(level.x, level.y, z);
            excess[patch(direction)] -= density(direction) * 2.0 * TAU / (STEPS * STEPS) as f32;
        }
        let worst = excess.iter().fold(0.0_f32, |worst, e| worst.max(e.abs()));
        assert!(worst < 0.003, "{excess:?}");
    }

    #[test]
    fn directions_follow_their_densities() {
        let axis = Vec3A::new(0.3, -0.5, 0.8).normalize();
        assert_follows(
            |square| Some(cosine_hemisphere(axis, square)),
            |direction| direction.dot(axis).max(0.0) * 2.0 / TAU,
        );
        assert_follows(
            |square| Some(cone(axis, 0.4, square)),
            |direction| f32::from(direction.dot(axis) > 0.6) / (0.4 * TAU),
        );
    }

    #[test]
    fn sixteen_paths_fill_sixteen_strata_at_every_draw() {
        let mut paths: Vec<Sampler> = (0..16).map(|index| Sampler::new(Key(7), index)).collect();
        for _ in 0..4 {
            let (mut cells, mut under_a_quarter) = (0_u16, 0);
            for path in &mut paths {
                let cell = (path.squares()[0] * 4.0).as_uvec2();
                cells |= 1 << (cell.x * 4 + cell.y);
                under_a_quarter += u32::from(path.unit() < 0.25);
            }
            assert_eq!((cells, under_a_quarter), (u16::MAX, 4));
        }
    }
}
