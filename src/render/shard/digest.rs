//! A short name for a scene's content, by which parts of different scenes are told apart.

use std::fmt::{self, Debug, Write};

use crate::base::random::Key;
use crate::scene::{Scene, Shape, Sky, Target};

#[derive(Default)]
struct Digest(Key);

impl Digest {
    fn bytes(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.0 = self.0.child(u64::from_le_bytes(word));
        }
        self.0 = self.0.child(bytes.len() as u64);
    }

    fn value(&mut self, value: &impl Debug) {
        write!(self, "{value:?}").expect("a digest takes any text");
    }

    fn finish(self) -> String {
        format!("{:016x}", self.0.0)
    }
}

impl Write for Digest {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes(text.as_bytes());
        Ok(())
    }
}

pub(crate) fn of_value(value: &impl Debug) -> String {
    let mut digest = Digest::default();
    digest.value(value);
    digest.finish()
}

pub(crate) fn of_scene(scene: &Scene) -> String {
    let mut digest = Digest::default();
    for prototype in &scene.prototypes {
        digest.value(&prototype.instances.len());
        for instance in &prototype.instances {
            let target = match instance.target() {
                Target::Shape(shape) => [0, shape.0, instance.paint.0],
                Target::Prototype(inner) => [1, inner.0, instance.paint.0],
            };
            digest.bytes(bytemuck::cast_slice(&instance.transform().to_cols_array()));
            digest.bytes(bytemuck::cast_slice(&target));
        }
    }
    for shape in &scene.shapes {
        match shape {
            Shape::Mesh(mesh) => {
                digest.bytes(bytemuck::cast_slice(&mesh.positions));
                digest.bytes(bytemuck::cast_slice(&mesh.normals));
                digest.bytes(bytemuck::cast_slice(&mesh.uvs));
                digest.bytes(bytemuck::cast_slice(&mesh.triangles));
            }
            Shape::Ground(ground) => {
                digest.value(&(ground.columns, ground.cell));
                digest.bytes(bytemuck::cast_slice(&ground.heights));
            }
        }
    }
    for texture in &scene.textures {
        digest.bytes(&texture.image);
    }
    let lighting = &scene.lighting;
    digest.value(&(
        &scene.materials,
        &scene.paints,
        &lighting.sun,
        &lighting.lamps,
    ));
    digest.value(&(lighting.haze, lighting.clouds));
    match &lighting.sky {
        Some(Sky::Image(image)) => digest.bytes(bytemuck::cast_slice(image.as_raw())),
        sky => digest.value(sky),
    }
    digest.finish()
}
