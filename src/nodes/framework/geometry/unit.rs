//! The unit meshes that are scaled to draw every primitive.

use std::f64::consts::PI;

use glam::{DAffine3, DVec3, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::store::store;
use super::tube::{TubeBuilder, TubeRing, on_circle};
use crate::base::error::Result;
use crate::nodes::Stage;
use crate::scene::{Mesh, MeshKind, ShapeId};

/// The side counts are multiples of 4, so that a mesh has the exact shape's extent along x and y.
const CYLINDER_SIDES: usize = 16;
const SPHERE_SIDES: usize = 24;
/// Half the side of the square that stands for an infinite plane, in metres.
const PLANE_HALF_SIZE: f32 = 10_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unit {
    /// Radius 1, centred on the origin.
    Sphere,
    /// From z = 0 to 1, with x and y within ±0.5.
    Box,
    /// From z = 0 to 1. Holds the bit patterns of the base and top radii, so that it can be hashed.
    Frustum([u32; 2]),
    /// From z = 0 to 1, with x within ±1, facing +y.
    Parallelogram,
    /// A large square in the xy plane that stands for an infinite plane.
    Plane,
}

#[derive(Default)]
struct UnitMeshCache(FxHashMap<Unit, ShapeId>);

impl Unit {
    pub const CYLINDER: Unit = Unit::frustum(1.0, 1.0);

    pub const fn frustum(base_radius: f32, top_radius: f32) -> Unit {
        Unit::Frustum([base_radius.to_bits(), top_radius.to_bits()])
    }

    /// Draws the mesh with a scale along each axis, unless the scale collapses it to a line or a
    /// point.
    #[inline]
    pub fn draw_scaled(self, scale: DVec3, stage: &mut dyn Stage) -> Result<()> {
        if scale.cmpeq(DVec3::ZERO).bitmask().count_ones() > 1 {
            return Ok(());
        }
        self.draw(DAffine3::from_scale(scale), stage)
    }

    pub fn draw(self, transform: DAffine3, stage: &mut dyn Stage) -> Result<()> {
        if !stage.is_drawing() {
            return Ok(());
        }
        let shape = match stage.cache().of::<UnitMeshCache>().0.get(&self) {
            Some(shape) => *shape,
            None => {
                let shape = store(self.mesh(), stage)?;
                stage.cache().of::<UnitMeshCache>().0.insert(self, shape);
                shape
            }
        };
        stage.draw(shape, transform)
    }

    fn mesh(self) -> Mesh {
        match self {
            Unit::Sphere => sphere(),
            Unit::Box => cube(),
            Unit::Frustum(radii) => frustum(radii.map(f32::from_bits)),
            Unit::Parallelogram => {
                let mut mesh = empty("Parallelogram", MeshKind::Sheet);
                add_face(&mut mesh, Vec3::Z / 2.0, -Vec3::X, Vec3::Z / 2.0);
                mesh
            }
            Unit::Plane => {
                let mut mesh = empty("Plane", MeshKind::InfinitePlane);
                let [right, up] = [Vec3::X, Vec3::Y].map(|axis| axis * PLANE_HALF_SIZE);
                add_face(&mut mesh, Vec3::ZERO, right, up);
                mesh.uvs = mesh.positions.iter().map(|at| at.truncate()).collect();
                mesh
            }
        }
    }
}

fn empty(name: &'static str, kind: MeshKind) -> Mesh {
    Mesh {
        name,
        kind,
        ..Mesh::default()
    }
}

/// Adds the rectangle `centre` ± `right` ± `up`.
fn add_face(mesh: &mut Mesh, centre: Vec3, right: Vec3, up: Vec3) {
    let corners = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|uv| {
        let side = 2.0 * uv - 1.0;
        (centre + side.x * right + side.y * up, uv)
    });
    mesh.add_fan(right.cross(up).normalize(), corners);
}

fn cube() -> Mesh {
    let mut mesh = empty("Box", MeshKind::General);
    for axis in Vec3::AXES {
        let up = if axis == Vec3::Z { Vec3::Y } else { Vec3::Z };
        for normal in [axis, -axis] {
            let centre = (Vec3::Z + normal) / 2.0;
            add_face(&mut mesh, centre, up.cross(normal) / 2.0, up / 2.0);
        }
    }
    mesh
}

fn frustum(radii: [f32; 2]) -> Mesh {
    let ring = |end: usize| TubeRing {
        frame: DAffine3::from_translation(DVec3::Z * end as f64),
        radius: radii[end].into(),
        v: end as f64,
    };
    let name = match radii {
        [1.0, 1.0] => "Cylinder",
        [1.0, 0.0] => "Cone",
        _ => "Frustum",
    };
    let tube = TubeBuilder {
        name,
        rings: &[ring(0), ring(1)],
        sides: CYLINDER_SIDES,
        section: &|_, side| on_circle(side, CYLINDER_SIDES),
        caps: [true; 2],
    };
    tube.mesh()
}

fn sphere() -> Mesh {
    const BANDS: usize = SPHERE_SIDES / 2;
    let mut points = Vec::new();
    for band in 0..=BANDS {
        let v = band as f64 / BANDS as f64;
        let radius = if band == BANDS { 0.0 } else { (PI * v).sin() };
        for side in 0..=SPHERE_SIDES {
            let across = radius * on_circle(side % SPHERE_SIDES, SPHERE_SIDES);
            let uv = Vec2::new(side as f32 / SPHERE_SIDES as f32, v as f32);
            points.push((across.extend(-(PI * v).cos()).as_vec3(), uv));
        }
    }
    let mesh = Mesh::grid("Sphere", SPHERE_SIDES + 1, points);
    Mesh {
        normals: mesh.positions.clone(),
        kind: MeshKind::Sphere,
        ..mesh
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solids_are_watertight_and_face_outward() {
        for (unit, volume) in [
            (Unit::Sphere, 4.0 / 3.0 * PI),
            (Unit::Box, 1.0),
            (Unit::CYLINDER, PI),
            (Unit::frustum(1.0, 0.0), PI / 3.0),
            (Unit::frustum(0.5, 1.0), PI * 1.75 / 3.0),
        ] {
            let mesh = unit.mesh();
            let corners = |triangle: &[u32; 3]| triangle.map(|at| mesh.positions[at as usize]);
            let (mut edges, mut enclosed) = (Vec::new(), 0.0);
            for triangle in &mesh.triangles {
                let [a, b, c] = corners(triangle);
                edges.extend([(a, b), (b, c), (c, a)]);
                enclosed += f64::from(a.dot(b.cross(c))) / 6.0;
                let face = (b - a).cross(c - a).normalize();
                assert!(
                    triangle
                        .iter()
                        .all(|&at| mesh.normals[at as usize].dot(face) > 0.9)
                );
            }
            assert!(
                edges.iter().all(|&(a, b)| edges.contains(&(b, a))),
                "{unit:?}"
            );
            assert!((0.96..1.001).contains(&(enclosed / volume)), "{unit:?}");
        }
    }
}
