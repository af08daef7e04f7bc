//! Zones made of polygons and buffered lines, with a point-in-polygon test.

use std::ops::Range;

use glam::DVec2;

use super::geojson;
use super::point_set::extent;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;
use crate::geo::{PointSet, in_file};

/// The polygons and lines of a GeoJSON file, in the file's own coordinates.
pub(crate) struct VectorLayer {
    pub point_set: PointSet,
    /// Index ranges into `point_set`: each ring with its polygon's number, and each line.
    rings: Vec<(Range<usize>, u32)>,
    lines: Vec<Range<usize>>,
}

impl VectorLayer {
    pub fn read(name: &str, files: &Files, job: &Job) -> Result<VectorLayer> {
        let text = text::into_string(files.read(name, job)?);
        VectorLayer::parse(name, &text, job).map_err(|error| in_file(name, error))
    }

    fn parse(name: &str, text: &str, job: &Job) -> Result<VectorLayer> {
        if !geojson::is_json(text) {
            return Err(Error::new("it is no GeoJSON file")
                .hint("convert it: ogr2ogr -f GeoJSON out.geojson FILE"));
        }
        let collection = geojson::parse(text, job)?;
        let (mut points, mut rings, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        let mut store = |path: &[DVec2]| {
            points.extend(path);
            points.len() - path.len()..points.len()
        };
        let polygons = collection
            .features
            .iter()
            .flat_map(|feature| &feature.polygons);
        for (polygon, number) in polygons.zip(0..) {
            rings.extend(polygon.iter().map(|ring| (store(ring), number)));
        }
        lines.extend(
            collection
                .features
                .iter()
                .flat_map(|feature| &feature.lines)
                .map(|line| store(line)),
        );
        if points.is_empty() {
            return Err(Error::new("it has no polygons and no lines")
                .hint("a file of points goes in `points`"));
        }
        let point_set = PointSet {
            name: name.to_owned(),
            points,
            crs: collection.crs,
            suggests_degrees: true,
        };
        Ok(VectorLayer {
            point_set,
            rings,
            lines,
        })
    }

    /// Builds the zone, given the layer's points in scene metres. Lines are buffered to a total
    /// `width`.
    pub fn zone(&self, points: &[DVec2], width: f64) -> Result<Zone> {
        if !points.iter().all(|point| point.as_vec2().is_finite()) {
            let message = format!("{} has points that lie on no map", self.point_set.name);
            return Err(Error::new(message).hint("check its coordinates, and `crs`"));
        }
        let mut edges = Vec::new();
        for (ring, polygon) in &self.rings {
            let ring = &points[ring.clone()];
            let ends = ring.iter().zip(ring.iter().cycle().skip(1));
            edges.extend(ends.map(|(&from, &to)| ZoneEdge {
                from,
                to,
                polygon: Some(*polygon),
            }));
        }
        let lines: Vec<Vec<DVec2>> = self
            .lines
            .iter()
            .map(|line| points[line.clone()].to_vec())
            .collect();
        for ends in lines.iter().flat_map(|line| line.windows(2)) {
            edges.push(ZoneEdge {
                from: ends[0],
                to: ends[1],
                polygon: None,
            });
        }
        let buffer = if lines.is_empty() { 0.0 } else { width / 2.0 };
        let (low, high) = extent(points);
        let mut zone = Zone {
            min: low - buffer,
            max: high + buffer,
            lines,
            has_polygons: !self.rings.is_empty(),
            buffer,
            bands: vec![Vec::new(); band_count(&edges, high.y - low.y, buffer)],
        };
        for edge in edges {
            let (south, north) = (edge.from.y.min(edge.to.y), edge.from.y.max(edge.to.y));
            for band in zone.band(south - buffer)..=zone.band(north + buffer) {
                zone.bands[band].push(edge);
            }
        }
        Ok(zone)
    }
}

/// The number of bands in the edge index. More bands make a query faster, but an edge is stored in
/// every band that it overlaps.
fn band_count(edges: &[ZoneEdge], depth: f64, buffer: f64) -> usize {
    const MAX_ENTRIES: f64 = 4e6;
    let fraction =
        |edge: &ZoneEdge| ((edge.to.y - edge.from.y).abs() + 2.0 * buffer) / (depth + 2.0 * buffer);
    let affordable = MAX_ENTRIES / edges.iter().map(fraction).sum::<f64>();
    (4 * edges.len().isqrt())
        .min(affordable as usize)
        .clamp(1, 1024)
}

#[derive(Clone, Copy)]
struct ZoneEdge {
    from: DVec2,
    to: DVec2,
    /// The polygon's number, or `None` for a segment of a line.
    polygon: Option<u32>,
}

/// The union of polygons (minus their holes) and buffered lines, in scene metres.
pub(crate) struct Zone {
    pub min: DVec2,
    pub max: DVec2,
    pub lines: Vec<Vec<DVec2>>,
    pub has_polygons: bool,
    /// The buffer distance: half the width of a line.
    buffer: f64,
    /// A spatial index of equal bands from south to north. Each lists the edges that overlap it,
    /// grouped by polygon.
    bands: Vec<Vec<ZoneEdge>>,
}

impl Zone {
    fn band(&self, y: f64) -> usize {
        let fraction = (y - self.min.y) / (self.max.y - self.min.y);
        ((fraction * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    pub fn contains(&self, point: DVec2) -> bool {
        if point.cmplt(self.min).any() || point.cmpgt(self.max).any() {
            return false;
        }
        let mut shapes = self.bands[self.band(point.y)].chunk_by(|a, b| a.polygon == b.polygon);
        shapes.any(|edges| match edges[0].polygon {
            Some(_) => {
                let crossings = edges.iter().filter(|edge| edge.passes_east_of(point));
                crossings.count() % 2 == 1
            }
            None => edges.iter().any(|edge| edge.distance(point) <= self.buffer),
        })
    }
}

impl ZoneEdge {
    /// Whether a ray going east from `point` crosses this edge, for the even-odd rule.
    fn passes_east_of(&self, point: DVec2) -> bool {
        let ZoneEdge { from, to, .. } = *self;
        (from.y > point.y) != (to.y > point.y)
            && point.x < from.x + (to.x - from.x) * (point.y - from.y) / (to.y - from.y)
    }

    fn distance(&self, point: DVec2) -> f64 {
        let along = self.to - self.from;
        let fraction =
            (point - self.from).dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
        point.distance(self.from + along * fraction.clamp(0.0, 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_long_edges_get_few_bands() {
        let edge = |length| ZoneEdge {
            from: DVec2::ZERO,
            to: DVec2::Y * length,
            polygon: None,
        };
        assert_eq!(band_count(&vec![edge(0.1); 100_000], 100.0, 0.0), 1024);
        assert_eq!(band_count(&vec![edge(100.0); 100_000], 100.0, 0.0), 40);
    }

    #[test]
    fn a_zone_is_its_polygons_less_their_holes_and_strips_along_its_lines() {
        let text = r#"{"type": "GeometryCollection", "geometries": [
            {"type": "MultiPolygon", "coordinates": [
                [[[0,0],[10,0],[10,10],[0,10],[0,0]], [[2,2],[4,2],[4,4],[2,4],[2,2]]],
                [[[8,8],[14,8],[14,14],[8,14]]]]},
            {"type": "LineString", "coordinates": [[20,0],[20,10]]}]}"#;
        let layer = VectorLayer::parse("", text, &Job::default()).unwrap();
        let zone = layer.zone(&layer.point_set.points, 2.0).unwrap();
        for inside in [
            (1.0, 1.0),
            (9.0, 9.0),
            (13.0, 13.0),
            (20.9, 5.0),
            (20.0, 10.9),
        ] {
            assert!(zone.contains(inside.into()), "{inside:?}");
        }
        for outside in [
            (3.0, 3.0),
            (12.0, 2.0),
            (18.9, 5.0),
            (20.9, 10.9),
            (-1.0, 5.0),
        ] {
            assert!(!zone.contains(outside.into()), "{outside:?}");
        }
    }
}
