//! A level sheet of water in the hollows of the ground.

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use super::ground::{Ground, scene_to_turtle};
use super::{check_size, size};
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::framework::color::{check_color, color};
use crate::nodes::framework::declaration::{Any, Double, Floats, finite, warn_if_given};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::{Node, Stage, built_in};
use crate::scene::{Form, HeightField, Material, Mesh, Paint};

built_in! {
    /// A lake: level water wherever the `Terrain` before it is lower.
    ///
    /// Without a terrain, or with a `size`, it is a rectangle centred on the turtle. An `Arrange`
    /// plants in water too, as reeds need; keep trees out with a `density` such as "h > 12.5".
    Water: Node {
        /// The height of its surface.
        level: Double = 0.0, unit "m";
        /// A place {x, y} in the lake. Only the hollow around it is filled.
        at: Floats, unit "m";
        /// Its width and depth; 10 by 10 without a terrain.
        size: Any, unit "m", check check_size;
        /// The colour of its depths, as "#rrggbb" or linear {r, g, b}.
        color: Any, check check_color;
    }
    role: Scenery,
    example: "Water(0.4, size = {8, 8}) Sphere(1.5)",
    constructors: [(level)],
    act: fill,
}

fn fill(water: Water, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let level = finite(water.level(), "level")?;
    let mut mesh = Mesh {
        name: "Water",
        form: Form::Scenery,
        ..Mesh::default()
    };
    let frame = match (Ground::beneath(stage), size(water.size())?) {
        (Some(ground), None) => {
            let heights = &ground.heights;
            let mut wet = squares_below(heights, level as f32);
            if let Some(place) = water.at() {
                wet = hollow(wet, heights, first_square(&place, &ground)?);
            }
            cover(&wet, heights, &mut mesh);
            if mesh.triangles.is_empty() {
                let (low, high) = heights.range();
                let message = format!("water at {level} m lies wholly under the ground");
                stage.warn(Diagnostic::new(message).hint(format!(
                    "the terrain spans {low:.1} to {high:.1} m; raise `level`, or move `at`"
                )));
                return Ok(());
            }
            scene_to_turtle(stage)?
        }
        (_, size) => {
            warn_if_given(water, "at", "a Terrain before it and no `size`", stage);
            let half = size.unwrap_or(DVec2::splat(10.0)).as_vec2() / 2.0;
            add_rectangle(&mut mesh, -half, half);
            DAffine3::IDENTITY
        }
    };
    let shape = store(mesh, stage)?;
    let material = stage
        .scene()
        .material(Material::water(color(water.color())?));
    let frame = frame * DAffine3::from_translation(DVec3::Z * level);
    stage.draw_with(shape, frame, Paint::material(material))
}

/// For each square between four centres, whether it has a corner under the level.
fn squares_below(heights: &HeightField, level: f32) -> Vec<bool> {
    let is_wet = |column, row| {
        let corners = heights.square(column, row).into_iter().flatten().flatten();
        corners
            .into_iter()
            .any(|(column, row)| heights.heights[row * heights.columns + column] < level)
    };
    (0..heights.rows - 1)
        .flat_map(|row| (0..heights.columns - 1).map(move |column| is_wet(column, row)))
        .collect()
}

fn first_square(place: &[f64], ground: &Ground) -> Result<usize> {
    let &[x, y] = place else {
        return Err(Error::new("`at` must be two numbers")
            .hint("give a place in the lake, as in at = {20, -35}"));
    };
    let heights = &ground.heights;
    ground.point(DVec2::new(x, y), "at")?;
    let cells = (DVec2::new(x, -y) + heights.size() / 2.0) / heights.cell - 0.5;
    let (column, row) = (
        (cells.x as usize).min(heights.columns - 2),
        (cells.y as usize).min(heights.rows - 2),
    );
    Ok(row * (heights.columns - 1) + column)
}

/// The wet squares that are joined to the first one.
fn hollow(mut wet: Vec<bool>, heights: &HeightField, first: usize) -> Vec<bool> {
    let across = heights.columns - 1;
    let mut joined = vec![false; wet.len()];
    let mut pending = std::collections::VecDeque::from([first]);
    while let Some(square) = pending.pop_front() {
        if !wet.get_mut(square).is_some_and(std::mem::take) {
            continue;
        }
        joined[square] = true;
        pending.extend([square.wrapping_sub(across), square + across]);
        pending.extend((square % across > 0).then(|| square - 1));
        pending.extend((square % across + 1 < across).then(|| square + 1));
    }
    joined
}

/// Adds a rectangle for each run of wet squares in a row. Those at the edge reach over the rim.
fn cover(wet: &[bool], heights: &HeightField, mesh: &mut Mesh) {
    let half = heights.size().as_vec2() / 2.0;
    let corner = |column: usize, row: usize| {
        let centre = heights.vertex(column, row);
        let outward = |index: usize, count: usize, place: f32, half: f32| {
            if index == 0 || index == count - 1 {
                half.copysign(place)
            } else {
                place
            }
        };
        Vec2::new(
            outward(column, heights.columns, centre.x, half.x),
            outward(row, heights.rows, centre.y, half.y),
        )
    };
    for (row, squares) in wet.chunks(heights.columns - 1).enumerate() {
        let mut column = 0;
        for run in squares.chunk_by(bool::eq) {
            if run[0] {
                add_rectangle(
                    mesh,
                    corner(column, row + 1),
                    corner(column + run.len(), row),
                );
            }
            column += run.len();
        }
    }
}

fn add_rectangle(mesh: &mut Mesh, min: Vec2, max: Vec2) {
    let corners = [min, min.with_x(max.x), max, min.with_y(max.y)];
    mesh.add_fan(Vec3::Z, corners.map(|corner| (corner.extend(0.0), corner)));
}
