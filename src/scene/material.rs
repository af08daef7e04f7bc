//! Materials and image textures.

use std::sync::Arc;

use glam::{Vec2, Vec3};

use super::{Landcover, Srgb};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct MaterialId(pub u32);

impl MaterialId {
    /// The id of `Material::default()`.
    pub const DEFAULT: MaterialId = MaterialId(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TextureId(pub u32);

/// The parameters of the BSDF, with textures and emission. Every surface is two-sided. Colours are
/// linear.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    /// For exports; may be empty.
    pub name: String,
    /// The diffuse albedo. It multiplies the texture.
    pub color: Vec3,
    /// The colour texture. The surface is cut out where its alpha is under 0.5.
    pub texture: Option<TextureId>,
    /// How often `texture` and `bump` repeat as the texture coordinates run from 0 to 1.
    pub tiling: Vec2,
    /// The amount of random colour variation with position in renders, from 0 to 1.
    pub variation: f32,
    /// The roughness of the specular lobe, from 0 (a mirror) to 1.
    pub roughness: f32,
    /// The specular strength: 0 is none, 0.5 that of a dielectric with a refractive index of 1.5.
    pub specular: f32,
    /// Diffuse transmission: the fraction of diffusely scattered light that leaves on the far side.
    pub translucency: Vec3,
    /// The fraction of light that passes straight through.
    pub transparency: Vec3,
    /// Emitted radiance.
    pub emission: Vec3,
    /// A bump map: heights as grey levels.
    pub bump: Option<TextureId>,
    /// The height of white in `bump`, as a fraction of the texture's width.
    pub bump_height: f32,
    /// The material of the back face, if it differs.
    pub back: Option<MaterialId>,
    pub finish: Finish,
}

/// Procedural detail, computed from the position on the surface. A back end that cannot compute it
/// uses the material's other attributes alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Finish {
    #[default]
    Plain,
    /// Grass, litter, soil and rock.
    Ground(Arc<Landcover>),
    /// Ripples.
    Water,
    /// A pane, whose two faces reflect more of the light the flatter it strikes them.
    Glass,
}

impl Default for Material {
    fn default() -> Self {
        Material {
            name: String::new(),
            color: Srgb::from_hex(0x808080).linear(),
            texture: None,
            tiling: Vec2::ONE,
            variation: 0.0,
            roughness: 0.6,
            specular: 0.0,
            translucency: Vec3::ZERO,
            transparency: Vec3::ZERO,
            emission: Vec3::ZERO,
            bump: None,
            bump_height: 0.0,
            back: None,
            finish: Finish::Plain,
        }
    }
}

impl Material {
    /// What both faces of a pane of glass reflect head on.
    pub const PANE_REFLECTANCE: f32 = 0.077;

    /// Natural ground, for a terrain.
    pub fn ground(landcover: Landcover) -> Material {
        Material {
            name: "Ground".into(),
            color: Srgb::from_hex(0x5a6b35).linear(),
            roughness: 1.0,
            finish: Finish::Ground(Arc::new(landcover)),
            ..Material::default()
        }
    }

    /// Still water. `color` is that of its depths.
    pub fn water(color: Option<Vec3>) -> Material {
        Material {
            name: "Water".into(),
            color: color.unwrap_or(Vec3::new(0.008, 0.018, 0.016)),
            roughness: 0.06,
            // A refractive index of 1.33 reflects 2% head on.
            specular: 0.25,
            finish: Finish::Water,
            ..Material::default()
        }
    }

    /// A hashable key that is equal for equal materials.
    pub(crate) fn hash_key(&self) -> Vec<u32> {
        let Material {
            name,
            color,
            texture,
            tiling,
            variation,
            roughness,
            specular,
            translucency,
            transparency,
            emission,
            bump,
            bump_height,
            back,
            finish,
        } = self;
        let finish = match finish {
            Finish::Plain => 0,
            Finish::Water => 1,
            Finish::Glass => 2,
            Finish::Ground(landcover) => Arc::as_ptr(landcover).addr() as u64,
        };
        let colors = [color, translucency, transparency, emission]
            .into_iter()
            .flat_map(Vec3::to_array);
        let numbers = colors
            .chain([*roughness, *specular, *bump_height, *variation])
            .chain(tiling.to_array())
            .map(f32::to_bits);
        let ids = [
            texture.map(|id| id.0),
            bump.map(|id| id.0),
            back.map(|id| id.0),
        ];
        numbers
            .chain(ids.map(|id| id.unwrap_or(u32::MAX)))
            .chain([finish as u32, (finish >> 32) as u32])
            .chain(name.chars().map(u32::from))
            .collect()
    }
}

/// An image in sRGB with straight alpha. It repeats; (0, 0) is its bottom left corner.
#[derive(Debug)]
pub(crate) struct Texture {
    pub name: String,
    pub image: image::RgbaImage,
}
