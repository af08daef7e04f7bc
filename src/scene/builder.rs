//! Builds a [`Scene`], interning its materials and paints.

use rustc_hash::FxHashMap;

use super::{
    Camera, Lighting, MapOrigin, Material, MaterialId, Paint, PaintId, Prototype, PrototypeId,
    Scene, Shape, ShapeId, Texture, TextureId,
};

pub(crate) struct SceneBuilder {
    scene: Scene,
    materials: FxHashMap<Vec<u32>, MaterialId>,
    paints: FxHashMap<Paint, PaintId>,
    stored_triangles: u64,
}

impl Default for SceneBuilder {
    fn default() -> Self {
        let mut builder = SceneBuilder {
            scene: Scene::blank(),
            materials: FxHashMap::default(),
            paints: FxHashMap::default(),
            stored_triangles: 0,
        };
        builder.material(Material::default());
        builder.paint(Paint::INHERIT);
        builder
    }
}

impl SceneBuilder {
    /// The unfinished scene, which has no root prototype yet.
    pub fn built(&self) -> &Scene {
        &self.scene
    }

    /// Adds a shape. Shapes are not interned: the caller keeps the id to avoid duplicates.
    pub fn shape(&mut self, shape: Shape) -> ShapeId {
        if let Shape::Mesh(mesh) = &shape {
            self.stored_triangles += mesh.triangles.len() as u64;
        }
        self.scene.shapes.push(shape);
        ShapeId(self.scene.shapes.len() as u32 - 1)
    }

    /// The number of triangles in the meshes added so far.
    pub fn stored_triangles(&self) -> u64 {
        self.stored_triangles
    }

    pub fn texture(&mut self, texture: Texture) -> TextureId {
        self.scene.textures.push(texture);
        TextureId(self.scene.textures.len() as u32 - 1)
    }

    /// Interns a material: equal materials get the same id.
    pub fn material(&mut self, material: Material) -> MaterialId {
        *self
            .materials
            .entry(material.hash_key())
            .or_insert_with(|| {
                self.scene.materials.push(material);
                MaterialId(self.scene.materials.len() as u32 - 1)
            })
    }

    /// Interns a paint: equal paints get the same id.
    pub fn paint(&mut self, paint: Paint) -> PaintId {
        *self.paints.entry(paint).or_insert_with(|| {
            self.scene.paints.push(paint);
            PaintId(self.scene.paints.len() as u32 - 1)
        })
    }

    pub fn prototype(&mut self, prototype: Prototype) -> PrototypeId {
        self.scene.prototypes.push(prototype);
        self.scene.root()
    }

    pub fn rename(&mut self, prototype: PrototypeId, name: &str) {
        name.clone_into(&mut self.scene.prototypes[prototype.0 as usize].name);
    }

    pub fn lighting(&mut self) -> &mut Lighting {
        &mut self.scene.lighting
    }

    pub fn cameras(&mut self) -> &mut Vec<Camera> {
        &mut self.scene.cameras
    }

    pub fn set_map_origin(&mut self, origin: MapOrigin) {
        self.scene.map_origin = Some(origin);
    }

    /// Adds the root prototype and returns the finished scene.
    pub fn finish(mut self, root: Prototype) -> Scene {
        self.prototype(root);
        self.scene
    }
}
