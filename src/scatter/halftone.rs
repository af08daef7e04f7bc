//! Halftoning by thresholding, ordered dithering or error diffusion: each cell of a grid gets a
//! point or none, so as to follow the density.

use glam::{DVec2, UVec2};

use super::Thinner;
use crate::base::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dither {
    /// Fills the cells whose density is over a half.
    Threshold,
    /// Ordered dithering with the 8 × 8 Bayer matrix.
    Ordered,
    FloydSteinberg,
    /// Error diffusion with the kernel of Jarvis, Judice and Ninke.
    Jarvis,
    Stucki,
    /// Diffuses the error along a Hilbert curve.
    Hilbert,
}

/// Error-diffusion weights for a cell's own row and the next two rows, centred on the cell.
type DiffusionKernel = [[u8; 5]; 3];

const FLOYD_STEINBERG: DiffusionKernel = [[0, 0, 0, 7, 0], [0, 3, 5, 1, 0], [0; 5]];
const JARVIS: DiffusionKernel = [[0, 0, 0, 7, 5], [3, 5, 7, 5, 3], [1, 3, 5, 3, 1]];
const STUCKI: DiffusionKernel = [[0, 0, 0, 8, 4], [2, 4, 8, 4, 2], [1, 2, 4, 2, 1]];

pub(super) fn dither(dither: Dither, spacing: f64, thinner: &mut Thinner<'_>) -> Result<()> {
    let bounds = thinner.region.bounds;
    let counts = (bounds.size() / spacing + 1e-6).floor().max(DVec2::ONE);
    let mut grid = HalftoneGrid {
        first: bounds.centre() + (counts - 1.0) * DVec2::new(-spacing, spacing) / 2.0,
        spacing,
        size: counts.as_uvec2(),
        thinner,
    };
    match dither {
        Dither::Threshold => grid.compare(|_| 0.5),
        Dither::Ordered => grid.compare(bayer),
        Dither::FloydSteinberg => grid.diffuse(&FLOYD_STEINBERG),
        Dither::Jarvis => grid.diffuse(&JARVIS),
        Dither::Stucki => grid.diffuse(&STUCKI),
        Dither::Hilbert => {
            let side = grid.size.max_element().next_power_of_two();
            grid.follow_hilbert(UVec2::ZERO, side, [0, 2, 3, 1], &mut 0.0)
        }
    }
}

/// The grid of cells, indexed from the north-west corner.
struct HalftoneGrid<'a, 'b> {
    /// The centre of the north-west cell.
    first: DVec2,
    spacing: f64,
    size: UVec2,
    thinner: &'a mut Thinner<'b>,
}

impl HalftoneGrid<'_, '_> {
    fn centre(&self, cell: UVec2) -> DVec2 {
        self.first + cell.as_dvec2() * DVec2::new(self.spacing, -self.spacing)
    }

    /// Fills each cell whose density is above that cell's `threshold`.
    fn compare(&mut self, threshold: impl Fn(UVec2) -> f64) -> Result<()> {
        for row in 0..self.size.y {
            for column in 0..self.size.x {
                let cell = UVec2::new(column, row);
                self.thinner
                    .offer_above(self.centre(cell), threshold(cell))?;
            }
        }
        Ok(())
    }

    /// Fills a cell if its density plus the diffused error is over a half. Returns the new error.
    fn quantize(&mut self, cell: UVec2, error: f64) -> Result<f64> {
        let centre = self.centre(cell);
        let density = (self.thinner.region.density)(centre);
        let is_filled = density > 0.0 && density + error > 0.5;
        self.thinner
            .offer_above(centre, if is_filled { 0.0 } else { f64::INFINITY })?;
        Ok(density + error - f64::from(is_filled))
    }

    /// Error diffusion with a serpentine scan: every other row runs backwards, which avoids
    /// diagonal streaks.
    fn diffuse(&mut self, kernel: &DiffusionKernel) -> Result<()> {
        let total: f64 = kernel.as_flattened().iter().copied().map(f64::from).sum();
        let columns = self.size.x as usize;
        let job = self.thinner.region.job;
        job.reserve((3 * columns * size_of::<f64>()) as u64)?;
        let mut errors: [Vec<f64>; 3] = std::array::from_fn(|_| vec![0.0; columns + 4]);
        for row in 0..self.size.y {
            let is_backwards = row % 2 == 1;
            for step in 0..columns {
                let column = if is_backwards {
                    columns - 1 - step
                } else {
                    step
                };
                let error = self.quantize(UVec2::new(column as u32, row), errors[0][column + 2])?;
                for (ahead, weights) in errors.iter_mut().zip(kernel) {
                    for (offset, &weight) in weights.iter().enumerate() {
                        let offset = if is_backwards { 4 - offset } else { offset };
                        ahead[column + offset] += error * f64::from(weight) / total;
                    }
                }
            }
            errors[0].fill(0.0);
            errors.rotate_left(1);
        }
        Ok(())
    }

    /// Diffuses the error along a Hilbert curve, visiting a square's quadrants in `order`. Bit 0 of
    /// a quadrant means east, and bit 1 south.
    fn follow_hilbert(
        &mut self,
        corner: UVec2,
        side: u32,
        order: [u32; 4],
        error: &mut f64,
    ) -> Result<()> {
        if corner.cmpge(self.size).any() {
            return Ok(());
        }
        if side == 1 {
            *error = self.quantize(corner, *error)?;
            return Ok(());
        }
        let [a, b, c, d] = order;
        let inner_orders = [[a, d, c, b], order, order, [c, b, a, d]];
        for (quadrant, inner) in order.into_iter().zip(inner_orders) {
            let corner = corner + UVec2::new(quadrant & 1, quadrant >> 1) * (side / 2);
            self.follow_hilbert(corner, side / 2, inner, error)?;
        }
        Ok(())
    }
}

/// Bayer's threshold: the bits of x xor y and of y, interleaved and reversed.
fn bayer(cell: UVec2) -> f64 {
    let rank = (0..3).fold(0, |rank, bit| {
        let (x, y) = (cell.x >> bit & 1, cell.y >> bit & 1);
        rank << 2 | (x ^ y) << 1 | y
    });
    (f64::from(rank) + 0.5) / 64.0
}
