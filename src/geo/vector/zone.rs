//! Zones made of polygons and buffered lines, with a point-in-polygon test.

use std::ops::Range;

use glam::DVec2;

use super::geometry::PartKind;
use super::point_set::extent;

/// A line or a ring: its feature, its kind, and the range of its vertices.
pub(crate) type Outline = (usize, PartKind, Range<usize>);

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
    feature: u32,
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
    /// The zone of `outlines`, whose vertices are `points` in scene metres. Lines are buffered to a
    /// total `width`.
    pub fn new(outlines: &[Outline], points: &[DVec2], width: f64) -> Zone {
        let (mut edges, mut lines) = (Vec::new(), Vec::new());
        let (mut low, mut high) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        let mut polygon = 0;
        for (feature, kind, range) in outlines {
            let path = &points[range.clone()];
            polygon += u32::from(*kind == PartKind::Ring);
            let is_line = *kind == PartKind::Line;
            let ends = path.iter().zip(path.iter().cycle().skip(1));
            edges.extend(
                ends.take(path.len() - usize::from(is_line))
                    .map(|(&from, &to)| ZoneEdge {
                        from,
                        to,
                        polygon: (!is_line).then_some(polygon),
                        feature: *feature as u32,
                    }),
            );
            lines.extend(is_line.then(|| path.to_vec()));
            let (own_low, own_high) = extent(path);
            (low, high) = (low.min(own_low), high.max(own_high));
        }
        let buffer = if lines.is_empty() { 0.0 } else { width / 2.0 };
        let mut zone = Zone {
            min: low - buffer,
            max: high + buffer,
            has_polygons: lines.len() < outlines.len(),
            lines,
            buffer,
            bands: vec![Vec::new(); band_count(&edges, high.y - low.y, buffer)],
        };
        for edge in edges {
            let (south, north) = (edge.from.y.min(edge.to.y), edge.from.y.max(edge.to.y));
            for band in zone.band(south - buffer)..=zone.band(north + buffer) {
                zone.bands[band].push(edge);
            }
        }
        zone
    }

    fn band(&self, y: f64) -> usize {
        let fraction = (y - self.min.y) / (self.max.y - self.min.y);
        ((fraction * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    pub fn contains(&self, point: DVec2) -> bool {
        self.feature_at(point).is_some()
    }

    /// The feature that covers `point`. Of several it is the last, which GIS programs draw on top.
    pub fn feature_at(&self, point: DVec2) -> Option<usize> {
        if point.cmplt(self.min).any() || point.cmpgt(self.max).any() {
            return None;
        }
        let band = &self.bands[self.band(point.y)];
        let mut shapes = band.chunk_by(|a, b| (a.polygon, a.feature) == (b.polygon, b.feature));
        let covering = shapes.rfind(|edges| match edges[0].polygon {
            Some(_) => {
                let crossings = edges.iter().filter(|edge| edge.passes_east_of(point));
                crossings.count() % 2 == 1
            }
            None => edges.iter().any(|edge| edge.distance(point) <= self.buffer),
        });
        covering.map(|edges| edges[0].feature as usize)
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
            feature: 0,
        };
        assert_eq!(band_count(&vec![edge(0.1); 100_000], 100.0, 0.0), 1024);
        assert_eq!(band_count(&vec![edge(100.0); 100_000], 100.0, 0.0), 40);
    }

    #[test]
    fn a_zone_is_its_polygons_less_their_holes_and_strips_along_its_lines() {
        let square = |low: f64, high: f64| [(low, low), (high, low), (high, high), (low, high)];
        let paths = [
            &square(0.0, 10.0)[..],
            &square(2.0, 4.0),
            &square(8.0, 14.0),
            &[(20.0, 0.0), (20.0, 10.0)],
        ];
        let points: Vec<DVec2> = paths.concat().into_iter().map(DVec2::from).collect();
        let outlines = [
            (0, PartKind::Ring, 0..4),
            (0, PartKind::FurtherRing, 4..8),
            (1, PartKind::Ring, 8..12),
            (2, PartKind::Line, 12..14),
        ];
        let zone = Zone::new(&outlines, &points, 2.0);
        let features =
            [(1.0, 1.0), (9.0, 9.0), (20.0, 5.0)].map(|point| zone.feature_at(point.into()));
        assert_eq!(features, [Some(0), Some(1), Some(2)]);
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
