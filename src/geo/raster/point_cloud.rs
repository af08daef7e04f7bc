//! LAS and LAZ point clouds, and the terrain that their ground points give.

use std::io::{Read, Seek, SeekFrom};

use glam::{DVec2, DVec3, Vec3};
use las::{PointDataBuilder, Reader};

use super::{Raster, RasterSettings, Samples, check_size, damaged, north_up, tin};
use crate::base::contain::contain_panics;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::{Files, InputFile};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::geo::crs::geo_keys::GeoKeys;
use crate::geo::format::quoted;
use crate::geo::vector::point_set::extent;
use crate::geo::{Crs, MapFrame, Warnings, in_file};

/// The ASPRS classes of ground, of its key points and of water.
const GROUND_CLASSES: [u8; 3] = [2, 8, 9];
/// Counts as ground from LAS 1.4 on. Older files use the number for anything.
const ROAD_SURFACE: u8 = 11;

pub(in crate::geo) struct PointCloud {
    name: String,
    reader: Reader,
    pub crs: Option<Crs>,
    /// Metres per unit of height, if the file states it.
    pub height_unit: Option<f64>,
}

impl PointCloud {
    pub fn open(name: &str, files: &Files, job: &Job) -> Result<PointCloud> {
        let (checked, input) = (files.open(name)?, files.open(name)?);
        let reader = contain_panics(|| {
            check_lengths(checked).and_then(|()| Reader::new(input).map_err(damaged))
        });
        let reader = reader.map_err(|error| in_file(name, error))?;
        let header = reader.header();
        let record = |id| {
            header
                .all_vlrs()
                .find(|vlr| vlr.user_id == "LASF_Projection" && vlr.record_id == id)
                .map_or(&[][..], |vlr| &vlr.data)
        };
        let directory: Vec<u16> = record(34735)
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u16::from_le_bytes)
            .collect();
        let parameters: Vec<f64> = record(34736)
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f64::from_le_bytes)
            .collect();
        let keys = GeoKeys::new(&directory, &parameters);
        let wkt = header
            .get_wkt_crs_bytes()
            .and_then(|bytes| Crs::recognise(&String::from_utf8_lossy(bytes)));
        let crs = match wkt.or_else(|| keys.crs()) {
            None => Crs::from_sidecar(name, files, job)?,
            stated => stated,
        };
        Ok(PointCloud {
            name: name.to_owned(),
            height_unit: crs
                .as_ref()
                .and_then(|crs| crs.height_unit)
                .or(keys.height_unit()),
            crs,
            reader,
        })
    }

    /// The lowest and the highest corner, by the header.
    pub fn bounds(&self) -> (DVec3, DVec3) {
        let las::Bounds { min, max } = self.reader.header().bounds();
        (
            DVec3::new(min.x, min.y, min.z),
            DVec3::new(max.x, max.y, max.z),
        )
    }

    /// Calls `visit` with the position and the class of each point that is not withheld.
    pub fn for_each_point(&mut self, job: &Job, mut visit: impl FnMut(DVec3, u8)) -> Result<()> {
        const BATCH_BYTES: u64 = 1 << 21;
        let header = self.reader.header();
        let (total, format) = (header.number_of_points(), *header.point_format());
        let mut batch = PointDataBuilder::new().for_header(header).build();
        // The flags are in the same byte of a record in all formats, but not in the same bit.
        let withheld_bit = if format.is_extended { 1 << 2 } else { 1 << 7 };
        let mut done = 0;
        while done < total {
            job.checkpoint()?;
            job.progress("reading points", done, total);
            let wanted = (BATCH_BYTES / u64::from(format.len())).clamp(1, total - done);
            let fill = || match self
                .reader
                .fill_points(wanted, &mut batch)
                .map_err(damaged)?
            {
                0 => Err(damaged("it ends before its last point")),
                count => Ok(count),
            };
            done += contain_panics(fill).map_err(|error| in_file(&self.name, error))?;
            let positions = batch.x().zip(batch.y()).zip(batch.z());
            let flags = batch
                .raw_bytes()
                .chunks(batch.record_len())
                .map(|record| record[15]);
            for ((((x, y), z), class), flags) in positions.zip(batch.classification()).zip(flags) {
                if flags & withheld_bit == 0 {
                    visit(DVec3::new(x, y, z), class);
                }
            }
        }
        Ok(())
    }
}

