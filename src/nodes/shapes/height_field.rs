//! The `HeightField` node: a grid of heights as an ordinary mesh.

use glam::{DVec2, Vec2};

use super::null::ShadedNull;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Float, Floats, Int, Text, finite};
use crate::nodes::framework::geometry::store::{draw, reserve_triangles};
use crate::nodes::framework::texture;
use crate::nodes::{Stage, built_in};
use crate::scene::Mesh;

built_in! {
    /// A relief over the turtle's xy plane, centred on the turtle, from an image or from numbers.
    ///
    /// Unlike a `Terrain`, it can be turned, scaled and copied, and nothing stands on it.
    HeightField: ShadedNull {
        /// An image whose grey levels are heights from 0 to 1. Its top lies towards +y.
        image: Text;
        /// Heights row by row, from the corner at −x, +y, in place of an image.
        values: Floats;
        /// How many of `values` make a row.
        columns: Int = 2;
        /// Its extent along x.
        width: Float = 1.0, unit "m";
        /// Its extent along y.
        depth: Float = 1.0, unit "m";
        /// The height of a value of 1.
        height: Float = 1.0, unit "m";
    }
    example: "P(2) HeightField({0,0,0,0, 0,1,0.4,0, 0,0.3,0.6,0, 0,0,0,0}, 4, height = 0.3)",
    constructors: [(image), (values, columns), (image, width, depth, height)],
    act: act,
}

fn act(node: HeightField, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let (values, columns) = match node.image() {
        Some(name) => {
            let image = texture::decode(name, stage)?.into_luma16();
            reserve_triangles(2 * image.len() as u64, stage)?;
            let levels = image.iter().map(|&level| f64::from(level) / 65535.0);
            (levels.collect(), image.width() as usize)
        }
        None => (
            node.values().unwrap_or_default(),
            node.columns().max(0) as usize,
        ),
    };
    if columns < 2 || values.len() < 2 * columns || values.len() % columns != 0 {
        let message = format!("{} heights make no grid of {columns} columns", values.len());
        return Err(
            Error::new(message).hint("give an image, or whole rows of at least 2 × 2 values")
        );
    }
    let size = DVec2::new(
        finite(node.width(), "width")?,
        finite(node.depth(), "depth")?,
    );
    let height = finite(node.height(), "height")?;
    let last = Vec2::new(columns as f32, (values.len() / columns) as f32) - 1.0;
    let mut points = Vec::with_capacity(values.len());
    for (row, values) in values.chunks(columns).rev().enumerate() {
        for (column, value) in values.iter().enumerate() {
            let uv = Vec2::new(column as f32, row as f32) / last;
            let position = ((uv.as_dvec2() - 0.5) * size).extend(value * height);
            points.push((position.as_vec3(), uv));
        }
    }
    draw(
        Mesh::grid("HeightField", columns, points).with_smooth_normals(),
        stage,
    )
}
