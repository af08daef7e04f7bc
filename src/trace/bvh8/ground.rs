//! Height fields, traced from their own heights: no triangle is stored, only the lowest and highest
//! point of ever larger tiles, in about two bytes for each cell.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::layout::{Child, Kind, PacketAxis, octant_order};
use crate::scene::HeightField;

/// The squares along each side of the smallest tile, whose eight triangles are tested at once.
const BLOCK: usize = 2;

pub(super) struct Ground<'a> {
    field: &'a HeightField,
    /// The coordinates of the columns and the rows, repeated past the edge to fill the last tiles.
    xs: Vec<f32>,
    ys: Vec<f32>,
    /// From the one with a single node to the finest.
    levels: Vec<Level>,
    /// A child's place is its row shifted by this, plus its column.
    column_bits: u32,
}

/// A node of a height field, in the form of any other.
pub(super) struct Tile<'a> {
    pub planes: [[f32; 8]; 6],
    pub children: [u32; 8],
    pub order: &'a [u32; 8],
}

/// A grid of nodes, each of eight tiles.
struct Level {
    /// A tile's squares, along a row and a column.
    tile: [usize; 2],
    /// A node's tiles, likewise.
    fan: [usize; 2],
    /// The children of the north-west node.
    children: [u32; 8],
    /// The nodes in one row.
    across: usize,
    /// The low and high x and y of the tiles, from their node's north-west corner.
    outline: [[f32; 8]; 4],
    order: [u32; 8],
    /// The lowest and highest point of each tile.
    nodes: Vec<[[f32; 8]; 2]>,
}

const NOTHING: (f32, f32) = (f32::INFINITY, f32::NEG_INFINITY);

impl<'a> Ground<'a> {
    pub const ROOT: Child = Child::new(Kind::Tile, 0);

    /// `None` if its blocks are too many to number.
    pub fn new(field: &'a HeightField) -> Option<Self> {
        let squares = [field.columns - 1, field.rows - 1];
        let [column_bits, row_bits] =
            squares.map(|it| it.div_ceil(BLOCK).next_power_of_two().ilog2());
        if column_bits + row_bits > Child::PLACE_BITS {
            return None;
        }
        let mut levels: Vec<Level> = Vec::new();
        let mut tile = [BLOCK; 2];
        while levels.is_empty() || tile[0] < squares[0] || tile[1] < squares[1] {
            let level = Level::new(field, tile, levels.last(), column_bits);
            tile = [0, 1].map(|axis| tile[axis] * level.fan[axis]);
            levels.push(level);
        }
        levels.reverse();
        let x = |column: usize| field.vertex(column.min(squares[0]), 0).x;
        let y = |row: usize| field.vertex(0, row.min(squares[1])).y;
        Some(Ground {
            field,
            xs: (0..field.columns + BLOCK).map(x).collect(),
            ys: (0..field.rows + BLOCK).map(y).collect(),
            levels,
            column_bits,
        })
    }

    #[inline(always)]
    fn place(&self, child: Child) -> (usize, usize) {
        (
            child.place() % (1 << self.column_bits),
            child.place() >> self.column_bits,
        )
    }

    #[inline(always)]
    pub fn tile(&self, level: usize, child: Child) -> Tile<'_> {
        let (level, (column, row)) = (&self.levels[level], self.place(child));
        let x = self.xs[column * level.fan[0] * level.tile[0]];
        let y = self.ys[row * level.fan[1] * level.tile[1]];
        let [low, high] = level.nodes[row * level.across + column];
        let [west, east, south, north] = level.outline;
        let mut planes = [west, east, south, north, low, high];
        for (plane, corner) in planes.iter_mut().zip([x, x, y, y]) {
            for lane in plane {
                *lane += corner;
            }
        }
        let first = ((row * level.fan[1]) << self.column_bits) + column * level.fan[0];
        let mut children = level.children;
        for child in &mut children {
            *child = child.wrapping_add(Child::new(Kind::Node, first).0);
        }
        Tile {
            planes,
            children,
            order: &level.order,
        }
    }

    /// The four squares of a block, as pairs of triangles on their diagonals.
    #[inline(always)]
    pub fn block(&self, child: Child) -> [PacketAxis; 3] {
        let (column, row) = self.place(child);
        let (column, row) = (column * BLOCK, row * BLOCK);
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
        [diagonals([x; 3]), diagonals(y), diagonals(z)]
    }

    /// The index and corners of a block's triangle; `None` for a hole or beyond the edge.
    #[inline(always)]
    pub fn triangle(&self, block: Child, lane: usize) -> Option<(u32, [Vec3; 3])> {
        let (column, row) = self.place(block);
        let (column, row) = (column * BLOCK + lane % 2, row * BLOCK + lane / 2 % 2);
        let field = self.field;
        if column + 1 >= field.columns || row + 1 >= field.rows {
            return None;
        }
        let [a, b, c] = field.square(column, row)?[lane / 4 % 2];
        let vertex = |(column, row): (usize, usize)| {
            let height = field.heights[row * field.columns + column];
            Vec3::new(self.xs[column], self.ys[row], height)
        };
        let corners = [vertex(a), vertex(b), vertex(c)];
        let index = (2 * (row * field.columns + column) + lane / 4) as u32;
        Some((index, corners))
    }
}

