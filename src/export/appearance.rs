//! Materials and images in the plain terms that every format shares.

use std::sync::Arc;

use glam::Vec3;
use image::RgbaImage;
use rustc_hash::FxHashMap;

use super::catalog::Asset;
use super::names::{Namer, identifier};
use super::prepare::atlas::Atlas;
use super::prepare::bake::{Skin, surface};
use super::prepare::images::{self, Image};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Paint, Scene, ShapeId, Srgb, Surface, TextureId};
use crate::shading::ground::ground_image;

/// Under a half, since mipmaps average a sparse card's alpha down, and far crowns would go bald.
const CARD_CUTOFF: f32 = 0.35;
/// Along the longer side of the image that natural ground is baked to.
const GROUND_PIXELS: u32 = 2048;

#[derive(Clone, Debug)]
pub(super) struct Appearance {
    pub name: String,
    /// Linear, from 0 to 1. It multiplies the image.
    pub color: Vec3,
    pub opacity: f32,
    pub roughness: f32,
    /// 0.5 is that of a dielectric.
    pub specular: f32,
    pub translucency: f32,
    pub emission: Vec3,
    pub image: Option<usize>,
    /// The alpha under which the image cuts the surface out, if it does.
    pub cutoff: Option<f32>,
    pub normal_map: Option<usize>,
}

