//! Flat leaf and petal outlines, and their tessellation.

use std::f64::consts::PI;

use earcut::Earcut;
use glam::{DVec2, DVec3, Vec2, Vec3};

use crate::base::error::Result;
use crate::nodes::framework::declaration::{FieldType, choice, magnitude};
use crate::nodes::framework::geometry::spline::monotone_cubic;
use crate::nodes::framework::numeric::Numeric;
use crate::scene::Mesh;
use crate::xl::declare::AttributeKind;
use crate::xl::value::Value;

choice! {
    Named {
        Ovate = "ovate", Elliptic = "elliptic", Lanceolate = "lanceolate", Obovate = "obovate",
        Round = "round", Deltoid = "deltoid", Cordate = "cordate", Toothed = "toothed",
        Lobed = "lobed", Palmate = "palmate", Linear = "linear", Needle = "needle",
        Petal = "petal", Strap = "strap",
    }
}

/// The attribute type that names an outline or gives its widths.
#[derive(Clone, Debug)]
pub(crate) enum Outline {
    Named(Named),
    Widths(Vec<f64>),
    /// The right half of the margin, from the stalk to the tip. Only a taxon's leaf has one.
    Margin(Vec<DVec2>),
}

impl FieldType for Outline {
    const KIND: AttributeKind = AttributeKind::Flexible;
    const CHECK: Option<fn(&Value) -> Result<()>> =
        Some(|value| Outline::read(value, "outline").map(drop));
    type Read<'a> = Result<Outline>;

    fn read(value: &Value, name: &'static str) -> Result<Outline> {
        if let Value::Text(_) = value {
            return Named::read(value, name).map(Outline::Named);
        }
        Numeric::CHECK.map_or(Ok(()), |check| check(value))?;
        let single = || vec![value.number().unwrap_or(1.0)];
        let widths = value.numbers().unwrap_or_else(single).into_iter();
        let widths = widths.map(|width| magnitude(width, name));
        widths.collect::<Result<_>>().map(Outline::Widths)
    }
}

/// An outline's proportions, lobes and tessellation. `width` is a fraction of the blade's length,
/// and `depth` is how deep the cuts between lobes go, from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct OutlineParams {
    pub width: f64,
    pub segments: usize,
    pub strips: usize,
    /// Teeth or lobes on each side; all the lobes of a palmate leaf.
    pub lobes: usize,
    pub depth: f64,
}

impl Outline {
    pub(super) fn default_params(&self) -> OutlineParams {
        let plain = |width, segments| OutlineParams {
            width,
            segments,
            strips: 2,
            lobes: 0,
            depth: 0.14,
        };
        let Outline::Named(named) = self else {
            return plain(0.5, 8);
        };
        match named {
            Named::Ovate | Named::Elliptic => plain(0.6, 5),
            Named::Obovate | Named::Petal => plain(0.6, 6),
            Named::Lanceolate => plain(0.22, 4),
            Named::Round => plain(0.95, 6),
            Named::Deltoid => plain(0.78, 5),
            Named::Cordate => plain(0.85, 7),
            Named::Linear => plain(0.04, 5),
            Named::Strap => plain(0.22, 5),
            Named::Toothed => OutlineParams {
                lobes: 7,
                ..plain(0.6, 1)
            },
            Named::Lobed => OutlineParams {
                lobes: 4,
                depth: 0.5,
                ..plain(0.6, 1)
            },
            Named::Palmate => OutlineParams {
                lobes: 5,
                depth: 0.5,
                ..plain(1.3, 1)
            },
            Named::Needle => OutlineParams {
                strips: 1,
                ..plain(0.06, 2)
            },
        }
    }

