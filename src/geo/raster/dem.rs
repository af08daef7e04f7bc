//! Digital elevation model (DEM): converts a raster to heights in metres, on a north-up grid whose
//! cell size is in metres.

use glam::{DAffine2, DVec2};

use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::geo::crs::FOOT;
use crate::geo::crs::map_frame::could_be_degrees;
use crate::geo::{Crs, MapFrame, Raster, Warnings, extent};

/// How an image's colours encode heights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum HeightEncoding {
    /// Like `Grey`, but a colour image is an error.
    #[default]
    Unstated,
    /// The first band.
    Grey,
    /// Mapzen Terrarium: 256 R + G + B / 256 - 32768 metres.
    Terrarium,
    /// Mapbox Terrain-RGB: (65536 R + 256 G + B) / 10 - 10000 metres.
    TerrainRgb,
}

/// The scene's settings for reading a DEM.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct DemSettings {
    /// The width and depth in metres.
    pub size: Option<DVec2>,
    /// The heights of black and white.
    pub heights: Option<[f64; 2]>,
    /// Metres per stored unit.
    pub height_scale: Option<f64>,
    pub encoding: HeightEncoding,
    pub crs: Option<Crs>,
    /// The number of smoothing passes.
    pub smooth: usize,
}

#[derive(Debug)]
pub(crate) struct Dem {
    /// At least 2.
    pub columns: usize,
    /// At least 2.
    pub rows: usize,
    pub cell_size: DVec2,
    /// In metres, row by row from the north. NaN for nodata.
    pub heights: Vec<f32>,
    pub frame: Option<MapFrame>,
}

impl Dem {
    pub fn new(
        name: &str,
        mut raster: Raster,
        settings: &DemSettings,
        job: &Job,
        warnings: &mut Warnings,
    ) -> Result<Dem> {
        let crs = resolve_crs(name, &raster, settings, warnings);
        raster.height_unit = settings
            .crs
            .as_ref()
            .and_then(|crs| crs.height_unit)
            .or(raster.height_unit);
        warnings.extend(height_unit_warning(name, &raster, settings, crs.as_ref()));
        let geotransform = raster.geotransform;
        job.reserve(raster.cell_count() as u64 * size_of::<f32>() as u64)?;
        let mut dem = Dem {
            columns: raster.columns,
            rows: raster.rows,
            cell_size: DVec2::ONE,
            heights: heights(name, raster, settings)?,
            frame: None,
        };
        match (geotransform, settings.size) {
            (Some(geotransform), _) => dem.georeference(geotransform, crs, job)?,
            (None, Some(_)) => {}
            (None, None) => warnings.push(
                Diagnostic::new(format!(
                    "{name} does not say how large it is, so each cell is taken as 1 m"
                ))
                .hint("give `size = {width, depth}` in metres"),
            ),
        }
        if let Some(size) = settings.size {
            let cell_size = size / DVec2::new(dem.columns as f64, dem.rows as f64);
            if let Some(frame) = &mut dem.frame {
                frame.units_per_metre *= dem.cell_size / cell_size;
            }
            dem.cell_size = cell_size;
        }
        dem.split_single_cells();
        for _ in 0..settings.smooth {
            job.checkpoint()?;
            dem.blur();
        }
        dem.check(name)?;
        Ok(dem)
    }

    fn check(&self, name: &str) -> Result<()> {
        let extent =
            self.cell_size.as_vec2() * glam::Vec2::new(self.columns as f32, self.rows as f32);
        if !extent.is_finite()
            || self.cell_size.min_element() < 1e-9
            || self.heights.iter().any(|height| height.is_infinite())
        {
            return Err(
                Error::new(format!("the terrain of {name} has no finite size"))
                    .hint("check `size`, `heights` and `crs`"),
            );
        }
        if self.heights.iter().all(|height| height.is_nan()) {
            return Err(Error::new(format!(
                "{name} has no heights: every cell is marked as no data"
            ))
            .hint("export it again, over an area that the data covers"));
        }
        Ok(())
    }

