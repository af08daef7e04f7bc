//! Adds meshes to the scene, each only once.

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
struct Stored(FxHashMap<u64, SmallVec<[ShapeId; 1]>>);

/// Fails if there is no room for this many more triangles. Call it before making a large mesh.
pub(crate) fn make_room(triangles: u64, stage: &mut dyn Stage) -> Result<()> {
    /// What a triangle takes while its mesh is being made.
    const BYTES: u64 = 80;
    check_limit(triangles, stage)?;
    stage.job().reserve(triangles.saturating_mul(BYTES))
}

fn check_limit(triangles: u64, stage: &mut dyn Stage) -> Result<()> {
    let total = stage.scene().stored_triangles().saturating_add(triangles);
    stage.job().limits.check(Limit::Triangles, total)
}

/// The scene's shape that equals `mesh`, which is added if there is none.
pub(crate) fn store(mut mesh: Mesh, stage: &mut dyn Stage) -> Result<ShapeId> {
    let mut hasher = FxHasher::default();
    cast_slice::<_, u32>(&mesh.positions).hash(&mut hasher);
    cast_slice::<_, u32>(&mesh.uvs).hash(&mut hasher);
    let hash = hasher.finish();
    let similar = stage.cache().of::<Stored>().0.get(&hash).cloned();
    for id in similar.unwrap_or_default() {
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
        .of::<Stored>()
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