/// One coordinate of a block's nine corners, row by row, as a packet has it.
#[inline(always)]
fn diagonals([[a, b, c], [d, e, f], [g, h, i]]: [[f32; 3]; 3]) -> PacketAxis {
    PacketAxis {
        apexes: [d, e, g, h, b, c, e, f],
        starts: [e, f, h, i],
        ends: [a, b, d, e],
    }
}

impl Level {
    fn new(
        field: &HeightField,
        tile: [usize; 2],
        finer: Option<&Level>,
        column_bits: u32,
    ) -> Level {
        let kind = finer.map_or(Kind::Block, |_| Kind::Tile);
        let tiles = [
            (field.columns - 1).div_ceil(tile[0]),
            (field.rows - 1).div_ceil(tile[1]),
        ];
        let fan = match tiles {
            [_, 1] => [8, 1],
            [1, _] => [1, 8],
            _ if tile[0] <= tile[1] => [4, 2],
            _ => [2, 4],
        };
        let places: [[usize; 2]; 8] = std::array::from_fn(|lane| [lane % fan[0], lane / fan[0]]);
        let across = tiles[0].div_ceil(fan[0]);
        let heights = |column: usize, row: usize| match finer {
            _ if column >= tiles[0] || row >= tiles[1] => NOTHING,
            None => block_heights(field, column, row),
            Some(finer) => {
                let [low, high] = finer.nodes[row * finer.across + column];
                low.into_iter().zip(high).fold(NOTHING, widen)
            }
        };
        let nodes = (0..across * tiles[1].div_ceil(fan[1]))
            .into_par_iter()
            .map(|node| {
                let (column, row) = (node % across * fan[0], node / across * fan[1]);
                let ranges = places.map(|[right, down]| heights(column + right, row + down));
                [ranges.map(|range| range.0), ranges.map(|range| range.1)]
            });
        let size = field.cell.as_vec2() * Vec2::new(tile[0] as f32, tile[1] as f32);
        let margin = 4.0 * f32::EPSILON * field.size().max_element() as f32;
        let corners = places.map(|[right, down]| Vec2::new(right as f32, -(down as f32)) * size);
        Level {
            tile,
            fan,
            children: places.map(|[right, down]| Child::new(kind, (down << column_bits) + right).0),
            across,
            outline: [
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

/// The range of a block's heights, with room for rounding.
fn block_heights(field: &HeightField, column: usize, row: usize) -> (f32, f32) {
    let columns = column * BLOCK..field.columns.min((column + 1) * BLOCK + 1);
    let rows = row * BLOCK..field.rows.min((row + 1) * BLOCK + 1);
    let heights = rows.flat_map(|row| &field.heights[row * field.columns..][columns.clone()]);
    let margin = |height: f32| 4.0 * f32::EPSILON * (height.abs() + field.cell.x as f32);
    let ranges = heights.map(|&height| (height - margin(height), height + margin(height)));
    ranges.fold(NOTHING, widen)
}

/// Passes over the NaN of a hole.
fn widen(range: (f32, f32), other: (f32, f32)) -> (f32, f32) {
    (range.0.min(other.0), range.1.max(other.1))
}
