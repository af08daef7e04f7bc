//! The part of a large raster that a scene reads.

use std::ops::Range;

use glam::{DAffine2, DVec2};

use super::dem::is_in_degrees;
use super::{Raster, RasterSettings};
use crate::base::error::{Error, Result};
use crate::geo::Crs;
use crate::geo::crs::map_frame::could_be_degrees;
use crate::geo::vector::point_set::extent;

/// A rectangle on the map.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Window {
    pub min: DVec2,
    pub max: DVec2,
    /// `None` if it is in the system of the file that it is laid on, or else in degrees.
    pub crs: Option<Crs>,
}

/// A rectangle of a raster's cells, which may be empty.
#[derive(Clone, Debug, Default)]
pub(super) struct CellWindow {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Window {
    /// The corners and the middles of the sides, in `crs`.
    pub(super) fn outline_in(&self, crs: Option<&Crs>) -> Result<Vec<DVec2>> {
        let shares = [0.0, 0.5, 1.0]
            .into_iter()
            .flat_map(|x| [0.0, 0.5, 1.0].map(|y| DVec2::new(x, y)));
        let outline = shares.map(|share| self.min + (self.max - self.min) * share);
        // No site is under a metre wide, so such a window is in degrees.
        let is_in_degrees = could_be_degrees(self.min)
            && could_be_degrees(self.max)
            && (self.max - self.min).max_element() < 1.0;
        let own = self
            .crs
            .clone()
            .or_else(|| (is_in_degrees && !crs.is_some_and(Crs::is_geographic)).then(Crs::wgs84));
        let transform = match own
            .filter(Crs::is_known)
            .zip(crs.filter(|crs| crs.is_known()))
        {
            Some((own, crs)) => own.transform_to(crs, self.min)?,
            None => Default::default(),
        };
        Ok(outline.map(|point| transform.apply(point)).collect())
    }

    /// The error for a window that misses the files of `pattern`, whose extent is `covered`.
    pub(super) fn miss_error(&self, pattern: &str, covered: (DVec2, DVec2)) -> Error {
        let sides = |(min, max): (DVec2, DVec2)| {
            let numbers = [min.x, min.y, max.x, max.y]
                .map(|number| ((number * 1e6).round() / 1e6).to_string());
            format!("{{{}}}", numbers.join(", "))
        };
        Error::new(format!("{pattern} covers {}, and nothing of the window {}", sides(covered), sides((self.min, self.max))))
            .hint("give `window` as {west, south, east, north}, in the file's own coordinates or in degrees")
    }
}

impl CellWindow {
    /// The cells of `raster` that the window of `settings` touches; all if there is none.
    pub fn of(raster: &Raster, settings: &RasterSettings) -> Result<CellWindow> {
        let (window, geotransform) = match (&settings.window, raster.geotransform) {
            (Some(window), Some(geotransform)) => (window, geotransform),
            (Some(Window { crs: None, .. }), None) => {
                return Err(
                    Error::new("it has no place on the map, so `window` cannot cut it")
                        .hint("remove `window`, or give the image a world file"),
                );
            }
            _ => {
                return Ok(CellWindow {
                    columns: 0..raster.columns,
                    rows: 0..raster.rows,
                });
            }
        };
        /// In cells. A window on a cell's edge does not take the next cell by a rounding error.
        const ROUNDING: f64 = 1e-6;
        let (given, own) = (settings.crs.as_ref(), raster.crs.as_ref());
        let guessed = is_in_degrees(raster).then(Crs::wgs84);
        let mut outline = window.outline_in(match window.crs {
            None => given.or(own),
            // An overlay is cut in the system by which `RasterLayer::aligned` places it.
            Some(_) => own.or(given).or(guessed.as_ref()),
        })?;
        outline
            .iter_mut()
            .for_each(|point| *point = geotransform.inverse().transform_point2(*point));
        let (low, high) = extent(&outline);
        let low = (low + ROUNDING).floor().clamp(DVec2::ZERO, raster.size());
        let high = (high - ROUNDING).ceil().clamp(low, raster.size());
        Ok(CellWindow {
            columns: low.x as usize..high.x as usize,
            rows: low.y as usize..high.y as usize,
        })
    }

    pub fn size(&self) -> (usize, usize) {
        (self.columns.len(), self.rows.len())
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() || self.rows.is_empty()
    }

    /// Gives `raster` the size and the place of this window. Its samples are left to the caller.
    pub fn shrink(&self, raster: &mut Raster) {
        let corner = DVec2::new(self.columns.start as f64, self.rows.start as f64);
        if corner != DVec2::ZERO {
            raster.geotransform = raster
                .geotransform
                .map(|whole| whole * DAffine2::from_translation(corner));
        }
        (raster.columns, raster.rows) = self.size();
    }

    /// Cuts this window out of a raster that has been read whole.
    pub fn crop(&self, mut raster: Raster) -> Raster {
        if self.size() == (raster.columns, raster.rows) {
            return raster;
        }
        let mut samples = raster
            .samples
            .zeros(self.columns.len() * self.rows.len() * raster.bands);
        let cells = self
            .rows
            .clone()
            .flat_map(|row| self.columns.clone().map(move |column| (column, row)));
        let whole = &raster;
        let values = cells.flat_map(|(column, row)| {
            (0..whole.bands).map(move |band| whole.sample(row * whole.columns + column, band))
        });
        samples.store((0, 1), values);
        raster.samples = samples;
        self.shrink(&mut raster);
        raster
    }
}

impl Raster {
    /// The outer corners on the map, if it has a place there.
    pub(in crate::geo) fn corners(&self) -> Option<[DVec2; 4]> {
        let corners = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE];
        let geotransform = self.geotransform?;
        Some(corners.map(|corner| geotransform.transform_point2(corner * self.size())))
    }
}
