//! The memory layout of the BVH: its inner nodes, quad leaves and instance leaves.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::scene::{Paint, ShapeId};
use crate::trace::instance_transform::InstanceTransform;

/// The kind of a [`NodeRef`], which is also the kind of traversal step that it needs. The last two
/// occur only during traversal, never as a node's child.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(u8)]
pub(super) enum NodeRefKind {
    /// A [`Bvh8Node`].
    Inner,
    /// A [`QuadLeaf`].
    Quads,
    /// An [`InstanceLeaf`] of an assembly or a height field.
    Instance,
    /// An [`InstanceLeaf`] of the unit sphere.
    Sphere,
    /// Eight boxes of a height field.
    HeightFieldNode,
    /// Eight triangles of a height field.
    HeightFieldLeaf,
    /// The triangles of a leaf that passed the edge test, and still need the distance and alpha
    /// tests.
    Candidates,
    Done,
}

/// A tagged reference to a node or leaf. The low three bits are its kind; the rest are the index of
/// its first cache line, or its grid position in a height field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct NodeRef(pub u32);

impl NodeRef {
    pub const OFFSET_BITS: u32 = 29;
    /// The sentinel at the bottom of a traversal stack.
    pub const DONE: NodeRef = NodeRef::new(NodeRefKind::Done, 0);

    #[inline(always)]
    pub const fn new(kind: NodeRefKind, offset: usize) -> NodeRef {
        NodeRef((offset as u32) << 3 | kind as u32)
    }

    #[inline(always)]
    pub fn kind(self) -> NodeRefKind {
        match self.0 % 8 {
            0 => NodeRefKind::Inner,
            1 => NodeRefKind::Quads,
            2 => NodeRefKind::Instance,
            3 => NodeRefKind::Sphere,
            4 => NodeRefKind::HeightFieldNode,
            5 => NodeRefKind::HeightFieldLeaf,
            6 => NodeRefKind::Candidates,
            _ => NodeRefKind::Done,
        }
    }

    #[inline(always)]
    pub fn offset(self) -> usize {
        self.0 as usize >> 3
    }
}

/// An inner node: eight child boxes, as a structure of arrays.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Bvh8Node {
    /// The low and high planes in x, then in y, then in z. An unused child's box is inverted, so
    /// that no ray hits it.
    pub planes: [[f32; 8]; 6],
    pub children: [NodeRef; 8],
    /// The children from far to near, for each octant of ray directions. Each octant has three bits
    /// of every element.
    pub order: [u32; 8],
}

impl Bvh8Node {
    pub const EMPTY: Bvh8Node = {
        let (low, high) = ([f32::INFINITY; 8], [f32::NEG_INFINITY; 8]);
        Bvh8Node {
            planes: [low, high, low, high, low, high],
            children: [NodeRef::new(NodeRefKind::Inner, 0); 8],
            order: [0; 8],
        }
    };
}

/// The far-to-near order of boxes with these centres for each octant, packed as in
/// [`Bvh8Node::order`]. Bit 0 of an octant is set if the direction's x is negative, and so on.
pub(super) fn octant_order(centres: [Vec3; 8]) -> [u32; 8] {
    let mut order = [0; 8];
    for octant in 0..4 {
        let sign = |axis: u32| if octant >> axis & 1 == 0 { 1.0 } else { -1.0 };
        let depths = centres.map(|centre| centre.dot(Vec3::new(sign(0), sign(1), 1.0)));
        let mut lanes = [0, 1, 2, 3, 4, 5, 6, 7];
        lanes.sort_by(|&a: &usize, &b| depths[b].total_cmp(&depths[a]));
        for (rank, lane) in lanes.into_iter().enumerate() {
            order[rank] |= (lane as u32) << (3 * octant);
            order[7 - rank] |= (lane as u32) << (3 * (7 - octant));
        }
    }
    order
}

/// A leaf of four quads. Lanes 0 to 3 are the first triangle of each quad, and 4 to 7 the second.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct QuadLeaf {
    pub axes: [QuadAxis; 3],
    /// As in [`Quad::triangles`](crate::trace::quads::Quad::triangles). This last cache line is
    /// read only when a triangle passes the edge test.
    pub triangles: [u32; 8],
    /// For each quad, the index of its [`MergedMesh`].
    pub merged_meshes: [u32; 4],
    /// For each quad, 1 if it needs the alpha test.
    pub has_cutout: [u32; 4],
}

/// One coordinate of a leaf's vertices: each triangle's apex, and both ends of each quad's shared
/// edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct QuadAxis {
    pub apexes: [f32; 8],
    pub starts: [f32; 4],
    pub ends: [f32; 4],
}

impl QuadLeaf {
    pub const MAX_QUADS: usize = 4;

    /// A lane's triangle: its index in its mesh, and its vertices in the mesh's order.
    #[inline(always)]
    pub fn triangle(&self, lane: usize) -> (u32, [Vec3; 3]) {
        let [x, y, z] = &self.axes;
        let (lane, quad) = (lane % 8, lane % 4);
        let edge = [
            Vec3::new(x.starts[quad], y.starts[quad], z.starts[quad]),
            Vec3::new(x.ends[quad], y.ends[quad], z.ends[quad]),
        ];
        let apex = Vec3::new(x.apexes[lane], y.apexes[lane], z.apexes[lane]);
        let (next, last) = (edge[lane / 4], edge[1 - lane / 4]);
        let code = self.triangles[lane];
        let ring = [apex, next, last, apex, next, last];
        let first = 3 - (code % 4) as usize;
        (code / 4, [ring[first], ring[first + 1], ring[first + 2]])
    }
}

/// A leaf that holds one instance, into whose local space rays are transformed.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct InstanceLeaf {
    pub to_local: InstanceTransform,
    /// The index of an assembly, or of a shape.
    pub target: u32,
    /// An index into the paints of the assembly that holds this leaf.
    pub paint: u32,
    /// The instance that this leaf was flattened from, as an index into the instances of that
    /// assembly's prototype.
    pub source_instance: u32,
    /// 1 if the target is a sphere.
    pub is_sphere: u32,
}

/// A mesh instance whose triangles were copied into an assembly's quad leaves.
#[derive(Clone, Copy)]
pub(super) struct MergedMesh {
    pub to_local: InstanceTransform,
    pub shape: ShapeId,
    pub paint: u32,
    pub source_instance: u32,
    /// The magnitude at which the vertices were rounded, estimated from the mesh's size in the
    /// assembly's space; zero if the assembly is the mesh itself.
    pub rounding_scale: f32,
}

/// The tables that the leaves of one assembly index into.
#[derive(Default)]
pub(super) struct AssemblyTables {
    pub merged_meshes: Box<[MergedMesh]>,
    pub paints: Box<[Paint]>,
}
