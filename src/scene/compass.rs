//! A fixed set of directions, and tables of how far some geometry reaches along each of them.

use glam::{DAffine3, DVec3, Vec3};

use super::Bounds;

/// The most directions that a compass has: those of a cube with four cells along each edge.
const MOST_DIRECTIONS: usize = 98;

/// The corners of a grid on the faces of the cube from -1 to 1.
#[derive(Debug)]
pub(super) struct Compass {
    /// Cells along an edge of the cube; even, so that the axes are among the directions.
    cells: usize,
    /// The x, y and z of each direction, and its length.
    columns: [Vec<f32>; 4],
    /// For each face (+x, -x, +y…) and each corner on it, the direction's index.
    faces: Vec<u8>,
}

impl Compass {
    /// One that is coarser if there are to be very many tables.
    pub fn for_tables(count: usize) -> Compass {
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
        Compass {
            cells,
            columns: std::array::from_fn(|at| column(at).collect()),
            faces,
        }
    }

    /// The length of a table.
    #[inline]
    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// An upper bound of the reach along any direction, in units of its length.
    #[inline]
    pub fn reach(&self, table: &[f32], direction: DVec3) -> f64 {
        let DVec3 { x, y, z } = direction;
        let axis = direction.abs().max_position();
        let [major, first, second] = [[x, y, z], [y, z, x], [z, x, y]][axis];
        if major == 0.0 {
            return 0.0;
        }
        let half = self.cells as f64 / 2.0;
        let scale = half / major.abs();
        let locate = |coordinate: f64| {
            let place = coordinate * scale + half;
            let cell = (place as i32).clamp(0, self.cells as i32 - 1);
            (cell as usize, place - f64::from(cell))
        };
        let ((column, u), (row, v)) = (locate(first), locate(second));
        let side = self.cells + 1;
        let face = 2 * axis + usize::from(major < 0.0);
        let start = (face * side + row) * side + column;
        let at = |step: usize| f64::from(table[usize::from(self.faces[start + step])]);
        let (here, right, up, across) = (at(0), at(1), at(side), at(side + 1));
        // Either diagonal splits the cell into triangles that give a valid bound.
        let twist = across - right - up + here;
        let bend = (twist * u.min(v)).min(twist * (u + v - 1.0).max(0.0));
        (here + u * (right - here) + v * (up - here) + bend) * major.abs()
    }

    /// `None` for a table that covers nothing.
    pub fn bounds(&self, table: &[f32]) -> Option<Bounds> {
        let corners = (self.cells + 1) * (self.cells + 1);
        let centre = |face: usize| table[usize::from(self.faces[face * corners + corners / 2])];
        (centre(0) > f32::NEG_INFINITY).then(|| Bounds {
            min: -Vec3::new(centre(1), centre(3), centre(5)).as_dvec3(),
            max: Vec3::new(centre(0), centre(2), centre(4)).as_dvec3(),
        })
    }

    pub fn cover_unit_sphere(&self, table: &mut [f32]) {
        for (reach, length) in table.iter_mut().zip(&self.columns[3]) {
            *reach = reach.max(length.next_up());
        }
    }

    pub fn cover_points(&self, table: &mut [f32], points: &[Vec3]) {
        let [xs, ys, zs, _] = &self.columns;
        for point in points {
            let rounding = f32::EPSILON * point.abs().element_sum();
            for (((reach, x), y), z) in table.iter_mut().zip(xs).zip(ys).zip(zs) {
                let along = x * point.x + y * point.y + z * point.z + rounding;
                *reach = if along > *reach { along } else { *reach };
            }
        }
    }

    /// Extends `table` over the geometry of another, transformed.
    pub fn cover_table(&self, table: &mut [f32], inner: &[f32], transform: &DAffine3) {
        for (at, reach) in table.iter_mut().enumerate() {
            *reach = reach.max(self.transformed_reach(at, inner, transform));
        }
    }

    /// Likewise, but quicker where `outer`, a box around that geometry, is mostly covered already.
    #[inline]
    pub fn cover_boxed_table(
        &self,
        table: &mut [f32],
        inner: &[f32],
        transform: &DAffine3,
        outer: Bounds,
    ) {
        let centre = outer.centre().as_vec3();
        let half = outer.size().as_vec3() / 2.0 + 4.0 * f32::EPSILON * centre.abs();
        let [xs, ys, zs, _] = &self.columns;
        let mut beyond = [false; MOST_DIRECTIONS];
        let directions = xs.iter().zip(ys).zip(zs);
        for ((beyond, reach), ((x, y), z)) in beyond.iter_mut().zip(&*table).zip(directions) {
            let middle = x * centre.x + y * centre.y + z * centre.z;
            let spread = x.abs() * half.x + y.abs() * half.y + z.abs() * half.z;
            *beyond = (middle + spread).min(f32::MAX) > *reach;
        }
        for (at, reach) in table.iter_mut().enumerate() {
            if beyond[at] {
                *reach = reach.max(self.transformed_reach(at, inner, transform));
            }
        }
    }

    /// Rounded up, and finite however large the geometry is.
    #[inline]
    fn transformed_reach(&self, at: usize, inner: &[f32], transform: &DAffine3) -> f32 {
        let [xs, ys, zs, _] = &self.columns;
        let direction = Vec3::new(xs[at], ys[at], zs[at]).as_dvec3();
        let inward = transform.matrix3.transpose() * direction;
        let reach = self.reach(inner, inward) + direction.dot(transform.translation);
        let raised = reach + reach.abs() * f64::from(f32::EPSILON);
        // `min` also turns the NaN of an overflow into the largest number.
        f32::MIN.max((raised as f32).min(f32::MAX))
    }
}
