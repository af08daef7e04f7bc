//! Shapefile reader: the shapes of a `.shp`, with the attributes of the `.dbf` beside it.

use std::io::Read;

use glam::DVec2;
use shapefile::record::traits::HasXY;
use shapefile::{Patch, PolygonRing, Shape, ShapeReader};

use super::Source;
use super::dbase::DbaseReader;
use crate::base::contain::damaged;
use crate::base::error::{Diagnostic, Result};
use crate::base::files::Files;
use crate::geo::Warnings;
use crate::geo::format::extension;
use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::table::Table;

/// Whether a `.shp` has points, and whether it has lines or polygons, by its header.
pub(super) fn kinds(name: &str, files: &Files) -> Option<(bool, bool)> {
    let mut header = [0; 36];
    files.open(name).ok()?.read_exact(&mut header).ok()?;
    // Points are the types 1 and 8, plus 10 with heights or 20 with measures.
    let has_points = matches!(header[32], 1 | 8 | 11 | 18 | 21 | 28);
    (extension(name) == "shp").then_some((has_points, !has_points))
}

/// `source` may name any of the shapefile's parts, or a `.dbf` that stands alone.
pub(super) fn read(source: &Source<'_>, warnings: &mut Warnings) -> Result<FeatureLayer> {
    let stem = source
        .name
        .rsplit_once('.')
        .map_or(source.name, |(stem, _)| stem);
    let part = |extension| source.files.with_extension(stem, extension);
    let records = part("dbf").map(|name| DbaseReader::open(&name, part("cpg"), source));
    let mut records = records.transpose()?;
    let table = records
        .as_ref()
        .map_or_else(|| Table::new("feature", []), DbaseReader::empty_table);
    let mut layer = FeatureLayer::new("shapefile", table);
    let shapes = match extension(source.name).as_str() {
        "dbf" | "shx" => part("shp"),
        _ => Some(source.name.to_owned()),
    };
    match (shapes, &mut records) {
        (Some(shapes), records) => {
            read_shapes((&shapes, part("shx")), records.as_mut(), &mut layer, source)?
        }
        (None, Some(records)) => {
            while records.advance()? {
                records.append_to(&mut layer.table, source.job)?;
            }
        }
        (None, None) => return Err(damaged("the .shp that belongs to it is missing")),
    }
    match records {
        Some(records) => warnings.extend(
            records
                .has_guessed_encoding()
                .then(|| source.code_page_warning()),
        ),
        None => warnings.push(
            Diagnostic::new(format!(
                "{} has no .dbf beside it, and so no attributes",
                source.name
            ))
            .hint("keep its .shx, .dbf, .prj and .cpg files with it"),
        ),
    }
    Ok(layer)
}

fn read_shapes(
    (shapes, index): (&str, Option<String>),
    mut records: Option<&mut DbaseReader>,
    layer: &mut FeatureLayer,
    source: &Source<'_>,
) -> Result<()> {
    let input = source.files.open(shapes)?;
    // After an edit, only the index gives the shapes in the order of their records.
    let reader = match index {
        Some(index) => ShapeReader::with_shx(input, source.files.open(&index)?),
        None => ShapeReader::new(input),
    };
    let mut reader = reader.map_err(damaged)?;
    let mismatch = || damaged("its .shp and its .dbf have different numbers of features");
    let (indexed, mut count) = (reader.shape_count().ok(), 0);
    let mut add = |shape: Result<Shape, shapefile::Error>, number: usize| {
        let shape =
            shape.map_err(|cause| damaged(format!("feature {number} cannot be read: {cause}")))?;
        let is_live = match records.as_deref_mut() {
            Some(records) => match records.advance()? {
                true => records.append_to(&mut layer.table, source.job)?,
                false => return Err(mismatch()),
            },
            None => layer
                .table
                .push_row(number as u64, source.job)
                .map(|()| true)?,
        };
        if is_live {
            add_shape(&shape, layer);
        }
        layer.check_vertices(source.job)
    };
    for shape in reader.iter_shapes() {
        count += 1;
        add(shape, count)?;
    }
    // The iterator stops once it has read the shape at the file's end, wherever the index has it.
    while count < indexed.unwrap_or(0)
        && let Some(shape) = reader.read_nth_shape(count)
    {
        count += 1;
        add(shape, count)?;
    }
    match records.map(DbaseReader::advance).transpose()? {
        Some(true) => Err(mismatch()),
        _ => Ok(()),
    }
}

fn add_shape(shape: &Shape, layer: &mut FeatureLayer) {
    match shape {
        Shape::NullShape => {}
        Shape::Point(point) => add_points(&[*point], layer),
        Shape::PointM(point) => add_points(&[*point], layer),
        Shape::PointZ(point) => add_points(&[*point], layer),
        Shape::Multipoint(shape) => add_points(shape.points(), layer),
        Shape::MultipointM(shape) => add_points(shape.points(), layer),
        Shape::MultipointZ(shape) => add_points(shape.points(), layer),
        Shape::Polyline(shape) => add_lines(shape.parts(), layer),
        Shape::PolylineM(shape) => add_lines(shape.parts(), layer),
        Shape::PolylineZ(shape) => add_lines(shape.parts(), layer),
        Shape::Polygon(shape) => add_rings(shape.rings(), layer),
        Shape::PolygonM(shape) => add_rings(shape.rings(), layer),
        Shape::PolygonZ(shape) => add_rings(shape.rings(), layer),
        Shape::Multipatch(shape) => shape
            .patches()
            .iter()
            .for_each(|patch| add_patch(patch, layer)),
    }
}

fn flat(point: &impl HasXY) -> DVec2 {
    DVec2::new(point.x(), point.y())
}

fn add_points(points: &[impl HasXY], layer: &mut FeatureLayer) {
    /// ESRI writes the lowest double for a point that has no place.
    const NO_DATA: f64 = -1e38;
    let placed = points
        .iter()
        .map(flat)
        .filter(|point| point.min_element() > NO_DATA);
    placed.for_each(|point| layer.push_point(point));
}

fn add_lines(lines: &[Vec<impl HasXY>], layer: &mut FeatureLayer) {
    for line in lines {
        layer.push_part(PartKind::Line, line.iter().map(flat));
    }
}

/// All the rings make one polygon. Many writers ignore the winding that should tell holes apart.
fn add_rings(rings: &[PolygonRing<impl HasXY>], layer: &mut FeatureLayer) {
    let rings = rings.iter().filter(|ring| !ring.points().is_empty());
    for (index, ring) in rings.enumerate() {
        layer.push_part(PartKind::ring(index), ring.points().iter().map(flat));
    }
}

/// Adds a face of a solid, as seen from above.
fn add_patch(patch: &Patch, layer: &mut FeatureLayer) {
    let points: Vec<DVec2> = patch.points().iter().map(flat).collect();
    let triangles = points.windows(3);
    match patch {
        Patch::TriangleStrip(_) => {
            triangles.for_each(|corners| layer.push_part(PartKind::Ring, corners.to_vec()))
        }
        Patch::TriangleFan(_) => triangles.for_each(|corners| {
            layer.push_part(PartKind::Ring, [points[0], corners[1], corners[2]])
        }),
        Patch::OuterRing(_) | Patch::FirstRing(_) => layer.push_part(PartKind::Ring, points),
        Patch::InnerRing(_) | Patch::Ring(_) => layer.push_part(PartKind::FurtherRing, points),
    }
}