    /// Sets the map frame and the cell size. A rotated or flipped grid is resampled north up.
    fn georeference(&mut self, geotransform: DAffine2, crs: Option<Crs>, job: &Job) -> Result<()> {
        let size = DVec2::new(self.columns as f64, self.rows as f64);
        let frame = MapFrame::centred_at(geotransform.transform_point2(size / 2.0), crs);
        let east_north = frame.axes.transpose() * geotransform.matrix2;
        let (across, down) = (east_north.x_axis, east_north.y_axis);
        self.cell_size = DVec2::new(
            (across / frame.units_per_metre).length(),
            (down / frame.units_per_metre).length(),
        );
        if across.y != 0.0 || down.x != 0.0 || across.x < 0.0 || down.y > 0.0 {
            let extent = (across.abs() * size.x + down.abs() * size.y) / frame.units_per_metre;
            let map_to_pixel = geotransform.inverse();
            self.resample(
                extent,
                |position| map_to_pixel.transform_point2(frame.to_map(position)),
                job,
            )?;
        }
        self.frame = Some(frame);
        Ok(())
    }

    /// Replaces the grid by one of about the same cell size that spans `extent`. `to_pixel` takes
    /// metres from the new grid's centre to the pixel coordinates of the old.
    fn resample(
        &mut self,
        extent: DVec2,
        to_pixel: impl Fn(DVec2) -> DVec2,
        job: &Job,
    ) -> Result<()> {
        let counts = (extent / self.cell_size).round().max(DVec2::ONE);
        job.limits
            .check(Limit::Pixels, counts.element_product() as u64)?;
        job.reserve(counts.element_product() as u64 * size_of::<f32>() as u64)?;
        self.cell_size = extent / counts;
        let (columns, rows) = (counts.x as usize, counts.y as usize);
        let mut heights = Vec::with_capacity(columns * rows);
        for row in 0..rows {
            job.checkpoint()?;
            heights.extend((0..columns).map(|column| {
                let cell = DVec2::new(column as f64, row as f64) + 0.5;
                self.interpolate(to_pixel(
                    (cell - counts / 2.0) * self.cell_size * DVec2::new(1.0, -1.0),
                ))
            }));
        }
        (self.heights, self.columns, self.rows) = (heights, columns, rows);
        Ok(())
    }

    /// Moves the DEM into the `frame` of an earlier terrain, and returns where its centre lies there.
    /// Returns `None`, and changes nothing, if it has no georeference or belongs to another site.
    pub fn move_into(
        &mut self,
        frame: &MapFrame,
        job: &Job,
        warnings: &mut Warnings,
    ) -> Result<Option<DVec2>> {
        /// In metres, between the edge of this terrain and the centre of the other.
        const MAX_DISTANCE: f64 = 100_000.0;
        let Some(own) = self.frame.clone() else {
            return Ok(None);
        };
        let size = self.cell_size * DVec2::new(self.columns as f64, self.rows as f64);
        let systems = own.crs.as_ref().zip(frame.crs.as_ref());
        let forward = systems
            .map(|(own_crs, other)| own_crs.transform_to(other, own.origin))
            .transpose()?
            .unwrap_or_default();
        let place = |position: DVec2| frame.to_scene(forward.apply(own.to_map(position)));
        let corners = [(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)]
            .map(|corner| place(size * DVec2::from(corner)));
        let (low, high) = extent(&corners);
        let centre = low.midpoint(high);
        if !(0.0..MAX_DISTANCE + size.length()).contains(&centre.length()) {
            return Ok(None);
        }
        let is_upright = corners[0].abs_diff_eq(low, 1e-3) && corners[3].abs_diff_eq(high, 1e-3);
        match systems.filter(|_| !is_upright) {
            Some((own_crs, other)) => {
                let (backward, cell) = (
                    other.transform_to(own_crs, frame.to_map(centre))?,
                    self.cell_size,
                );
                let to_own =
                    |position| own.to_scene(backward.apply(frame.to_map(centre + position)));
                self.resample(
                    high - low,
                    |position| (to_own(position) * DVec2::new(1.0, -1.0) + size / 2.0) / cell,
                    job,
                )?;
                self.split_single_cells();
            }
            None if own.units_per_metre != frame.units_per_metre => {
                self.cell_size *= (high - low) / size
            }
            None => {}
        }
        warnings.extend(forward.warnings);
        self.frame = Some(frame.clone());
        // Two rasters of one extent share their centre exactly.
        Ok(Some(if centre.length() < 1e-6 {
            DVec2::ZERO
        } else {
            centre
        }))
    }

