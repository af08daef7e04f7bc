//! Materials and images in a form that all export formats share.

use std::sync::Arc;

use glam::Vec3;
use image::RgbaImage;
use rustc_hash::FxHashMap;

use super::catalog::Asset;
use super::names::{Namer, identifier};
use super::prepare::atlas::Atlas;
use super::prepare::bake::{MaterialSource, surface};
use super::prepare::images::{self, Image};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Paint, Scene, ShapeId, Srgb, Surface, TextureId};
use crate::shading::ground::bake_ground;

/// The alpha cutoff of impostor cards. It is under 0.5, since mipmapping lowers a sparse card's
/// alpha, and distant crowns would go bare.
const CARD_ALPHA_CUTOFF: f32 = 0.35;
/// The longer side, in pixels, of the image that natural ground is baked to.
const GROUND_PIXELS: u32 = 2048;

#[derive(Clone, Debug)]
pub(super) struct Appearance {
    pub name: String,
    /// The base colour: linear, from 0 to 1. It multiplies the image.
    pub color: Vec3,
    pub opacity: f32,
    pub roughness: f32,
    /// The specular strength; 0.5 is a typical dielectric, with 4% reflectance.
    pub specular: f32,
    pub translucency: f32,
    pub emission: Vec3,
    pub image: Option<usize>,
    /// The alpha below which the surface is cut out, if the image is a cut-out.
    pub alpha_cutoff: Option<f32>,
    pub normal_map: Option<usize>,
}

