//! Tube meshes (generalised cylinders): a cross-section swept through a sequence of rings.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3, Vec2};

use crate::scene::{Mesh, MeshKind};

/// One cross-section of a tube, in the xy plane of its frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TubeRing {
    pub frame: DAffine3,
    pub radius: f64,
    /// The texture coordinate along the tube.
    pub v: f64,
}

pub(crate) struct TubeBuilder<'a> {
    pub name: &'static str,
    /// At least two.
    pub rings: &'a [TubeRing],
    pub sides: usize,
    /// The cross-section's point for a ring index and a side index, at radius 1. The sides run
    /// anticlockwise.
    pub section: &'a dyn Fn(usize, usize) -> DVec2,
    /// Whether the base and the tip are closed.
    pub caps: [bool; 2],
}

/// One of `sides` evenly spaced points on the unit circle.
pub(crate) fn on_circle(side: usize, sides: usize) -> DVec2 {
    DVec2::from_angle(TAU * side as f64 / sides as f64)
}

/// Sets `v` so that a texture that wraps once round the tube keeps its texels square.
pub(crate) fn wrap_texture(rings: &mut [TubeRing]) {
    // Without a minimum radius, the texture would repeat endlessly towards a pointed tip.
    let min_radius = rings.iter().map(|ring| ring.radius).fold(0.0, f64::max) / 20.0;
    for index in 1..rings.len() {
        let (from, to) = (rings[index - 1], rings[index]);
        let circumference = TAU * min_radius.max((from.radius + to.radius) / 2.0);
        let step = from.frame.translation.distance(to.frame.translation);
        rings[index].v = from.v
            + if circumference > 0.0 {
                step / circumference
            } else {
                0.0
            };
    }
}

impl TubeBuilder<'_> {
    pub fn mesh(&self) -> Mesh {
        let (rings, sides) = (self.rings, self.sides);
        // Each vertex's offset from its ring's centre, at radius 1. These give a normal even where
        // the radius is 0.
        let spokes: Vec<DVec3> = (0..rings.len() * sides)
            .map(|index| {
                let (ring, side) = (index / sides, index % sides);
                rings[ring].frame.matrix3 * (self.section)(ring, side).extend(0.0)
            })
            .collect();
        let spoke = |ring: usize, side: usize| spokes[ring * sides + side % sides];
        let point = |ring: usize, side: usize| {
            rings[ring].frame.translation + rings[ring].radius * spoke(ring, side)
        };

        let mut points = Vec::with_capacity(rings.len() * (sides + 1));
        let mut normals = Vec::with_capacity(points.capacity());
        for ring in 0..rings.len() {
            let (before, after) = (ring.saturating_sub(1), (ring + 1).min(rings.len() - 1));
            for side in 0..=sides {
                let here = point(ring, side);
                let around = spoke(ring, side + 1) - spoke(ring, side + sides - 1);
                let along = (here - point(before, side)).normalize_or_zero()
                    + (point(after, side) - here).normalize_or_zero();
                let outward = spoke(ring, side).normalize_or(DVec3::X);
                normals.push(around.cross(along).normalize_or(outward).as_vec3());
                let uv = Vec2::new(side as f32 / sides as f32, rings[ring].v as f32);
                points.push((here.as_vec3(), uv));
            }
        }
        let mut mesh = Mesh {
            normals,
            kind: MeshKind::Tube {
                rings: rings.len() as u32,
                sides: sides as u32,
            },
            ..Mesh::grid(self.name, sides + 1, points)
        };

        for (is_closed, ring) in self.caps.into_iter().zip([0, rings.len() - 1]) {
            let TubeRing { frame, radius, .. } = rings[ring];
            if !is_closed || radius == 0.0 {
                continue;
            }
            let rim = (0..=sides).map(|step| {
                let side = if ring == 0 { sides - step } else { step } % sides;
                let uv = 0.5 + 0.5 * on_circle(side, sides);
                (point(ring, side).as_vec3(), uv.as_vec2())
            });
            let head = frame.matrix3.z_axis.normalize_or(DVec3::Z).as_vec3();
            let centre = (frame.translation.as_vec3(), Vec2::splat(0.5));
            let normal = if ring == 0 { -head } else { head };
            mesh.add_fan(normal, std::iter::once(centre).chain(rim));
        }
        mesh
    }
}
