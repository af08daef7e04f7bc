//! The `Water` node: a level water surface that fills the terrain's depressions.

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use super::burial::{Burials, Lake};
use super::ground::{TerrainGround, world_to_turtle};
use super::{check_size, size};
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::framework::color::{check_color, color};
use crate::nodes::framework::declaration::{Any, Double, Floats, finite, warn_if_given};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::{Node, Stage, built_in};
use crate::scene::{HeightField, Material, Mesh, MeshKind, Paint};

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
        kind: MeshKind::Scenery,
        ..Mesh::default()
    };
    let frame = match (TerrainGround::beneath(stage), size(water.size())?) {
        (Some(ground), None) => {
            let seed = water.at().map(|at| seed(&at, &ground)).transpose()?;
            for tile in ground.tiles() {
                let mut wet = squares_below(&tile.heights, level as f32);
                // A lake around a seed ends at the edge of the seed's own terrain.
                match seed {
                    Some(seed)
                        if tile
                            .heights
                            .height_and_gradient(seed - tile.centre)
                            .is_none() =>
                    {
                        continue;
                    }
                    Some(seed) => {
                        wet = flood_fill(
                            wet,
                            &tile.heights,
                            square_at(seed - tile.centre, &tile.heights),
                        )
                    }
                    None => {}
                }
                if seed.is_some() && ground.neighbour.is_some() && reaches_edge(&wet, &tile.heights)
                {
                    stage.warn(
                        Diagnostic::new("this lake ends at the edge of the terrain that `at` lies on")
                            .hint("join the tiles in one Terrain, as in \"tiles/*.tif\", or leave out `at`"),
                    );
                }
                add_wet_squares(&wet, tile, &mut mesh);
            }
            if mesh.triangles.is_empty() {
                let (low, high) = ground.heights.range();
                let message = format!("water at {level} m lies wholly under the ground");
                stage.warn(Diagnostic::new(message).hint(format!(
                    "the terrain spans {low:.1} to {high:.1} m; raise `level`, or move `at`"
                )));
                return Ok(());
            }
            let corners = mesh.positions.as_chunks::<4>().0.iter();
            let rectangles = corners.map(|corners| {
                (
                    corners[0].truncate().as_dvec2(),
                    corners[2].truncate().as_dvec2(),
                )
            });
            stage.cache().of::<Burials>().lakes.push(Lake {
                level,
                rectangles: rectangles.collect(),
            });
            world_to_turtle(stage)?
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

/// For each grid square between four cell centres, whether any of its corners is below `level`.
fn squares_below(heights: &HeightField, level: f32) -> Vec<bool> {
    let is_wet = |column, row| {
        let corners = heights
            .quad_triangles(column, row)
            .into_iter()
            .flatten()
            .flatten();
        corners
            .into_iter()
            .any(|(column, row)| heights.heights[row * heights.columns + column] < level)
    };
    (0..heights.rows - 1)
        .flat_map(|row| (0..heights.columns - 1).map(move |column| is_wet(column, row)))
        .collect()
}

/// The place `at`, where the flood fill starts.
fn seed(at: &[f64], ground: &TerrainGround) -> Result<DVec2> {
    let &[x, y] = at else {
        return Err(Error::new("`at` must be two numbers")
            .hint("give a place in the lake, as in at = {20, -35}"));
    };
    Ok(ground.point(DVec2::new(x, y), "at")?.truncate())
}

/// The index of the grid square that contains `position`.
fn square_at(position: DVec2, heights: &HeightField) -> usize {
    let cells = (DVec2::new(position.x, -position.y) + heights.size() / 2.0) / heights.cell - 0.5;
    let (column, row) = (
        (cells.x as usize).min(heights.columns - 2),
        (cells.y as usize).min(heights.rows - 2),
    );
    row * (heights.columns - 1) + column
}

/// Flood fill: the wet squares that are connected to the square `seed`.
fn flood_fill(mut wet: Vec<bool>, heights: &HeightField, seed: usize) -> Vec<bool> {
    let stride = heights.columns - 1;
    let mut connected = vec![false; wet.len()];
    let mut pending = std::collections::VecDeque::from([seed]);
    while let Some(square) = pending.pop_front() {
        if !wet.get_mut(square).is_some_and(std::mem::take) {
            continue;
        }
        connected[square] = true;
        pending.extend([square.wrapping_sub(stride), square + stride]);
        pending.extend((square % stride > 0).then(|| square - 1));
        pending.extend((square % stride + 1 < stride).then(|| square + 1));
    }
    connected
}

/// Adds a rectangle for each run of wet squares in a row. Squares at the terrain's edge are
/// extended over the half-cell rim, to the raster's full extent.
fn add_wet_squares(wet: &[bool], tile: &TerrainGround, mesh: &mut Mesh) {
    let heights = &tile.heights;
    let half = heights.size().as_vec2() / 2.0;
    let corner = |column: usize, row: usize| {
        let centre = heights.vertex(column, row);
        let outward = |index: usize, count: usize, coordinate: f32, half: f32| {
            if index == 0 || index == count - 1 {
                half.copysign(coordinate)
            } else {
                coordinate
            }
        };
        Vec2::new(
            outward(column, heights.columns, centre.x, half.x),
            outward(row, heights.rows, centre.y, half.y),
        ) + tile.centre.as_vec2()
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

fn reaches_edge(wet: &[bool], heights: &HeightField) -> bool {
    let columns = heights.columns - 1;
    let is_at_edge = |index: usize| {
        index < columns
            || index + columns >= wet.len()
            || [0, columns - 1].contains(&(index % columns))
    };
    (0..wet.len()).any(|index| wet[index] && is_at_edge(index))
}