/// Checks the two lengths that the crate would allocate unseen: that of the first extended record,
/// and that of a LAZ file's table of chunks.
fn check_lengths(mut input: Box<dyn InputFile>) -> Result<()> {
    const IS_COMPRESSED: u8 = 0x80;
    let header = las::raw::Header::read_from(&mut input).map_err(damaged)?;
    let length = input.seek(SeekFrom::End(0)).map_err(damaged)?;
    let cut = || damaged("it is shorter than its header says");
    let mut number_at = |offset: u64| {
        let mut bytes = [0; 8];
        let outcome = input
            .seek(SeekFrom::Start(offset))
            .and_then(|_| input.read_exact(&mut bytes));
        outcome
            .map(|()| u64::from_le_bytes(bytes))
            .map_err(|_| cut())
    };
    if let Some(records) = header.evlr
        && number_at(records.start_of_first_evlr.saturating_add(20))? > length
    {
        return Err(cut());
    }
    if header.point_data_record_format & IS_COMPRESSED != 0 {
        let start = u64::from(header.offset_to_point_data);
        // A writer that cannot seek puts the table's offset at the end of the file.
        let table = match number_at(start)? {
            offset if offset as i64 <= start as i64 => number_at(length.saturating_sub(8))?,
            offset => offset,
        };
        // The table starts with its version and the number of chunks, each of 32 bits.
        if number_at(table)? >> 32 > length {
            return Err(cut());
        }
    }
    Ok(())
}

/// The ground points of one or more clouds.
#[derive(Default)]
struct GroundPoints {
    /// The first point. The others are stored relative to it, in single precision.
    anchor: Option<DVec3>,
    points: Vec<Vec3>,
    /// The extent of each file that reaches into the window.
    covered: Vec<(DVec2, DVec2)>,
    has_other_points: bool,
    crs: Option<Crs>,
    height_unit: Option<f64>,
}

/// Grids the ground points of the files `names`, which `pattern` has matched.
pub(super) fn ground(
    pattern: &str,
    names: &[String],
    settings: &RasterSettings,
    (files, job): (&Files, &Job),
    warnings: &mut Warnings,
) -> Result<Raster> {
    let (mut ground, mut corners, mut window) = (GroundPoints::default(), Vec::new(), None);
    for name in names {
        let mut cloud = PointCloud::open(name, files, job)?;
        if let Some((first, own)) = ground
            .crs
            .as_ref()
            .zip(cloud.crs.as_ref())
            .filter(|(first, own)| !own.agrees_with(first, cloud.bounds().0.truncate()))
        {
            return Err(
                Error::new(format!("{name} is in {own}, but {} in {first}", names[0]))
                    .hint("let the pattern match the tiles of one system"),
            );
        }
        ground.crs = ground.crs.or(cloud.crs.clone());
        ground.height_unit = ground.height_unit.or(cloud.height_unit);
        let crs = settings.crs.as_ref().or(ground.crs.as_ref());
        window = settings
            .window
            .as_ref()
            .map(|window| window.outline_in(crs))
            .transpose()?
            .map(|outline| extent(&outline));
        let (low, high) = cloud.bounds();
        corners.extend([low.truncate(), high.truncate()]);
        if window.is_none_or(|(min, max)| {
            min.cmplt(high.truncate()).all() && max.cmpgt(low.truncate()).all()
        }) {
            ground.add(&mut cloud, window, job)?;
        }
    }
    if ground.points.len() < 3 {
        return Err(match &settings.window {
            Some(window) if !ground.has_other_points => {
                window.miss_error(pattern, extent(&corners))
            }
            _ => Error::new(format!(
                "{pattern} has no points that are classified as ground"
            ))
            .hint(format!(
                "classify them first: pdal translate {} ground.laz smrf",
                quoted(&names[0])
            )),
        });
    }
    let crs = settings.crs.clone().or(ground.crs.clone());
    let map_unit = crs
        .as_ref()
        .and_then(Crs::metres_per_unit)
        .filter(|&unit| unit != 1.0 && !settings.has_height_unit);
    if let (None, Some(unit)) = (ground.height_unit, map_unit) {
        ground.height_unit = Some(unit);
        let message = format!(
            "{pattern} names no unit for its heights; they are taken to be in that of its map, {unit:.4} m"
        );
        warnings.push(Diagnostic::new(message).hint("write `heightScale = 1` if they are metres"));
    }
    ground
        .grid(settings.cell, crs, window, job)
        .map_err(|error| in_file(pattern, error))
}

