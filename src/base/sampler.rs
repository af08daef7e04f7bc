//! The low-discrepancy sampler, and the sampling routines: warps from the unit square to disks and
//! directions, discrete distributions, and the MIS weight.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};

use crate::base::random::Key;

/// The largest `f32` under 1.
pub(super) const ONE_MINUS_EPSILON: f32 = 1.0 - f32::EPSILON / 2.0;

/// A padded Sobol sampler for one path. Each draw comes from its own Owen-scrambled Sobol sequence
/// (Burley 2020), so the paths that share a key are stratified at every bounce.
pub(crate) struct Sampler {
    key: Key,
    index: u32,
    dimension: u64,
}

impl Sampler {
    /// The sampler for sample number `index` of the paths that share `key`, such as one pixel's.
    #[inline]
    pub fn new(key: Key, index: u32) -> Self {
        // A sequence has only 2^16 points, so the higher bits of the index select another sequence.
        Sampler {
            key: Key(key.0.wrapping_add(u64::from(index >> 16) << 32)),
            index: index & 0xffff,
            dimension: 0,
        }
    }

    /// Two 2D samples in the unit square, from one 4D Sobol point.
    #[inline]
    pub fn next_2d_pair(&mut self) -> [Vec2; 2] {
        let seed = self.next_key().0 as u32;
        let [a, b, c, d] = sobol_burley::sample_4d(self.index, 0, seed);
        [Vec2::new(a, b), Vec2::new(c, d)]
    }

    /// One sample in [0, 1).
    #[inline]
    pub fn next_1d(&mut self) -> f32 {
        // The van der Corput sequence, shuffled and shifted.
        let bits = self.next_key().0;
        let shuffled =
            sobol_burley::parts::owen_scramble_rev(self.index.reverse_bits(), bits as u32);
        (shuffled.wrapping_add((bits >> 32) as u32) >> 8) as f32 / (1 << 24) as f32
    }

    #[inline]
    fn next_key(&mut self) -> Key {
        self.dimension += 1;
        self.key.child(self.dimension)
    }
}

/// Remaps `u` from [`start`, `start + width`) to [0, 1), so that a sample that made a discrete
/// choice can be used again.
#[inline]
pub(crate) fn remap_sample(u: f32, start: f32, width: f32) -> f32 {
    ((u - start) / width).clamp(0.0, ONE_MINUS_EPSILON)
}

/// A uniformly distributed point on the unit disk.
#[inline]
pub(crate) fn sample_uniform_disk(u: Vec2) -> Vec2 {
    Vec2::from_angle(TAU * u.y) * u.x.sqrt()
}

/// A cosine-weighted direction about `axis`. Its pdf is the cosine over π.
#[inline]
pub(crate) fn sample_cosine_hemisphere(axis: Vec3A, u: Vec2) -> Vec3A {
    let point = sample_uniform_disk(u);
    let (x, y) = axis.any_orthonormal_pair();
    x * point.x + y * point.y + axis * (1.0 - u.x).sqrt()
}

/// A uniform direction in a cone about `axis`. `one_minus_cos_max` is one minus the cosine of the
/// cone's half angle; 2 gives the whole sphere.
#[inline]
pub(crate) fn sample_uniform_cone(axis: Vec3A, one_minus_cos_max: f32, u: Vec2) -> Vec3A {
    let one_minus_cos = u.x * one_minus_cos_max;
    let xy = Vec2::from_angle(TAU * u.y) * (one_minus_cos * (2.0 - one_minus_cos)).sqrt();
    let (x, y) = axis.any_orthonormal_pair();
    x * xy.x + y * xy.y + axis * (1.0 - one_minus_cos)
}

/// The MIS weight of a sample drawn with `pdf`, which another strategy would draw with `other_pdf`:
/// the power heuristic with an exponent of 2 (Veach and Guibas 1995).
#[inline]
pub(crate) fn power_heuristic(pdf: f32, other_pdf: f32) -> f32 {
    let ratio = other_pdf / pdf;
    1.0 / (1.0 + ratio * ratio)
}

/// A discrete 1D distribution, which samples items in proportion to their weights.
#[derive(Debug)]
pub(crate) struct DiscreteDistribution {
    /// For each item, the probability of that item or an earlier one.
    cdf: Vec<f32>,
    /// The sum of the weights.
    pub total: f32,
}

