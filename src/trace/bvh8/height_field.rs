//! An implicit BVH over a height field: a min-max hierarchy. No triangle is stored, only the height
//! range of ever larger tiles, in about two bytes for each cell.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::layout::{NodeRef, NodeRefKind, QuadAxis, octant_order};
use crate::scene::HeightField;

/// The cells along each side of a leaf, the smallest tile. Its eight triangles are tested at once.
const LEAF_SIDE: usize = 2;

pub(super) struct HeightFieldBvh<'a> {
    field: &'a HeightField,
    /// The coordinates of the columns and the rows, repeated past the edge to fill the last tiles.
    xs: Vec<f32>,
    ys: Vec<f32>,
    /// From the root level, which has a single node, to the finest.
    levels: Vec<HeightFieldLevel>,
    /// A child's offset is its row shifted left by this, plus its column.
    column_bits: u32,
}

/// An inner node of a height field, decoded into the form of an ordinary BVH node.
pub(super) struct HeightFieldNode<'a> {
    pub planes: [[f32; 8]; 6],
    pub children: [u32; 8],
    pub order: &'a [u32; 8],
}

/// One level of the hierarchy: a grid of nodes, each with eight tiles as its children.
struct HeightFieldLevel {
    /// A tile's size in cells, along a row and along a column.
    tile_size: [usize; 2],
    /// A node's size in tiles, along a row and along a column.
    fan_out: [usize; 2],
    /// The children of the north-west node.
    children: [u32; 8],
    /// The number of nodes in one row.
    nodes_per_row: usize,
    /// The minimum and maximum x and y of the tiles, relative to their node's north-west corner.
    xy_planes: [[f32; 8]; 4],
    order: [u32; 8],
    /// For each node, the minimum and maximum height of each of its tiles.
    nodes: Vec<[[f32; 8]; 2]>,
}

const EMPTY_RANGE: (f32, f32) = (f32::INFINITY, f32::NEG_INFINITY);

impl<'a> HeightFieldBvh<'a> {
    pub const ROOT: NodeRef = NodeRef::new(NodeRefKind::HeightFieldNode, 0);

    /// `None` if the field has more leaves than a [`NodeRef`] can address.
    pub fn new(field: &'a HeightField) -> Option<Self> {
        let cells = [field.columns - 1, field.rows - 1];
        let [column_bits, row_bits] =
            cells.map(|it| it.div_ceil(LEAF_SIDE).next_power_of_two().ilog2());
        if column_bits + row_bits > NodeRef::OFFSET_BITS {
            return None;
        }
        let mut levels: Vec<HeightFieldLevel> = Vec::new();
        let mut tile_size = [LEAF_SIDE; 2];
        while levels.is_empty() || tile_size[0] < cells[0] || tile_size[1] < cells[1] {
            let level = HeightFieldLevel::new(field, tile_size, levels.last(), column_bits);
            tile_size = [0, 1].map(|axis| tile_size[axis] * level.fan_out[axis]);
            levels.push(level);
        }
        levels.reverse();
        let x = |column: usize| field.vertex(column.min(cells[0]), 0).x;
        let y = |row: usize| field.vertex(0, row.min(cells[1])).y;
        Some(HeightFieldBvh {
            field,
            xs: (0..field.columns + LEAF_SIDE).map(x).collect(),
            ys: (0..field.rows + LEAF_SIDE).map(y).collect(),
            levels,
            column_bits,
        })
    }

    #[inline(always)]
    fn grid_position(&self, node_ref: NodeRef) -> (usize, usize) {
        (
            node_ref.offset() % (1 << self.column_bits),
            node_ref.offset() >> self.column_bits,
        )
    }

    #[inline(always)]
    pub fn node(&self, level: usize, node_ref: NodeRef) -> HeightFieldNode<'_> {
        let (level, (column, row)) = (&self.levels[level], self.grid_position(node_ref));
        let x = self.xs[column * level.fan_out[0] * level.tile_size[0]];
        let y = self.ys[row * level.fan_out[1] * level.tile_size[1]];
        let [low, high] = level.nodes[row * level.nodes_per_row + column];
        let [west, east, south, north] = level.xy_planes;
        let mut planes = [west, east, south, north, low, high];
        for (plane, corner) in planes.iter_mut().zip([x, x, y, y]) {
            for lane in plane {
                *lane += corner;
            }
        }
        let first = ((row * level.fan_out[1]) << self.column_bits) + column * level.fan_out[0];
        let mut children = level.children;
        for child in &mut children {
            *child = child.wrapping_add(NodeRef::new(NodeRefKind::Inner, first).0);
        }
        HeightFieldNode {
            planes,
            children,
            order: &level.order,
        }
    }

    /// The four cells of a leaf, as quads split along their diagonals.
    #[inline(always)]
    pub fn leaf(&self, node_ref: NodeRef) -> [QuadAxis; 3] {
        let (column, row) = self.grid_position(node_ref);
        let (column, row) = (column * LEAF_SIDE, row * LEAF_SIDE);
        let (columns, rows) = (self.field.columns, self.field.rows);
        let mut z = [[0.0; 3]; 3];
        for (down, z) in z.iter_mut().enumerate() {
            let start = (row + down).min(rows - 1) * columns;
            for (right, z) in z.iter_mut().enumerate() {
                *z = self.field.heights[start + (column + right).min(columns - 1)];
            }
        }
        let x = [self.xs[column], self.xs[column + 1], self.xs[column + 2]];
        let y = [
            [self.ys[row]; 3],
            [self.ys[row + 1]; 3],
            [self.ys[row + 2]; 3],
        ];
        [quad_axis([x; 3]), quad_axis(y), quad_axis(z)]
    }

    /// The index and vertices of a leaf's triangle; `None` for a hole or beyond the edge.
    #[inline(always)]
    pub fn triangle(&self, leaf: NodeRef, lane: usize) -> Option<(u32, [Vec3; 3])> {
        let (column, row) = self.grid_position(leaf);
        let (column, row) = (
            column * LEAF_SIDE + lane % 2,
            row * LEAF_SIDE + lane / 2 % 2,
        );
        let field = self.field;
        if column + 1 >= field.columns || row + 1 >= field.rows {
            return None;
        }
        let [a, b, c] = field.quad_triangles(column, row)?[lane / 4 % 2];
        let vertex = |(column, row): (usize, usize)| {
            let height = field.heights[row * field.columns + column];
            Vec3::new(self.xs[column], self.ys[row], height)
        };
        let corners = [vertex(a), vertex(b), vertex(c)];
        let index = (2 * (row * field.columns + column) + lane / 4) as u32;
        Some((index, corners))
    }
}

