//! Procedural textures: bark, leaves and petals. They are baked to ordinary images, so that exports
//! can carry them.

mod bark;
mod blade;

use std::sync::OnceLock;

use glam::{UVec2, Vec2, Vec3};
use image::{Rgba, RgbaImage};
use rayon::prelude::*;

use crate::base::sync::get_or_compute;
use crate::scene::{Material, Srgb};

/// A named texture, with the material that suits it.
pub(crate) struct ProceduralTexture {
    pub name: &'static str,
    /// Gives the colour, and a height from 0 to 1, at texture coordinates from 0 to 1.
    evaluate: fn(Vec2) -> (Vec3, f32),
    kind: OrganKind,
    /// The default mean colour, in sRGB.
    color: u32,
    roughness: f32,
    specular: f32,
    bump_height: f32,
    /// By [`Resolution`].
    baked: [OnceLock<BakedImages>; 2],
}

#[derive(Clone, Copy)]
pub(crate) enum Resolution {
    Full,
    /// Four times as quick to bake.
    Half,
}

#[derive(Clone, Copy, PartialEq)]
enum OrganKind {
    Bark,
    Leaf,
    Petal,
}

pub(crate) struct BakedImages {
    /// Normalised to full brightness, since a material's colour can only darken it.
    pub colors: RgbaImage,
    pub heights: RgbaImage,
    /// The linear mean of `colors`.
    pub mean: Vec3,
}

pub(crate) static PROCEDURAL_TEXTURES: [ProceduralTexture; 13] = [
    ProceduralTexture::new(
        "bark:furrowed",
        bark::furrowed,
        OrganKind::Bark,
        0x62574a,
        [0.85, 0.1, 0.016],
    ),
    ProceduralTexture::new(
        "bark:smooth",
        bark::smooth,
        OrganKind::Bark,
        0x7d7b70,
        [0.65, 0.15, 0.004],
    ),
    ProceduralTexture::new(
        "bark:birch",
        bark::birch,
        OrganKind::Bark,
        0xc2beb4,
        [0.6, 0.15, 0.006],
    ),
    ProceduralTexture::new(
        "bark:plated",
        bark::plated,
        OrganKind::Bark,
        0x6b5649,
        [0.85, 0.1, 0.014],
    ),
    ProceduralTexture::new(
        "bark:scaly",
        bark::scaly,
        OrganKind::Bark,
        0x64544a,
        [0.85, 0.1, 0.007],
    ),
    ProceduralTexture::new(
        "bark:banded",
        bark::banded,
        OrganKind::Bark,
        0x574641,
        [0.45, 0.3, 0.004],
    ),
    ProceduralTexture::new(
        "bark:mottled",
        bark::mottled,
        OrganKind::Bark,
        0x8f8a74,
        [0.7, 0.12, 0.004],
    ),
    ProceduralTexture::new(
        "bark:fibrous",
        bark::fibrous,
        OrganKind::Bark,
        0x6a5444,
        [0.9, 0.08, 0.012],
    ),
    ProceduralTexture::new(
        "bark:ringed",
        bark::ringed,
        OrganKind::Bark,
        0x70624f,
        [0.9, 0.08, 0.035],
    ),
    ProceduralTexture::new(
        "leaf:pinnate",
        blade::pinnate,
        OrganKind::Leaf,
        0x65882e,
        [0.5, 0.25, 0.008],
    ),
    ProceduralTexture::new(
        "leaf:palmate",
        blade::palmate,
        OrganKind::Leaf,
        0x65882e,
        [0.5, 0.25, 0.006],
    ),
    ProceduralTexture::new(
        "leaf:parallel",
        blade::parallel,
        OrganKind::Leaf,
        0x709238,
        [0.5, 0.2, 0.008],
    ),
    ProceduralTexture::new(
        "petal:veined",
        blade::petal,
        OrganKind::Petal,
        0xe4e0da,
        [0.7, 0.1, 0.006],
    ),
];

