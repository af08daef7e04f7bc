//! The resolved scene graph: prototypes, instances and shapes, with each repeated thing stored
//! once. It is immutable and acyclic, and is the only input of renderers and exporters.

mod bounds;
mod builder;
mod camera;
mod degenerate;
mod height_field;
mod hulls;
mod kdop;
mod landcover;
mod light;
mod material;
mod mesh;
mod paint;
mod plants;
mod rows;
#[cfg(test)]
pub(crate) mod tests;
mod totals;
mod viewpoint;

use std::fmt;
use std::sync::OnceLock;

use glam::{Affine3A, DAffine3, Vec3};

pub(crate) use bounds::Bounds;
pub(crate) use builder::SceneBuilder;
pub(crate) use camera::{Camera, EYE_HEIGHT, Projection};
pub(crate) use degenerate::{cofactors, is_visible};
pub(crate) use height_field::{HeightField, MapOrigin};
pub(crate) use hulls::Hulls;
pub(crate) use landcover::{Cover, CoverMap, Landcover};
pub(crate) use light::{Lamp, Lighting, Sky, SpotLamp, Sun};
pub(crate) use material::{Finish, Material, MaterialId, Texture, TextureId};
pub(crate) use mesh::{Mesh, MeshKind};
pub(crate) use paint::{MaterialBinding, Paint, PaintId, Srgb, Surface, luminance};
pub(crate) use plants::{InstanceKind, ParentKind};
pub(crate) use rows::{Cell, Row, RowContent, RowItem, RowKind, Rows};
pub(crate) use totals::GeometryTotals;
pub(crate) use viewpoint::Viewpoint;

use totals::SceneTotals;

/// Plants, ground, lights and cameras, ready to be rendered or exported.
pub struct Scene {
    /// In topological order: each follows the prototypes that it instances. The last is the root.
    pub(crate) prototypes: Vec<Prototype>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) materials: Vec<Material>,
    pub(crate) textures: Vec<Texture>,
    pub(crate) paints: Vec<Paint>,
    pub(crate) lighting: Lighting,
    /// The declared cameras, in order; the first is the default.
    pub(crate) cameras: Vec<Camera>,
    /// Where the origin lies on the map, if the terrain is georeferenced.
    pub(crate) map_origin: Option<MapOrigin>,
    /// The number of nodes of each type in the fully expanded scene, by type name.
    pub(crate) counts: Vec<(String, u128)>,
    /// The nodes that the caller asked to have listed.
    pub(crate) rows: Rows,
    pub(crate) derived: Derived,
}

/// What is computed from a scene on first use, which must come after the scene is finished.
#[derive(Default)]
pub(crate) struct Derived {
    hulls: OnceLock<Hulls>,
    bounds: OnceLock<Option<Bounds>>,
    totals: OnceLock<SceneTotals>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PrototypeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ShapeId(pub u32);

/// A group of instances in a local space of its own.
#[derive(Debug, Default)]
pub(crate) struct Prototype {
    /// The name of the node type that the prototype stands for; empty if that node only places,
    /// scales or colours.
    pub name: String,
    pub role: Role,
    pub instances: Vec<Instance>,
}

/// What a prototype represents, as far as exporters need to know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// A plant or a part of one.
    #[default]
    Part,
    /// A part that levels of detail must not simplify.
    Detailed,
    /// Separate plants spread over an area.
    Stand,
    /// Water or a building, which is kept in one piece.
    Scenery,
}

/// Geometry alone. A shape's material comes from the paints of the instances above it.
#[derive(Debug)]
pub(crate) enum Shape {
    Mesh(Mesh),
    Ground(HeightField),
}

/// The shape or prototype that an instance refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Target {
    Shape(ShapeId),
    Prototype(PrototypeId),
}

/// One use of a shape or prototype, in 56 bytes. Its transform is finite, but may shear, mirror or
/// flatten.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instance {
    columns: [Vec3; 4],
    target: u32,
    pub paint: PaintId,
}

