//! Receives geometries from `geozero`, which decodes WKB, WKT and FlatGeobuf. Arcs become segments.

use geozero::error::{GeozeroError, Result as GeozeroResult};
use geozero::{GeomProcessor, GeozeroGeometry, wkt::Wkt};
use glam::DVec2;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::geo::Crs;
use crate::geo::vector::geometry::{Geometry, PartKind, arc_through};
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::table::coordinates;

/// The decoders recurse once for each collection within a collection.
const MAX_DEPTH: usize = 16;

/// Adds the parts of one geometry to a feature.
pub(super) struct GeometrySink<'a> {
    geometry: &'a mut Geometry,
    feature: usize,
    /// The vertices of the open line or ring.
    path: Vec<DVec2>,
    /// How many curves are open. A compound curve and its piece count as two.
    open_curves: usize,
    /// The vertices of the open circular string that are not yet in `path`.
    arc: Option<Vec<DVec2>>,
    /// How many rings the open polygon has so far.
    rings: Option<usize>,
    depth: usize,
}

impl<'a> GeometrySink<'a> {
    pub fn new(geometry: &'a mut Geometry, feature: usize) -> Self {
        GeometrySink {
            geometry,
            feature,
            path: Vec::new(),
            open_curves: 0,
            arc: None,
            rings: None,
            depth: 0,
        }
    }

    fn begin_curve(&mut self) -> GeozeroResult<()> {
        self.open_curves += 1;
        Ok(())
    }

    fn end_curve(&mut self) -> GeozeroResult<()> {
        self.open_curves = self.open_curves.saturating_sub(1);
        if self.open_curves == 0 && !self.path.is_empty() {
            let kind = self.rings.map_or(PartKind::Line, PartKind::ring);
            self.geometry.push(self.feature, kind, self.path.drain(..));
            self.rings = self.rings.map(|count| count + 1);
        }
        Ok(())
    }

    fn set_rings(&mut self, rings: Option<usize>) -> GeozeroResult<()> {
        self.rings = rings;
        Ok(())
    }
}

impl GeomProcessor for GeometrySink<'_> {
    fn xy(&mut self, x: f64, y: f64, _: usize) -> GeozeroResult<()> {
        let point = DVec2::new(x, y);
        match &mut self.arc {
            _ if self.open_curves == 0 => self.geometry.push(
                self.feature,
                PartKind::Point,
                point.is_finite().then_some(point),
            ),
            None => self.path.push(point),
            Some(pending) => match pending[..] {
                [from, via] => {
                    self.path.extend(arc_through(from, via, point));
                    *pending = vec![point];
                }
                _ => {
                    self.path.extend(pending.is_empty().then_some(point));
                    pending.push(point);
                }
            },
        }
        Ok(())
    }

    fn empty_point(&mut self, _: usize) -> GeozeroResult<()> {
        Ok(())
    }

    fn linestring_begin(&mut self, _: bool, _: usize, _: usize) -> GeozeroResult<()> {
        self.begin_curve()
    }

    fn linestring_end(&mut self, _: bool, _: usize) -> GeozeroResult<()> {
        self.end_curve()
    }

    fn circularstring_begin(&mut self, _: usize, _: usize) -> GeozeroResult<()> {
        self.arc = Some(Vec::new());
        self.begin_curve()
    }

    fn circularstring_end(&mut self, _: usize) -> GeozeroResult<()> {
        self.arc = None;
        self.end_curve()
    }

    fn compoundcurve_begin(&mut self, _: usize, _: usize) -> GeozeroResult<()> {
        self.begin_curve()
    }

    fn compoundcurve_end(&mut self, _: usize) -> GeozeroResult<()> {
        self.end_curve()
    }

    fn polygon_begin(&mut self, _: bool, _: usize, _: usize) -> GeozeroResult<()> {
        self.set_rings(Some(0))
    }

    fn polygon_end(&mut self, _: bool, _: usize) -> GeozeroResult<()> {
        self.set_rings(None)
    }

    fn curvepolygon_begin(&mut self, _: usize, _: usize) -> GeozeroResult<()> {
        self.set_rings(Some(0))
    }

    fn curvepolygon_end(&mut self, _: usize) -> GeozeroResult<()> {
        self.set_rings(None)
    }

    fn triangle_begin(&mut self, _: bool, _: usize, _: usize) -> GeozeroResult<()> {
        self.set_rings(Some(0))
    }

    fn triangle_end(&mut self, _: bool, _: usize) -> GeozeroResult<()> {
        self.set_rings(None)
    }

    fn geometrycollection_begin(&mut self, _: usize, _: usize) -> GeozeroResult<()> {
        self.depth += 1;
        match self.depth > MAX_DEPTH {
            true => Err(GeozeroError::Geometry(
                "collections are nested too deeply".into(),
            )),
            false => Ok(()),
        }
    }

    fn geometrycollection_end(&mut self, _: usize) -> GeozeroResult<()> {
        self.depth = self.depth.saturating_sub(1);
        Ok(())
    }
}

/// Gives a table its geometry from a column of WKT, if that holds more than single points. Single
/// points are left to `coordinates`, which weighs them against the other columns.
pub(super) fn read_wkt_column(layer: &mut FeatureLayer, job: &Job) -> Result<()> {
    const KINDS: [&str; 4] = ["MULTI", "POLYGON", "LINESTRING", "GEOMETRYCOLLECTION"];
    let FeatureLayer {
        table,
        geometry,
        crs,
        ..
    } = layer;
    // Extended WKT starts with "SRID=2263;". Degrees are known by their range, and must not be
    // imposed on other columns.
    let stated = coordinates::geometry_columns(table).find_map(|column| {
        let cell = table.cells(column).find(|cell| !cell.is_empty())?;
        let code = cell
            .strip_prefix("SRID=")?
            .split_once(';')?
            .0
            .parse()
            .ok()?;
        Some(Crs::from_epsg(code)).filter(|crs| crs.is_known() && !crs.is_geographic())
    });
    *crs = crs.take().or(stated);
    let wkt = |cell: &str| {
        cell.rsplit(';')
            .next()
            .unwrap_or_default()
            .trim()
            .to_uppercase()
    };
    let is_shape = |cell: &str| {
        cell.starts_with(['M', 'P', 'L', 'G', 'S', 'm', 'p', 'l', 'g'])
            && cell.ends_with(')')
            && KINDS.iter().any(|kind| wkt(cell).starts_with(kind))
    };
    let Some(column) =
        coordinates::geometry_columns(table).find(|&column| table.cells(column).any(is_shape))
    else {
        return Ok(());
    };
    for (row, cell) in table
        .cells(column)
        .enumerate()
        .filter(|(_, cell)| cell.contains('('))
    {
        job.checkpoint()?;
        let text = wkt(cell);
        let is_shallow = text.matches("COLLECTION").count() <= MAX_DEPTH;
        if !is_shallow
            || Wkt(&text)
                .process_geom(&mut GeometrySink::new(geometry, row))
                .is_err()
        {
            let message = format!(
                "{} has \"{cell:.40}\", which is no valid WKT",
                table.describe_rows(&[row])
            );
            return Err(Error::new(message)
                .hint("export it again; a spreadsheet cuts cells of over 32,767 letters"));
        }
    }
    layer.suggests_degrees = true;
    Ok(())
}
