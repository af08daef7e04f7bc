//! Height fields: terrain as a grid of heights.

use std::sync::Arc;

use glam::{DMat2, DVec2, DVec3, Vec2, Vec3};

use super::{Mesh, MeshKind};

/// Heights at the centres of a grid's cells, with the grid centred on the origin. Four neighbouring
/// centres form a quad, split into two triangles from north-west to south-east.
#[derive(Clone, Debug)]
pub(crate) struct HeightField {
    /// At least 2.
    pub columns: usize,
    /// At least 2.
    pub rows: usize,
    /// A cell's width and depth in metres.
    pub cell: DVec2,
    /// Row by row from the north-west. A quad with a NaN corner is a hole.
    pub heights: Arc<Vec<f32>>,
}

/// Where the scene's origin lies on the map.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MapOrigin {
    /// Easting and northing, or longitude and latitude.
    pub position: DVec2,
    /// Map units per metre of the scene, along x and y.
    pub units_per_metre: DVec2,
    /// Turns a step east and north into one along the map's axes, which seldom differ.
    pub axes: DMat2,
    /// Such as "EPSG:26917", if known.
    pub crs: Option<String>,
}

impl MapOrigin {
    pub fn to_map(&self, in_scene: DVec2) -> DVec2 {
        self.position + self.axes * (in_scene * self.units_per_metre)
    }

    /// The map's steps for a step along the scene's x and y, if those are not its own x and y.
    pub fn turned_axes(&self) -> Option<[[f64; 2]; 2]> {
        (self.axes != DMat2::IDENTITY).then(|| self.axes.to_cols_array_2d())
    }
}

impl HeightField {
    /// The extent of the cells in metres, which is one cell more than that of their centres.
    pub fn size(&self) -> DVec2 {
        self.cell * DVec2::new(self.columns as f64, self.rows as f64)
    }

    /// The centre of a cell, at its height.
    #[inline]
    pub fn vertex(&self, column: usize, row: usize) -> Vec3 {
        let x = (column as f64 - (self.columns - 1) as f64 / 2.0) * self.cell.x;
        let y = ((self.rows - 1) as f64 / 2.0 - row as f64) * self.cell.y;
        Vec3::new(
            x as f32,
            y as f32,
            self.heights[row * self.columns + column],
        )
    }

    /// The triangles of the quad south-east of a cell's centre, as (column, row) corners that run
    /// anticlockwise from above; `None` for a hole.
    #[inline]
    pub fn quad_triangles(&self, column: usize, row: usize) -> Option<[[(usize, usize); 3]; 2]> {
        let [nw, ne, sw, se] = [
            (column, row),
            (column + 1, row),
            (column, row + 1),
            (column + 1, row + 1),
        ];
        let whole = [nw, ne, sw, se]
            .iter()
            .all(|&(c, r)| !self.heights[r * self.columns + c].is_nan());
        whole.then_some([[nw, sw, se], [nw, se, ne]])
    }

    /// The triangles of all quads, row by row.
    pub fn triangles(&self) -> impl Iterator<Item = [(usize, usize); 3]> {
        let in_row = move |row| {
            (0..self.columns - 1).filter_map(move |column| self.quad_triangles(column, row))
        };
        (0..self.rows - 1).flat_map(in_row).flatten()
    }

    /// The texture coordinates of a cell's centre. A texture spans all cells, with north at the
    /// top.
    pub fn uv(&self, column: usize, row: usize) -> Vec2 {
        Vec2::new(
            (column as f32 + 0.5) / self.columns as f32,
            1.0 - (row as f32 + 0.5) / self.rows as f32,
        )
    }

    /// The vertex normal, from central differences, or one-sided ones beside an edge or a hole.
    pub fn normal(&self, column: usize, row: usize) -> Vec3 {
        let height = |column: usize, row: usize| {
            if column < self.columns && row < self.rows {
                self.heights[row * self.columns + column]
            } else {
                f32::NAN
            }
        };
        let here = height(column, row);
        let rise = |before: f32, after: f32| match (before.is_nan(), after.is_nan()) {
            (false, false) => (after - before) / 2.0,
            (true, false) => after - here,
            (false, true) => here - before,
            (true, true) => 0.0,
        };
        let east = rise(height(column.wrapping_sub(1), row), height(column + 1, row));
        let north = rise(height(column, row + 1), height(column, row.wrapping_sub(1)));
        let slope = Vec2::new(east, north) / self.cell.as_vec2();
        (-slope).extend(1.0).normalize()
    }

    /// The minimum and maximum height.
    pub fn range(&self) -> (f32, f32) {
        let widen = |(low, high): (f32, f32), &height: &f32| (low.min(height), high.max(height));
        self.heights
            .iter()
            .fold((f32::INFINITY, f32::NEG_INFINITY), widen)
    }