    /// The relative width at `s`, from 0 at the base to 1 at the tip.
    fn width_at(&self, s: f64) -> f64 {
        let beta_profile = |base: f64, tip: f64| s.powf(base) * (1.0 - s).powf(tip);
        match self {
            Outline::Margin(_) => 1.0,
            Outline::Widths(widths) => monotone_cubic(widths, s).max(0.0),
            Outline::Named(named) => match named {
                Named::Ovate | Named::Toothed | Named::Palmate => beta_profile(0.62, 0.95),
                Named::Elliptic => beta_profile(0.75, 0.75),
                Named::Lanceolate => beta_profile(0.7, 1.2),
                Named::Obovate => beta_profile(1.1, 0.5),
                Named::Lobed => beta_profile(0.95, 0.5),
                Named::Round => beta_profile(0.5, 0.5),
                Named::Deltoid => beta_profile(0.42, 1.3),
                Named::Cordate => beta_profile(0.3, 0.95),
                Named::Petal => beta_profile(0.9, 0.36),
                Named::Strap => beta_profile(0.4, 0.28),
                Named::Linear => (0.7 + s).min(1.0) * (1.0 - s.powf(2.5)),
                Named::Needle => 1.0 - s.powi(4),
            },
        }
    }

    /// An upper bound on the number of triangles in the flat blade.
    pub(super) fn max_triangles(&self, params: OutlineParams) -> u64 {
        let [segments, strips, lobes] =
            [params.segments, params.strips, params.lobes].map(|count| count as f64);
        let faces = match self {
            Outline::Named(Named::Palmate) => segments.max(strips) * 4.0 * (lobes + 1.0),
            _ => (segments + 3.0 * lobes + 2.0) * strips,
        };
        (2.0 * faces) as u64
    }

    /// The flat blade, of length 1 along z and `params.width` along x, facing +y.
    pub(super) fn flat(&self, params: OutlineParams) -> Mesh {
        let mut mesh = match self {
            Outline::Named(Named::Palmate) => palmate(params),
            Outline::Margin(points) => within_margin(points),
            _ => self.pinnate(params),
        };
        let extent = |axis: usize, sign: f32| {
            mesh.positions
                .iter()
                .map(|at| sign * at[axis])
                .fold(0.0, f32::max)
        };
        let (half_width, basal_overhang) = (extent(0, 1.0).max(f32::MIN_POSITIVE), extent(2, -1.0));
        for (position, uv) in mesh.positions.iter_mut().zip(&mut mesh.uvs) {
            let across = position.x / half_width / 2.0;
            *uv = Vec2::new(
                0.5 - across,
                (position.z + basal_overhang) / (1.0 + basal_overhang),
            );
            position.x = across * params.width as f32;
        }
        mesh
    }

    /// A pinnately veined blade: rows of vertices across a midrib.
    fn pinnate(&self, params: OutlineParams) -> Mesh {
        let mut points = Vec::new();
        for (s, width_fraction, sweep) in self.rows(params) {
            let half_width = self.width_at(s) * width_fraction;
            // The base of a cordate (heart-shaped) leaf reaches back past the stalk.
            let sweep = match self {
                Outline::Named(Named::Cordate) => sweep - 0.72 * (1.0 - s).powi(5) * half_width,
                _ => sweep,
            };
            for strip in 0..=params.strips {
                let side = 1.0 - 2.0 * strip as f64 / params.strips as f64;
                let lead = if half_width > 0.0 {
                    sweep * side.abs()
                } else {
                    0.0
                };
                points.push(flat_point(DVec2::new(
                    side * half_width,
                    (s + lead).min(1.0),
                )));
            }
        }
        Mesh::grid("Blade", params.strips + 1, points)
    }