/// Rearranges one coordinate of a leaf's nine vertices, given row by row, into the layout of a quad
/// leaf.
#[inline(always)]
fn quad_axis([[a, b, c], [d, e, f], [g, h, i]]: [[f32; 3]; 3]) -> QuadAxis {
    QuadAxis {
        apexes: [d, e, g, h, b, c, e, f],
        starts: [e, f, h, i],
        ends: [a, b, d, e],
    }
}

impl HeightFieldLevel {
    fn new(
        field: &HeightField,
        tile_size: [usize; 2],
        finer: Option<&HeightFieldLevel>,
        column_bits: u32,
    ) -> HeightFieldLevel {
        let kind = finer.map_or(NodeRefKind::HeightFieldLeaf, |_| {
            NodeRefKind::HeightFieldNode
        });
        let tiles = [
            (field.columns - 1).div_ceil(tile_size[0]),
            (field.rows - 1).div_ceil(tile_size[1]),
        ];
        let fan_out = match tiles {
            [_, 1] => [8, 1],
            [1, _] => [1, 8],
            _ if tile_size[0] <= tile_size[1] => [4, 2],
            _ => [2, 4],
        };
        let lane_positions: [[usize; 2]; 8] =
            std::array::from_fn(|lane| [lane % fan_out[0], lane / fan_out[0]]);
        let nodes_per_row = tiles[0].div_ceil(fan_out[0]);
        let heights = |column: usize, row: usize| match finer {
            _ if column >= tiles[0] || row >= tiles[1] => EMPTY_RANGE,
            None => leaf_height_range(field, column, row),
            Some(finer) => {
                let [low, high] = finer.nodes[row * finer.nodes_per_row + column];
                low.into_iter().zip(high).fold(EMPTY_RANGE, union_range)
            }
        };
        let nodes = (0..nodes_per_row * tiles[1].div_ceil(fan_out[1]))
            .into_par_iter()
            .map(|node| {
                let (column, row) = (
                    node % nodes_per_row * fan_out[0],
                    node / nodes_per_row * fan_out[1],
                );
                let ranges =
                    lane_positions.map(|[right, down]| heights(column + right, row + down));
                [ranges.map(|range| range.0), ranges.map(|range| range.1)]
            });
        let size = field.cell.as_vec2() * Vec2::new(tile_size[0] as f32, tile_size[1] as f32);
        let margin = 4.0 * f32::EPSILON * field.size().max_element() as f32;
        let corners =
            lane_positions.map(|[right, down]| Vec2::new(right as f32, -(down as f32)) * size);
        HeightFieldLevel {
            tile_size,
            fan_out,
            children: lane_positions
                .map(|[right, down]| NodeRef::new(kind, (down << column_bits) + right).0),
            nodes_per_row,
            xy_planes: [
                corners.map(|corner| corner.x - margin),
                corners.map(|corner| corner.x + size.x + margin),
                corners.map(|corner| corner.y - size.y - margin),
                corners.map(|corner| corner.y + margin),
            ],
            order: octant_order(corners.map(|corner| corner.extend(0.0))),
            nodes: nodes.collect(),
        }
    }
}

/// The range of a leaf's heights, padded against rounding error.
fn leaf_height_range(field: &HeightField, column: usize, row: usize) -> (f32, f32) {
    let columns = column * LEAF_SIDE..field.columns.min((column + 1) * LEAF_SIDE + 1);
    let rows = row * LEAF_SIDE..field.rows.min((row + 1) * LEAF_SIDE + 1);
    let heights = rows.flat_map(|row| &field.heights[row * field.columns..][columns.clone()]);
    let margin = |height: f32| 4.0 * f32::EPSILON * (height.abs() + field.cell.x as f32);
    let ranges = heights.map(|&height| (height - margin(height), height + margin(height)));
    ranges.fold(EMPTY_RANGE, union_range)
}

/// Ignores the NaN that marks a hole.
fn union_range(range: (f32, f32), other: (f32, f32)) -> (f32, f32) {
    (range.0.min(other.0), range.1.max(other.1))
}
