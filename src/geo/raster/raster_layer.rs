//! A raster layer over the scene: positioned by its geotransform if it has one, and else stretched.

use std::rc::Rc;

use glam::{DAffine2, DVec2};

use super::dem::is_in_degrees;
use crate::base::error::{Error, Result};
use crate::geo::crs::CrsTransform;
use crate::geo::{Crs, MapFrame, Raster, Warnings};

/// The warp grid's cells along each axis. Reprojection is exact at the cells' corners, and
/// interpolated bilinearly between them.
const WARP_CELLS: usize = 64;

pub(crate) struct RasterLayer {
    pub raster: Rc<Raster>,
    /// From scene metres to the raster's pixel coordinates, or to warp grid coordinates if there is
    /// a `warp`.
    scene_to_pixel: DAffine2,
    /// The raster's pixel coordinates at each corner of the warp grid. Empty unless the raster is
    /// reprojected.
    warp: Vec<DVec2>,
}

impl RasterLayer {
    /// Stretches a raster north up over a rectangle of `size` centred on the origin.
    pub fn stretched(raster: Rc<Raster>, size: DVec2) -> RasterLayer {
        RasterLayer {
            scene_to_pixel: stretch_transform(size, raster.size()),
            raster,
            warp: Vec::new(),
        }
    }

    /// Moves the layer from the origin to `centre`.
    pub fn centred_on(mut self, centre: DVec2) -> RasterLayer {
        self.scene_to_pixel *= DAffine2::from_translation(-centre);
        self
    }

    /// Aligns a raster with a terrain of `size`. `crs` is the fallback if the raster has no CRS.
    pub fn aligned(
        name: &str,
        raster: Rc<Raster>,
        crs: Option<&Crs>,
        frame: &MapFrame,
        size: DVec2,
        warnings: &mut Warnings,
    ) -> Result<RasterLayer> {
        let Some(geotransform) = raster.geotransform else {
            return Ok(RasterLayer::stretched(raster, size));
        };
        let guessed = is_in_degrees(&raster).then(Crs::wgs84);
        let own = raster.crs.as_ref().or(crs).or(guessed.as_ref());
        let matches_terrain = |own: &Crs| frame.crs.as_ref().is_none_or(|crs| crs == own);
        let map_to_pixel = geotransform.inverse();
        let mut layer = RasterLayer {
            raster: raster.clone(),
            scene_to_pixel: map_to_pixel * frame.scene_to_map(),
            warp: Vec::new(),
        };
        match (own, &frame.crs) {
            (Some(own), _) if own.is_local() => layer.scene_to_pixel = map_to_pixel,
            (Some(own), Some(terrain)) if !matches_terrain(own) => {
                let transform = terrain.transform_to(own, frame.origin);
                // Two CRSs with no known transformation may well be the same, so an overlap without
                // reprojection is accepted.
                if transform.is_ok() || !layer.overlaps(size) {
                    let transform = transform?;
                    layer.build_warp(&transform, frame, size, map_to_pixel);
                    warnings.extend(transform.warnings);
                }
            }
            _ => {}
        }
        if layer.overlaps(size) {
            return Ok(layer);
        }
        let centre = geotransform.transform_point2(raster.size() / 2.0);
        let hint = match (own, &frame.crs) {
            (Some(own), None) => {
                frame.crs_hint(own.transform_to(&Crs::wgs84(), centre)?.apply(centre))
            }
            (None, _) => format!("if {name} is in another coordinate system, name that with `crs`"),
            _ => "use a raster of the same site".into(),
        };
        let crs_name = |crs: Option<&Crs>| crs.map_or("no stated system".into(), Crs::to_string);
        let message = format!(
            "{name} does not overlap the terrain: it lies about {centre:.3} in {}, and the terrain about {:.3} in {}",
            crs_name(own),
            frame.origin,
            crs_name(frame.crs.as_ref())
        );
        Err(Error::new(message).hint(hint))
    }

    fn build_warp(
        &mut self,
        transform: &CrsTransform,
        frame: &MapFrame,
        size: DVec2,
        map_to_pixel: DAffine2,
    ) {
        self.scene_to_pixel = stretch_transform(size, DVec2::splat(WARP_CELLS as f64));
        let to_scene = self.scene_to_pixel.inverse();
        let corners = (0..=WARP_CELLS).flat_map(|row| {
            (0..=WARP_CELLS).map(move |column| DVec2::new(column as f64, row as f64))
        });
        let on_map = corners.map(|corner| frame.to_map(to_scene.transform_point2(corner)));
        self.warp = on_map
            .map(|position| map_to_pixel.transform_point2(transform.apply(position)))
            .collect();
    }

    /// Whether the raster overlaps the bounding box of a rectangle of `size` centred on the origin.
    fn overlaps(&self, size: DVec2) -> bool {
        let corners = [(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)]
            .map(|corner| self.to_pixel(size * DVec2::from(corner)));
        let low = corners.into_iter().fold(DVec2::INFINITY, DVec2::min);
        let high = corners.into_iter().fold(DVec2::NEG_INFINITY, DVec2::max);
        low.cmplt(self.raster.size()).all() && high.cmpgt(DVec2::ZERO).all()
    }

    /// Converts a scene position to the raster's pixel coordinates.
    #[inline]
    pub fn to_pixel(&self, position: DVec2) -> DVec2 {
        let position = self.scene_to_pixel.transform_point2(position);
        if self.warp.is_empty() {
            return position;
        }
        let square = position
            .floor()
            .clamp(DVec2::ZERO, DVec2::splat(WARP_CELLS as f64 - 1.0));
        let (first, within) = (
            square.y as usize * (WARP_CELLS + 1) + square.x as usize,
            position - square,
        );
        let along = |first: usize| self.warp[first].lerp(self.warp[first + 1], within.x);
        along(first).lerp(along(first + WARP_CELLS + 1), within.y)
    }

    /// The index of the cell at a scene position, or `None` outside the raster.
    #[inline]
    pub fn cell(&self, position: DVec2) -> Option<usize> {
        const ROUNDING: f64 = 1e-3;
        let (position, size) = (self.to_pixel(position), self.raster.size());
        let is_inside =
            position.cmpge(DVec2::splat(-ROUNDING)).all() && position.cmple(size + ROUNDING).all();
        let cell = position.min(size - 1.0);
        is_inside.then(|| cell.y as usize * self.raster.columns + cell.x as usize)
    }

    /// Roughly how many raster cells span a rectangle of `size`, along each axis.
    pub fn cells_across(&self, size: DVec2) -> DVec2 {
        let span = |half: DVec2| self.to_pixel(half).distance(self.to_pixel(-half));
        DVec2::new(span(size * DVec2::X / 2.0), span(size * DVec2::Y / 2.0))
    }
}

/// Maps a rectangle of `size`, centred on the origin, to a grid of `counts` cells whose origin is
/// its north-west corner.
fn stretch_transform(size: DVec2, counts: DVec2) -> DAffine2 {
    DAffine2::from_scale_angle_translation(counts / size * DVec2::new(1.0, -1.0), 0.0, counts / 2.0)
}
