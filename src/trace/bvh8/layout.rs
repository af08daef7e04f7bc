//! How the assemblies lie in memory: nodes, packets and links in one array of cache lines.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::scene::{Paint, ShapeId};
use crate::trace::pose::Pose;

/// One cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line([u32; 16]);

/// All the records of a scene, or some that are on their way there.
#[derive(Default)]
pub(super) struct Lines(pub Vec<Line>);

/// What a ray is to do next. All but the last two are also kinds of children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(u8)]
pub(super) enum Kind {
    Node,
    Packet,
    /// A [`Link`] to an assembly or a height field.
    Link,
    /// A [`Link`] to the unit sphere.
    Sphere,
    /// Eight boxes of a height field.
    Tile,
    /// Eight triangles of a height field.
    Block,
    /// The triangles of a packet or a block that the ray's line has been found to cross.
    Crossing,
    Done,
}

/// A child of a node: its kind, and in the upper bits its first line or its place in a height field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Child(pub u32);

impl Child {
    pub const PLACE_BITS: u32 = 29;

    #[inline(always)]
    pub const fn new(kind: Kind, place: usize) -> Child {
        Child((place as u32) << 3 | kind as u32)
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.0 % 8 {
            0 => Kind::Node,
            1 => Kind::Packet,
            2 => Kind::Link,
            3 => Kind::Sphere,
            4 => Kind::Tile,
            5 => Kind::Block,
            6 => Kind::Crossing,
            _ => Kind::Done,
        }
    }

    #[inline(always)]
    pub fn place(self) -> usize {
        self.0 as usize >> 3
    }
}

impl Lines {
    /// Room for `count` lines, in huge pages where the system has them: rays jump about among the
    /// lines, and with small pages most jumps would also miss the address cache.
    pub fn with_capacity(count: usize) -> Lines {
        let lines: Vec<Line> = Vec::with_capacity(count);
        #[cfg(target_os = "linux")]
        {
            const HUGE_PAGE: usize = 2 << 20;
            let skipped = lines.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
            let length = (count * size_of::<Line>()).saturating_sub(skipped);
            let start = lines.as_ptr().wrapping_byte_add(skipped).cast_mut().cast();
            // SAFETY: the range is within the vector, and the advice changes no contents.
            unsafe { libc::madvise(start, length / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE) };
        }
        Lines(lines)
    }

    /// Appends a node, a packet or a link.
    pub fn add<T: Pod>(&mut self, kind: Kind, record: &T) -> Child {
        let child = Child::new(kind, self.0.len());
        self.0
            .extend_from_slice(bytemuck::cast_slice(std::slice::from_ref(record)));
        child
    }

    /// Where a child's record is, if it has one.
    #[inline(always)]
    pub fn address(&self, child: Child) -> *const Line {
        self.0.as_ptr().wrapping_add(child.place())
    }

    /// The record of a node, a packet or a link that is in these lines.
    #[inline(always)]
    pub fn record<T: Pod>(&self, child: Child) -> &T {
        debug_assert!(child.place() + size_of::<T>() / size_of::<Line>() <= self.0.len());
        // SAFETY: such a child is made only by `add`, from the place of a whole record of its kind,
        // and moved with that record. Records are plain data, and aligned as lines are.
        unsafe { &*self.address(child).cast() }
    }

    pub fn node_mut(&mut self, node: Child) -> &mut Node {
        let lines = &mut self.0[node.place()..][..size_of::<Node>() / size_of::<Line>()];
        &mut bytemuck::cast_slice_mut(lines)[0]
    }
}

/// Eight boxes side by side.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Node {
    /// The low and high planes in x, then in y, then in z. An unused box is inside out.
    pub planes: [[f32; 8]; 6],
    pub children: [Child; 8],
    /// For each octant of directions, three bits of every entry: the boxes from far to near.
    pub order: [u32; 8],
}

impl Node {
    pub const EMPTY: Node = {
        let (low, high) = ([f32::INFINITY; 8], [f32::NEG_INFINITY; 8]);
        Node {
            planes: [low, high, low, high, low, high],
            children: [Child::new(Kind::Node, 0); 8],
            order: [0; 8],
        }
    };
}

/// The order in which rays of each octant meet boxes with these centres, as in [`Node::order`].
/// Bit 0 of an octant is set if the direction's x is negative, and so on.
pub(super) fn octant_order(centres: [Vec3; 8]) -> [u32; 8] {
    let mut order = [0; 8];
    for octant in 0..4 {
        let sign = |axis: u32| if octant >> axis & 1 == 0 { 1.0 } else { -1.0 };
        let depths = centres.map(|centre| centre.dot(Vec3::new(sign(0), sign(1), 1.0)));
        let mut lanes = [0, 1, 2, 3, 4, 5, 6, 7];
        lanes.sort_by(|&a: &usize, &b| depths[b].total_cmp(&depths[a]));
        for (place, lane) in lanes.into_iter().enumerate() {
            order[place] |= (lane as u32) << (3 * octant);
            order[7 - place] |= (lane as u32) << (3 * (7 - octant));
        }
    }
    order
}

/// Four pairs of triangles. Lanes 0 to 3 are the first of each pair, and 4 to 7 the second.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Packet {
    pub axes: [PacketAxis; 3],
    /// As in [`Quad::triangles`](crate::trace::quads::Quad::triangles). This last line is only
    /// read when the ray's line crosses a triangle.
    pub triangles: [u32; 8],
    /// For each pair, the index of its [`Part`].
    pub parts: [u32; 4],
    /// For each pair, 1 if it may have holes.
    pub holed: [u32; 4],
}

/// One coordinate of a packet's corners.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PacketAxis {
    pub apexes: [f32; 8],
    pub starts: [f32; 4],
    pub ends: [f32; 4],
}

impl Packet {
    pub const PAIRS: usize = 4;

    /// A lane's triangle: its index in its mesh, and its corners in the mesh's order.
    #[inline(always)]
    pub fn triangle(&self, lane: usize) -> (u32, [Vec3; 3]) {
        let [x, y, z] = &self.axes;
        let (lane, pair) = (lane % 8, lane % 4);
        let edge = [
            Vec3::new(x.starts[pair], y.starts[pair], z.starts[pair]),
            Vec3::new(x.ends[pair], y.ends[pair], z.ends[pair]),
        ];
        let apex = Vec3::new(x.apexes[lane], y.apexes[lane], z.apexes[lane]);
        let (next, last) = (edge[lane / 4], edge[1 - lane / 4]);
        let code = self.triangles[lane];
        let ring = [apex, next, last, apex, next, last];
        let first = 3 - (code % 4) as usize;
        (code / 4, [ring[first], ring[first + 1], ring[first + 2]])
    }
}

/// An instance that rays enter.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Link {
    pub pose: Pose,
    /// The index of an assembly, or of a shape.
    pub target: u32,
    /// An index of the paints of the assembly that holds the link.
    pub paint: u32,
    /// Which of that assembly's own instances it comes from.
    pub instance: u32,
    /// 1 if the target is a sphere.
    pub is_sphere: u32,
}

/// A mesh whose triangles are in an assembly's packets.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub pose: Pose,
    pub shape: ShapeId,
    pub paint: u32,
    pub instance: u32,
    /// The size of the mesh in the assembly's frame, at which its corners were rounded; zero if the
    /// assembly is the mesh itself.
    pub rounded: f32,
}

/// What the packets and links of a prototype or a mesh refer to.
#[derive(Default)]
pub(super) struct Assembly {
    pub parts: Box<[Part]>,
    pub paints: Box<[Paint]>,
}
