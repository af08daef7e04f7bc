//! A raster laid over the scene: by its georeference where there is one, and else stretched.

use std::rc::Rc;

use glam::{DAffine2, DVec2};

use super::elevation::is_in_degrees;
use crate::base::error::{Error, Result};
use crate::geo::crs::Conversion;
use crate::geo::{Crs, MapFrame, Raster};

/// Conversion between systems is exact at the corners of so many squares each way, and linear
/// between them.
const SQUARES: usize = 64;

pub(crate) struct Field {
    pub raster: Rc<Raster>,
    /// From the scene's metres to the raster's cells, or else to the squares of `warp`.
    to_cells: DAffine2,
    /// The raster's cell coordinates at the squares' corners, if its system is not the terrain's.
    warp: Vec<DVec2>,
}

impl Field {
    /// Covers a rectangle of `size` about the origin, with the top row in the north.
    pub fn stretched(raster: Rc<Raster>, size: DVec2) -> Field {
        Field {
            to_cells: spread(size, raster.size()),
            raster,
            warp: Vec::new(),
        }
    }

    /// Moves it from the origin to `centre`.
    pub fn centred_on(mut self, centre: DVec2) -> Field {
        self.to_cells *= DAffine2::from_translation(-centre);
        self
    }

    /// Lines a raster up with a terrain of `size`. `crs` stands in if the raster names no system.
    pub fn aligned(
        name: &str,
        raster: Rc<Raster>,
        crs: Option<&Crs>,
        frame: &MapFrame,
        size: DVec2,
    ) -> Result<Field> {
        let Some(grid) = raster.grid else {
            return Ok(Field::stretched(raster, size));
        };
        let guessed = is_in_degrees(&raster).then(Crs::wgs84);
        let own = raster.crs.as_ref().or(crs).or(guessed.as_ref());
        let is_shared = |own: &Crs| frame.crs.as_ref().is_none_or(|crs| crs == own);
        let to_cells = grid.inverse();
        let mut field = Field {
            raster: raster.clone(),
            to_cells: to_cells
                * DAffine2::from_scale_angle_translation(frame.units_per_metre, 0.0, frame.origin),
            warp: Vec::new(),
        };
        match (own, &frame.crs) {
            (Some(own), _) if own.is_local() => field.to_cells = to_cells,
            (Some(own), Some(terrain)) if !is_shared(own) => {
                let conversion = terrain.conversion_to(own);
                // Two systems that we cannot compare may well be the same one.
                if conversion.is_ok() || !field.touches(size) {
                    field.bend(&conversion?, frame, size, to_cells);
                }
            }
            _ => {}
        }
        if field.touches(size) {
            return Ok(field);
        }
        let centre = grid.transform_point2(raster.size() / 2.0);
        let hint = match (own, &frame.crs) {
            (Some(own), None) => frame.crs_advice(own.conversion_to(&Crs::wgs84())?.apply(centre)),
            (None, _) => format!("if {name} is in another coordinate system, name that with `crs`"),
            _ => "use a raster of the same site".into(),
        };
        let system = |crs: Option<&Crs>| crs.map_or("no stated system".into(), Crs::to_string);
        let message = format!(
            "{name} does not overlap the terrain: it lies about {centre:.3} in {}, and the terrain about {:.3} in {}",
            system(own),
            frame.origin,
            system(frame.crs.as_ref())
        );
        Err(Error::new(message).hint(hint))
    }

    fn bend(
        &mut self,
        conversion: &Conversion,
        frame: &MapFrame,
        size: DVec2,
        map_to_cells: DAffine2,
    ) {
        self.to_cells = spread(size, DVec2::splat(SQUARES as f64));
        let to_scene = self.to_cells.inverse();
        let corners = (0..=SQUARES)
            .flat_map(|row| (0..=SQUARES).map(move |column| DVec2::new(column as f64, row as f64)));
        let on_map = corners.map(|corner| frame.to_map(to_scene.transform_point2(corner)));
        self.warp = on_map
            .map(|place| map_to_cells.transform_point2(conversion.apply(place)))
            .collect();
    }

    /// Whether the raster meets the bounding box of a rectangle about the origin.
    fn touches(&self, size: DVec2) -> bool {
        let corners = [(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)]
            .map(|corner| self.locate(size * DVec2::from(corner)));
        let low = corners.into_iter().fold(DVec2::INFINITY, DVec2::min);
        let high = corners.into_iter().fold(DVec2::NEG_INFINITY, DVec2::max);
        low.cmplt(self.raster.size()).all() && high.cmpgt(DVec2::ZERO).all()
    }

    /// A place in the scene, counted in the raster's cells.
    #[inline]
    pub fn locate(&self, place: DVec2) -> DVec2 {
        let place = self.to_cells.transform_point2(place);
        if self.warp.is_empty() {
            return place;
        }
        let square = place
            .floor()
            .clamp(DVec2::ZERO, DVec2::splat(SQUARES as f64 - 1.0));
        let (first, within) = (
            square.y as usize * (SQUARES + 1) + square.x as usize,
            place - square,
        );
        let along = |first: usize| self.warp[first].lerp(self.warp[first + 1], within.x);
        along(first).lerp(along(first + SQUARES + 1), within.y)
    }

    /// The cell that holds a place in the scene, if any does.
    #[inline]
    pub fn cell(&self, place: DVec2) -> Option<usize> {
        const ROUNDING: f64 = 1e-3;
        let (place, size) = (self.locate(place), self.raster.size());
        let is_inside =
            place.cmpge(DVec2::splat(-ROUNDING)).all() && place.cmple(size + ROUNDING).all();
        let cell = place.min(size - 1.0);
        is_inside.then(|| cell.y as usize * self.raster.columns + cell.x as usize)
    }

    /// How many of the raster's cells, roughly, span a rectangle of `size` each way.
    pub fn cells_across(&self, size: DVec2) -> DVec2 {
        let span = |half: DVec2| self.locate(half).distance(self.locate(-half));
        DVec2::new(span(size * DVec2::X / 2.0), span(size * DVec2::Y / 2.0))
    }
}

/// From a rectangle about the origin to a grid that is counted from its north-west corner.
fn spread(size: DVec2, counts: DVec2) -> DAffine2 {
    DAffine2::from_scale_angle_translation(counts / size * DVec2::new(1.0, -1.0), 0.0, counts / 2.0)
}
