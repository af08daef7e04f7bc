//! Adds meshes to the scene, deduplicated by content.

use std::hash::{Hash, Hasher};

use bytemuck::cast_slice;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use crate::base::error::{Error, Result};
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::scene::{Mesh, Shape, ShapeId};

/// The meshes in the scene, by a hash of their contents.
#[derive(Default)]
struct MeshesByHash(FxHashMap<u64, SmallVec<[ShapeId; 1]>>);

/// Checks that this many more triangles fit within the triangle and memory limits. Call it before
/// building a large mesh.
pub(crate) fn reserve_triangles(triangles: u64, stage: &mut dyn Stage) -> Result<()> {
    /// Bytes per triangle while a mesh is being built.
    const BYTES_PER_TRIANGLE: u64 = 80;
    check_limit(triangles, stage)?;
    stage
        .job()
        .reserve(triangles.saturating_mul(BYTES_PER_TRIANGLE))
}

fn check_limit(triangles: u64, stage: &mut dyn Stage) -> Result<()> {
    let total = stage.scene().stored_triangles().saturating_add(triangles);
    stage.job().limits.check(Limit::Triangles, total)
}

/// The scene's shape that equals `mesh`. Adds the mesh if there is no such shape.
pub(crate) fn store(mut mesh: Mesh, stage: &mut dyn Stage) -> Result<ShapeId> {
    let mut hasher = FxHasher::default();
    cast_slice::<_, u32>(&mesh.positions).hash(&mut hasher);
    cast_slice::<_, u32>(&mesh.uvs).hash(&mut hasher);
    let hash = hasher.finish();
    let candidates = stage.cache().of::<MeshesByHash>().0.get(&hash).cloned();
    for id in candidates.unwrap_or_default() {
        if matches!(stage.scene().built().shape(id), Shape::Mesh(old) if *old == mesh) {
            return Ok(id);
        }
    }
    let finite = mesh.positions.iter().all(|position| position.is_finite());
    if !finite || !mesh.uvs.iter().all(|uv| uv.is_finite()) {
        let message = format!("this {} has a NaN or infinite coordinate", mesh.name);
        return Err(Error::new(message).hint("look for a division by zero, or a huge size"));
    }
    check_limit(mesh.triangles.len() as u64, stage)?;
    mesh.positions.shrink_to_fit();
    mesh.normals.shrink_to_fit();
    mesh.uvs.shrink_to_fit();
    mesh.triangles.shrink_to_fit();
    let id = stage.scene().shape(Shape::Mesh(mesh));
    stage
        .cache()
        .of::<MeshesByHash>()
        .0
        .entry(hash)
        .or_default()
        .push(id);
    Ok(id)
}

/// Stores and draws a mesh in the turtle's frame, unless it is empty.
pub(crate) fn draw(mesh: Mesh, stage: &mut dyn Stage) -> Result<()> {
    if mesh.triangles.is_empty() {
        return Ok(());
    }
    let shape = store(mesh, stage)?;
    stage.draw(shape, glam::DAffine3::IDENTITY)
}
