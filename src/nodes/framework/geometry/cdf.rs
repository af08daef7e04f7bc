//! A tabulated cumulative distribution function (CDF), for spacing points by inverse transform.

use crate::base::error::Result;

const BINS: usize = 120;

/// The unnormalised CDF of a density over 0 to 1, which is constant within each bin.
pub(crate) struct TabulatedCdf([f64; BINS + 1]);

impl TabulatedCdf {
    /// Negative densities count as 0.
    pub fn new(mut density: impl FnMut(f64) -> Result<f64>) -> Result<TabulatedCdf> {
        let mut sums = [0.0; BINS + 1];
        for bin in 0..BINS {
            sums[bin + 1] = sums[bin] + density((bin as f64 + 0.5) / BINS as f64)?.max(0.0);
        }
        Ok(TabulatedCdf(sums))
    }

    pub fn is_empty(&self) -> bool {
        self.0[BINS] == 0.0
    }

    /// The inverse CDF: the position below which lies `fraction` of the total weight. The result is
    /// never where the density is 0, unless the density is 0 everywhere.
    pub fn invert(&self, fraction: f64) -> f64 {
        if self.is_empty() {
            return fraction;
        }
        let weight = fraction.clamp(0.0, 1.0) * self.0[BINS];
        let bin = self.0[1..BINS].partition_point(|sum| *sum < weight || *sum == 0.0);
        let offset = (weight - self.0[bin]) / (self.0[bin + 1] - self.0[bin]);
        (bin as f64 + offset) / BINS as f64
    }
}
