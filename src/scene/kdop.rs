//! k-DOPs (discrete oriented polytopes). A table holds some geometry's support function, which is
//! its greatest dot product with a direction, at each of k fixed directions.

use glam::{DAffine3, DVec3, Vec3};

use super::Bounds;

/// The greatest k: the grid points of a cube with four cells along each edge.
const MAX_DIRECTIONS: usize = 98;

/// The directions of a k-DOP: the points of a grid on the faces of the cube from -1 to 1.
#[derive(Debug)]
pub(super) struct KDop {
    /// Cells along an edge of the cube; even, so that the axes are among the directions.
    cells: usize,
    /// The x, y, z and length of each direction, as a structure of arrays.
    columns: [Vec<f32>; 4],
    /// The direction's index for each face (+x, -x, +y…) and each grid point on that face.
    faces: Vec<u8>,
}

impl KDop {
    /// The directions for `count` tables: 98, or only 26 if the tables are very many.
    pub fn for_tables(count: usize) -> KDop {
        let cells = if count < 50_000 { 4 } else { 2 };
        let mut directions: Vec<Vec3> = Vec::new();
        let mut faces = Vec::new();
        for face in 0..6 {
            for corner in 0..(cells + 1) * (cells + 1) {
                let coordinate = |step: usize| 2.0 * step as f32 / cells as f32 - 1.0;
                let mut direction = Vec3::splat(if face % 2 == 0 { 1.0 } else { -1.0 });
                direction[(face / 2 + 1) % 3] = coordinate(corner % (cells + 1));
                direction[(face / 2 + 2) % 3] = coordinate(corner / (cells + 1));
                let known = directions.iter().position(|&it| it == direction);
                faces.push(known.unwrap_or(directions.len()) as u8);
                directions.extend(known.is_none().then_some(direction));
            }
        }
        let column = |at| directions.iter().map(move |it| it.extend(it.length())[at]);
        KDop {
            cells,
            columns: std::array::from_fn(|at| column(at).collect()),
            faces,
        }
    }

    /// The number of directions, which is the length of a table.
    #[inline]
    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// An upper bound on the support along any `direction`, interpolated from `table`. It scales
    /// with the direction's length.
    #[inline]
    pub fn support_along(&self, table: &[f32], direction: DVec3) -> f64 {
        let DVec3 { x, y, z } = direction;
        let axis = direction.abs().max_position();
        let [major, first, second] = [[x, y, z], [y, z, x], [z, x, y]][axis];
        if major == 0.0 {
            return 0.0;
        }
        let half = self.cells as f64 / 2.0;
        let scale = half / major.abs();
        let locate = |coordinate: f64| {
            let position = coordinate * scale + half;
            let cell = (position as i32).clamp(0, self.cells as i32 - 1);
            (cell as usize, position - f64::from(cell))
        };
        let ((column, u), (row, v)) = (locate(first), locate(second));
        let side = self.cells + 1;
        let face = 2 * axis + usize::from(major < 0.0);
        let start = (face * side + row) * side + column;
        let at = |step: usize| f64::from(table[usize::from(self.faces[start + step])]);
        let (here, right, up, across) = (at(0), at(1), at(side), at(side + 1));
        // Either diagonal splits the cell into triangles that give a valid bound.
        let mixed_difference = across - right - up + here;
        let correction =
            (mixed_difference * u.min(v)).min(mixed_difference * (u + v - 1.0).max(0.0));
        (here + u * (right - here) + v * (up - here) + correction) * major.abs()
    }

    /// The AABB of a table; `None` if the table encloses nothing.
    pub fn bounds(&self, table: &[f32]) -> Option<Bounds> {
        let corners = (self.cells + 1) * (self.cells + 1);
        let centre = |face: usize| table[usize::from(self.faces[face * corners + corners / 2])];
        (centre(0) > f32::NEG_INFINITY).then(|| Bounds {
            min: -Vec3::new(centre(1), centre(3), centre(5)).as_dvec3(),
            max: Vec3::new(centre(0), centre(2), centre(4)).as_dvec3(),
        })
    }

    pub fn enclose_unit_sphere(&self, table: &mut [f32]) {
        for (support, length) in table.iter_mut().zip(&self.columns[3]) {
            *support = support.max(length.next_up());
        }
    }

    pub fn enclose_points(&self, table: &mut [f32], points: &[Vec3]) {
        let [xs, ys, zs, _] = &self.columns;
        for point in points {
            let rounding = f32::EPSILON * point.abs().element_sum();
            for (((support, x), y), z) in table.iter_mut().zip(xs).zip(ys).zip(zs) {
                let along = x * point.x + y * point.y + z * point.z + rounding;
                *support = if along > *support { along } else { *support };
            }
        }
    }

    /// Grows `table` to enclose the geometry of the table `inner` after `transform`.
    pub fn enclose_table(&self, table: &mut [f32], inner: &[f32], transform: &DAffine3) {
        for (at, support) in table.iter_mut().enumerate() {
            *support = support.max(self.transformed_support(at, inner, transform));
        }
    }

    /// Like [`Self::enclose_table`], but skips the directions in which `table` already encloses
    /// `aabb`, a box around the transformed geometry.
    #[inline]
    pub fn enclose_boxed_table(
        &self,
        table: &mut [f32],
        inner: &[f32],
        transform: &DAffine3,
        aabb: Bounds,
    ) {
        let centre = aabb.centre().as_vec3();
        let half = aabb.size().as_vec3() / 2.0 + 4.0 * f32::EPSILON * centre.abs();
        let [xs, ys, zs, _] = &self.columns;
        let mut may_grow = [false; MAX_DIRECTIONS];
        let directions = xs.iter().zip(ys).zip(zs);
        for ((may_grow, support), ((x, y), z)) in may_grow.iter_mut().zip(&*table).zip(directions) {
            let middle = x * centre.x + y * centre.y + z * centre.z;
            let spread = x.abs() * half.x + y.abs() * half.y + z.abs() * half.z;
            *may_grow = (middle + spread).min(f32::MAX) > *support;
        }
        for (at, support) in table.iter_mut().enumerate() {
            if may_grow[at] {
                *support = support.max(self.transformed_support(at, inner, transform));
            }
        }
    }

    /// The support of `inner` after `transform`, along direction number `at`. It is rounded up, and
    /// finite however large the geometry is.
    #[inline]
    fn transformed_support(&self, at: usize, inner: &[f32], transform: &DAffine3) -> f32 {
        let [xs, ys, zs, _] = &self.columns;
        let direction = Vec3::new(xs[at], ys[at], zs[at]).as_dvec3();
        let local_direction = transform.matrix3.transpose() * direction;
        let support =
            self.support_along(inner, local_direction) + direction.dot(transform.translation);
        let rounded_up = support + support.abs() * f64::from(f32::EPSILON);
        // `min` also turns the NaN of an overflow into the largest number.
        f32::MIN.max((rounded_up as f32).min(f32::MAX))
    }
}