impl GroundPoints {
    fn add(
        &mut self,
        cloud: &mut PointCloud,
        window: Option<(DVec2, DVec2)>,
        job: &Job,
    ) -> Result<()> {
        // Points just outside the window shape the ground at its edge.
        let (min, max) = window.map_or((DVec2::MIN, DVec2::MAX), |(min, max)| {
            (min - (max - min) / 20.0, max + (max - min) / 20.0)
        });
        let has_roads = cloud.reader.header().point_format().is_extended;
        let max_points = job.limits.get(Limit::Pixels);
        let scale = cloud
            .height_unit
            .zip(self.height_unit)
            .map_or(1.0, |(own, common)| own / common);
        let (mut low, mut high, mut count) = (
            DVec2::INFINITY,
            DVec2::NEG_INFINITY,
            self.points.len() as u64,
        );
        cloud.for_each_point(job, |point, class| {
            if !(point.truncate().cmpge(min).all()
                && point.truncate().cmple(max).all()
                && point.z.is_finite())
            {
                return;
            }
            (low, high) = (low.min(point.truncate()), high.max(point.truncate()));
            self.has_other_points = true;
            let is_ground = GROUND_CLASSES.contains(&class) || (has_roads && class == ROAD_SURFACE);
            count += u64::from(is_ground);
            if is_ground && count <= max_points {
                let point = point.with_z(point.z * scale);
                self.points
                    .push((point - *self.anchor.get_or_insert(point)).as_vec3());
            }
        })?;
        self.covered.extend(low.is_finite().then_some((low, high)));
        job.limits.check(Limit::Pixels, count)
    }

    /// `cell` is in metres.
    fn grid(
        self,
        cell: Option<f64>,
        crs: Option<Crs>,
        window: Option<(DVec2, DVec2)>,
        job: &Job,
    ) -> Result<Raster> {
        let corners: Vec<DVec2> = self
            .covered
            .iter()
            .flat_map(|&(low, high)| [low, high])
            .collect();
        let (mut low, mut high) = extent(&corners);
        let units_per_metre = MapFrame::centred_at(low.midpoint(high), crs).units_per_metre;
        let area: f64 = self
            .covered
            .iter()
            .map(|(low, high)| ((high - low) / units_per_metre).element_product())
            .sum();
        let step = units_per_metre * cell.unwrap_or_else(|| default_cell(area, self.points.len()));
        // A tile's outermost points lie up to one spacing inside its edge.
        let margin = units_per_metre * (area / self.points.len() as f64).sqrt();
        if let Some((min, max)) = window {
            (low, high) = (low.max(min), high.min(max));
        }
        // Whole multiples of the step, so that neighbouring sites have one grid.
        let (first, end) = ((low / step + 1e-6).floor(), (high / step - 1e-6).ceil());
        let counts = (end - first).max(DVec2::ONE);
        let size = (counts.x as usize, counts.y as usize);
        check_size(size, 4, job)?;
        let geotransform = north_up(DVec2::new(first.x, first.y + counts.y) * step, step);
        let (anchor, to_pixel) = (self.anchor.unwrap_or_default(), geotransform.inverse());
        let pixels = self.points.into_iter().map(|point| {
            let point = anchor + point.as_dvec3();
            to_pixel.transform_point2(point.truncate()).extend(point.z)
        });
        let covered: Vec<(DVec2, DVec2)> = self
            .covered
            .iter()
            .map(|&(low, high)| {
                extent(
                    &[low - margin, high + margin].map(|corner| to_pixel.transform_point2(corner)),
                )
            })
            .collect();
        let mut raster = Raster::new(
            size,
            1,
            "Float32",
            Samples::F32(tin::rasterise(pixels, size, &covered, job)?),
        );
        (raster.geotransform, raster.crs, raster.height_unit) =
            (Some(geotransform), self.crs, self.height_unit.or(Some(1.0)));
        Ok(raster)
    }
}

/// A round side in metres that gives a cell about one point, and the whole `area` few enough cells.
fn default_cell(area: f64, points: usize) -> f64 {
    const SIDES: [f64; 8] = [0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0];
    const MAX_CELLS: usize = 4_000_000;
    let spacing = (area / points.min(MAX_CELLS) as f64).sqrt();
    SIDES
        .into_iter()
        .find(|side| side * 1.6 >= spacing)
        .unwrap_or(spacing.ceil())
}
