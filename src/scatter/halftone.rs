//! Halftoning: a grid whose cells are each filled or left empty, so as to follow the density.

use glam::{DVec2, UVec2};

use super::Sieve;
use crate::base::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dither {
    /// Fills the cells whose density is over a half.
    Threshold,
    /// Compares each cell with Bayer's 8 x 8 matrix.
    Ordered,
    FloydSteinberg,
    Jarvis,
    Stucki,
    /// Carries the error along a Hilbert curve.
    Hilbert,
}

/// The shares of a cell's error for its own row and the next two, centred on the cell.
type Kernel = [[u8; 5]; 3];

const FLOYD_STEINBERG: Kernel = [[0, 0, 0, 7, 0], [0, 3, 5, 1, 0], [0; 5]];
const JARVIS: Kernel = [[0, 0, 0, 7, 5], [3, 5, 7, 5, 3], [1, 3, 5, 3, 1]];
const STUCKI: Kernel = [[0, 0, 0, 8, 4], [2, 4, 8, 4, 2], [1, 2, 4, 2, 1]];

pub(super) fn dither(dither: Dither, spacing: f64, sieve: &mut Sieve<'_>) -> Result<()> {
    let bounds = sieve.region.bounds;
    let counts = (bounds.size() / spacing + 1e-6).floor().max(DVec2::ONE);
    let mut screen = Screen {
        first: bounds.centre() + (counts - 1.0) * DVec2::new(-spacing, spacing) / 2.0,
        spacing,
        size: counts.as_uvec2(),
        sieve,
    };
    match dither {
        Dither::Threshold => screen.compare(|_| 0.5),
        Dither::Ordered => screen.compare(bayer),
        Dither::FloydSteinberg => screen.diffuse(&FLOYD_STEINBERG),
        Dither::Jarvis => screen.diffuse(&JARVIS),
        Dither::Stucki => screen.diffuse(&STUCKI),
        Dither::Hilbert => {
            let side = screen.size.max_element().next_power_of_two();
            screen.follow_hilbert(UVec2::ZERO, side, [0, 2, 3, 1], &mut 0.0)
        }
    }
}

/// The grid of cells, counted from the north-west.
struct Screen<'a, 'b> {
    first: DVec2,
    spacing: f64,
    size: UVec2,
    sieve: &'a mut Sieve<'b>,
}

impl Screen<'_, '_> {
    fn centre(&self, cell: UVec2) -> DVec2 {
        self.first + cell.as_dvec2() * DVec2::new(self.spacing, -self.spacing)
    }

    fn compare(&mut self, threshold: impl Fn(UVec2) -> f64) -> Result<()> {
        for row in 0..self.size.y {
            for column in 0..self.size.x {
                let cell = UVec2::new(column, row);
                self.sieve.offer_above(self.centre(cell), threshold(cell))?;
            }
        }
        Ok(())
    }

    /// Fills a cell if its density and the error so far are over a half. Returns the new error.
    fn quantize(&mut self, cell: UVec2, error: f64) -> Result<f64> {
        let centre = self.centre(cell);
        let density = (self.sieve.region.density)(centre);
        let is_filled = density > 0.0 && density + error > 0.5;
        self.sieve
            .offer_above(centre, if is_filled { 0.0 } else { f64::INFINITY })?;
        Ok(density + error - f64::from(is_filled))
    }

    /// Error diffusion, with every other row run backwards so that it leaves no diagonal streaks.
    fn diffuse(&mut self, kernel: &Kernel) -> Result<()> {
        let total: f64 = kernel.as_flattened().iter().copied().map(f64::from).sum();
        let columns = self.size.x as usize;
        let job = self.sieve.region.job;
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
                for (ahead, shares) in errors.iter_mut().zip(kernel) {
                    for (offset, &share) in shares.iter().enumerate() {
                        let offset = if is_backwards { 4 - offset } else { offset };
                        ahead[column + offset] += error * f64::from(share) / total;
                    }
                }
            }
            errors[0].fill(0.0);
            errors.rotate_left(1);
        }
        Ok(())
    }

    /// Walks a square's quarters in `order`; bit 0 of a quarter is east, and bit 1 south.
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
        for (quarter, inner) in order.into_iter().zip(inner_orders) {
            let corner = corner + UVec2::new(quarter & 1, quarter >> 1) * (side / 2);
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