    /// The bilinearly interpolated height at a position in pixel coordinates; NaN outside the grid.
    fn interpolate(&self, position: DVec2) -> f32 {
        let size = DVec2::new(self.columns as f64, self.rows as f64);
        if !(position.cmpge(DVec2::ZERO).all() && position.cmple(size).all()) {
            return f32::NAN;
        }
        // Snap to 1/1024 of a cell. In a grid that is only flipped, rounding error would otherwise
        // spread nodata to the next cell.
        let position = ((position - 0.5).clamp(DVec2::ZERO, size - 1.0) * 1024.0).round() / 1024.0;
        let along = |row: f64| {
            let at = |column: f64| self.heights[row as usize * self.columns + column as usize];
            let (left, right) = (at(position.x.floor()), at(position.x.ceil()));
            left + (right - left) * position.x.fract() as f32
        };
        let (upper, lower) = (along(position.y.floor()), along(position.y.ceil()));
        upper + (lower - upper) * position.y.fract() as f32
    }

    /// Splits a single row or column in two, since a surface needs two cells along each axis.
    fn split_single_cells(&mut self) {
        if self.columns == 1 {
            self.heights = self
                .heights
                .iter()
                .flat_map(|&height| [height; 2])
                .collect();
            (self.columns, self.cell_size.x) = (2, self.cell_size.x / 2.0);
        }
        if self.rows == 1 {
            self.heights.extend_from_within(..);
            (self.rows, self.cell_size.y) = (2, self.cell_size.y / 2.0);
        }
    }

    /// One pass of the separable [1 2 1] binomial filter. Along each axis, a cell at the border or
    /// next to nodata keeps its height.
    fn blur(&mut self) {
        let mix = |before: f32, own: f32, after: f32| match (before + 2.0 * own + after) / 4.0 {
            mixed if mixed.is_nan() => own,
            mixed => mixed,
        };
        for row in self.heights.chunks_exact_mut(self.columns) {
            let mut before = row[0];
            for column in 1..row.len() - 1 {
                (before, row[column]) = (row[column], mix(before, row[column], row[column + 1]));
            }
        }
        let mut above = self.heights[..self.columns].to_vec();
        for index in self.columns..self.heights.len() - self.columns {
            let (before, own) = (&mut above[index % self.columns], self.heights[index]);
            self.heights[index] = mix(*before, own, self.heights[index + self.columns]);
            *before = own;
        }
    }
}

/// The DEM's CRS: the scene's setting, or else the file's, or else WGS 84 if the geotransform seems
/// to be in degrees.
fn resolve_crs(
    name: &str,
    raster: &Raster,
    settings: &DemSettings,
    warnings: &mut Warnings,
) -> Option<Crs> {
    match (&settings.crs, &raster.crs) {
        (Some(given), own) => {
            if let Some(own) = own.as_ref().filter(|own| own.is_known() && *own != given) {
                let message =
                    format!("{name} says that it is in {own}, but is taken to be in {given}");
                warnings
                    .push(Diagnostic::new(message).hint("remove `crs`, unless the file is wrong"));
            }
            Some(given.clone()).filter(|crs| !crs.is_local())
        }
        (None, Some(own)) if own.is_known() || !is_in_degrees(raster) => Some(own.clone()),
        _ if is_in_degrees(raster) => {
            warnings.push(
                Diagnostic::new(format!("{name} names no coordinate system; its cells look like degrees, and are taken as such"))
                    .hint("confirm it with `crs = \"EPSG:4326\"`, or write `crs = \"local\"` if they are metres"),
            );
            Some(Crs::wgs84())
        }
        _ => None,
    }
}

/// Whether the raster's centre is a valid longitude and latitude, and its cells are tiny.
pub(crate) fn is_in_degrees(raster: &Raster) -> bool {
    const MAX_CELL_DEGREES: f64 = 0.02;
    raster.geotransform.is_some_and(|geotransform| {
        let centre = geotransform.transform_point2(raster.size() / 2.0);
        could_be_degrees(centre) && geotransform.matrix2.x_axis.length() < MAX_CELL_DEGREES
    })
}

