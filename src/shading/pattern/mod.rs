//! Textures that are computed, not read: bark, leaves and petals. They are ordinary images, so that
//! exports carry them.

mod bark;
mod blade;

use std::sync::OnceLock;

use glam::{UVec2, Vec2, Vec3};
use image::{Rgba, RgbaImage};
use rayon::prelude::*;

use crate::base::sync::once;
use crate::scene::{Material, Srgb};

/// A named texture, with the material that suits it.
pub(crate) struct Pattern {
    pub name: &'static str,
    /// A colour and a height from 0 to 1, at texture coordinates from 0 to 1.
    paint: fn(Vec2) -> (Vec3, f32),
    kind: Kind,
    /// Its mean colour unless the scene says otherwise, in sRGB.
    color: u32,
    roughness: f32,
    specular: f32,
    bump_height: f32,
    painted: OnceLock<Painted>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Bark,
    Leaf,
    Petal,
}

pub(crate) struct Painted {
    /// As bright as it can be, since a material's colour can only darken it.
    pub colors: RgbaImage,
    pub heights: RgbaImage,
    /// The linear mean of `colors`.
    pub mean: Vec3,
}

pub(crate) static PATTERNS: [Pattern; 10] = [
    Pattern::new(
        "bark:furrowed",
        bark::furrowed,
        Kind::Bark,
        0x62574a,
        [0.85, 0.1, 0.016],
    ),
    Pattern::new(
        "bark:smooth",
        bark::smooth,
        Kind::Bark,
        0x7d7b70,
        [0.65, 0.15, 0.004],
    ),
    Pattern::new(
        "bark:birch",
        bark::birch,
        Kind::Bark,
        0xc2beb4,
        [0.6, 0.15, 0.006],
    ),
    Pattern::new(
        "bark:plated",
        bark::plated,
        Kind::Bark,
        0x6b5649,
        [0.85, 0.1, 0.014],
    ),
    Pattern::new(
        "bark:scaly",
        bark::scaly,
        Kind::Bark,
        0x64544a,
        [0.85, 0.1, 0.007],
    ),
    Pattern::new(
        "bark:banded",
        bark::banded,
        Kind::Bark,
        0x574641,
        [0.45, 0.3, 0.004],
    ),
    Pattern::new(
        "leaf:pinnate",
        blade::pinnate,
        Kind::Leaf,
        0x65882e,
        [0.5, 0.25, 0.008],
    ),
    Pattern::new(
        "leaf:palmate",
        blade::palmate,
        Kind::Leaf,
        0x65882e,
        [0.5, 0.25, 0.006],
    ),
    Pattern::new(
        "leaf:parallel",
        blade::parallel,
        Kind::Leaf,
        0x709238,
        [0.5, 0.2, 0.008],
    ),
    Pattern::new(
        "petal:veined",
        blade::petal,
        Kind::Petal,
        0xe4e0da,
        [0.7, 0.1, 0.006],
    ),
];

impl Pattern {
    const fn new(
        name: &'static str,
        paint: fn(Vec2) -> (Vec3, f32),
        kind: Kind,
        color: u32,
        [roughness, specular, bump_height]: [f32; 3],
    ) -> Pattern {
        Pattern {
            name,
            paint,
            kind,
            color,
            roughness,
            specular,
            bump_height,
            painted: OnceLock::new(),
        }
    }

    /// The material that suits it, with its mean colour and as yet without its images.
    pub fn material(&self) -> Material {
        let (tiling, translucency, variation) = match self.kind {
            Kind::Bark => (Vec2::new(2.0, 1.0), Vec3::ZERO, 0.1),
            // Light that has passed through a leaf is yellower than that which it reflects.
            Kind::Leaf => (Vec2::ONE, Vec3::new(0.52, 0.48, 0.25), 0.3),
            Kind::Petal => (Vec2::ONE, Vec3::splat(0.35), 0.0),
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

    /// Its images, which are painted when first asked for.
    pub fn painted(&self) -> &Painted {
        let size = match self.kind {
            Kind::Bark => UVec2::new(512, 1024),
            Kind::Leaf | Kind::Petal => UVec2::splat(256),
        };
        once(&self.painted, || self.paint_at(size))
    }

    fn paint_at(&self, size: UVec2) -> Painted {
        let uv = |index: u32| {
            Vec2::new(
                (index % size.x) as f32 + 0.5,
                (size.y - index / size.x) as f32 - 0.5,
            ) / size.as_vec2()
        };
        let indices = (0..size.element_product()).into_par_iter();
        let texels: Vec<(Vec3, f32)> = indices.map(|index| (self.paint)(uv(index))).collect();
        let brightest = texels
            .iter()
            .fold(0.0, |most, (color, _)| color.max_element().max(most));
        let sum: glam::DVec3 = texels.iter().map(|(color, _)| color.as_dvec3()).sum();
        let image = |levels: &dyn Fn(&(Vec3, f32)) -> [u8; 3]| {
            RgbaImage::from_fn(size.x, size.y, |x, y| {
                let [r, g, b] = levels(&texels[(y * size.x + x) as usize]);
                Rgba([r, g, b, 255])
            })
        };
        Painted {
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
        for pattern in PATTERNS.iter().filter(|pattern| pattern.kind == Kind::Bark) {
            for step in 0..50 {
                let along = step as f32 / 50.0;
                for (start, across) in [(Vec2::Y * along, Vec2::X), (Vec2::X * along, Vec2::Y)] {
                    let [one, other] = [start, start + across].map(pattern.paint);
                    assert!(
                        one.0.abs_diff_eq(other.0, 0.01),
                        "{} at {start}",
                        pattern.name
                    );
                }
            }
        }
    }

    #[test]
    fn each_pattern_is_bright_enough_to_take_its_own_colour() {
        for pattern in &PATTERNS {
            let tint = pattern.material().color / pattern.paint_at(UVec2::splat(48)).mean;
            assert!(tint.max_element() <= 1.0, "{}: {tint}", pattern.name);
        }
    }
}