    /// The height of the triangulated surface at `position`, and its rise per metre to the east and
    /// north; `None` outside the grid and over a hole. On the rim, the gradient is that of the
    /// adjacent ground.
    #[inline]
    pub fn height_and_gradient(&self, position: DVec2) -> Option<(f64, DVec2)> {
        const ROUNDING: f64 = 1e-3;
        let counts = DVec2::new(self.columns as f64, self.rows as f64);
        let from_centre = DVec2::new(position.x, -position.y) / self.cell;
        if !from_centre.abs().cmple(counts / 2.0 + ROUNDING).all() {
            return None;
        }
        let cells = (from_centre + (counts - 1.0) / 2.0).clamp(DVec2::ZERO, counts - 1.0);
        let (column, row) = (
            (cells.x as usize).min(self.columns - 2),
            (cells.y as usize).min(self.rows - 2),
        );
        let fraction = cells - DVec2::new(column as f64, row as f64);
        let first = row * self.columns + column;
        let corners = [
            first,
            first + 1,
            first + self.columns,
            first + self.columns + 1,
        ];
        let [nw, ne, sw, se] = corners.map(|index| f64::from(self.heights[index]));
        if (nw + ne + sw + se).is_nan() {
            return None;
        }
        let (east, south) = if fraction.x > fraction.y {
            (ne - nw, se - ne)
        } else {
            (se - sw, sw - nw)
        };
        Some((
            nw + east * fraction.x + south * fraction.y,
            DVec2::new(east, -south) / self.cell,
        ))
    }

    /// A level strip from the outermost centres to the edge of their cells, so that the terrain
    /// covers its raster's whole extent.
    pub fn rim(&self) -> Mesh {
        let (east, south) = (self.columns - 1, self.rows - 1);
        let clockwise: Vec<(usize, usize)> = (0..east)
            .map(|column| (column, 0))
            .chain((0..south).map(|row| (east, row)))
            .chain((1..=east).rev().map(|column| (column, south)))
            .chain((0..=south).rev().map(|row| (0, row)))
            .collect();
        let mut mesh = Mesh {
            name: "TerrainRim",
            kind: MeshKind::Rim,
            ..Mesh::default()
        };
        for pair in clockwise.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            if self
                .quad_triangles(
                    from.0.min(to.0).min(east - 1),
                    from.1.min(to.1).min(south - 1),
                )
                .is_none()
            {
                continue;
            }
            let along = DVec2::new(to.0 as f64 - from.0 as f64, from.1 as f64 - to.1 as f64);
            let out = along.perp();
            self.add_quad(
                &mut mesh,
                [
                    (from, DVec2::ZERO),
                    (to, DVec2::ZERO),
                    (to, out),
                    (from, out),
                ],
            );
            if (to.0 == 0 || to.0 == east) && (to.1 == 0 || to.1 == south) {
                self.add_quad(
                    &mut mesh,
                    [(to, DVec2::ZERO), (to, along), (to, along + out), (to, out)],
                );
            }
        }
        mesh
    }

    /// Adds a quad. Each corner is a cell's centre plus an offset in half cells.
    fn add_quad(&self, mesh: &mut Mesh, corners: [((usize, usize), DVec2); 4]) {
        let first = mesh.positions.len() as u32;
        for ((column, row), half_cells) in corners {
            let step = half_cells * self.cell / 2.0;
            mesh.positions
                .push(self.vertex(column, row) + DVec3::from((step, 0.0)).as_vec3());
            mesh.normals.push(self.normal(column, row));
            mesh.uvs
                .push(self.uv(column, row) + (step / self.size()).as_vec2());
        }
        mesh.triangles
            .extend([[first, first + 1, first + 2], [first, first + 2, first + 3]]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;

    fn rough() -> HeightField {
        let heights = (0..20).map(|index| 9.0 * Key(index).unit() as f32);
        HeightField {
            columns: 5,
            rows: 4,
            cell: DVec2::new(2.0, 3.0),
            heights: Arc::new(heights.collect()),
        }
    }

    #[test]
    fn the_surface_is_that_of_the_triangles_and_the_rim_which_cover_the_extent() {
        let (field, mut stream) = (rough(), Key(1).stream());
        let rim = field.rim();
        let squares = (0..12).flat_map(|index| field.quad_triangles(index % 4, index / 4).unwrap());
        let inner = squares.map(|corners| corners.map(|(column, row)| field.vertex(column, row)));
        let outer = rim
            .triangles
            .iter()
            .map(|corners| corners.map(|index| rim.positions[index as usize]));
        let mut area = 0.0;
        for [a, b, c] in inner.chain(outer) {
            area += (b - a).cross(c - a).z / 2.0;
            let point = a
                .lerp(b, stream.unit() as f32)
                .lerp(c, stream.unit() as f32)
                .as_dvec3();
            assert!(
                (field.height_and_gradient(point.truncate()).unwrap().0 - point.z).abs() < 1e-4
            );
        }
        assert_eq!(area, 10.0 * 12.0);
        assert_eq!(field.height_and_gradient(DVec2::new(5.1, 0.0)), None);
    }
}