/// Who multiplies a texture by its material's colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tinting {
    Reader,
    Baked,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Source {
    Surface(Surface),
    Ground(ShapeId, Surface),
    /// An atlas, by its address, and the surfaces of its coats.
    Cards(usize, Vec<Surface>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ImageSource {
    Tinted(TextureId, [u32; 3]),
    Bump(TextureId, u32),
}

/// The materials and images that an export uses, each once.
pub(super) struct Appearances<'a> {
    scene: &'a Scene,
    job: &'a Job,
    tinting: Tinting,
    pub list: Vec<Appearance>,
    pub images: Vec<Image>,
    by_source: FxHashMap<Source, usize>,
    images_by_source: FxHashMap<ImageSource, usize>,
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
            by_source: FxHashMap::default(),
            images_by_source: FxHashMap::default(),
            names: Namer::default(),
            image_names: Namer::default(),
        }
    }

    /// For each part of one level of `asset`, its index in the list when the copy has `paint`.
    pub fn of_level(&mut self, asset: &Asset, level: usize, paint: Paint) -> Result<Vec<usize>> {
        let name = format!("{}{}", asset.name, asset.suffix(level));
        let parts = asset.levels[level].iter();
        parts
            .map(|part| self.of_skin(&part.skin, &name, paint))
            .collect()
    }

    fn of_skin(&mut self, skin: &Skin, owner: &str, paint: Paint) -> Result<usize> {
        let source = match skin {
            Skin::Coat(coat) => Source::Surface(surface(paint, *coat)),
            Skin::Ground(shape, coat) => Source::Ground(*shape, surface(paint, *coat)),
            Skin::Cards(atlas) => Source::Cards(Arc::as_ptr(atlas).addr(), atlas.surfaces(paint)),
        };
        if let Some(&index) = self.by_source.get(&source) {
            return Ok(index);
        }
        self.job.checkpoint()?;
        let mut appearance = match skin {
            Skin::Coat(coat) => self.plain(surface(paint, *coat))?,
            Skin::Ground(shape, coat) => self.ground(*shape, surface(paint, *coat))?,
            Skin::Cards(atlas) => self.cards(atlas, paint, format!("{owner}_cards"))?,
        };
        appearance.name = self.names.unique(&appearance.name);
        self.list.push(appearance);
        self.by_source.insert(source, self.list.len() - 1);
        Ok(self.list.len() - 1)
    }

    /// A surface without its images.
    fn flat(&self, surface: Surface) -> Appearance {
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
        let mean = |shares: Vec3| (shares.element_sum() / 3.0).clamp(0.0, 1.0);
        Appearance {
            name: identifier(&name, "Material"),
            color: color.clamp(Vec3::ZERO, Vec3::ONE),
            opacity: 1.0 - mean(material.transparency),
            roughness: material.roughness.clamp(0.0, 1.0),
            specular: material.specular.clamp(0.0, 1.0),
            translucency: mean(material.translucency),
            emission: material.emission.max(Vec3::ZERO),
            image: None,
            cutoff: None,
            normal_map: None,
        }
    }

    fn plain(&mut self, surface: Surface) -> Result<Appearance> {
        let scene = self.scene;
        let material = scene.material(surface.material);
        let mut appearance = self.flat(surface);
        if let Some(id) = material.texture {
            let mut tint = color_of(surface, scene);
            // No format lets a colour brighten a texture.
            if self.tinting == Tinting::Reader && tint.max_element() <= 1.0 {
                tint = Vec3::ONE;
            } else {
                appearance.color = Vec3::ONE;
            }
            let source = ImageSource::Tinted(id, tint.to_array().map(f32::to_bits));
            let texture = scene.texture(id);
            let image = self.shared_image(source, &texture.name)?;
            appearance.image = Some(image);
            appearance.cutoff = self.images[image].cuts_out.then_some(0.5);
        }
        if let Some(id) = material.bump.filter(|_| material.bump_height != 0.0) {
            let (texture, height) = (scene.texture(id), material.bump_height);
            let source = ImageSource::Bump(id, height.to_bits());
            let name = format!("{}_normal", texture.name);
            appearance.normal_map = Some(self.shared_image(source, &name)?);
        }
        Ok(appearance)
    }

    fn ground(&mut self, shape: ShapeId, surface: Surface) -> Result<Appearance> {
        let Some(pixels) = ground_image(self.scene, shape, surface, GROUND_PIXELS) else {
            return self.plain(surface);
        };
        let name = self.image_names.unique("Ground");
        self.images.push(Image::photograph(name, pixels)?);
        Ok(Appearance {
            name: "Ground".into(),
            color: Vec3::ONE,
            image: Some(self.images.len() - 1),
            ..self.flat(surface)
        })
    }

    fn cards(&mut self, atlas: &Atlas, paint: Paint, name: String) -> Result<Appearance> {
        let surfaces = atlas.surfaces(paint);
        let colors: Vec<Vec3> = surfaces
            .iter()
            .map(|&surface| color_of(surface, self.scene))
            .collect();
        let commonest = self.flat(surfaces[atlas.commonest_coat]);
        Ok(Appearance {
            color: Vec3::ONE,
            opacity: 1.0,
            // A card is one plane for many leaves, and would flash as one.
            roughness: commonest.roughness.max(0.8),
            specular: commonest.specular.min(0.1),
            image: Some(self.add_image(&name, atlas.paint(&colors))?),
            cutoff: Some(CARD_CUTOFF),
            name,
            ..commonest
        })
    }

    fn shared_image(&mut self, source: ImageSource, name: &str) -> Result<usize> {
        if let Some(&index) = self.images_by_source.get(&source) {
            return Ok(index);
        }
        let (ImageSource::Tinted(id, _) | ImageSource::Bump(id, _)) = source;
        let original = &self.scene.texture(id).image;
        // The new pixels, the same without alpha, and their file.
        self.job.reserve(3 * original.len() as u64)?;
        let pixels = match source {
            ImageSource::Tinted(_, tint) => {
                images::tinted(original, tint.map(f32::from_bits).into())
            }
            ImageSource::Bump(_, height) => images::normal_map(original, f32::from_bits(height)),
        };
        let index = self.add_image(name, pixels)?;
        self.images_by_source.insert(source, index);
        Ok(index)
    }

    fn add_image(&mut self, name: &str, pixels: RgbaImage) -> Result<usize> {
        let name = self.image_names.unique(&identifier(name, "texture"));
        self.images.push(Image::exact(name, pixels)?);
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
