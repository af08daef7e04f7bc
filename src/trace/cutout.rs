//! The alpha test: rays ignore hits where a texture's alpha cuts the surface out.

use glam::Vec2;

use super::hit_builder::uv_at;
use super::intersect::PrimitiveHit;
use crate::scene::{Material, MaterialBinding, Paint, Scene, ShapeId, Texture};

pub(super) struct Cutouts<'a> {
    scene: &'a Scene,
    /// For each texture; `None` if its alpha cuts nothing out.
    masks: Vec<Option<AlphaMask>>,
    any: bool,
}

/// A texture's alpha channel, stored apart from its colours so that more of it stays in the cache.
struct AlphaMask {
    width: usize,
    height: usize,
    alpha: Vec<u8>,
}

impl<'a> Cutouts<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let masks: Vec<_> = scene.textures.iter().map(AlphaMask::new).collect();
        let mut textures = scene.materials.iter().filter_map(|it| it.texture);
        let any = textures.any(|texture| masks[texture.0 as usize].is_some());
        Cutouts { scene, masks, any }
    }

    /// Whether any material has a cut-out.
    #[inline(always)]
    pub fn any(&self) -> bool {
        self.any
    }

    /// Whether the hit fails the alpha test. `paints` are the paints of the enclosing instances,
    /// innermost first.
    #[inline]
    pub fn is_cut_out(
        &self,
        shape: ShapeId,
        prim_hit: PrimitiveHit,
        paints: impl IntoIterator<Item = Paint>,
    ) -> bool {
        let mut paint = Paint::INHERIT;
        for outer in paints {
            paint = outer.then(paint);
            if matches!(paint.shapes, MaterialBinding::Explicit(_)) {
                break;
            }
        }
        let material = self.scene.material(paint.surface().material);
        self.mask(material).is_some_and(|mask| {
            let uv = uv_at(self.scene.shape(shape), prim_hit) * material.tiling;
            mask.alpha_at(uv) < 127.5
        })
    }

    /// Whether a shape with this paint can have cut-outs, under any paint of the enclosing
    /// instances.
    pub fn may_be_cut_out(&self, paint: Paint) -> bool {
        match paint.shapes {
            MaterialBinding::Explicit(surface) => {
                self.mask(self.scene.material(surface.material)).is_some()
            }
            _ => self.any,
        }
    }

    #[inline]
    fn mask(&self, material: &Material) -> Option<&AlphaMask> {
        self.masks[material.texture?.0 as usize].as_ref()
    }
}

impl AlphaMask {
    fn new(texture: &Texture) -> Option<AlphaMask> {
        let alpha = || texture.image.pixels().map(|pixel| pixel.0[3]);
        alpha().any(|alpha| alpha < 128).then(|| AlphaMask {
            width: texture.image.width() as usize,
            height: texture.image.height() as usize,
            alpha: alpha().collect(),
        })
    }

    /// Interpolates bilinearly, so that outlines are smooth from close by. It clamps at the
    /// texture's border, since wrapping would show a leaf's stalk beyond its tip.
    #[inline]
    fn alpha_at(&self, uv: Vec2) -> f32 {
        let neighbours = |coordinate: f32, size: usize| {
            let position = (coordinate * size as f32 - 0.5).max(0.0);
            let first = (position as usize).min(size - 1);
            (first, (first + 1).min(size - 1), position - first as f32)
        };
        let repeated = uv - uv.floor();
        let (left, right, across) = neighbours(repeated.x, self.width);
        let (top, bottom, down) = neighbours(1.0 - repeated.y, self.height);
        let in_row = |row: usize| {
            let at = |column: usize| f32::from(self.alpha[row * self.width + column]);
            at(left) + (at(right) - at(left)) * across
        };
        in_row(top) + (in_row(bottom) - in_row(top)) * down
    }
}
