//! The `Phong` shader, converted to the nearest physically based material.

use glam::Vec3;

use super::Shader;
use super::maps::{MapField, MappedImage, mean_color};
use crate::base::error::Result;
use crate::nodes::framework::declaration::Bool;
use crate::nodes::{Stage, built_in};
use crate::scene::Material;

/// The reflectance at normal incidence (F0) of a material with a `specular` of 1.
const MAX_F0: f32 = 0.08;
/// The Phong exponent if `shininess` is not given.
const DEFAULT_EXPONENT: f32 = 4.0;

built_in! {
    /// A surface with gloss, a texture or translucency.
    ///
    /// Each map is an `RGBColor`, a `Graytone` or an `ImageMap`. An image in `diffuse` is the
    /// texture, and its alpha cuts the surface out, as does an image in `transparency`. Any other
    /// image counts as its mean colour.
    Phong: Shader {
        /// The share of light that is reflected diffusely; 0.5 if not given.
        diffuse: MapField;
        /// The share that is reflected as gloss. At most 0.08 is used.
        specular: MapField;
        /// How sharp the gloss is, from 0 to 1.
        shininess: MapField;
        /// The share that passes straight through.
        transparency: MapField;
        /// The share that passes through and is scattered.
        diffuse_transparency: MapField;
        /// The radiance that it gives off.
        emissive: MapField;
        /// Has no effect, since light from the surroundings is traced.
        _ambient: MapField;
        /// Has no effect.
        _interpolated_transparency: Bool = true;
    }
    example: "Sphere.(setShader(new Phong().(\n  setDiffuse(new RGBColor(0.6, 0.05, 0.03)),\n  setSpecular(new Graytone(0.06)), setShininess(new Graytone(0.8)))))",
}

impl Phong<'_> {
    pub(super) fn material(self, stage: &mut dyn Stage) -> Result<Material> {
        let mut material = Material::default();
        let mut fraction =
            |map| Ok::<_, crate::Error>(mean_color(map, stage)?.map(|color| color.min(Vec3::ONE)));
        let (image, mask) = (
            MappedImage::of(self.diffuse())?,
            MappedImage::of(self.transparency())?,
        );
        let reflected = fraction(self.diffuse())?.unwrap_or(Vec3::splat(0.5));
        let scattered =
            (reflected + fraction(self.diffuse_transparency())?.unwrap_or_default()).min(Vec3::ONE);
        material.translucency = (scattered - reflected) / scattered.max(Vec3::splat(1e-6));
        material.color = scattered;
        if mask.is_none() {
            material.transparency = fraction(self.transparency())?.unwrap_or_default();
        }
        let gloss = fraction(self.specular())?.unwrap_or_default().max_element();
        material.specular = (gloss / MAX_F0).min(1.0);
        let shininess = fraction(self.shininess())?.map(|color| color.element_sum() / 3.0);
        let exponent = shininess.map_or(DEFAULT_EXPONENT, |x| 2.0 / (x * (2.0 - x)).ln().abs());
        // A Phong lobe is about as wide as a microfacet lobe with α² = 2 / (exponent + 2).
        material.roughness = (2.0 / (exponent + 2.0)).powf(0.25);
        material.emission = mean_color(self.emissive(), stage)?.unwrap_or_default();
        if image.is_some() {
            // The texture supplies the diffuse reflectance, so the colour is only a factor on it.
            material.color = scattered / reflected.max(Vec3::splat(1e-6));
            material.color = material.color.clamp(Vec3::ONE, Vec3::splat(2.0));
        }
        MappedImage::set_texture(&mut material, [image, mask], stage)?;
        Ok(material)
    }
}