/// Whether the importer multiplies a texture by its material's colour, or the product is baked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tinting {
    Importer,
    Baked,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum AppearanceKey {
    Surface(Surface),
    Ground(ShapeId, Surface),
    /// An atlas, by its address, and the surface of each of its material slots.
    Cards(usize, Vec<Surface>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ImageKey {
    Tinted(TextureId, [u32; 3]),
    Bump(TextureId, u32),
}

/// The deduplicated materials and images of an export.
pub(super) struct Appearances<'a> {
    scene: &'a Scene,
    job: &'a Job,
    tinting: Tinting,
    pub list: Vec<Appearance>,
    pub images: Vec<Image>,
    by_key: FxHashMap<AppearanceKey, usize>,
    images_by_key: FxHashMap<ImageKey, usize>,
    names: Namer,
    image_names: Namer,
}

impl<'a> Appearances<'a> {
    pub fn new(scene: &'a Scene, tinting: Tinting, job: &'a Job) -> Self {
        Appearances {
            scene,
            job,
            tinting,
            list: Vec::new(),
            images: Vec::new(),
            by_key: FxHashMap::default(),
            images_by_key: FxHashMap::default(),
            names: Namer::default(),
            image_names: Namer::default(),
        }
    }

    /// The material of each submesh in one level of `asset`, for a copy that has `paint`, as
    /// indices into `list`.
    pub fn of_level(&mut self, asset: &Asset, level: usize, paint: Paint) -> Result<Vec<usize>> {
        let name = format!("{}{}", asset.name, asset.lod_suffix(level));
        let submeshes = asset.levels[level].iter();
        submeshes
            .map(|submesh| self.of_source(&submesh.material, &name, paint))
            .collect()
    }

    fn of_source(
        &mut self,
        material_source: &MaterialSource,
        owner: &str,
        paint: Paint,
    ) -> Result<usize> {
        let key = match material_source {
            MaterialSource::Binding(binding) => AppearanceKey::Surface(surface(paint, *binding)),
            MaterialSource::Ground(shape, binding) => {
                AppearanceKey::Ground(*shape, surface(paint, *binding))
            }
            MaterialSource::Cards(atlas) => {
                AppearanceKey::Cards(Arc::as_ptr(atlas).addr(), atlas.surfaces(paint))
            }
        };
        if let Some(&index) = self.by_key.get(&key) {
            return Ok(index);
        }
        self.job.checkpoint()?;
        let mut appearance = match material_source {
            MaterialSource::Binding(binding) => self.textured(surface(paint, *binding))?,
            MaterialSource::Ground(shape, binding) => {
                self.ground(*shape, surface(paint, *binding))?
            }
            MaterialSource::Cards(atlas) => self.cards(atlas, paint, format!("{owner}_cards"))?,
        };
        appearance.name = self.names.unique(&appearance.name);
        self.list.push(appearance);
        self.by_key.insert(key, self.list.len() - 1);
        Ok(self.list.len() - 1)
    }

    /// A surface's material without its images.
    fn untextured(&self, surface: Surface) -> Appearance {
        let material = self.scene.material(surface.material);
        let color = color_of(surface, self.scene);
        let texture = material
            .texture
            .map(|id| self.scene.texture(id).name.as_str());
        let [red, green, blue] = Srgb::from_linear(color).0;
        let name = match (material.name.as_str(), texture, surface.color) {
            ("", None, _) => format!("Color_{red:02x}{green:02x}{blue:02x}"),
            ("", Some(name), None) | (name, _, None) => name.to_owned(),
            ("", Some(name), _) | (name, ..) => format!("{name}_{red:02x}{green:02x}{blue:02x}"),
        };
        let mean = |fractions: Vec3| (fractions.element_sum() / 3.0).clamp(0.0, 1.0);
        Appearance {
            name: identifier(&name, "Material"),
            color: color.clamp(Vec3::ZERO, Vec3::ONE),
            opacity: 1.0 - mean(material.transparency),
            roughness: material.roughness.clamp(0.0, 1.0),
            specular: material.specular.clamp(0.0, 1.0),
            translucency: mean(material.translucency),
            emission: material.emission.max(Vec3::ZERO),
            image: None,
            alpha_cutoff: None,
            normal_map: None,
        }
    }

    fn textured(&mut self, surface: Surface) -> Result<Appearance> {
        let scene = self.scene;
        let material = scene.material(surface.material);
        let mut appearance = self.untextured(surface);
        if let Some(id) = material.texture {
            let mut tint = color_of(surface, scene);
            // A tint above 1 is always baked, since no format lets a colour brighten a texture.
            if self.tinting == Tinting::Importer && tint.max_element() <= 1.0 {
                tint = Vec3::ONE;
            } else {
                appearance.color = Vec3::ONE;
            }
            let key = ImageKey::Tinted(id, tint.to_array().map(f32::to_bits));
            let texture = scene.texture(id);
            let image = self.shared_image(key, &texture.name)?;
            appearance.image = Some(image);
            appearance.alpha_cutoff = self.images[image].has_cutout.then_some(0.5);
        }
        if let Some(id) = material.bump.filter(|_| material.bump_height != 0.0) {
            let (texture, height) = (scene.texture(id), material.bump_height);
            let key = ImageKey::Bump(id, height.to_bits());
            let name = format!("{}_normal", texture.name);
            appearance.normal_map = Some(self.shared_image(key, &name)?);
        }
        Ok(appearance)
    }

    fn ground(&mut self, shape: ShapeId, surface: Surface) -> Result<Appearance> {
        let Some(pixels) = bake_ground(self.scene, shape, surface, GROUND_PIXELS) else {
            return self.textured(surface);
        };
        let name = self.image_names.unique("Ground");
        self.images.push(Image::jpeg(name, pixels)?);
        Ok(Appearance {
            name: "Ground".into(),
            color: Vec3::ONE,
            image: Some(self.images.len() - 1),
            ..self.untextured(surface)
        })
    }

    fn cards(&mut self, atlas: &Atlas, paint: Paint, name: String) -> Result<Appearance> {
        let surfaces = atlas.surfaces(paint);
        let colors: Vec<Vec3> = surfaces
            .iter()
            .map(|&surface| color_of(surface, self.scene))
            .collect();
        let dominant = self.untextured(surfaces[atlas.dominant_slot]);
        Ok(Appearance {
            color: Vec3::ONE,
            opacity: 1.0,
            // A card is one plane for many leaves, so a highlight would light them all at once.
            roughness: dominant.roughness.max(0.8),
            specular: dominant.specular.min(0.1),
            image: Some(self.add_image(&name, atlas.colorize(&colors))?),
            alpha_cutoff: Some(CARD_ALPHA_CUTOFF),
            name,
            ..dominant
        })
    }

    fn shared_image(&mut self, key: ImageKey, name: &str) -> Result<usize> {
        if let Some(&index) = self.images_by_key.get(&key) {
            return Ok(index);
        }
        let (ImageKey::Tinted(id, _) | ImageKey::Bump(id, _)) = key;
        let original = &self.scene.texture(id).image;
        // Memory for the new pixels, a copy without alpha, and the encoded file.
        self.job.reserve(3 * original.len() as u64)?;
        let pixels = match key {
            ImageKey::Tinted(_, tint) => images::tinted(original, tint.map(f32::from_bits).into()),
            ImageKey::Bump(_, height) => images::normal_map(original, f32::from_bits(height)),
        };
        let index = self.add_image(name, pixels)?;
        self.images_by_key.insert(key, index);
        Ok(index)
    }

    fn add_image(&mut self, name: &str, pixels: RgbaImage) -> Result<usize> {
        let name = self.image_names.unique(&identifier(name, "texture"));
        self.images.push(Image::png(name, pixels)?);
        Ok(self.images.len() - 1)
    }

    pub fn image_bytes(&self) -> f64 {
        self.images
            .iter()
            .map(|image| image.bytes.len() as f64)
            .sum()
    }
}

pub(super) fn color_of(surface: Surface, scene: &Scene) -> Vec3 {
    let own = scene.material(surface.material).color;
    surface.color.map_or(own, Srgb::linear)
}
