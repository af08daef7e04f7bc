//! Areas drawn as polygons and lines, and the test of whether a place lies in one.

use std::ops::Range;

use glam::DVec2;

use super::geojson;
use super::survey::extent;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;
use crate::geo::{Survey, in_file};

/// The polygons and lines of a file, in its own coordinates.
pub(crate) struct Outlines {
    pub survey: Survey,
    /// Stretches of the survey's points: each ring with the number of its polygon, and each line.
    rings: Vec<(Range<usize>, u32)>,
    lines: Vec<Range<usize>>,
}

impl Outlines {
    pub fn read(name: &str, files: &Files, job: &Job) -> Result<Outlines> {
        let text = text::into_string(files.read(name, job)?);
        Outlines::parse(name, &text, job).map_err(|error| in_file(name, error))
    }

    fn parse(name: &str, text: &str, job: &Job) -> Result<Outlines> {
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
        let survey = Survey {
            name: name.to_owned(),
            points,
            crs: collection.crs,
            suggests_degrees: true,
        };
        Ok(Outlines {
            survey,
            rings,
            lines,
        })
    }

    /// The zone that they enclose, given the survey's points in the scene. Lines are `width` wide.
    pub fn zone(&self, points: &[DVec2], width: f64) -> Result<Zone> {
        if !points.iter().all(|point| point.as_vec2().is_finite()) {
            let message = format!("{} has points that lie on no map", self.survey.name);
            return Err(Error::new(message).hint("check its coordinates, and `crs`"));
        }
        let mut edges = Vec::new();
        for (ring, polygon) in &self.rings {
            let ring = &points[ring.clone()];
            let ends = ring.iter().zip(ring.iter().cycle().skip(1));
            edges.extend(ends.map(|(&from, &to)| Edge {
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
            edges.push(Edge {
                from: ends[0],
                to: ends[1],
                polygon: None,
            });
        }
        let reach = if lines.is_empty() { 0.0 } else { width / 2.0 };
        let (low, high) = extent(points);
        let mut zone = Zone {
            min: low - reach,
            max: high + reach,
            lines,
            has_polygons: !self.rings.is_empty(),
            reach,
            bands: vec![Vec::new(); band_count(&edges, high.y - low.y, reach)],
        };
        for edge in edges {
            let (south, north) = (edge.from.y.min(edge.to.y), edge.from.y.max(edge.to.y));
            for band in zone.band(south - reach)..=zone.band(north + reach) {
                zone.bands[band].push(edge);
            }
        }
        Ok(zone)
    }
}

/// More bands make each test quicker, but an edge is stored in every band that it reaches into.
fn band_count(edges: &[Edge], depth: f64, reach: f64) -> usize {
    const MOST_ENTRIES: f64 = 4e6;
    let share =
        |edge: &Edge| ((edge.to.y - edge.from.y).abs() + 2.0 * reach) / (depth + 2.0 * reach);
    let affordable = MOST_ENTRIES / edges.iter().map(share).sum::<f64>();
    (4 * edges.len().isqrt())
        .min(affordable as usize)
        .clamp(1, 1024)
}

#[derive(Clone, Copy)]
struct Edge {
    from: DVec2,
    to: DVec2,
    /// `None` for a part of a line.
    polygon: Option<u32>,
}

/// The union of polygons, less their holes, and of strips along lines; in the scene's metres.
pub(crate) struct Zone {
    pub min: DVec2,
    pub max: DVec2,
    pub lines: Vec<Vec<DVec2>>,
    pub has_polygons: bool,
    /// Half the width of a line.
    reach: f64,
    /// The edges that reach into each of equal bands from south to north, polygon by polygon.
    bands: Vec<Vec<Edge>>,
}

impl Zone {
    fn band(&self, y: f64) -> usize {
        let share = (y - self.min.y) / (self.max.y - self.min.y);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    pub fn contains(&self, place: DVec2) -> bool {
        if place.cmplt(self.min).any() || place.cmpgt(self.max).any() {
            return false;
        }
        let mut shapes = self.bands[self.band(place.y)].chunk_by(|a, b| a.polygon == b.polygon);
        shapes.any(|edges| match edges[0].polygon {
            Some(_) => {
                let crossings = edges.iter().filter(|edge| edge.passes_east_of(place));
                crossings.count() % 2 == 1
            }
            None => edges.iter().any(|edge| edge.distance(place) <= self.reach),
        })
    }
}

impl Edge {
    fn passes_east_of(&self, place: DVec2) -> bool {
        let Edge { from, to, .. } = *self;
        (from.y > place.y) != (to.y > place.y)
            && place.x < from.x + (to.x - from.x) * (place.y - from.y) / (to.y - from.y)
    }

    fn distance(&self, place: DVec2) -> f64 {
        let along = self.to - self.from;
        let share = (place - self.from).dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
        place.distance(self.from + along * share.clamp(0.0, 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_long_edges_get_few_bands() {
        let edge = |length| Edge {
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
        let outlines = Outlines::parse("", text, &Job::default()).unwrap();
        let zone = outlines.zone(&outlines.survey.points, 2.0).unwrap();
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