fn height_unit_warning(
    name: &str,
    raster: &Raster,
    settings: &DemSettings,
    crs: Option<&Crs>,
) -> Option<Diagnostic> {
    let is_encoded = matches!(
        settings.encoding,
        HeightEncoding::Terrarium | HeightEncoding::TerrainRgb
    );
    if is_encoded
        || settings.heights.is_some()
        || settings.height_scale.is_some()
        || raster.height_unit.is_some()
    {
        return None;
    }
    if crs
        .and_then(Crs::metres_per_unit)
        .is_some_and(|unit| (unit - FOOT).abs() < 0.001)
    {
        let message = format!(
            "{name} is mapped in feet, but names no unit for its heights; they are taken as metres"
        );
        return Some(
            Diagnostic::new(message)
                .hint("write `heightScale = 0.3048` if they are feet, or 1 if metres"),
        );
    }
    /// In metres. No ground on Earth is higher.
    const MAX_EARTH_HEIGHT: f64 = 9000.0;
    let is_picture = raster.type_max.is_some()
        && raster.scale_offset == (1.0, 0.0)
        && (raster.geotransform.is_none() || raster.type_max < Some(256.0));
    let (low, high) = raster.range()?;
    // OpenEXR and other floating-point images from terrain editors run from 0 to 1.
    let is_picture =
        is_picture || (raster.geotransform.is_none() && low >= 0.0 && high > 0.0 && high <= 1.0);
    (is_picture || high > MAX_EARTH_HEIGHT).then(|| {
        Diagnostic::new(format!("{name} does not say what its values, {low} to {high}, stand for; they are taken as metres"))
            .hint("give `heights = {black, white}` in metres, or `heightScale`, the metres to one unit")
    })
}

fn heights(name: &str, raster: Raster, settings: &DemSettings) -> Result<Vec<f32>> {
    let decoded = |encoding| {
        (0..raster.cell_count())
            .map(|cell| decode(&raster, cell, encoding))
            .collect::<Vec<f32>>()
    };
    let factor = match (settings.height_scale, raster.height_unit) {
        // Depths stay below zero at any scale.
        (Some(scale), Some(unit)) if unit < 0.0 => -scale.abs(),
        (scale, unit) => scale.or(unit).unwrap_or(1.0),
    };
    let (mut heights, white) = match settings.encoding {
        HeightEncoding::Terrarium | HeightEncoding::TerrainRgb => {
            if raster.bands < 3 && raster.palette.is_none() {
                return Err(
                    Error::new(format!("{name} has no colours to decode heights from"))
                        .hint("remove `encoding`"),
                );
            }
            if settings.heights.is_some() {
                return Err(
                    Error::new("this `encoding` gives metres by itself").hint("remove `heights`")
                );
            }
            (decoded(settings.encoding), 1.0)
        }
        HeightEncoding::Unstated if !raster.is_grey() => {
            let [terrarium, terrain_rgb] = [HeightEncoding::Terrarium, HeightEncoding::TerrainRgb]
                .map(|encoding| format_range(&decoded(encoding)));
            return Err(Error::new(format!("{name} is a colour image, and colours can stand for heights in several ways")).hint(format!(
                "give `encoding`: \"terrarium\" reads {terrarium}, \"terrain-rgb\" reads {terrain_rgb}, and \"grey\" takes the first band"
            )));
        }
        HeightEncoding::Unstated if raster.palette.is_some() => {
            (decoded(HeightEncoding::Grey), 255.0)
        }
        _ => {
            let white = raster
                .type_max
                .filter(|_| raster.scale_offset == (1.0, 0.0))
                .unwrap_or(1.0);
            (raster.into_values(), white)
        }
    };
    let (base, step) = match settings.heights {
        Some([black, top]) => (black, (top - black) / white),
        None => (0.0, 1.0),
    };
    for height in &mut heights {
        *height = ((base + f64::from(*height) * step) * factor) as f32;
    }
    Ok(heights)
}

fn decode(raster: &Raster, cell: usize, encoding: HeightEncoding) -> f32 {
    let Some(color) = raster.color(cell).filter(|color| color[3] > 0.0) else {
        return f32::NAN;
    };
    let [r, g, b, _] = color.map(|level| (level * 255.0).round());
    let code = r * 65536.0 + g * 256.0 + b;
    match encoding {
        HeightEncoding::Terrarium if code == 0.0 => f32::NAN,
        HeightEncoding::Terrarium => (code / 256.0 - 32768.0) as f32,
        HeightEncoding::TerrainRgb if code == 0.0 => f32::NAN,
        HeightEncoding::TerrainRgb => (code / 10.0 - 10000.0) as f32,
        HeightEncoding::Grey | HeightEncoding::Unstated => r as f32,
    }
}

fn format_range(heights: &[f32]) -> String {
    let low = heights.iter().copied().fold(f32::INFINITY, f32::min);
    let high = heights.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    format!("{low:.0} to {high:.0} m")
}