impl DiscreteDistribution {
    /// If all weights are 0, the distribution is uniform.
    pub fn new(weights: impl IntoIterator<Item = f32>) -> Self {
        let running = weights.into_iter().scan(0.0, |sum, weight| {
            *sum += f64::from(weight);
            Some(*sum)
        });
        let sums: Vec<f64> = running.collect();
        let total = sums.last().copied().unwrap_or(0.0);
        let normalize = |(index, sum): (usize, &f64)| match total > 0.0 {
            true => (sum / total) as f32,
            false => (index + 1) as f32 / sums.len() as f32,
        };
        DiscreteDistribution {
            cdf: sums.iter().enumerate().map(normalize).collect(),
            total: total as f32,
        }
    }

    /// The index of the item that `u` selects, and `u` remapped to [0, 1) for reuse.
    #[inline]
    pub fn sample_reuse(&self, u: f32) -> (usize, f32) {
        let last = self.cdf.len() - 1;
        let index = self.cdf[..last].partition_point(|&sum| sum <= u);
        let pmf = self.pmf(index);
        (index, remap_sample(u, self.cdf[index] - pmf, pmf))
    }

    #[inline]
    pub fn pmf(&self, index: usize) -> f32 {
        let before = index.checked_sub(1).map_or(0.0, |at| self.cdf[at]);
        self.cdf[index] - before
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Checks that `sample` lands in each of 48 patches of the sphere as often as `pdf` predicts.
    pub fn assert_samples_match_pdf(
        sample: impl Fn(Vec2) -> Option<Vec3A>,
        pdf: impl Fn(Vec3A) -> f32,
    ) {
        const SAMPLES: u32 = 1 << 14;
        const STEPS: usize = 192;
        let patch = |direction: Vec3A| {
            let band = ((direction.z + 1.0) * 3.0).min(5.0) as usize;
            let turn = direction.y.atan2(direction.x).rem_euclid(TAU) / TAU;
            band * 8 + (turn * 8.0).min(7.0) as usize
        };
        let mut excess = [0.0; 48];
        for index in 0..SAMPLES {
            if let Some(direction) = sample(Sampler::new(Key(1), index).next_2d_pair()[0]) {
                excess[patch(direction)] += 1.0 / SAMPLES as f32;
            }
        }
        for cell in 0..STEPS * STEPS {
            let u = (Vec2::new((cell / STEPS) as f32, (cell % STEPS) as f32) + 0.5) / 192.0;
            let z = 2.0 * u.x - 1.0;
            let xy = Vec2::from_angle(TAU * u.y) * (1.0 - z * z).sqrt();
            let direction = Vec3A::new(xy.x, xy.y, z);
            excess[patch(direction)] -= pdf(direction) * 2.0 * TAU / (STEPS * STEPS) as f32;
        }
        let worst = excess.iter().fold(0.0_f32, |worst, e| worst.max(e.abs()));
        assert!(worst < 0.003, "{excess:?}");
    }

    #[test]
    fn directions_follow_their_pdfs() {
        let axis = Vec3A::new(0.3, -0.5, 0.8).normalize();
        assert_samples_match_pdf(
            |u| Some(sample_cosine_hemisphere(axis, u)),
            |direction| direction.dot(axis).max(0.0) * 2.0 / TAU,
        );
        assert_samples_match_pdf(
            |u| Some(sample_uniform_cone(axis, 0.4, u)),
            |direction| f32::from(direction.dot(axis) > 0.6) / (0.4 * TAU),
        );
    }

    #[test]
    fn sixteen_paths_fill_sixteen_strata_at_every_draw() {
        let mut paths: Vec<Sampler> = (0..16).map(|index| Sampler::new(Key(7), index)).collect();
        for _ in 0..4 {
            let (mut cells, mut under_a_quarter) = (0_u16, 0);
            for path in &mut paths {
                let cell = (path.next_2d_pair()[0] * 4.0).as_uvec2();
                cells |= 1 << (cell.x * 4 + cell.y);
                under_a_quarter += u32::from(path.next_1d() < 0.25);
            }
            assert_eq!((cells, under_a_quarter), (u16::MAX, 4));
        }
    }
}