impl Instance {
    const PROTOTYPE_BIT: u32 = 1 << 31;

    pub fn new(target: Target, transform: DAffine3, paint: PaintId) -> Self {
        let (axes, origin) = (transform.matrix3, transform.translation);
        let columns =
            [axes.x_axis, axes.y_axis, axes.z_axis, origin].map(|column| column.as_vec3());
        let target = match target {
            Target::Shape(shape) => shape.0,
            Target::Prototype(prototype) => prototype.0 | Self::PROTOTYPE_BIT,
        };
        Instance {
            columns,
            target,
            paint,
        }
    }

    #[inline]
    pub fn target(&self) -> Target {
        match self.target & Self::PROTOTYPE_BIT {
            0 => Target::Shape(ShapeId(self.target)),
            _ => Target::Prototype(PrototypeId(self.target & !Self::PROTOTYPE_BIT)),
        }
    }

    /// From the target's local space to that of the prototype that holds this instance.
    #[inline]
    pub fn transform(&self) -> Affine3A {
        let [x, y, z, origin] = self.columns;
        Affine3A::from_cols(x.into(), y.into(), z.into(), origin.into())
    }

    pub fn is_finite(&self) -> bool {
        self.columns.iter().all(|column| column.is_finite())
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scene").finish_non_exhaustive()
    }
}

impl Scene {
    /// An empty scene. It lacks even a root, so it must not be handed out.
    fn blank() -> Scene {
        Scene {
            prototypes: Vec::new(),
            shapes: Vec::new(),
            materials: Vec::new(),
            textures: Vec::new(),
            paints: Vec::new(),
            lighting: Lighting::default(),
            cameras: Vec::new(),
            map_origin: None,
            counts: Vec::new(),
            rows: Rows::default(),
            derived: Derived::default(),
        }
    }

    pub(crate) fn root(&self) -> PrototypeId {
        PrototypeId(self.prototypes.len() as u32 - 1)
    }

    #[inline]
    pub(crate) fn prototype(&self, id: PrototypeId) -> &Prototype {
        &self.prototypes[id.0 as usize]
    }

    #[inline]
    pub(crate) fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0 as usize]
    }

    #[inline]
    pub(crate) fn material(&self, id: MaterialId) -> &Material {
        &self.materials[id.0 as usize]
    }

    #[inline]
    pub(crate) fn texture(&self, id: TextureId) -> &Texture {
        &self.textures[id.0 as usize]
    }

    #[inline]
    pub(crate) fn paint(&self, id: PaintId) -> Paint {
        self.paints[id.0 as usize]
    }

    /// The number of triangles in each prototype when flattened, or `None` if that is 2^128 or
    /// more.
    pub(crate) fn triangle_counts(&self) -> Vec<Option<u128>> {
        let mut counts: Vec<Option<u128>> = Vec::with_capacity(self.prototypes.len());
        let of_shapes: Vec<u128> = self
            .shapes
            .iter()
            .map(|shape| shape.triangle_count() as u128)
            .collect();
        for prototype in &self.prototypes {
            let total = prototype
                .instances
                .iter()
                .try_fold(0_u128, |sum, instance| {
                    sum.checked_add(match instance.target() {
                        Target::Shape(shape) => of_shapes[shape.0 as usize],
                        Target::Prototype(inner) => counts[inner.0 as usize]?,
                    })
                });
            counts.push(total);
        }
        counts
    }
}

impl Target {
    /// The target's index in a numbering of all shapes followed by all prototypes.
    #[inline]
    pub fn index(self, shape_count: usize) -> usize {
        match self {
            Target::Shape(shape) => shape.0 as usize,
            Target::Prototype(prototype) => shape_count + prototype.0 as usize,
        }
    }
}

impl Shape {
    pub fn triangle_count(&self) -> usize {
        match self {
            Shape::Mesh(mesh) => mesh.triangles.len(),
            Shape::Ground(ground) => ground.triangles().count(),
        }
    }
}
