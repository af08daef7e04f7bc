//! Cuts a stretch into shares of equal weight.

use crate::base::error::Result;

const BINS: usize = 120;

/// A density over 0 to 1, summed up.
pub(crate) struct Shares([f64; BINS + 1]);

impl Shares {
    /// Negative densities count as 0.
    pub fn new(mut density: impl FnMut(f64) -> Result<f64>) -> Result<Shares> {
        let mut sums = [0.0; BINS + 1];
        for bin in 0..BINS {
            sums[bin + 1] = sums[bin] + density((bin as f64 + 0.5) / BINS as f64)?.max(0.0);
        }
        Ok(Shares(sums))
    }

    pub fn is_empty(&self) -> bool {
        self.0[BINS] == 0.0
    }

    /// The place below which lies `share` of the weight. It is never where the density is 0,
    /// unless that is so everywhere.
    pub fn place(&self, share: f64) -> f64 {
        if self.is_empty() {
            return share;
        }
        let weight = share.clamp(0.0, 1.0) * self.0[BINS];
        let bin = self.0[1..BINS].partition_point(|sum| *sum < weight || *sum == 0.0);
        let within = (weight - self.0[bin]) / (self.0[bin + 1] - self.0[bin]);
        (bin as f64 + within) / BINS as f64
    }
}