    /// For each row of vertices: its position on the midrib, its width as a fraction of the
    /// outline's width there, and how far its ends are swept towards the tip.
    fn rows(&self, params: OutlineParams) -> Vec<(f64, f64, f64)> {
        if params.lobes == 0 {
            // Rows are denser towards the ends, where a rounded outline curves most.
            let crowding = match self {
                Outline::Named(Named::Linear | Named::Needle) | Outline::Widths(_) => 0.0,
                _ => 0.65,
            };
            let warp = |t: f64| t + crowding * (0.5 - 0.5 * (PI * t).cos() - t);
            let positions =
                (0..=params.segments).map(|row| warp(row as f64 / params.segments as f64));
            return positions.map(|s| (s.clamp(0.0, 1.0), 1.0, 0.0)).collect();
        }
        let is_lobed = matches!(self, Outline::Named(Named::Lobed));
        let pitch = 1.0 / (params.lobes as f64 + 0.7);
        let mut rows = vec![(0.0, 1.0, 0.0)];
        let per_lobe = (params.segments / params.lobes).max(if is_lobed { 3 } else { 2 });
        for row in 1..=params.lobes * per_lobe {
            let phase = (row % per_lobe) as f64 / per_lobe as f64;
            let (start, within) = ((row / per_lobe) as f64, 0.5 - 0.5 * (PI * phase).cos());
            let (position, swell) = if is_lobed {
                (start + within, (PI * within).sin().sqrt())
            } else {
                (start + 1.6 * phase.min(0.55), (2.0 * phase).min(1.0))
            };
            let s = pitch * position;
            let width_fraction = 1.0 - params.depth * (1.0 - swell);
            let sweep = if is_lobed {
                // A sweep in proportion to the width is a shear, so no lobe folds over a sinus.
                1.1 * self.width_at(s) * width_fraction
            } else {
                0.2 * swell * (1.0 - s * s)
            };
            rows.push((s, width_fraction, pitch * sweep));
        }
        if is_lobed {
            rows.push((1.0 - 0.22 * pitch, 0.85, 0.0));
        }
        rows.push((1.0, 1.0, 0.0));
        rows
    }
}

fn flat_point(point: DVec2) -> (Vec3, Vec2) {
    (Vec3::new(point.x as f32, 0.0, point.y as f32), Vec2::ZERO)
}

/// A fan of pointed lobes round the end of the stalk.
fn palmate(params: OutlineParams) -> Mesh {
    /// The angle from the middle lobe to the end of the fan, in radians.
    const SPREAD: f64 = 2.2;
    let lobes = params.lobes.max(1);
    let gap = 2.0 * SPREAD / lobes as f64;
    let lobe_length = |angle: f64| 1.0 - 0.68 * (angle / SPREAD).powi(2);
    let sinus = 1.0 - params.depth;
    let shoulder = 0.62 + 0.28 * sinus;
    let mut rim = Vec::new();
    for lobe in 0..lobes {
        let middle = -SPREAD + gap * (lobe as f64 + 0.5);
        let steps = [
            (-0.5, sinus),
            (-0.33, shoulder),
            (0.0, 1.0),
            (0.33, shoulder),
        ];
        rim.extend(steps.map(|(step, fraction)| (middle + gap * step, fraction)));
    }
    rim.push((SPREAD, sinus));
    let longest = lobe_length(if lobes % 2 == 1 { 0.0 } else { gap / 2.0 });
    let rings = params.segments.max(params.strips / 2).max(1);
    let mut points = Vec::new();
    for ring in 0..=rings {
        for &(angle, fraction) in &rim {
            let distance = fraction * lobe_length(angle) / longest * ring as f64 / rings as f64;
            points.push(flat_point(distance * DVec2::new(-angle.sin(), angle.cos())));
        }
    }
    Mesh::grid("Blade", rim.len(), points)
}

/// A flat blade from the right half of its margin.
fn within_margin(margin: &[DVec2]) -> Mesh {
    let tip = margin[margin.len() - 1];
    let midrib_end = (tip.x > 0.0).then_some(DVec2::Y * tip.y);
    let half: Vec<DVec2> = std::iter::once(DVec2::ZERO)
        .chain(margin.iter().copied())
        .chain(midrib_end)
        .collect();
    let mut corners = Vec::<u32>::new();
    Earcut::new().earcut(half.iter().map(DVec2::to_array), &[], &mut corners);
    let mut mesh = Mesh {
        name: "Blade",
        ..Mesh::default()
    };
    for side in [1.0, -1.0] {
        let first = mesh.positions.len() as u32;
        mesh.positions.extend(
            half.iter()
                .map(|point| DVec3::new(side * point.x, 0.0, point.y).as_vec3()),
        );
        for triangle in corners.as_chunks::<3>().0 {
            let [a, b, c] = triangle.map(|corner| first + corner);
            let [p, q, r] = [a, b, c].map(|corner| mesh.positions[corner as usize]);
            mesh.triangles.push(if (q - p).cross(r - p).y > 0.0 {
                [a, b, c]
            } else {
                [a, c, b]
            });
        }
    }
    mesh.uvs = vec![Vec2::ZERO; mesh.positions.len()];
    mesh
}