impl ProceduralTexture {
    const fn new(
        name: &'static str,
        evaluate: fn(Vec2) -> (Vec3, f32),
        kind: OrganKind,
        color: u32,
        [roughness, specular, bump_height]: [f32; 3],
    ) -> ProceduralTexture {
        ProceduralTexture {
            name,
            evaluate,
            kind,
            color,
            roughness,
            specular,
            bump_height,
            baked: [OnceLock::new(), OnceLock::new()],
        }
    }

    /// The material for this texture, with its mean colour but without its images.
    pub fn material(&self) -> Material {
        let (tiling, translucency, variation) = match self.kind {
            OrganKind::Bark => (Vec2::new(2.0, 1.0), Vec3::ZERO, 0.1),
            // A leaf transmits yellower light than it reflects.
            OrganKind::Leaf => (Vec2::ONE, Vec3::new(0.52, 0.48, 0.25), 0.3),
            OrganKind::Petal => (Vec2::ONE, Vec3::splat(0.35), 0.0),
        };
        Material {
            name: self.name.replace(':', " "),
            color: Srgb::from_hex(self.color).linear(),
            tiling,
            variation,
            roughness: self.roughness,
            specular: self.specular,
            translucency,
            bump_height: self.bump_height,
            ..Material::default()
        }
    }

    /// The colour and height images, baked on first use.
    pub fn baked(&self, resolution: Resolution) -> &BakedImages {
        let size = match self.kind {
            OrganKind::Bark => UVec2::new(512, 1024),
            OrganKind::Leaf | OrganKind::Petal => UVec2::splat(256),
        };
        get_or_compute(&self.baked[resolution as usize], || {
            self.bake(size >> resolution as u32)
        })
    }

    fn bake(&self, size: UVec2) -> BakedImages {
        let uv = |index: u32| {
            Vec2::new(
                (index % size.x) as f32 + 0.5,
                (size.y - index / size.x) as f32 - 0.5,
            ) / size.as_vec2()
        };
        let indices = (0..size.element_product()).into_par_iter();
        let texels: Vec<(Vec3, f32)> = indices.map(|index| (self.evaluate)(uv(index))).collect();
        let brightest = texels
            .iter()
            .fold(0.0, |max, (color, _)| color.max_element().max(max));
        let sum: glam::DVec3 = texels.iter().map(|(color, _)| color.as_dvec3()).sum();
        let image = |levels: &dyn Fn(&(Vec3, f32)) -> [u8; 3]| {
            RgbaImage::from_fn(size.x, size.y, |x, y| {
                let [r, g, b] = levels(&texels[(y * size.x + x) as usize]);
                Rgba([r, g, b, 255])
            })
        };
        BakedImages {
            colors: image(&|(color, _)| Srgb::from_linear(color / brightest).0),
            heights: image(&|(_, height)| [(height * 255.0).round() as u8; 3]),
            mean: sum.as_vec3() / (brightest * texels.len() as f32),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bark_has_no_seam() {
        for texture in PROCEDURAL_TEXTURES
            .iter()
            .filter(|texture| texture.kind == OrganKind::Bark)
        {
            for step in 0..50 {
                let along = step as f32 / 50.0;
                for (start, across) in [(Vec2::Y * along, Vec2::X), (Vec2::X * along, Vec2::Y)] {
                    let [one, other] = [start, start + across].map(texture.evaluate);
                    assert!(
                        one.0.abs_diff_eq(other.0, 0.01),
                        "{} at {start}",
                        texture.name
                    );
                }
            }
        }
    }

    #[test]
    fn each_texture_is_bright_enough_to_take_its_own_colour() {
        for texture in &PROCEDURAL_TEXTURES {
            let tint = texture.material().color / texture.bake(UVec2::splat(48)).mean;
            assert!(tint.max_element() <= 1.0, "{}: {tint}", texture.name);
        }
    }
}
